//! Medians and quantiles, as NumPy defines them.

/// The median of one or more numbers, which it reorders.
pub(crate) fn median(numbers: &mut [f64]) -> f64 {
    let is_even = numbers.len().is_multiple_of(2);
    let (below, &mut middle, _) = numbers.select_nth_unstable_by(numbers.len() / 2, f64::total_cmp);
    if is_even { greatest(below.iter().copied()).midpoint(middle) } else { middle }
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
