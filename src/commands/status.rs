//! `pipeline status`.

use crate::{exit::Outcome, options::Job};

#[derive(clap::Args)]
pub(crate) struct Args {}

pub(crate) fn run(_args: Args, _job: &Job) -> Outcome {
    anyhow::bail!("this command is not built yet")
}
