//! lowrate's job file and constants file, as validated types.
//!
//! [`Config::load`] is the way in. Its errors give the file, the line, the cause and the likely fix.

mod calibration;
mod channel;
mod correction;
mod counter;
mod derived;
pub mod editing;
pub mod encoding;
mod error;
pub mod events;
mod groups;
mod job;
mod job_copy;
mod kind;
mod observatory;
mod rules;
mod series;
mod setup;
mod strainmeter;
mod table;
#[cfg(test)]
mod tests;
pub mod time;
mod watch;

use std::path::{Path, PathBuf};

pub use calibration::Epoch;
pub use channel::Channel;
pub use correction::{Correction, CorrectionInput};
pub use error::{ConfigError, nearest, rounded, some_of};
pub use groups::station_of;
pub use job::{ByteOrder, Format, Source, Word};
#[doc(hidden)]
pub use job_copy::JobCopy;
pub use kind::{BetweenSamples, Stamp};
pub use observatory::{Group, Observatory};
pub use rules::{DailyRule, HourlyRule, MinuteRule};
pub use series::{Origin, SeriesInfo, Sum, Weights, tensor_ids};
pub use setup::Setup;
pub use strainmeter::Strainmeter;
use table::Document;
pub use watch::{Lag, Station, Watch};

/// A job file with its constants file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Config {
    /// The store's folder.
    pub store: PathBuf,
    /// Where input files come from.
    pub sources: Vec<Source>,
    /// The constants.
    pub observatory: Observatory,
    /// What is doubtful about the two files, though they are valid.
    pub warnings: Vec<String>,
}

impl Config {
    /// Reads and checks a job file and the constants file that it names.
    pub fn load(job_file: impl AsRef<Path>) -> Result<Self, ConfigError> {
        job::load(&Document::open(job_file.as_ref())?)
    }
}
