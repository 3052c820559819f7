//! The four spacings of values, and their times.

use std::ops::Range;

use lowrate_config::time::Clock;
use lowrate_store::{DAY, Folder, Grid, day_of, ledger};
use serde::{Deserialize, Serialize};

/// How far apart values are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[allow(missing_docs)]
pub enum Level {
    Second,
    Minute,
    Hourly,
    Daily,
}

impl Level {
    /// The seconds from one value to the next.
    pub fn step(self) -> i64 {
        [1, 60, 3600, DAY][self as usize]
    }

    /// The times of its values that lie in `span`. Hours and days are those of `clock`.
    pub fn grid(self, clock: Clock, span: Range<i64>) -> Grid {
        let step = self.step();
        let start = span.start + (-span.start - clock.offset()).rem_euclid(step);
        Grid { start, step, len: (span.end - start + step - 1).div_euclid(step).max(0) as usize }
    }

    /// The folder that holds its values.
    pub(crate) fn folder(self) -> Folder {
        [Folder::Second, Folder::Physical, Folder::Hourly, Folder::Daily][self as usize]
    }

    /// The unit of work that holds `time`: a date for daily values, else a UTC day.
    pub(crate) fn day(self, clock: Clock, time: i64) -> i64 {
        day_of(time + if self == Self::Daily { clock.offset() } else { 0 })
    }

    /// The seconds of some units of work.
    pub(crate) fn span(self, clock: Clock, days: Range<i64>) -> Range<i64> {
        let offset = if self == Self::Daily { clock.offset() } else { 0 };
        days.start * DAY - offset..days.end * DAY - offset
    }

    /// The times of its values in some units of work.
    pub(crate) fn grid_of(self, clock: Clock, days: Range<i64>) -> Grid {
        self.grid(clock, self.span(clock, days))
    }

    /// The units of work that hold the seconds of `span`.
    pub(crate) fn days(self, clock: Clock, span: Range<i64>) -> Range<i64> {
        self.day(clock, span.start)..self.day(clock, span.end.max(span.start + 1) - 1) + 1
    }
}

impl From<ledger::Level> for Level {
    fn from(level: ledger::Level) -> Self {
        match level {
            ledger::Level::Minute => Self::Minute,
            ledger::Level::Hourly => Self::Hourly,
            ledger::Level::Daily => Self::Daily,
        }
    }
}

/// `grid` with `before` more rows at its start and `after` more at its end.
pub(crate) fn widened(grid: Grid, before: usize, after: usize) -> Grid {
    Grid { start: grid.start - before as i64 * grid.step, len: before + grid.len + after, ..grid }
}

/// The whole days that cover `seconds`.
pub(crate) fn days_over(seconds: i64) -> i64 {
    (seconds + DAY - 1) / DAY
}
