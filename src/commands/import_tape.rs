//! `pipeline import-tape`.

use std::path::PathBuf;

use lowrate_config::time::Zone;
use lowrate_formats::tape::Sensor;
use lowrate_stages::events::{self, ImportOptions, Outcome as Fate};
use lowrate_store::Store;

use crate::{
    exit::{Done, Outcome, usage},
    options::Job,
    output::{self, plural},
};

const EXAMPLES: &str = "\
The ground velocity in m/s is count * volts-per-count / 10^(gain-db / 20) / sensitivity.
If an image is damaged, its complete events are imported, and the exit status is 3.
An event that is already in the store is not added again.

Examples:
  pipeline import-tape data-samples/tape.img               import a simulated image
  pipeline import-tape reel1-*.img --timezone Asia/Tokyo
  pipeline import-tape reel1-*.img --gain-db 48 --replace  correct an earlier import";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    /// Images of HARRIS H-300 tape files, copied from the tape with dd
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The time zone of the recorder's clock, such as +09:00 [default: the observatory's utc_offset]
    #[arg(long, value_name = "ZONE", allow_hyphen_values = true)]
    timezone: Option<Zone>,
    /// The volts of one count of the digitiser
    #[arg(long, value_name = "V", default_value_t = Sensor::default().volts_per_count)]
    volts_per_count: f64,
    /// The gain of the amplifier, in decibels
    #[arg(long, value_name = "DB", default_value_t = Sensor::default().gain_db, allow_negative_numbers = true)]
    gain_db: f64,
    /// The sensitivity of the seismometer, in volts per m/s
    #[arg(long, value_name = "V", default_value_t = Sensor::default().sensitivity, allow_negative_numbers = true)]
    sensitivity: f64,
    /// Replace the events that were imported before with another time zone or other constants
    #[arg(long)]
    replace: bool,
    /// Print the result for each event as JSON
    #[arg(long)]
    json: bool,
}

pub(crate) fn run(args: Args, job: &Job) -> Outcome {
    let Args { volts_per_count, gain_db, sensitivity, replace, .. } = args;
    let sensor = Sensor { volts_per_count, gain_db, sensitivity };
    if !(1e-100..1e100).contains(&sensor.velocity_per_count().abs()) {
        return Err(usage(
            "--volts-per-count, --gain-db and --sensitivity give one count a velocity of 0 or infinity; check \
             their values",
        ));
    }
    let config = job.load()?;
    let timezone = args.timezone.unwrap_or(Zone::Fixed(config.observatory.clock));
    let options = ImportOptions { timezone, sensor, replace };
    let mut imported = events::import_tapes(&Store::open(&config.store)?, &args.files, options)?;

    let count = |fate| imported.events.iter().filter(|event| event.outcome == fate).count();
    let [added, present, replaced, kept] =
        [Fate::Added, Fate::Present, Fate::Replaced, Fate::Kept].map(count);
    if kept > 0 {
        imported.problems.push(format!(
            "the store already has {} with another time zone or other constants, and is not changed. To use the new \
             settings, add --replace",
            plural(kept, "event")
        ));
    }
    imported.warnings.iter().for_each(output::warning);
    imported.problems.iter().for_each(output::error);
    anyhow::ensure!(imported.images > 0, "nothing was imported");
    if args.json {
        output::json(&imported)?;
    } else {
        let others = [(replaced, "replaced"), (present + kept, "already in the store")];
        let others =
            others.iter().filter(|(count, _)| *count > 0).map(|(count, what)| format!(", {count} {what}"));
        let (images, others) = (plural(imported.images, "image"), others.collect::<String>());
        output::line(format_args!(
            "{images}, times in {timezone}: {} added{others}",
            plural(added, "event")
        ))?;
    }
    Ok(if imported.problems.is_empty() { Done::Well } else { Done::WithTrouble })
}
