//! The `watch` stage, and what commands ask of its results.
//!
//! The stage scores the stale days, and then brings `anomalies.parquet` into line with those days' notes.

mod alarms;
mod constants;
mod hints;
mod levels;
mod listing;
mod notes;
mod recent;
mod scoring;
mod stage;
mod status;
mod subject;
mod table;

pub use alarms::{News, Notice};
pub use listing::{Listed, Verdict, anomalies, find};
pub use lowrate_store::anomalies::{Anomaly, Scope};
pub use status::{State, Unwatched, UnwatchedReason, WatchStatus, status};
pub use subject::{Subject, scores};

use crate::plan::{learning, stage::Stage};
use stage::Scores;

/// The stage.
pub const STAGE: Stage = Stage {
    run: |run| learning::update::<Scores>(run).and_then(|()| table::update(run)),
    verify: table::verify,
    ..Stage::learning::<Scores>()
};
