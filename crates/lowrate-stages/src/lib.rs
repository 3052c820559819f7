//! lowrate's planner and processing stages.
//!
//! `series` makes values from values. `plan` finds the days that are stale, and writes them. `stages` declares
//! each stage to the planner, and `run` takes the stages in order. Each of these uses only those before it.
//!
//! This crate serves the `pipeline` binary; its items are not a stable interface.

pub mod backup;
mod channel_table;
mod corrected_reader;
mod error;
mod files;
mod guards;
pub mod health;
mod ledger_edits;
mod level;
pub mod log;
mod no_values;
mod plan;
mod reader;
mod run;
mod series;
mod stages;
mod state;
pub mod tides;
pub mod verify;
pub mod withdraw;

pub use corrected_reader::{CorrectedReader, Part};
pub use error::{Error, Result};
pub use ledger_edits::edit_warnings;
pub use level::Level;
pub use plan::{
    context::{Observer, Unobserved},
    fingerprint::Reason,
    stage::Stage,
    summary::{StageSummary, Summary, Work},
};
pub use reader::Reader;
pub use run::{Request, run, stale};
pub use series::offsets::amounts_in_force;
pub use stages::{
    events,
    ingest::{DamagedSource, damaged_sources, survey},
    watch,
};
