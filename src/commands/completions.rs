//! `pipeline completions`.

use std::io::{self, Write};

use clap::CommandFactory;

use crate::{
    Cli,
    exit::{Done, Outcome},
    options::Job,
};

#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  pipeline completions bash > ~/.local/share/bash-completion/completions/pipeline"
)]
pub(crate) struct Args {
    /// The shell that you use
    shell: clap_complete::Shell,
}

pub(crate) fn run(args: Args, _: &Job) -> Outcome {
    // The generator panics on a closed pipe.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "pipeline", &mut script);
    io::stdout().write_all(&script)?;
    Ok(Done::Well)
}
