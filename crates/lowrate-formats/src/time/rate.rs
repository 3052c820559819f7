//! The sample rate that the times of a table show.

/// From one sample in 30 days to a million a second.
pub(crate) const POSSIBLE: std::ops::RangeInclusive<f64> = 3.8e-7..=1e6;

/// The median step between sorted or unsorted times that differ, made exact by the steps like it.
pub(crate) fn usual_step(times: &[i64]) -> Option<f64> {
    let mut steps: Vec<i64> =
        times.windows(2).map(|w| (w[1] - w[0]).abs()).filter(|&step| step > 0).collect();
    let middle = steps.len().checked_sub(1)? / 2;
    let median = *steps.select_nth_unstable(middle).1;
    let alike = steps.iter().filter(|&&step| (step - median).abs() <= median / 3);
    Some(alike.clone().map(|&step| step as f64).sum::<f64>() / alike.count() as f64)
}

/// The samples a second at `step` nanoseconds: a whole rate or interval, where rounded times hide one.
pub(crate) fn rate_of(step: f64) -> f64 {
    let whole = |value: f64| ((value.round() / value - 1.0).abs() < 2e-3).then(|| value.round());
    whole(1e9 / step).or(whole(step / 1e9).map(f64::recip)).unwrap_or(1e9 / step)
}
