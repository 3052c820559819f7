//! What one panel of the page shows.

use lowrate_config::{Observatory, SeriesInfo};
use lowrate_query::{Baseline, Level, Mark, Part, StaleSpan};
use lowrate_signal::thin::Curve;
use serde::Serialize;

use crate::failure::{Failure, Result};

/// A panel's content, as the page gets it.
#[derive(Default, Serialize)]
pub(crate) struct ChartTrace {
    pub(crate) id: String,
    /// What `export` and `plot` call it.
    pub(crate) name: String,
    /// Traces with the same number share a plot.
    pub(crate) plot: Option<usize>,
    pub(crate) part: Option<Part>,
    pub(crate) is_score: bool,
    pub(crate) unit: String,
    /// The seconds between its samples.
    pub(crate) interval: i64,
    /// The line that is taken off it.
    pub(crate) less: Option<Baseline>,
    pub(crate) stale: Vec<StaleSpan>,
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
