//! Steps that are soon taken back. To mend only one half of such a pair would shift all later values.

use std::ops::Range;

use super::{criteria::LONGEST_SPAN, step::Step};

/// A span in which the series leaves its course, and the change of level across it.
#[derive(Clone, Copy)]
pub(super) struct Change<'a> {
    pub(super) span: &'a Range<usize>,
    pub(super) step: Step,
    /// Whether it is clear enough to be proposed on its own.
    pub(super) is_clear: bool,
    /// Whether it is clear enough to be the other half of such a one.
    pub(super) is_shift: bool,
}

/// Two changes that may be a pair. The order of the fields is the order of preference.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Candidate {
    distance: usize,
    rises_first: bool,
    first: usize,
    second: usize,
}

/// For each of `changes`, which are in order of time, the place of the one that it is paired with.
///
/// The closest are paired first, so the result does not depend on where the record begins.
pub(super) fn pair_up(changes: &[Change]) -> Vec<Option<usize>> {
    let mut candidates = Vec::new();
    for (first, earlier) in changes.iter().enumerate() {
        let soon = |(_, later): &(usize, &Change)| later.span.start <= earlier.span.end + LONGEST_SPAN;
        for (second, later) in changes.iter().enumerate().skip(first + 1).take_while(soon) {
            let clear = (earlier.is_clear && later.is_shift) || (earlier.is_shift && later.is_clear);
            if clear && takes_back(earlier.step, later.step) {
                let distance = later.span.start - earlier.span.end;
                candidates.push(Candidate {
                    distance,
                    rises_first: earlier.step.amount > 0.0,
                    first,
                    second,
                });
            }
        }
    }
    candidates.sort_unstable();
    let mut partners = vec![None; changes.len()];
    for Candidate { first, second, .. } in candidates {
        if partners[first].is_none() && partners[second].is_none() {
            (partners[first], partners[second]) = (Some(second), Some(first));
        }
    }
    partners
}

fn takes_back(a: Step, b: Step) -> bool {
    let (lesser, greater) = (a.amount.abs().min(b.amount.abs()), a.amount.abs().max(b.amount.abs()));
    let alike = lesser >= 0.75 * greater || (cancel(a, b) && lesser >= 0.5 * greater);
    a.amount * b.amount < 0.0 && alike
}

/// The amount of the step `own` of a pair.
///
/// Steps that cancel get the same size, so that the errors of many pairs do not add up to a trend.
pub fn amount_in_pair(own: Step, other: Step) -> f64 {
    if !cancel(own, other) {
        return own.amount;
    }
    let (own_weight, other_weight) = (other.uncertainty.powi(2), own.uncertainty.powi(2));
    let shared = (own_weight * own.amount - other_weight * other.amount) / (own_weight + other_weight);
    if shared.is_finite() { shared } else { own.amount }
}

/// Whether two steps add up to nothing, as far as they can be measured.
fn cancel(a: Step, b: Step) -> bool {
    (a.amount + b.amount).abs() <= 4.0 * a.uncertainty.hypot(b.uncertainty)
}
