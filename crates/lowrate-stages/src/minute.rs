//! The `minute` stage: counts at each minute.

use std::{
    collections::{BTreeSet, HashSet},
    ops::Range,
    sync::{Mutex, PoisonError},
};

use lowrate_config::{Channel, MinuteRule, Origin, some_of};
use lowrate_signal::{
    median::{self, MedianRule, Minutes},
    slow, with_count_type,
};
use lowrate_store::{DAY, Folder, long, second};
use rayon::prelude::*;

use crate::{
    Level, Result, day_file,
    files::{Files, Reused},
    fingerprint::Fingerprint,
    level::days_over,
    recipe::Inputs,
    run::Run,
};

const MINUTES: usize = 1440;

/// The seconds on each side of a minute that can affect it.
fn reach(channel: &Channel) -> i64 {
    match channel.minute {
        MinuteRule::Median(rule) => rule.window as i64 / 2,
        // Whole minutes of samples at both ends of a join.
        MinuteRule::Placed { reach, .. } => reach + 120,
    }
}

/// Whether the channel can have values on a day that holds none of its samples.
fn spills(channel: &Channel) -> bool {
    match channel.minute {
        MinuteRule::Median(rule) => {
            rule.window as f64 / 2.0 - 60.0
                >= rule.min_fraction * rule.window as f64 - f64::from(channel.interval)
        }
        MinuteRule::Placed { .. } => true,
    }
}

pub(crate) fn run(run: &mut Run) -> Result<()> {
    let inputs = Inputs::of(Folder::Minute, run.observatory, &run.catalog);
    let margin = days_over(run.observatory.channels.iter().map(reach).max().unwrap_or(0));
    let spilling: HashSet<&str> =
        run.observatory.channels.iter().filter(|c| spills(c)).map(|c| c.source.as_str()).collect();
    let spills_from =
        |roster| run.catalog.members(roster).any(|(name, _, held)| held && spilling.contains(name));
    let rosters: HashSet<_> =
        run.catalog.rosters(Folder::Second).into_iter().filter(|&r| spills_from(r)).collect();
    let days = inputs.days().flat_map(|day| {
        let spill = if run.catalog.roster(Folder::Second, day).is_some_and(|r| rosters.contains(&r)) {
            margin
        } else {
            0
        };
        day - spill..=day + spill
    });
    let mut due = Vec::new();
    for day in run.candidates(Folder::Minute, days) {
        let (input, constants) = inputs.at(day);
        let wanted = Fingerprint { input, constants, margin: inputs.timeline.around(day, margin), edits: 0 };
        // Values made while the record was whole are better than any that can be made now.
        let blocked = run
            .catalog
            .unusable(day - margin..day + margin + 1)
            .any(|(bad, _)| bad == day || has_same_middle(run, day, &wanted));
        if !blocked && run.is_due(Folder::Minute, day, &wanted) {
            due.push((day, wanted));
        }
    }
    let sparse = Mutex::default();
    day_file::make_days(run, Folder::Minute, &due, |run, day, wanted| make_day(run, day, wanted, &sparse))?;
    let sparse = some_of(sparse.into_inner().unwrap_or_else(PoisonError::into_inner));
    if !sparse.is_empty() {
        run.summary.warnings.push(format!(
            "samples are too few for any minute value on some days of {sparse}; if they come less often than \
             each second, set the channel's `interval` to the seconds between them"
        ));
    }
    Ok(())
}

/// Whether the day was made before from the same seconds and constants, so that only its ends can change.
fn has_same_middle(run: &Run, day: i64, wanted: &Fingerprint) -> bool {
    let old = run.catalog.parts(Folder::Minute).get(&day).map(|part| part.made_from);
    old.is_some_and(|old| (old.input, old.constants) == (wanted.input, wanted.constants))
}

/// `sparse` collects the channels that have samples through the day, but no value.
fn make_day(
    run: &Run,
    day: i64,
    wanted: &Fingerprint,
    sparse: &Mutex<BTreeSet<String>>,
) -> Result<Vec<long::Encoded>> {
    let files = &run.reader().files;
    let own = files.second(day)?;
    let old = if has_same_middle(run, day, wanted) && !run.request.force {
        files.long(Folder::Minute, day)?
    } else {
        None
    };
    let channel = |space: &mut Space, channel: &Channel| -> Result<Option<long::Encoded>> {
        let received = own.as_ref().is_some_and(|file| file.column(&channel.source).is_some());
        let minutes = match channel.minute {
            _ if !received && !spills(channel) => return Ok(None),
            MinuteRule::Median(rule) if old.as_ref().is_some_and(|old| old.holds(&channel.id)) => {
                let mut minutes =
                    files.minutes(&channel.id, Level::Minute.grid_of(run.clock(), day..day + 1))?;
                let end = (rule.window / 2).div_ceil(60);
                for rows in [0..end, MINUTES - end..MINUTES] {
                    let new = medians(files, channel, &rule, day, rows.clone(), space)?;
                    minutes.counts[rows.clone()].copy_from_slice(&new.counts);
                    minutes.samples[rows].copy_from_slice(&new.samples);
                }
                minutes
            }
            MinuteRule::Median(rule) => medians(files, channel, &rule, day, 0..MINUTES, space)?,
            MinuteRule::Placed { quantity, reach: joined } => {
                let samples =
                    files.samples(channel, day * DAY - reach(channel)..(day + 1) * DAY + reach(channel))?;
                slow::minute_values(
                    &samples,
                    day * 1440..(day + 1) * 1440,
                    channel.interval,
                    joined,
                    quantity,
                )
            }
        };
        let rows = long::Encoded::new(Folder::Minute, &channel.id, &minutes.counts, &minutes.samples);
        if rows.held() == 0 && minutes.samples.iter().filter(|&&samples| samples > 0).count() >= 10 {
            sparse.lock().unwrap_or_else(PoisonError::into_inner).insert(format!("`{}`", channel.id));
        }
        Ok((received || rows.held() > 0).then_some(rows))
    };
    let sorted = run.observatory.series.par_iter().filter_map(|info| match info.origin {
        Origin::Measured(index) => Some(&run.observatory.channels[index]),
        _ => None,
    });
    sorted.map_init(Space::default, channel).filter_map(Result::transpose).collect()
}

#[derive(Default)]
struct Space {
    seconds: Reused,
    pages: second::Encoded,
}

fn medians(
    files: &Files,
    channel: &Channel,
    rule: &MedianRule,
    day: i64,
    rows: Range<usize>,
    space: &mut Space,
) -> Result<Minutes> {
    let time = |row: usize| day * DAY + 60 * row as i64;
    let span = time(rows.start) - reach(channel)..time(rows.end - 1) + reach(channel);
    let Some(count_type) = files.count_type(channel, span.clone())? else {
        return Ok(Minutes::null(rows.len()));
    };
    let rollover =
        |row: usize| channel.counter().and_then(|_| channel.epoch_at(time(rows.start + row)).rollover());
    with_count_type!(count_type, T => {
        let seconds = space.seconds.samples::<T>();
        files.seconds(channel, span, seconds, &mut space.pages)?;
        Ok(median::minute_values(seconds, rows.len(), channel.interval, rule, rollover))
    })
}
