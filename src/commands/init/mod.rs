//! `pipeline init`.

mod channels;
mod globs;
mod sources;

use std::{
    fs::{self, File},
    io::{ErrorKind, Write},
    path::{Path, PathBuf},
};

use anyhow::Context;
use lowrate_config::{
    Source,
    time::{Clock, Zone},
};
use lowrate_formats::{Survey, WinChannel, survey, win_channel_table};
use rayon::prelude::*;

use crate::{
    exit::{Done, Outcome, usage},
    options::Job,
    output,
};

const CONSTANTS_FILE: &str = "channels.toml";
const JOB_FILE: &str = "pipelines/nightly.toml";

const EXAMPLES: &str = "\
Examples:
  pipeline init obs --from logger/*.dat --timezone +09:00
  pipeline init obs --from /data/win channels.tbl     a folder, and a WIN channel table
  pipeline init demo --sample                         a small simulated observatory
  pipeline init demo --sample=network                 three simulated years with tides and slow slips

It writes DIR/channels.toml and DIR/pipelines/nightly.toml, and never overwrites a file. Your files stay
where they are. With neither --from nor --sample it writes the two files for you to fill in.";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    /// The observatory's folder; it is made if need be
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// Your data files, or folders of them
    #[arg(long, num_args = 1.., value_name = "FILE")]
    from: Vec<PathBuf>,
    /// The zone of times that carry none, as +09:00 or Asia/Tokyo; hours and days begin on its standard time
    #[arg(long, value_name = "ZONE", allow_hyphen_values = true)]
    timezone: Option<Zone>,
    /// Write a simulated sample, with its data
    #[arg(long, value_enum, value_name = "NAME", conflicts_with_all = ["from", "timezone"])]
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "observatory")]
    sample: Option<Sample>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Sample {
    /// Five days of a small observatory at 1 Hz. This is what a bare --sample writes
    Observatory,
    /// Three years of hourly strain, air pressure and rain at eight stations
    Network,
}

/// A data file and what it holds.
struct Found {
    /// Absolute, with no links in its folder.
    path: PathBuf,
    survey: Survey,
}

pub(crate) fn run(args: Args, _job: &Job) -> Outcome {
    let folder = &args.folder;
    let taken = |what: &dyn std::fmt::Display| {
        usage(format_args!("{what}; init never overwrites, so choose another folder"))
    };
    if let Some(path) = [CONSTANTS_FILE, JOB_FILE]
        .map(|name| folder.join(name))
        .iter()
        .find(|path| path.symlink_metadata().is_ok())
    {
        return Err(taken(&format_args!("{} exists already", path.display())));
    }
    if folder.exists() && !folder.is_dir() {
        return Err(usage(format_args!(
            "{} is a file; give the observatory's folder first, then --from FILE...",
            folder.display()
        )));
    }
    let cannot_write = || format!("cannot write in {}", folder.display());
    if let Some(sample) = args.sample {
        let written = match sample {
            Sample::Observatory => lowrate_simulate::sample::write(folder),
            Sample::Network => lowrate_simulate::slow_slips::Network::sample().write(folder),
        };
        match written {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => return Err(taken(&error)),
            written => written.with_context(cannot_write)?,
        }
        output::line(format_args!(
            "Wrote a simulated observatory in {}\n\n{}",
            folder.display(),
            next_step(folder)
        ))?;
        return Ok(Done::Well);
    }

    let zone = args.timezone.unwrap_or(Zone::Fixed(Clock::default()));
    let (found, table, mut done) = look_at(&args.from, zone)?;
    fs::create_dir_all(folder.join("pipelines")).with_context(cannot_write)?;
    let root = folder.canonicalize().with_context(cannot_write)?;
    let mut unknown = Vec::new();
    let sources = sources::group(&found, &mut unknown);
    for (file, damage) in sources.iter().flat_map(sources::Group::damage) {
        output::error(format_args!("{}: {damage}", shown(&file.path)));
        done = Done::WithTrouble;
    }
    if args.timezone.is_none() && found.iter().any(|file| file.survey.local_times) {
        unknown.push(format!(
            "The zone of times that carry none. They are taken as UTC; if the logger keeps another time, set \
             `timezone` in {JOB_FILE} before the first run."
        ));
    }
    let name = root.file_name().unwrap_or_default().to_string_lossy();
    let plan = channels::plan(&sources, &table, &mut unknown);
    let files = [
        (CONSTANTS_FILE, channels::text(&name, args.timezone.map(standard_time), &plan)),
        (JOB_FILE, sources::text(&sources, &root, args.timezone)),
    ];
    for (name, text) in files {
        File::create_new(folder.join(name))
            .and_then(|mut file| file.write_all(text.as_bytes()))
            .with_context(cannot_write)?;
    }

    output::line(format_args!(
        "Wrote {} and {}.",
        folder.join(CONSTANTS_FILE).display(),
        folder.join(JOB_FILE).display()
    ))?;
    if found.is_empty() {
        fs::create_dir_all(folder.join("incoming")).with_context(cannot_write)?;
        output::line(format_args!(
            "Put data files in {}, and add a [[channel]] for each series.",
            folder.join("incoming").display()
        ))?;
    } else {
        output::line("")?;
        channels::show(&plan)?;
        output::line("\nWhat the files do not say:")?;
        unknown.iter().try_for_each(|what| output::line(format_args!("- {what}")))?;
    }
    output::line(format_args!("\n{}", next_step(folder)))?;
    Ok(done)
}

/// A file's path for a message.
fn shown(path: &Path) -> std::path::Display<'_> {
    path.strip_prefix(std::env::current_dir().unwrap_or_default()).unwrap_or(path).display()
}

fn next_step(folder: &Path) -> String {
    let name = folder.to_string_lossy();
    let plain = name.chars().all(|c| c.is_alphanumeric() || "/._-".contains(c));
    match (name == ".", plain) {
        (true, _) => "Next: pipeline run".into(),
        (_, true) => format!("Next: cd {name} && pipeline run"),
        _ => format!("Next: cd '{}' && pipeline run", name.replace('\'', r"'\''")),
    }
}

/// A zone's offset outside summer time, this year.
fn standard_time(zone: Zone) -> Clock {
    let now = chrono::Utc::now().naive_utc();
    let offset = |days| {
        let local = now - chrono::TimeDelta::days(days);
        Some(local.and_utc().timestamp() - zone.instants(local).single()?)
    };
    let minutes = [0, 91, 182, 273].into_iter().filter_map(offset).min().unwrap_or(0) / 60;
    let sign = if minutes < 0 { '-' } else { '+' };
    format!("{sign}{:02}:{:02}", minutes.abs() / 60, minutes.abs() % 60).parse().unwrap_or_default()
}

/// The files that hold series, and the lines of any WIN channel tables. It says what is wrong with the others.
fn look_at(given: &[PathBuf], zone: Zone) -> anyhow::Result<(Vec<Found>, Vec<WinChannel>, Done)> {
    let mut paths = Vec::new();
    for path in given {
        gather(path, &mut paths)
            .map_err(|error| usage(format_args!("--from {}: {error}", path.display())))?;
    }
    paths.sort();
    paths.dedup();
    let (source, now) = (Source::bare(zone), chrono::Utc::now().timestamp());
    let looked: Vec<_> = paths
        .par_iter()
        .map(|path| win_channel_table(path).ok_or_else(|| Box::new(survey(path, &source, now))))
        .collect();
    let (mut found, mut table, mut done) = (Vec::new(), Vec::new(), Done::Well);
    for (path, looked) in paths.into_iter().zip(looked) {
        let survey = match looked {
            Ok(lines) => {
                table.extend(lines);
                continue;
            }
            Err(survey) => *survey,
        };
        if survey.inputs.iter().any(|input| input.range.is_some()) {
            found.push(Found { path, survey });
        } else if survey.report.damage.is_empty() {
            let note = survey.report.notes.first();
            let why = note.map_or(survey.form, |note| format!("{} {}", note.count, note.what));
            output::warning(format_args!("{}: it holds no usable series ({why})", shown(&path)));
        } else {
            survey
                .report
                .damage
                .iter()
                .for_each(|damage| output::error(format_args!("{}: {damage}", shown(&path))));
            done = Done::WithTrouble;
        }
    }
    if found.is_empty() && !given.is_empty() {
        let hint = match done {
            Done::Well => "",
            Done::WithTrouble => {
                "; to give a setting, run init without --from and add it to the [[source]] that it writes"
            }
        };
        anyhow::bail!("no file gave a usable series, so nothing was written{hint}");
    }
    Ok((found, table, done))
}

/// Adds a file, or the files below a folder but for hidden ones.
fn gather(path: &Path, files: &mut Vec<PathBuf>) -> std::io::Result<()> {
    if !path.metadata()?.is_dir() {
        // A link such as `latest.csv` is kept as a link.
        let whole = std::path::absolute(path)?;
        files.push(
            whole.parent().unwrap_or(&whole).canonicalize()?.join(whole.file_name().unwrap_or_default()),
        );
        return Ok(());
    }
    for entry in fs::read_dir(path)? {
        let entry = entry?;
        let hidden = entry.file_name().as_encoded_bytes().starts_with(b".");
        // Links to folders may go in circles.
        if !hidden && (entry.file_type()?.is_dir() || entry.path().is_file()) {
            gather(&entry.path(), files)?;
        }
    }
    Ok(())
}

/// Text as a TOML string.
fn quoted(text: &str) -> String {
    // JSON's escapes are TOML's too.
    serde_json::Value::from(text).to_string().replace('\u{7f}', "\\u007f")
}
