//! How a table writes its times.

use super::{
    calendar::{self, DateOrder, Earliest},
    pattern::Pattern,
    stamp::Stamp,
};

/// The way that a table's times are written.
#[derive(Clone)]
pub(crate) enum Spelling {
    /// As a date; the order is `None` until a date has needed one.
    Calendar(Option<DateOrder>),
    /// As a count since 1970.
    Epoch(Earliest),
    Pattern(Pattern),
}

impl Spelling {
    /// How `text` is written, if it is a time.
    pub(crate) fn of(text: &[u8]) -> Option<Self> {
        if DateOrder::ALL.iter().any(|&order| calendar::parse(text, order).is_some()) {
            return Some(Self::Calendar(None));
        }
        // 202413010000 is a wrong date, and not milliseconds of 1976.
        let is_wrong_date = text.len() == 12 && (text.starts_with(b"19") || text.starts_with(b"20"));
        let mut counts = [Earliest::Year2001, Earliest::Year1973].into_iter();
        counts.find(|&earliest| !is_wrong_date && calendar::epoch(text, earliest).is_some()).map(Self::Epoch)
    }

    /// As [`Self::of`], for a column that is named as a time. With `relative`, it may count from any start.
    pub(crate) fn of_named(text: &[u8], relative: bool) -> Option<Self> {
        let counted = || {
            calendar::epoch(text, Earliest::Zero).filter(|_| relative).map(|_| Self::Epoch(Earliest::Zero))
        };
        Self::of(text).or_else(counted)
    }

    /// The time in the first order of day and month that fits, which is enough to compare neighbouring rows.
    pub(crate) fn parse_roughly(&self, text: &[u8]) -> Option<Stamp> {
        match self {
            Self::Calendar(None) => {
                DateOrder::ALL.iter().find_map(|&order| Some(calendar::parse(text, order)?.stamp))
            }
            _ => self.parse(text),
        }
    }

    pub(crate) fn parse(&self, text: &[u8]) -> Option<Stamp> {
        match self {
            Self::Calendar(order) => {
                let time = calendar::parse(text, order.unwrap_or(DateOrder::Dmy))?;
                (order.is_some() || !time.needs_order).then_some(time.stamp)
            }
            Self::Epoch(earliest) => calendar::epoch(text, *earliest),
            Self::Pattern(pattern) => pattern.parse(text),
        }
    }

    /// Whether `text` is a time in some order.
    pub(crate) fn admits(&self, text: &[u8]) -> bool {
        self.parse_roughly(text).is_some()
    }

    /// Whether `text` is a time that cannot be read until the order is settled.
    pub(crate) fn needs_order(&self, text: &[u8]) -> bool {
        let ordered = |&order: &DateOrder| calendar::parse(text, order).is_some_and(|time| time.needs_order);
        matches!(self, Self::Calendar(None)) && DateOrder::ALL.iter().any(ordered)
    }
}
