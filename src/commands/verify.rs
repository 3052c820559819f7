//! `pipeline verify`.

use lowrate_store::Store;

use crate::{
    exit::{Done, Outcome},
    options::Job,
    output::{self, plural},
    progress::Progress,
};

#[derive(clap::Args)]
#[command(
    after_help = "It changes nothing, may run beside `run`, and exits 1 if it finds damage.\n\nExample:\n  pipeline verify --json"
)]
pub(crate) struct Args {
    /// Print the findings as JSON
    #[arg(long)]
    json: bool,
}

pub(crate) fn run(args: Args, job: &Job) -> Outcome {
    let store = Store::open(job.load()?.store)?;
    anyhow::ensure!(
        store.root().is_dir(),
        "there is no store at {} yet; `pipeline run` makes it",
        store.root().display()
    );
    let findings = lowrate_stages::verify::store(&store, &Progress::new(args.json))?;
    if args.json {
        output::json(&findings)?;
    } else {
        for fault in &findings.damaged {
            output::line(format_args!("{}: {}; {}", fault.file, fault.cause, fault.remedy))?;
        }
        if findings.damaged.is_empty() {
            output::line(format_args!("{} read, all sound", plural(findings.files, "file")))?;
        }
    }
    anyhow::ensure!(
        findings.damaged.is_empty(),
        "the store has {}",
        plural(findings.damaged.len(), "damaged file")
    );
    Ok(Done::Well)
}
