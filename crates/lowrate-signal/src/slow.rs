//! Minute values of channels that skip the median: slow ones, and amounts that must be added up.

use std::ops::Range;

use serde::Serialize;

use crate::median::{Minutes, lower_median};

/// What a channel's samples are, which decides how they merge and what lies between them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub enum Quantity {
    /// A level: a straight line joins samples.
    Level,
    /// A counter's reading: it is held until the next.
    Reading,
    /// The amount since the last sample: those of one minute add up.
    Amount,
    /// A count of tips, written at each tip. A minute holds the last count up to its end.
    Tips,
}

/// Puts `samples`, (second, count) in order of time, on `minutes`, counted from the same origin.
///
/// The minutes between samples at most `reach` seconds apart are filled, and rest on no samples.
pub fn minute_values(
    samples: &[(i64, f64)],
    minutes: Range<i64>,
    interval: u32,
    reach: i64,
    quantity: Quantity,
) -> Minutes {
    // A tip or a fast amount belongs to the minute that it ends, so that hours are cut exactly.
    let ends_minute = quantity == Quantity::Tips || (quantity == Quantity::Amount && interval < 60);
    let lead = if ends_minute { 59 } else { 30 };
    let minute_of = |second: i64| (second + lead).div_euclid(60);
    let mut result = Minutes::null((minutes.end - minutes.start) as usize);
    let mut before: Option<(i64, f64)> = None;
    for group in samples.chunk_by(|a, b| minute_of(a.0) == minute_of(b.0)) {
        let (first, last) = (group[0], group[group.len() - 1]);
        let minute = minute_of(first.0);
        let count = match quantity {
            Quantity::Amount => group.iter().map(|sample| sample.1).sum(),
            Quantity::Level if group.len() > 1 => {
                lower_median(&mut group.iter().map(|sample| sample.1).collect::<Vec<_>>()).unwrap_or(last.1)
            }
            _ => last.1,
        };
        if let Some((second, from)) = before.filter(|(second, _)| first.0 - second <= reach) {
            let start = minute_of(second);
            for between in (start + 1).max(minutes.start)..minute.min(minutes.end) {
                result.counts[(between - minutes.start) as usize] = match quantity {
                    Quantity::Level => {
                        from + (count - from) * (between - start) as f64 / (minute - start) as f64
                    }
                    Quantity::Reading | Quantity::Tips => from,
                    // Holding an amount would make a plain sum of the minutes count it again.
                    Quantity::Amount => 0.0,
                };
            }
        }
        if minutes.contains(&minute) {
            result.counts[(minute - minutes.start) as usize] = count;
            result.samples[(minute - minutes.start) as usize] = group.len() as u16;
        }
        before = Some((last.0, count));
    }
    result
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Series;

    const SAMPLES: [(i64, f64); 3] = [(-10, 1.0), (125, 3.0), (360, 9.0)];

    fn placed(quantity: Quantity) -> Series {
        Series::unflagged(minute_values(&SAMPLES, 0..7, 120, 180, quantity).counts)
    }

    #[test]
    fn near_samples_are_joined_and_far_ones_are_not() {
        let n = f64::NAN;
        assert_eq!(placed(Quantity::Level), Series::unflagged(vec![1.0, 2.0, 3.0, n, n, n, 9.0]));
        assert_eq!(placed(Quantity::Reading), Series::unflagged(vec![1.0, 1.0, 3.0, n, n, n, 9.0]));
        assert_eq!(placed(Quantity::Amount), Series::unflagged(vec![1.0, 0.0, 3.0, n, n, n, 9.0]));
        assert_eq!(minute_values(&SAMPLES, 1..3, 120, 180, Quantity::Level).samples, [0, 1]);
    }

    #[test]
    fn fast_amounts_are_each_counted_once() {
        let samples: Vec<_> = (1..=12).map(|i| (10 * i, 0.5)).collect();
        let minutes = minute_values(&samples, 1..3, 10, 15, Quantity::Amount);
        assert_eq!((minutes.counts, minutes.samples), (vec![3.0, 3.0], vec![6, 6]));
    }
}
