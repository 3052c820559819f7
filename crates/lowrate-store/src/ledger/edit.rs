//! The part of an entry that changes values.

use serde::{Deserialize, Serialize};

use super::{
    rfc3339,
    words::{Fill, Level, Side},
};

/// What an edit does to its range.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub enum Action {
    /// Replaces it by a forecast, and shifts the values on one side of it.
    Offset {
        /// The size of the jump when it was entered, in the channel's unit.
        amount: f64,
        /// The values that are moved.
        side: Side,
        /// Whether the amount was fitted to the series, and so follows a correction of the constants.
        estimated: bool,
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
    /// Subtracts a ramp from 0 at its start.
    Drift {
        /// The ramp's height at the end of the range when it was entered.
        amount: f64,
        /// The hand measurement that the series must meet at the end of the range, if there is one.
        reading: Option<f64>,
        /// Whether the height is subtracted from later values too.
        keep: bool,
    },
}

/// An amount in raw counts, which a correction of the constants does not change.
///
/// Under the constants that the amount was measured with, it is the value of `after` less that of `before`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RawCounts {
    /// What the sensor would have read without the jump or the drift.
    pub before: RawCount,
    /// What it read.
    pub after: RawCount,
}

/// A count, and the time whose constants give its value.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RawCount {
    /// That of the nearest good sample on its side of the edit.
    #[serde(with = "rfc3339")]
    pub time: i64,
    /// The count.
    pub count: f64,
}

/// The part of an entry that changes values.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Edit {
    /// The entry's number.
    pub id: i64,
    /// A measured channel, by its present id or a former one.
    pub channel: String,
    /// The level whose values are filled.
    pub level: Level,
    /// The first bad sample, in seconds since 1970.
    pub from: i64,
    /// The first good sample after it.
    pub to: i64,
    /// Whether it fills and counts the samples of a slow channel, and not the minutes between them.
    pub on_samples: bool,
    /// What is done.
    pub action: Action,
    /// The amount of an offset or a drift in raw counts, once that is known.
    pub raw: Option<RawCounts>,
}

impl Edit {
    /// Whether the minute values in its range are void.
    pub fn voids_minutes(&self) -> bool {
        match self.action {
            Action::Offset { .. } => true,
            Action::Gap { .. } => self.level == Level::Minute,
            Action::Drift { .. } => false,
        }
    }
}
