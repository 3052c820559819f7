//! What the ledger holds.

use std::{collections::HashSet, fmt, ops::Range, str::FromStr};

use serde::{Deserialize, Serialize};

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
    /// How an offset got its amount, or how a gap is filled.
    Method {
        /// The author gave the amount.
        Given = "given",
        /// The amount was fitted to the series.
        Estimated = "estimated",
        /// [`Fill::Polynomial`].
        Polynomial = "polynomial",
        /// [`Fill::Linear`].
        Linear = "linear",
        /// [`Fill::None`].
        None = "none",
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

/// What an edit does to its range.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub enum Action {
    /// Replaces it by a forecast, and shifts all that follows.
    Offset {
        /// What is subtracted, in the channel's unit.
        amount: f64,
    },
    /// Voids it, and may fill it.
    Gap {
        /// What takes the values' place.
        fill: Fill,
        /// The values fitted before it, if not the level's usual number.
        before: Option<usize>,
        /// The values fitted after it, if not the level's usual number.
        after: Option<usize>,
    },
}

/// The part of an entry that changes values.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Edit {
    /// The entry's number.
    pub id: i64,
    /// A measured channel.
    pub channel: String,
    /// The level whose values are made up.
    pub level: Level,
    /// The first bad sample, in seconds since 1970.
    pub from: i64,
    /// The first good sample after it.
    pub to: i64,
    /// What is done.
    pub action: Action,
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
    /// The level of an offset or a gap.
    pub level: Option<Level>,
    /// Where its range begins.
    #[serde(with = "rfc3339")]
    pub from: i64,
    /// Where its range ends; `from` again for a mark or a review.
    #[serde(with = "rfc3339")]
    pub to: i64,
    /// How many values of its level the range holds.
    pub count: Option<u32>,
    /// An offset's amount.
    pub amount: Option<f64>,
    /// Of an offset or a gap.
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
        }
    }

    /// What it does to values, if it is an offset or a gap.
    pub fn edit(&self) -> Option<Edit> {
        let size = |values: Option<u32>| values.map(|values| values as usize);
        let gap = |fill| Action::Gap { fill, before: size(self.before), after: size(self.after) };
        let action = match (self.kind, self.method?) {
            (Kind::Offset, Method::Given | Method::Estimated) => {
                Action::Offset { amount: self.amount.filter(|amount| amount.is_finite())? }
            }
            (Kind::Gap, Method::Polynomial) => gap(Fill::Polynomial),
            (Kind::Gap, Method::Linear) => gap(Fill::Linear),
            (Kind::Gap, Method::None) => gap(Fill::None),
            _ => return None,
        };
        let (channel, level) = (self.channel.clone(), self.level?);
        Some(Edit { id: self.id, channel, level, from: self.from, to: self.to, action })
    }

    /// Checks that its fields agree, and that it may follow `earlier`, which is in order of id.
    pub(super) fn check(&self, earlier: &[Self]) -> Result<(), &'static str> {
        let cancelled = self.cancels.and_then(|id| earlier.binary_search_by_key(&id, |entry| entry.id).ok());
        Err(match self.kind {
            _ if self.id <= earlier.last().map_or(0, |last| last.id) => "its id does not rise",
            _ if ![self.from, self.to, self.entered].iter().all(|time| WRITABLE.contains(time)) => {
                "a time is outside the years 0 to 9999"
            }
            _ if self.from > self.to => "its range runs backward",
            Kind::Offset if self.edit().is_none() => {
                "an offset needs a level, an amount, and the method `given` or `estimated`"
            }
            Kind::Gap if self.edit().is_none() || self.from == self.to => {
                "a gap needs a level, a range, and the method `polynomial`, `linear` or `none`"
            }
            Kind::Undo if cancelled.is_none_or(|index| earlier[index].kind == Kind::Undo) => {
                "an undo must cancel an earlier entry that is no undo"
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

    pub(super) fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<i64, D::Error> {
        let text = String::deserialize(deserializer)?;
        DateTime::parse_from_rfc3339(&text)
            .map(|time| time.timestamp())
            .map_err(|_| de::Error::custom(format_args!("`{text}` is not a time like 2024-03-01T03:30:00Z")))
    }
}
