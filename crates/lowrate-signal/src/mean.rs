//! Means and sums over values of which some may be missing.

use crate::flags::{self, PARTIAL};

/// The mean of `inputs`, (value, flags); null unless the share `min_coverage` of them is there.
pub fn mean(inputs: impl Iterator<Item = (f64, u8)> + Clone, min_coverage: f64) -> (f64, u8) {
    // The slack lets 0.75 mean 18 of 24, whatever the rounding.
    reduce(inputs, |sum, held, all| if held + 1e-9 >= min_coverage * all { sum / held } else { f64::NAN })
}

/// The sum of `inputs`, (value, flags); null only when all are.
pub fn sum(inputs: impl Iterator<Item = (f64, u8)> + Clone) -> (f64, u8) {
    reduce(inputs, |sum, _, _| sum)
}

fn reduce(
    inputs: impl Iterator<Item = (f64, u8)> + Clone,
    finish: impl Fn(f64, f64, f64) -> f64,
) -> (f64, u8) {
    let (mut sum, mut held, mut all) = (0.0, 0.0, 0.0);
    for (value, _) in inputs.clone() {
        all += 1.0;
        if !value.is_nan() {
            sum += value;
            held += 1.0;
        }
    }
    let value = if held > 0.0 { finish(sum, held, all) } else { f64::NAN };
    let partial = if held < all && !value.is_nan() { PARTIAL } else { 0 };
    (value, flags::carried(value, inputs) | partial)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::flags::{EDGE, REJECTED};

    const INPUTS: [(f64, u8); 4] = [(1.0, 0), (f64::NAN, REJECTED), (2.0, EDGE), (6.0, 0)];

    #[test]
    fn a_missing_value_nulls_the_mean_unless_coverage_is_relaxed() {
        let (value, flags) = mean(INPUTS.into_iter(), 1.0);
        assert!(value.is_nan() && flags == REJECTED);
        assert_eq!(mean(INPUTS.into_iter(), 0.75), (3.0, EDGE | PARTIAL));
    }

    #[test]
    fn a_sum_of_nothing_is_null() {
        assert_eq!(sum(INPUTS.into_iter()), (9.0, EDGE | PARTIAL));
        assert!(sum([(f64::NAN, 0)].into_iter()).0.is_nan());
    }
}
