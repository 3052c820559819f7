//! What the ledger holds.

use std::{collections::HashSet, ops::Range};

use serde::{Deserialize, Serialize};

use super::{
    edit::{Action, Edit, RawCount, RawCounts},
    rfc3339,
    words::{Fill, Kind, Level, Method, Proposer, Side},
};

/// One row of the ledger. Times are seconds since 1970, and RFC 3339 when serialised.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Entry {
    /// Its number, from 1 in the order of entry.
    pub id: i64,
    /// The channel; for a review, the group.
    pub channel: String,
    /// What it says.
    pub kind: Kind,
    /// The level of an edit.
    pub level: Option<Level>,
    /// Where its range begins.
    #[serde(with = "rfc3339")]
    pub from: i64,
    /// Where its range ends; `from` again for a mark, or for a review of all before it.
    #[serde(with = "rfc3339")]
    pub to: i64,
    /// How many values of its level the range holds.
    pub count: Option<u32>,
    /// The amount of an offset or a drift, when it was entered.
    pub amount: Option<f64>,
    /// Of an edit.
    pub method: Option<Method>,
    /// The values fitted before a gap, if chosen.
    pub before: Option<u32>,
    /// The values fitted after a gap, if chosen.
    pub after: Option<u32>,
    /// The entry that an undo cancels.
    pub cancels: Option<i64>,
    /// Who thought of it.
    pub proposed_by: Proposer,
    /// The suggestion that it accepts or dismisses.
    pub suggestion: Option<String>,
    /// Who entered it.
    pub author: String,
    /// Why.
    pub note: Option<String>,
    /// When it was entered.
    #[serde(with = "rfc3339")]
    pub entered: i64,
    /// The values that an offset moves; the later ones if `None`.
    #[serde(default)]
    pub side: Option<Side>,
    /// Whether a drift's amount is subtracted after its range too.
    #[serde(default)]
    pub keep: Option<bool>,
    /// The hand measurement at the end of a drift.
    #[serde(default)]
    pub reading: Option<f64>,
    /// Whether it changes a slow channel's own samples. At minute level, its range and count are then in those.
    #[serde(default)]
    pub on_samples: bool,
    /// The amount of an offset or a drift in raw counts, once that is known.
    #[serde(default)]
    pub raw: Option<RawCounts>,
}

/// The years 0000 to 9999, which RFC 3339 can write.
const WRITABLE: Range<i64> = -62_167_219_200..253_402_300_800;

impl Entry {
    /// A person's entry with no number, author or time of entry yet, and nothing optional.
    pub fn new(kind: Kind, channel: &str, range: Range<i64>) -> Self {
        Self {
            id: 0,
            channel: channel.into(),
            kind,
            level: None,
            from: range.start,
            to: range.end,
            count: None,
            amount: None,
            method: None,
            before: None,
            after: None,
            cancels: None,
            proposed_by: Proposer::Person,
            suggestion: None,
            author: String::new(),
            note: None,
            entered: 0,
            side: None,
            keep: None,
            reading: None,
            on_samples: false,
            raw: None,
        }
    }

    /// What it does to values, if it is an offset, a gap or a drift.
    pub fn edit(&self) -> Option<Edit> {
        let size = |values: Option<u32>| values.map(|values| values as usize);
        let gap = |fill| Action::Gap { fill, before: size(self.before), after: size(self.after) };
        let finite = |number: Option<f64>| number.filter(|number| number.is_finite());
        let (amount, keep) = (finite(self.amount), self.keep == Some(true));
        let action = match (self.kind, self.method?) {
            (Kind::Offset, method @ (Method::Given | Method::Estimated)) => Action::Offset {
                amount: amount?,
                side: self.side.unwrap_or(Side::After),
                estimated: method == Method::Estimated,
            },
            (Kind::Gap, Method::Polynomial) => gap(Fill::Polynomial),
            (Kind::Gap, Method::Linear) => gap(Fill::Linear),
            (Kind::Gap, Method::None) => gap(Fill::None),
            (Kind::Drift, Method::Given) => Action::Drift { amount: amount?, reading: None, keep },
            (Kind::Drift, Method::Reading) => {
                Action::Drift { amount: amount?, reading: Some(finite(self.reading)?), keep }
            }
            _ => return None,
        };
        Some(Edit {
            id: self.id,
            channel: self.channel.clone(),
            level: self.level?,
            from: self.from,
            to: self.to,
            on_samples: self.on_samples,
            action,
            raw: self.raw,
        })
    }

    /// Checks that its fields agree, and that it may follow `earlier`, which is in order of id.
    pub(super) fn check(&self, earlier: &[Self]) -> Result<(), &'static str> {
        let cancelled = self.cancels.and_then(|id| earlier.binary_search_by_key(&id, |entry| entry.id).ok());
        let is_valid = |raw: RawCount| raw.count.is_finite() && WRITABLE.contains(&raw.time);
        Err(match self.kind {
            _ if self.id <= earlier.last().map_or(0, |last| last.id) => {
                "its id is not greater than the id before it"
            }
            _ if ![self.from, self.to, self.entered].iter().all(|time| WRITABLE.contains(time)) => {
                "a time is outside the years 0 to 9999"
            }
            _ if self.from > self.to => "its range ends before it begins",
            Kind::Offset if self.edit().is_none() => {
                "an offset needs a level, an amount, and the method `given` or `estimated`"
            }
            Kind::Gap if self.edit().is_none() || self.from == self.to => {
                "a gap needs a level, a range, and the method `polynomial`, `linear` or `none`"
            }
            Kind::Drift
                if self.edit().is_none_or(|edit| edit.level != Level::Minute) || self.from == self.to =>
            {
                "a drift needs the level `minute`, a range, an amount, and the method `given` or `reading`"
            }
            _ if self.raw.is_some_and(|raw| !(is_valid(raw.before) && is_valid(raw.after))) => {
                "a raw count needs a finite number, and a time in the years 0 to 9999"
            }
            Kind::Undo if cancelled.is_none_or(|index| earlier[index].kind == Kind::Undo) => {
                "an undo must cancel an earlier entry that is not an undo"
            }
            kind if kind != Kind::Undo && self.cancels.is_some() => "only an undo cancels an entry",
            _ => return Ok(()),
        })
    }
}

/// The entries that are neither undos nor undone.
pub fn in_force(entries: &[Entry]) -> impl Iterator<Item = &Entry> {
    let undone: HashSet<i64> = entries.iter().filter_map(|entry| entry.cancels).collect();
    entries.iter().filter(move |entry| entry.kind != Kind::Undo && !undone.contains(&entry.id))
}
