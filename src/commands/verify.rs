//! `pipeline verify`.

use lowrate_store::Store;

use crate::{
    exit::{Done, Outcome},
    options::Job,
    output::{self, plural},
    progress::Progress,
};

const AFTER_HELP: &str = "\
This command changes nothing, and you may use it while `pipeline run` is working. The exit status is 1 \
if it finds damage.

Example:
  pipeline verify --json";

#[derive(clap::Args)]
#[command(after_help = AFTER_HELP)]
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
            output::line(format_args!("{} read, and no damage found", plural(findings.files, "file")))?;
        }
    }
    anyhow::ensure!(
        findings.damaged.is_empty(),
        "the store has {}",
        plural(findings.damaged.len(), "damaged file")
    );
    Ok(Done::Well)
}
