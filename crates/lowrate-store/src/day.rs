//! A calendar day, so that it cannot be mistaken for a count of seconds.

use std::{
    fmt,
    ops::{Add, Range, Sub},
};

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};

/// The seconds of a day.
pub const DAY: i64 = 86_400;

/// A day, counted from 1970-01-01. It is a UTC day, except that a daily value's is a date of the observatory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Day(i64);

impl Day {
    /// The UTC day that holds a time, which is in seconds since 1970.
    pub fn of(time: i64) -> Self {
        Self(time.div_euclid(DAY))
    }

    /// The UTC days that hold the seconds of `span`. An empty span has the day of its start.
    pub fn holding(span: Range<i64>) -> Range<Self> {
        Self::of(span.start)..Self::of(span.start.max(span.end - 1)) + 1
    }

    /// Each of `days`, in order.
    pub fn each(days: Range<Self>) -> impl DoubleEndedIterator<Item = Self> + Clone {
        (days.start.0..days.end.0).map(Self)
    }

    /// The days since 1970-01-01.
    pub fn number(self) -> i64 {
        self.0
    }

    /// Its first second, in UTC.
    pub fn start(self) -> i64 {
        self.0 * DAY
    }

    /// Its seconds, in UTC.
    pub fn span(self) -> Range<i64> {
        self.start()..self.start() + DAY
    }

    /// The range of days that holds just this one.
    pub fn alone(self) -> Range<Self> {
        self..self + 1
    }

    /// Its date.
    pub fn date(self) -> NaiveDate {
        NaiveDate::from_epoch_days(self.0.clamp(-90_000_000, 90_000_000) as i32).unwrap_or_default()
    }
}

impl From<NaiveDate> for Day {
    fn from(date: NaiveDate) -> Self {
        Self(date.to_epoch_days().into())
    }
}

impl Add<i64> for Day {
    type Output = Self;

    fn add(self, days: i64) -> Self {
        Self(self.0 + days)
    }
}

impl Sub<i64> for Day {
    type Output = Self;

    fn sub(self, days: i64) -> Self {
        Self(self.0 - days)
    }
}

impl Sub for Day {
    type Output = i64;

    fn sub(self, earlier: Self) -> i64 {
        self.0 - earlier.0
    }
}

impl fmt::Display for Day {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.date().fmt(f)
    }
}
