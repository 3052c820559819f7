//! What comes of a request.

use lowrate_store::ledger::rfc3339;
use serde::Serialize;

use crate::Entry;

/// An entry, with what it does.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Outcome {
    /// The entry.
    #[serde(flatten)]
    pub entry: Entry,
    /// The standard error of an estimated amount.
    pub uncertainty: Option<f64>,
    /// What happens to the values in its range, if it is an edit or cancels one.
    pub effect: Option<Effect>,
    /// What its author should know.
    pub warnings: Vec<String>,
}

impl From<Entry> for Outcome {
    fn from(entry: Entry) -> Self {
        Self { entry, uncertainty: None, effect: None, warnings: Vec::new() }
    }
}

/// What becomes of the values in an entry's range, at its level.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Effect {
    /// How many are interpolated or extrapolated. For a slow channel, this and the rest are of its samples.
    #[serde(rename = "made_up")]
    pub filled: usize,
    /// How many are null.
    pub null: usize,
    /// The values in and beside the range, less the middle of a long one.
    pub values: Vec<Change>,
    /// How many are left out of the middle.
    #[serde(skip)]
    pub left_out: usize,
}

/// One value without and with an entry. NaN is null.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Change {
    /// Its time.
    #[serde(with = "rfc3339")]
    pub time: i64,
    /// The value without the entry.
    pub old: f64,
    /// The value with it.
    pub new: f64,
    /// Its flags with it.
    pub flags: u8,
}
