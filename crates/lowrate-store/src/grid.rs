//! The times of a series.

use std::ops::Range;

use serde::{Deserialize, Serialize};

/// Evenly spaced times, in seconds since 1970.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Grid {
    /// The first time.
    pub start: i64,
    /// The seconds from one to the next.
    pub step: i64,
    /// How many there are.
    pub len: usize,
}

impl Grid {
    /// The time of a row.
    pub fn time(&self, row: usize) -> i64 {
        self.start + self.step * row as i64
    }

    /// The rows whose times lie in `span`.
    pub fn rows(&self, span: Range<i64>) -> Range<usize> {
        let row = |time: i64| {
            (time - self.start + self.step - 1).div_euclid(self.step).clamp(0, self.len as i64) as usize
        };
        row(span.start)..row(span.end.max(span.start))
    }

    /// The grid of some of the rows.
    pub fn part(&self, rows: Range<usize>) -> Self {
        Self { start: self.time(rows.start), step: self.step, len: rows.len() }
    }

    /// This grid with `before` more rows at its start and `after` more at its end.
    pub fn widened(&self, before: usize, after: usize) -> Self {
        Self { start: self.start - before as i64 * self.step, len: before + self.len + after, ..*self }
    }

    /// From the first time to one step past the last.
    pub fn span(&self) -> Range<i64> {
        self.start..self.time(self.len)
    }
}
