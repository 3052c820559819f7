//! What edits subtract from a channel's values.

use std::ops::Range;

use lowrate_store::{
    Grid,
    ledger::{Action, Edit},
};
use serde::Serialize;

/// What one edit subtracts.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Offset {
    from: i64,
    amount: f64,
}

impl Offset {
    pub(crate) fn of(edit: &Edit) -> Option<Self> {
        let Action::Offset { amount } = edit.action else { return None };
        Some(Self { from: edit.to, amount })
    }

    /// The times whose values it changes.
    pub(crate) fn span(&self) -> Range<i64> {
        self.from..i64::MAX
    }
}

/// The sum of the offsets at each time of `grid`, added in order of entry.
pub(crate) fn sum<'a>(offsets: impl Iterator<Item = &'a Offset>, grid: Grid) -> Vec<f64> {
    let mut sums = vec![0.0; grid.len];
    for offset in offsets {
        sums[grid.rows(offset.from..grid.span().end)].iter_mut().for_each(|sum| *sum += offset.amount);
    }
    sums
}
