//! Medians and quantiles, as NumPy defines them.

/// A number as an integer that sorts as [`f64::total_cmp`] does. A median of these takes far fewer instructions.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Ordered(i64);

impl Ordered {
    pub(crate) fn of(number: f64) -> Self {
        Self(Self::mirrored(number.to_bits() as i64))
    }

    fn number(self) -> f64 {
        f64::from_bits(Self::mirrored(self.0) as u64)
    }

    /// Reverses the order of the negative numbers, whose bits count upward as they fall.
    fn mirrored(bits: i64) -> i64 {
        bits ^ ((bits >> 63) & i64::MAX)
    }
}

/// The median of one or more numbers, which it reorders.
pub(crate) fn median(numbers: &mut [Ordered]) -> f64 {
    let is_even = numbers.len().is_multiple_of(2);
    let (below, middle, _) = numbers.select_nth_unstable(numbers.len() / 2);
    if is_even && let Some(lower) = below.iter().max() {
        return lower.number().midpoint(middle.number());
    }
    middle.number()
}

/// The value below which `share` of one or more sorted numbers lie.
pub(crate) fn quantile(sorted: &[f64], share: f64) -> f64 {
    let place = share * (sorted.len() - 1) as f64;
    let (below, above) = (sorted[place.floor() as usize], sorted[place.ceil() as usize]);
    below + (above - below) * place.fract()
}

/// The greatest of the numbers that are not NaN; NaN if there is none.
pub(crate) fn greatest(numbers: impl IntoIterator<Item = f64>) -> f64 {
    numbers.into_iter().fold(f64::NAN, f64::max)
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng, rngs::SmallRng};

    use super::*;

    #[test]
    fn the_median_is_the_middle_of_the_sorted_numbers() {
        let mut random = SmallRng::seed_from_u64(1);
        for len in 1..200 {
            let mut number =
                || f64::from(random.random_range(-20..20)) * 10f64.powi(random.random_range(-3..3));
            let mut numbers: Vec<f64> = (0..len).map(|_| number()).collect();
            let found = median(&mut numbers.iter().copied().map(Ordered::of).collect::<Vec<_>>());
            numbers.sort_by(f64::total_cmp);
            assert_eq!(found, (numbers[(len - 1) / 2] + numbers[len / 2]) / 2.0);
        }
    }
}
