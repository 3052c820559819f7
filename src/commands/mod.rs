//! The commands, a module each.

mod alarms;
mod anomalies;
mod backup;
mod check;
mod completions;
mod edit;
mod events;
mod export;
mod import_tape;
mod init;
mod inspect;
mod plot;
mod run;
mod selection;
mod serve;
mod source_options;
mod status;
mod tides;
mod trigger;
mod verify;
mod withdraw;

use crate::{exit::Outcome, options::Job};

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Bring the store up to date
    Run(run::Args),
    /// Start an observatory from your own files, or from the sample
    Init(init::Args),
    /// Show the format, channels, rate, span and gaps of input files
    Inspect(inspect::Args),
    /// Validate the configuration
    Check(check::Args),
    /// Show each channel's first and last value and completeness, and the stale stages
    Status(status::Args),
    /// Read the whole store and name each damaged file
    Verify(verify::Args),
    /// Copy the record and the configuration to another folder
    Backup(backup::Args),
    /// Take samples that stand at wrong times out of the store
    Withdraw(withdraw::Args),
    /// Mend offsets and gaps, and read the ledger
    Edit(edit::Args),
    /// Show the amplitudes and phases of the tides in a channel, and its response to the weather
    Tides(tides::Args),
    /// List the anomalies that the watch has found
    Anomalies(anomalies::Args),
    /// List the event catalogue
    Events(events::Args),
    /// Replay a waveform through a logger's trigger settings
    Trigger(trigger::Args),
    /// Import the events of tape images
    ImportTape(import_tape::Args),
    /// Write series as CSV, Parquet or Arrow
    Export(export::Args),
    /// Draw a figure as SVG, PNG or PDF
    Plot(plot::Args),
    /// Serve the monitor: charts and the weekly review, in the browser
    Serve(serve::Args),
    /// Print shell completions
    Completions(completions::Args),
}

impl Command {
    pub(crate) fn run(self, job: &Job) -> Outcome {
        match self {
            Self::Run(args) => run::run(args, job),
            Self::Init(args) => init::run(args, job),
            Self::Inspect(args) => inspect::run(args, job),
            Self::Check(args) => check::run(args, job),
            Self::Status(args) => status::run(args, job),
            Self::Verify(args) => verify::run(args, job),
            Self::Backup(args) => backup::run(args, job),
            Self::Withdraw(args) => withdraw::run(args, job),
            Self::Edit(args) => edit::run(args, job),
            Self::Tides(args) => tides::run(args, job),
            Self::Anomalies(args) => anomalies::run(args, job),
            Self::Events(args) => events::run(args, job),
            Self::Trigger(args) => trigger::run(args, job),
            Self::ImportTape(args) => import_tape::run(args, job),
            Self::Export(args) => export::run(args, job),
            Self::Plot(args) => plot::run(args, job),
            Self::Serve(args) => serve::run(args, job),
            Self::Completions(args) => completions::run(args, job),
        }
    }
}
