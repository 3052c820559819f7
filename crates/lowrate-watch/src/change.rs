//! The change over a lag, less drift.

use crate::{
    DAY_HOURS, Hours,
    statistics::{Ordered, median},
};

/// Drift is the median daily change of this many hours before the lag.
const DRIFT_HOURS: usize = 30 * DAY_HOURS;
/// The daily changes that drift needs.
const LEAST_DRIFT_HOURS: usize = 7 * DAY_HOURS;

/// How many hours before a day its changes over `lag` hours depend on.
pub fn history_hours(lag: usize) -> usize {
    lag + DRIFT_HOURS + DAY_HOURS
}

/// The changes over `lag` hours that end in the last day of `values`, less drift.
///
/// `values` holds at least [`history_hours`] before that day.
pub fn changes(values: &[f64], lag: usize) -> Hours {
    let day = values.len() - DAY_HOURS;
    let drift = daily_drift(&values[day - history_hours(lag)..day - lag]) * lag as f64 / DAY_HOURS as f64;
    std::array::from_fn(|hour| {
        let change = values[day + hour] - values[day + hour - lag] - drift;
        if change.is_finite() { change } else { f64::NAN }
    })
}

/// The median daily change of `values`; NaN if they are too few.
fn daily_drift(values: &[f64]) -> f64 {
    let changes = values[DAY_HOURS..].iter().zip(values).map(|(later, earlier)| later - earlier);
    let mut daily = Vec::with_capacity(DRIFT_HOURS);
    daily.extend(changes.filter(|change| change.is_finite()).map(Ordered::of));
    if daily.len() < LEAST_DRIFT_HOURS { f64::NAN } else { median(&mut daily) }
}
