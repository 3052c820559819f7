//! Times that are one hour apart.

use std::ops::Range;

pub(crate) const HOUR: i64 = 3600;
pub(crate) const DAY: i64 = 24 * HOUR;

/// Consecutive hours. Each is a row of the series that go with them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Hours {
    /// The first, in seconds since 1970.
    pub start: i64,
    /// How many there are.
    pub len: usize,
}

impl Hours {
    /// The time of a row.
    pub fn time(&self, row: usize) -> i64 {
        self.start + HOUR * row as i64
    }

    /// The rows whose times lie in `span`.
    pub fn rows(&self, span: Range<i64>) -> Range<usize> {
        let row =
            |time: i64| (time - self.start + HOUR - 1).div_euclid(HOUR).clamp(0, self.len as i64) as usize;
        row(span.start)..row(span.end.max(span.start))
    }

    /// These hours with `before` more at their start and `after` more at their end.
    pub(crate) fn widened(&self, before: usize, after: usize) -> Self {
        Self { start: self.start - HOUR * before as i64, len: before + self.len + after }
    }
}
