//! Readers of the files that observatories' loggers write: bytes in, runs of samples out.
//!
//! This crate serves the `pipeline` binary; its items are not a stable interface.

mod block;
mod clock;
mod dates;
mod detect;
mod frames;
mod input;
mod knet;
mod miniseed;
mod names;
mod parquet;
mod repeats;
mod report;
mod scan;
mod seconds;
mod stamp;
mod survey;
pub mod tape;
mod text;
mod waveform;
mod win;

use std::{io, path::Path};

pub use block::{Block, Column, Fringe, Sink, Times};
pub use frames::FrameFile;
use lowrate_config::Source;
pub use report::{Note, Report};
pub use scan::Proposal;
pub use survey::{InputSurvey, Survey, survey};
pub use waveform::{Waveform, waveforms};
pub use win::{WinChannel, win_channel_table};

/// What a reader needs to know besides the file.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    /// The settings of the file's `[[source]]`.
    pub source: &'a Source,
    /// The clock, in seconds since 1970. Times far ahead of it are faults.
    pub now: i64,
    /// Whether a channel takes this input name. Only those are reduced from faster rates.
    pub configured: &'a (dyn Fn(&str) -> bool + Sync),
}

/// Gives the sound samples of a file to `sink`, in the file's order.
///
/// Whatever is wrong with the file is in the report. An error is the sink's own.
pub fn read(path: &Path, context: Context, sink: &mut dyn Sink) -> io::Result<Report> {
    let mut seconds = seconds::Seconds::new(sink, context.configured);
    let (mut report, _) = scan::scan(path, context, scan::Purpose::Store, &mut seconds)?;
    report.absorb(seconds.finish()?);
    Ok(report)
}
