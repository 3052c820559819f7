//! How a table writes its times.

use super::{
    calendar::{self, DateOrder},
    pattern::Pattern,
    stamp::Stamp,
};

/// The way that a table's times are written.
#[derive(Clone)]
pub(crate) enum Spelling {
    /// As a date; the order is `None` until a date has needed one.
    Calendar(Option<DateOrder>),
    /// As a count since 1970, which may be `short`.
    Epoch {
        short: bool,
    },
    Pattern(Pattern),
}

impl Spelling {
    /// How `text` is written, if it is a time.
    pub(crate) fn of(text: &[u8]) -> Option<Self> {
        if DateOrder::ALL.iter().any(|&order| calendar::parse(text, order).is_some()) {
            return Some(Self::Calendar(None));
        }
        calendar::epoch(text, false).map(|_| Self::Epoch { short: false })
    }

    pub(crate) fn parse(&self, text: &[u8]) -> Option<Stamp> {
        match self {
            Self::Calendar(order) => {
                let time = calendar::parse(text, order.unwrap_or(DateOrder::Dmy))?;
                (order.is_some() || !time.needs_order).then_some(time.stamp)
            }
            Self::Epoch { short } => calendar::epoch(text, *short),
            Self::Pattern(pattern) => pattern.parse(text),
        }
    }

    /// Whether `text` is a time in some order.
    pub(crate) fn admits(&self, text: &[u8]) -> bool {
        self.parse(text).is_some() || self.needs_order(text)
    }

    /// Whether `text` is a time that cannot be read until the order is settled.
    pub(crate) fn needs_order(&self, text: &[u8]) -> bool {
        let ordered = |&order: &DateOrder| calendar::parse(text, order).is_some_and(|time| time.needs_order);
        matches!(self, Self::Calendar(None)) && DateOrder::ALL.iter().any(ordered)
    }
}
