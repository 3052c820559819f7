//! What one panel of the page shows.

use lowrate_config::{Observatory, SeriesInfo};
use lowrate_query::{Level, Mark};
use lowrate_signal::thin::Curve;
use serde::Serialize;

use crate::failure::{Failure, Result};

/// A panel's content, as the page gets it.
#[derive(Default, Serialize)]
pub(crate) struct ChartTrace {
    pub(crate) id: String,
    pub(crate) unit: String,
    /// None for an event's record, which has a rate of its own.
    pub(crate) level: Option<Level>,
    /// For amounts, the seconds from a value's time to the two sides of its bar.
    pub(crate) bar: Option<(i64, i64)>,
    /// For directions, the value at which they come round to zero.
    pub(crate) cycle: Option<f64>,
    pub(crate) curve: Curve,
    /// What `curve` is compared with: the values without edits, or those before the draft.
    pub(crate) before: Option<Curve>,
    pub(crate) marks: Vec<Mark>,
}

pub(crate) fn find<'a>(observatory: &'a Observatory, id: &str) -> Result<&'a SeriesInfo> {
    observatory.find(id).ok_or_else(|| Failure::not_found(format_args!("there is no channel `{id}`")))
}
