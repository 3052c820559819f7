//! What the ledger holds.

use std::{collections::HashSet, fmt, ops::Range, str::FromStr};

use serde::{Deserialize, Serialize};

use super::{RawCount, RawCounts};

/// An enum whose variants are written as the same word in the ledger, in JSON and on the command line.
macro_rules! words {
    ($(#[$doc:meta])* $name:ident { $($(#[$about:meta])* $variant:ident = $word:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
        pub enum $name {
            $($(#[$about])* #[serde(rename = $word)] $variant,)*
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
                f.pad(match self { $(Self::$variant => $word,)* })
            }
        }

        impl FromStr for $name {
            type Err = String;

            fn from_str(text: &str) -> Result<Self, String> {
                match text {
                    $($word => Ok(Self::$variant),)*
                    _ => Err(format!("`{text}` is not one of: {}", [$($word),*].join(", "))),
                }
            }
        }
    };
}

words! {
    /// The spacing of a series' values.
    Level {
        /// One a minute.
        Minute = "minute",
        /// One an hour.
        Hourly = "hourly",
        /// One a day.
        Daily = "daily",
    }
}

words! {
    /// What takes the place of a gap's values.
    Fill {
        /// A least-squares polynomial.
        Polynomial = "polynomial",
        /// A straight line.
        Linear = "linear",
        /// Nulls.
        None = "none",
    }
}

words! {
    /// What an entry says.
    Kind {
        /// The sensor jumped.
        Offset = "offset",
        /// The values are void.
        Gap = "gap",
        /// The sensor drifted.
        Drift = "drift",
        /// A valve was opened.
        ValveOpen = "valve-open",
        /// A remark on a time.
        Note = "note",
        /// Another entry is cancelled.
        Undo = "undo",
        /// A group has been reviewed up to a time.
        Review = "review",
        /// A suggestion was turned down.
        Dismissal = "dismissal",
        /// The verdict on an anomaly, whose id stands in `suggestion`.
        Explanation = "explanation",
        /// Samples are taken out of `second`, and the source files that are there are read again.
        Withdrawal = "withdrawal",
        /// Samples are taken out of `second`, and are not read again.
        WithdrawalForGood = "withdrawal-for-good",
    }
}

words! {
    /// How an offset or a drift got its amount, or how a gap is filled.
    Method {
        /// The author gave the amount.
        Given = "given",
        /// The amount was fitted to the series.
        Estimated = "estimated",
        /// The amount follows from a hand measurement.
        Reading = "reading",
        /// [`Fill::Polynomial`].
        Polynomial = "polynomial",
        /// [`Fill::Linear`].
        Linear = "linear",
        /// [`Fill::None`].
        None = "none",
    }
}

words! {
    /// The values that an offset moves.
    Side {
        /// Those before the jump, which are brought to the later level.
        Before = "before",
        /// Those after it, which are brought back to the earlier level.
        After = "after",
    }
}

words! {
    /// Who thought of an entry.
    Proposer {
        /// Its author.
        Person = "person",
        /// A criterion of `suggest`; the author accepted it.
        Rule = "rule",
    }
}

impl From<Fill> for Method {
    fn from(fill: Fill) -> Self {
        match fill {
            Fill::Polynomial => Self::Polynomial,
            Fill::Linear => Self::Linear,
            Fill::None => Self::None,
        }
    }
}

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

/// Seconds since 1970 as RFC 3339 in UTC, for `#[serde(with)]`.
pub mod rfc3339 {
    use chrono::{DateTime, SecondsFormat};
    use serde::{Deserialize, Deserializer, Serializer, de, ser};

    /// Writes a time.
    pub fn serialize<S: Serializer>(time: &i64, serializer: S) -> Result<S::Ok, S::Error> {
        let time =
            DateTime::from_timestamp(*time, 0).ok_or_else(|| ser::Error::custom("time out of range"))?;
        serializer.serialize_str(&time.to_rfc3339_opts(SecondsFormat::Secs, true))
    }

    pub(crate) fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<i64, D::Error> {
        let text = String::deserialize(deserializer)?;
        DateTime::parse_from_rfc3339(&text)
            .map(|time| time.timestamp())
            .map_err(|_| de::Error::custom(format_args!("`{text}` is not a time like 2024-03-01T03:30:00Z")))
    }
}
