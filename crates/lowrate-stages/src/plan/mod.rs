//! The planner: what a stage declares, which of its days are stale, and the writing of those days.
//!
//! Each day of each stage is a pure function of a window: some days of its inputs, and the constants and edits
//! in force then. The planner hashes that window, compares the hash with the one recorded, and hands the same
//! window to the stage if they differ. A file is written only if its values change, so a change goes no
//! further than it has effect.

pub(crate) mod catalog;
pub(crate) mod constants;
pub(crate) mod context;
pub(crate) mod day_file;
pub(crate) mod declaration;
mod edit_index;
pub(crate) mod findings;
pub(crate) mod fingerprint;
pub(crate) mod footers;
pub(crate) mod learning;
pub(crate) mod memo;
pub(crate) mod output;
mod partial;
pub(crate) mod period_file;
mod period_rows;
pub(crate) mod planner;
pub(crate) mod stage;
pub(crate) mod summary;
