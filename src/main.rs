//! The `pipeline` binary: arguments, progress and messages.

mod commands;
mod exit;
mod options;
mod output;
mod progress;

use std::{path::PathBuf, process::ExitCode};

use clap::Parser;

const EXAMPLES: &str = "\
Examples:
  pipeline init obs --from logger/*.dat    start an observatory from your own files
  pipeline run                             bring the store up to date
  pipeline status --max-age 2d             find silent channels
  pipeline export 'IWT.*' --wide           hourly values as CSV
  pipeline serve                           review and mend in the browser

Exit status: 0 done; 1 failed; 2 bad usage or configuration; 3 finished, but an input was
unreadable, the record needs attention, or --max-age was passed; 75 another run holds the store.";

/// Turns an observatory's 1 Hz counts into minute, hourly and daily Parquet.
#[derive(Parser)]
#[command(name = "pipeline", version, after_help = EXAMPLES, max_term_width = 110)]
struct Cli {
    /// The job file
    #[arg(
        long,
        global = true,
        value_name = "FILE",
        env = "PIPELINE_FILE",
        default_value = "pipelines/nightly.toml"
    )]
    pipeline: PathBuf,

    #[command(subcommand)]
    command: commands::Command,
}

fn main() -> ExitCode {
    let cli = Cli::parse();
    exit::code(cli.command.run(&options::Job(cli.pipeline)))
}
