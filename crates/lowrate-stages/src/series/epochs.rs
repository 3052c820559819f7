//! Constants that change with time.

use std::ops::Range;

use lowrate_config::{Channel, Setup};
use lowrate_signal::Series;
use lowrate_store::Grid;
use serde::Serialize;

/// Constants that hold from some time until the next ones begin.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Dated<T> {
    pub(crate) from: i64,
    pub(crate) value: T,
}

/// What `of` takes from each setup of `channel`. One that changes none of it is left out.
pub(crate) fn by_epoch<T: PartialEq>(channel: &Channel, of: impl Fn(&Setup) -> T) -> Vec<Dated<T>> {
    let mut epochs: Vec<Dated<T>> =
        channel.setups.iter().map(|setup| Dated { from: setup.from, value: of(setup) }).collect();
    epochs.dedup_by(|later, earlier| later.value == earlier.value);
    epochs
}

/// Questions to a list of epochs, which is in order of time and never empty.
pub(crate) trait Epochs<T> {
    /// The places of the epochs that are in force during `span`.
    fn during(&self, span: Range<i64>) -> Range<usize>;

    /// The constants in force at `time`.
    fn at(&self, time: i64) -> &T;

    /// The greatest `margin` of the constants of any epoch.
    fn widest(&self, margin: impl Fn(&T) -> i64) -> i64;

    /// `span`, cut where an epoch begins, with the constants of each part.
    fn spans(&self, span: Range<i64>) -> Vec<(Range<i64>, &T)>;

    /// The rows of `grid`, cut where an epoch begins, with the constants of each part.
    fn rows(&self, grid: Grid) -> Vec<(Range<usize>, &T)> {
        let parts = self.spans(grid.span()).into_iter().map(|(span, value)| (grid.rows(span), value));
        parts.filter(|(rows, _)| !rows.is_empty()).collect()
    }
}

impl<T> Epochs<T> for [Dated<T>] {
    fn during(&self, span: Range<i64>) -> Range<usize> {
        let first = self[1..].partition_point(|epoch| epoch.from <= span.start);
        let last = self[1..].partition_point(|epoch| epoch.from < span.end);
        first..last.max(first) + 1
    }

    fn at(&self, time: i64) -> &T {
        &self[self[1..].partition_point(|epoch| epoch.from <= time)].value
    }

    fn widest(&self, margin: impl Fn(&T) -> i64) -> i64 {
        self.iter().map(|epoch| margin(&epoch.value)).max().unwrap_or(0)
    }

    fn spans(&self, span: Range<i64>) -> Vec<(Range<i64>, &T)> {
        let mut parts = Vec::new();
        let mut start = span.start;
        for index in self.during(span.clone()) {
            let end = self.get(index + 1).map_or(span.end, |next| next.from.min(span.end));
            parts.push((start..end, &self[index].value));
            start = end;
        }
        parts
    }
}

/// `series`, which has the times of `grid`, with nulls outside `span`.
pub(crate) fn only_during(span: &Range<i64>, grid: Grid, mut series: Series) -> Series {
    let kept = grid.rows(span.clone());
    series.set_null(0..kept.start, 0);
    series.set_null(kept.end..grid.len, 0);
    series
}
