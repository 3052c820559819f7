//! Finding steps, disturbances and stuck runs in a series, and measuring a step.
//!
//! Every test compares a stretch with the same channel's behaviour around it, so no criterion has a unit.

mod course;
mod creep;
mod pairs;
mod rate;
mod step;
mod stuck;
#[cfg(test)]
mod tests;

use std::ops::Range;

use course::Course;
use pairs::Change;
pub use pairs::amount_in_pair;
use serde::Serialize;
pub use step::Step;

use crate::{Series, flags::PARTIAL};

/// The samples on each side of a finding's start that can bear on it.
pub const REACH: usize = 3 * 1440;
/// The most samples across which a step is sought.
pub const LONGEST_SPAN: usize = 720;
/// The samples that a step needs on each side before it is judged.
const SHOULDER: usize = 10;

/// What makes a stretch worth proposing. Each field is the key of the same name in `[suggest]`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Criteria {
    /// How many times the usual scatter a change must be to be looked at.
    pub trigger_ratio: f64,
    /// How many times its own uncertainty a step must be.
    pub step_ratio: f64,
    /// How many times the usual scatter a disturbance must be.
    pub disturbed_ratio: f64,
    /// The least change that matters, in steps of the digitiser.
    pub min_counts: f64,
    /// The most quiet samples between two changes that count as one.
    pub settle_samples: usize,
    /// The fewest equal samples that make a stuck run.
    pub stuck_samples: usize,
}

impl Default for Criteria {
    fn default() -> Self {
        Self {
            trigger_ratio: 6.0,
            step_ratio: 8.0,
            disturbed_ratio: 15.0,
            min_counts: 4.0,
            settle_samples: 10,
            stuck_samples: 20,
        }
    }
}

/// A channel's samples on an even grid.
#[derive(Clone, Copy, Debug)]
pub struct Record<'a> {
    /// The samples.
    pub series: &'a Series,
    /// Which of them were read as zero counts.
    pub zeros: &'a [bool],
    /// The minutes from one to the next.
    pub spacing: usize,
    /// The size of one count, if the input is whole counts.
    pub count: Option<f64>,
}

/// What is wrong with a stretch.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    /// The series goes on at another level.
    Step(Step),
    /// The series leaves its course and comes back.
    Disturbed {
        /// Its greatest sudden change, as a multiple of the usual scatter.
        ratio: f64,
    },
    /// The series jumps by this step, and soon creeps back.
    CreepsBack(Step),
    /// A lively series repeats one value.
    Stuck,
}

/// A fault and the samples that it spoils; a clean jump spoils none.
#[derive(Clone, Debug, PartialEq)]
pub struct Finding {
    /// The indices of the samples.
    pub span: Range<usize>,
    /// What is wrong with them.
    pub fault: Fault,
    /// Of a step that another soon takes back, or that takes one back: where the other's span starts.
    pub partner: Option<usize>,
}

/// The faults of `record`, in order of time.
pub fn find(record: Record, criteria: &Criteria) -> Vec<Finding> {
    let (course, stuck) = survey(record, criteria);
    let (mut findings, mut changes) = (Vec::new(), Vec::new());
    let all: Vec<Change> = course.spans.iter().filter_map(|span| change(&course, span, criteria)).collect();
    for (at, &change) in all.iter().enumerate() {
        let next_shift = all[at + 1..]
            .iter()
            .find(|later| later.is_shift)
            .map_or(course.values.len(), |later| later.span.start);
        if change.is_clear
            && let Some(end) = creep::end(&course, &change, next_shift)
        {
            findings.push(Finding {
                span: change.span.start..end,
                fault: Fault::CreepsBack(change.step),
                partner: None,
            });
        } else {
            changes.push(change);
        }
    }
    for (change, partner) in changes.iter().zip(pairs::pair_up(&changes)) {
        let (span, ratio) = (change.span, course.surprise(change.span));
        let comes_back = change.step.amount.abs() < course.swing(span) / 2.0;
        let fault = if change.is_clear || partner.is_some() {
            Fault::Step(change.step)
        } else if ratio >= criteria.disturbed_ratio && comes_back && !span.is_empty() {
            Fault::Disturbed { ratio }
        } else {
            continue;
        };
        findings.push(Finding {
            span: span.clone(),
            fault,
            partner: partner.map(|at| changes[at].span.start),
        });
    }
    let stuck = stuck.into_iter().map(|span| Finding { fault: Fault::Stuck, span, partner: None });
    findings.extend(stuck);
    findings.sort_by_key(|finding| finding.span.start);
    findings
}

/// The step across `span`, and the samples around `span` that were off course and so left out of the fit.
pub fn measure(record: Record, span: Range<usize>, criteria: &Criteria) -> Option<(Step, Range<usize>)> {
    if span.end >= record.series.len() {
        return None;
    }
    let (course, _) = survey(record, criteria);
    let touching =
        course.spans.iter().filter(|other| other.start <= span.end + 1 && span.start <= other.end + 1);
    let whole = touching.fold(span.clone(), |all, other| all.start.min(other.start)..all.end.max(other.end));
    Some((step::across(&course, &whole)?, whole))
}

fn survey(record: Record, criteria: &Criteria) -> (Course, Vec<Range<usize>>) {
    let count = resolution(record);
    let least = criteria.min_counts * count;
    let stuck = stuck::runs(record, criteria.stuck_samples, least);
    let mut values = trusted(record.series);
    for run in &stuck {
        // The median mixes the run into its neighbours.
        let end = (run.end + 1).min(values.len());
        values[run.start.saturating_sub(1)..end].fill(f64::NAN);
    }
    (Course::of(values, record.spacing, count, least, criteria), stuck)
}

fn change<'a>(course: &Course, span: &'a Range<usize>, criteria: &Criteria) -> Option<Change<'a>> {
    if span.len() > LONGEST_SPAN || span.start < SHOULDER || span.end + SHOULDER > course.values.len() {
        return None;
    }
    let step = step::across(course, span)?;
    let size = step.amount.abs();
    // A wave swings much farther than it shifts the level.
    let is_shift = size >= course.least.max(course.swing(span) / 4.0);
    let is_clear = is_shift && step.tried && size >= criteria.step_ratio * step.uncertainty;
    Some(Change { span, step, is_clear, is_shift: is_shift && size >= 2.0 * step.uncertainty })
}

/// The least change that the channel can show. Loggers that store decimals have one too.
fn resolution(record: Record) -> f64 {
    /// Fewer moves than this may all be steps.
    const ENOUGH: usize = 20;
    let values = &record.series.values;
    let moves = values.windows(2).map(|pair| (pair[1] - pair[0]).abs()).filter(|size| *size > 0.0);
    let (moves, least) = moves.fold((0, f64::INFINITY), |(moves, least), size| (moves + 1, size.min(least)));
    let rounding = 1e-12 * values.iter().fold(f64::MIN_POSITIVE, |most, value| value.abs().max(most));
    match record.count {
        Some(count) if moves < ENOUGH => count,
        _ if moves == 0 => rounding,
        count => least.max(count.unwrap_or(rounding)),
    }
}

/// The values without the partial ones: on a slope, the median of a cut window is that of another time.
fn trusted(series: &Series) -> Vec<f64> {
    let partial = |index: usize| series.flags[index] & PARTIAL != 0;
    let present = series.values.iter().filter(|value| !value.is_nan()).count();
    // A line that always drops a few samples cuts its windows evenly, except beside a hole.
    let lossy = 4 * (0..series.len()).filter(|&index| partial(index)).count() > present;
    let beside_hole =
        |index: usize| series.values[index.saturating_sub(2)..].iter().take(5).any(|value| value.is_nan());
    let doubtful = |index| partial(index) && (!lossy || beside_hole(index));
    (0..series.len()).map(|index| if doubtful(index) { f64::NAN } else { series.values[index] }).collect()
}

/// The longest runs of indices under `len` that pass `test`.
pub fn runs(len: usize, test: impl Fn(usize) -> bool) -> impl Iterator<Item = Range<usize>> {
    let mut next = 0;
    std::iter::from_fn(move || {
        let start = (next..len).find(|&index| test(index))?;
        next = (start..len).find(|&index| !test(index)).unwrap_or(len);
        Some(start..next)
    })
}

/// The standard deviation about zero that the smaller 80% of `sizes` imply. They are absolute values.
fn scatter(sizes: &mut [f64]) -> f64 {
    /// The 80th percentile of a standard normal variable's size.
    const NORMAL: f64 = 1.2816;
    if sizes.is_empty() {
        return 0.0;
    }
    *sizes.select_nth_unstable_by(sizes.len() * 4 / 5, f64::total_cmp).1 / NORMAL
}
