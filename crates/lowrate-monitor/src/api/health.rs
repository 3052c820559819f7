//! How the channels have fared of late, and how the runs have.

use std::ops::Range;

use lowrate_config::{Channel, Config};
use lowrate_edit::Editor;
use lowrate_query::is_silent;
use lowrate_stages::{health, log};
use lowrate_store::{Dataset, Day, Store, long::LongFile};
use rayon::prelude::*;
use serde::Serialize;
use serde_json::{Value, json};

use super::Nothing;
use crate::{failure::Result, site::Site};

/// The days that the overview covers. They end with the store's last, so that an old store is as quick as a new.
const RECENT_DAYS: i64 = 28;

#[derive(Serialize)]
struct ChannelOverview {
    id: String,
    last: Option<i64>,
    value: Option<f64>,
    silent: bool,
    /// Its count of minute values on each recent day.
    days: Vec<usize>,
}

#[derive(Serialize)]
pub(super) struct Overview {
    /// From the store's first day to the end of its newest minute.
    record: Option<(i64, i64)>,
    /// Each recent UTC day's start, and its minutes that lie within the record.
    days: Vec<(i64, i64)>,
    channels: Vec<ChannelOverview>,
    /// The time up to which each group has been reviewed.
    reviewed: Vec<(String, i64)>,
}

pub(super) fn channels(_: &Site, config: &Config, _: Nothing) -> Result<Overview> {
    let store = Store::open(&config.store)?;
    let files = store.list(Dataset::MINUTE)?.files;
    let stored = files
        .keys()
        .next()
        .zip(files.keys().next_back())
        .map_or(Day::of(0)..Day::of(0), |(&first, &last)| first..last + 1);
    let recent = stored.start.max(stored.end - RECENT_DAYS)..stored.end;
    let healths = health::channels(config, recent.start.start()..recent.end.start())?;
    let first = healths.iter().filter_map(|health| health.first).map(|value| value.time).min();
    let end = healths.iter().filter_map(|health| health.last).map(|value| value.time + 60).max();
    let start = first.filter(|_| recent == stored).unwrap_or(stored.start.start());
    let record = start..end.unwrap_or(stored.end.start());

    let now = chrono::Utc::now().timestamp();
    let counts = daily_counts(config, &store, recent.clone());
    let row = |(index, (channel, health)): (usize, (&Channel, &health::Health))| ChannelOverview {
        id: channel.id.clone(),
        last: health.last.map(|last| last.time),
        value: health.last.map(|last| last.value),
        silent: is_silent(channel, health.last.map(|last| last.time), now, None),
        days: counts.iter().map(|day| day[index]).collect(),
    };
    let minutes = |day: Day| (record.end.min(day.span().end) - record.start.max(day.start())).max(0) / 60;
    let reviews = Editor::new(config, None).reviews()?;
    Ok(Overview {
        record: (!record.is_empty()).then_some((record.start, record.end)),
        days: Day::each(recent).map(|day| (day.start(), minutes(day))).collect(),
        channels: config.observatory.channels.iter().zip(&healths).enumerate().map(row).collect(),
        reviewed: reviews.into_iter().map(|review| (review.group, review.until)).collect(),
    })
}

/// For each day, each measured channel's count of minute values. A file that cannot be read holds none.
fn daily_counts(config: &Config, store: &Store, days: Range<Day>) -> Vec<Vec<usize>> {
    let of_day = |day| {
        let mut counts = vec![0; config.observatory.channels.len()];
        for (name, held) in LongFile::open(store, Dataset::MINUTE, day).iter().flat_map(LongFile::channels) {
            config.observatory.channel_index(name).into_iter().for_each(|index| counts[index] = held);
        }
        counts
    };
    Vec::from_iter(Day::each(days)).into_par_iter().map(of_day).collect()
}

/// The last run, and what waits for the next.
pub(super) fn runs(_: &Site, config: &Config, _: Nothing) -> Result<Value> {
    let (store, plan) = (Store::open(&config.store)?, lowrate_stages::stale(config)?);
    let stale = Vec::from_iter(plan.waiting());
    let damaged = lowrate_stages::damaged_sources(&store)?.into_iter();
    let damaged = damaged.map(|source| format!("{}: {}", source.file, source.faults.join("; ")));
    let last = log::last(&store)
        .map(|run| json!({ "started": run.started.timestamp(), "ending": run.ending, "error": run.error }));
    let problems: Vec<String> = plan.problems.into_iter().chain(plan.warnings).chain(damaged).collect();
    Ok(json!({ "last": last, "stale": stale, "problems": problems }))
}
