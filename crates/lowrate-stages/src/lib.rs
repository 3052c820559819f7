//! lowrate's planner and processing stages.
//!
//! Each day of each stage is a pure function of a span of its inputs, the constants that it uses and the edits
//! that touch it. A run compares fingerprints of those with the ones recorded, and makes the days that differ.
//! A file is written only if its values change, so a change goes no further than it has effect.
//!
//! This crate serves the `pipeline` binary; its items are not a stable interface.

mod catalog;
mod channels;
mod daily;
mod day_file;
mod error;
pub mod events;
mod files;
mod fingerprint;
pub mod health;
mod hourly;
mod ingest;
mod level;
pub mod log;
mod mend;
mod minute;
mod period_file;
mod physical;
mod reader;
mod recipe;
mod request;
mod run;
mod state;
mod summary;
pub mod verify;

pub use error::{Error, Result};
pub use fingerprint::Reason;
pub use ingest::{DamagedSource, damaged_sources, survey};
pub use level::Level;
pub use reader::Reader;
pub use request::{Observer, Request, Stage, Unobserved};
pub use run::{run, stale};
pub use summary::{StageSummary, Summary, Work};
