//! What can be asked of the ledger.

use std::ops::Range;

use crate::{Fill, Kind, Level, Side, Suggestion};

/// One entry that someone wants made. A range runs from the first bad sample to the first good one.
#[derive(Clone, Debug)]
pub enum Request {
    /// Takes a jump out of a channel.
    Offset {
        /// A measured channel.
        channel: String,
        /// The values that the jump spoilt; it may be empty.
        range: Range<i64>,
        /// The level whose values in the range are forecast.
        level: Level,
        /// The size of the jump; estimated when `None`.
        amount: Option<f64>,
        /// The values that are moved.
        side: Side,
    },
    /// Subtracts a ramp from a channel.
    Drift {
        /// A measured channel.
        channel: String,
        /// From the time at which the sensor was right to that at which it was off by `size`.
        range: Range<i64>,
        /// The ramp's height at the end of the range.
        size: DriftSize,
        /// Whether that height is subtracted from later values too.
        keep: bool,
    },
    /// Voids values, and may fill them.
    Gap {
        /// A measured channel.
        channel: String,
        /// The values.
        range: Range<i64>,
        /// Their level.
        level: Level,
        /// When `None`: a polynomial, a line for a counter, and nothing for a counter of amounts.
        fill: Option<Fill>,
        /// The values to fit before the range, if not the usual number.
        before: Option<u32>,
        /// The values to fit after it.
        after: Option<u32>,
    },
    /// Records something about a time, and changes no value.
    Mark {
        /// A measured channel.
        channel: String,
        /// The time.
        at: i64,
        /// [`Kind::ValveOpen`] or [`Kind::Note`].
        kind: Kind,
    },
    /// Cancels the entry of this id.
    Undo(i64),
    /// Records how far a group has been reviewed.
    Review {
        /// The group.
        group: String,
        /// Where the span that was looked at begins; at the beginning of the record when `None`.
        from: Option<i64>,
        /// The time before which all has been looked at; the end of the group's data when `None`.
        until: Option<i64>,
    },
    /// Makes the edit that a suggestion proposes.
    Accept(Suggestion),
    /// Turns a suggestion down, so that it is not made again.
    Dismiss(Suggestion),
    /// Records the note as the verdict on the anomaly of this id.
    Explain(String),
}

/// How far a sensor had drifted at the end of a range.
#[derive(Clone, Copy, Debug)]
pub enum DriftSize {
    /// It read this much too high.
    Amount(f64),
    /// A hand measurement gave this value.
    Reading(f64),
}
