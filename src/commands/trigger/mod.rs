//! `pipeline trigger`.

mod case;
mod figure;
mod load;
mod report;

use std::path::PathBuf;

use anyhow::anyhow;
use lowrate_config::time::Zone;
use lowrate_figures::Format;
use lowrate_signal::trigger::replay::{Settings, Unfit};

use crate::{
    exit::{Done, Outcome, usage},
    options::Job,
    output,
};
use case::Case;
use report::Verdict;

const EXAMPLES: &str = "\
Examples:
  pipeline trigger quake.mseed --integrate          replay an accelerogram as an LS-8000WD would
  pipeline trigger quake.UD --level 5 --plot q.svg  add a level trigger, and draw it
  pipeline trigger *.mseed --sweep --ratio 2,2.5,3  find which threshold fires on which file
  pipeline trigger store/events/ID.parquet --channel IWT.TILT.N \\
      --every 1 --lag 1 --sta 60 --lta 240          replay a 1 Hz record";

/// The most waveforms in one figure.
const MOST_DRAWN: usize = 12;
/// What a sweep tries when no setting has a list.
const SWEPT_RATIOS: [f64; 4] = [2.0, 2.5, 3.0, 4.0];
const SWEPT_LTAS: [f64; 2] = [10.24, 20.48];

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    /// Files of waveforms: in any input format, in K-NET ASCII, a tape image, or the record of an event
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Replay this channel. The end of its name is enough [default: the vertical ones, or else all]
    #[arg(long, value_name = "NAME")]
    channel: Vec<String>,
    /// The time zone of the file, if its times do not state one
    #[arg(long, value_name = "ZONE", default_value = "UTC", allow_hyphen_values = true)]
    timezone: Zone,
    /// Integrate the waveform first, to turn acceleration into velocity
    #[arg(long)]
    integrate: bool,
    /// Evaluate the trigger in steps of this many samples [default: 4]
    #[arg(long, value_name = "N", value_delimiter = ',', value_parser = whole)]
    every: Vec<usize>,
    /// At each step, take the difference over this many samples [default: 4]
    #[arg(long, value_name = "N", value_delimiter = ',', value_parser = whole)]
    lag: Vec<usize>,
    /// The length of the short-term average, STA [default: 1.28]
    #[arg(long, value_name = "SECONDS", value_delimiter = ',', value_parser = positive)]
    sta: Vec<f64>,
    /// The length of the long-term average, LTA [default: 10.24]
    #[arg(long, value_name = "SECONDS", value_delimiter = ',', value_parser = positive)]
    lta: Vec<f64>,
    /// Fire when STA/LTA exceeds this [default: 3]
    #[arg(long, value_name = "X", value_delimiter = ',', value_parser = positive)]
    ratio: Vec<f64>,
    /// Fire only if the ratio is exceeded in this many consecutive steps [default: 4]
    #[arg(long, value_name = "N", value_delimiter = ',', value_parser = whole)]
    count: Vec<usize>,
    /// Also fire when the recorded amplitude, minus its resting value, exceeds this
    #[arg(long, value_name = "X", value_delimiter = ',', value_parser = positive)]
    level: Vec<f64>,
    /// Also fire when LTA exceeds this
    #[arg(long, value_name = "X", value_delimiter = ',', value_parser = positive)]
    lta_level: Vec<f64>,
    /// Try every combination of settings on every file. Give lists such as --ratio 2,3; with no list, a
    /// standard set is tried
    #[arg(long)]
    sweep: bool,
    /// Draw the waveform, STA, LTA and their ratio in an .svg, .png or .pdf file
    #[arg(long, value_name = "FILE", conflicts_with = "sweep")]
    plot: Option<PathBuf>,
    /// Print the results as JSON
    #[arg(long)]
    json: bool,
}

fn whole(text: &str) -> Result<usize, &'static str> {
    text.parse()
        .ok()
        .filter(|n| (1..=100_000).contains(n))
        .ok_or("it must be a whole number from 1 to 100000")
}

fn positive(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|x: &f64| *x > 0.0 && x.is_finite()).ok_or("it must be a number over 0")
}

/// Each of `all` with each of `values`, if there are any.
fn vary<T: Copy>(all: &mut Vec<Settings>, values: &[T], set: fn(&mut Settings, T)) {
    let changed = |mut settings, value| {
        set(&mut settings, value);
        settings
    };
    if !values.is_empty() {
        *all = all.iter().flat_map(|&one| values.iter().map(move |&value| changed(one, value))).collect();
    }
}

impl Args {
    fn settings(&self) -> anyhow::Result<Vec<Settings>> {
        let mut all = vec![Settings { integrate: self.integrate, ..Settings::default() }];
        vary(&mut all, &self.every, |settings, value| settings.every = value);
        vary(&mut all, &self.lag, |settings, value| settings.lag = value);
        vary(&mut all, &self.sta, |settings, value| settings.sta = value);
        vary(&mut all, &self.lta, |settings, value| settings.lta = value);
        vary(&mut all, &self.ratio, |settings, value| settings.ratio = value);
        vary(&mut all, &self.count, |settings, value| settings.count = value);
        vary(&mut all, &self.level, |settings, value| settings.level = Some(value));
        vary(&mut all, &self.lta_level, |settings, value| settings.lta_level = Some(value));
        if !self.sweep && all.len() > 1 {
            return Err(usage("a setting has several values; add --sweep to try them all"));
        }
        if self.sweep && all.len() == 1 {
            if self.lta.is_empty() {
                vary(&mut all, &SWEPT_LTAS, |settings, value| settings.lta = value);
            }
            if self.ratio.is_empty() {
                vary(&mut all, &SWEPT_RATIOS, |settings, value| settings.ratio = value);
            }
        }
        match all.iter().find(|settings| settings.sta >= settings.lta) {
            Some(Settings { sta, lta, .. }) => {
                Err(usage(format_args!("--sta {sta} must be shorter than --lta {lta}")))
            }
            None => Ok(all),
        }
    }
}

pub(crate) fn run(args: Args, _job: &Job) -> Outcome {
    let all_settings = args.settings()?;
    args.plot.as_deref().map(Format::of).transpose().map_err(usage)?;
    let (mut rows, mut drawn, mut faults) = (Vec::new(), Vec::new(), Vec::new());
    for path in &args.files {
        let file = path.display().to_string();
        let (waveforms, damage) = load::waveforms(path, &args.channel, args.timezone);
        faults.extend(damage.into_iter().map(|fault| fault.context(file.clone())));
        for case in waveforms.into_iter().map(|waveform| Case { file: file.clone(), waveform }) {
            let mut row = Vec::new();
            for settings in &all_settings {
                let replay = case.replay(settings).map_err(|unfit| {
                    let fault =
                        if matches!(unfit, Unfit::Windows(_)) { usage(unfit) } else { anyhow!(unfit) };
                    faults.push(fault.context(format!("{file}: {}", case.waveform.name)));
                });
                row.push(replay.ok().map(|replay| Verdict::new(&case, settings, &replay)));
            }
            if row.iter().any(Option::is_some) {
                rows.push(row);
                drawn.extend(args.plot.is_some().then_some(case));
            }
        }
    }
    let failure =
        if rows.is_empty() { Some(faults.pop().unwrap_or(anyhow!("no waveform was found"))) } else { None };
    faults.iter().for_each(|fault| output::warning(format_args!("{fault:#}")));
    failure.map_or(Ok(()), Err)?;

    if drawn.len() > MOST_DRAWN {
        let count = drawn.len();
        return Err(usage(format_args!(
            "a figure holds {MOST_DRAWN} waveforms, not {count}; choose with --channel"
        )));
    }
    if let Some(path) = &args.plot {
        super::output_file::save_figure(&figure::draw(&drawn, &all_settings[0])?, path)?;
    }
    if args.sweep {
        report::sweep(&all_settings, &rows, args.json)?;
    } else {
        report::replays(&rows.into_iter().flatten().flatten().collect::<Vec<_>>(), args.json)?;
    }
    Ok(if faults.is_empty() { Done::Well } else { Done::WithTrouble })
}
