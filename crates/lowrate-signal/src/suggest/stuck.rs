//! Runs of one value that are no measurement.

use std::ops::Range;

use super::{LONGEST_SPAN, Record};

/// The most samples beside a run that show whether the channel is lively.
const BESIDE: usize = 60;
/// The samples at a run's end in which the median may spread the jump to or from it.
const JUMP: usize = 3;
/// The fewest zeros that make a run.
const FEWEST_ZEROS: usize = 2;
/// How many times the least change a fall to zero must be, so that a channel may live near zero.
const FALL: f64 = 25.0;

/// The runs of equal values that neither a quiet channel nor the turn of a tide explains.
///
/// A run of `shortest` or more needs a channel that moves at most samples beside it, and a jump of `least`
/// at one end. A run of zero counts needs only a far greater jump.
pub(super) fn runs(record: Record, shortest: usize, least: f64) -> Vec<Range<usize>> {
    let values = &record.series.values;
    let repeats = super::runs(values.len().saturating_sub(1), |index| values[index] == values[index + 1]);
    let stuck = |run: &Range<usize>| {
        let (value, zero) = (values[run.start], record.zeros[run.start]);
        if run.len() < if zero { FEWEST_ZEROS } else { shortest } {
            return false;
        }
        let beside = run.len().clamp(JUMP, BESIDE);
        let sides =
            [present(values[..run.start].iter().rev(), beside), present(values[run.end..].iter(), beside)];
        let jump = sides.iter().flat_map(|side| side.iter().take(JUMP)).map(|other| (other - value).abs());
        let jump = jump.fold(0.0, f64::max);
        let lively =
            |side: &Vec<f64>| 2 * side.windows(2).filter(|pair| pair[0] != pair[1]).count() > side.len();
        let mut seen = sides.iter().filter(|side| side.len() == beside).peekable();
        let frozen = run.len() >= shortest && jump >= least && seen.peek().is_some() && seen.all(lively);
        let fallen = |side: &Vec<f64>| side.first().is_some_and(|next| (next - value).abs() >= FALL * least);
        frozen || (zero && sides.iter().any(fallen))
    };
    repeats.map(|run| run.start..run.end + 1).filter(stuck).collect()
}

/// The first `count` values that are there.
fn present<'a>(values: impl Iterator<Item = &'a f64>, count: usize) -> Vec<f64> {
    values.take(LONGEST_SPAN).copied().filter(|value| !value.is_nan()).take(count).collect()
}
