//! The catalogue of events, and their records.

use lowrate_config::Config;
use lowrate_signal::Series;
use lowrate_store::{
    Store,
    events::{self, Column, Event, Record},
};
use serde::{Deserialize, Serialize};

use super::{columns, names};
use crate::{
    failure::{Failure, Result},
    site::Site,
    thin::{Curve, Spacing},
    trace::Trace,
    window,
};

const PAGE: usize = 100;
/// The channels shown when none are named.
const USUAL_CHANNELS: usize = 10;

#[derive(Deserialize)]
pub(super) struct ListQuery {
    #[serde(default)]
    skip: usize,
}

#[derive(Serialize)]
pub(super) struct Page {
    total: usize,
    size: usize,
    events: Vec<Event>,
}

/// A page of the catalogue, newest first.
pub(super) fn list(_: &Site, config: &Config, query: ListQuery) -> Result<Page> {
    let mut events = events::catalogue(&Store::open(&config.store)?)?;
    events.sort_by_key(|event| -event.trigger);
    Ok(Page {
        total: events.len(),
        size: PAGE,
        events: events.into_iter().skip(query.skip).take(PAGE).collect(),
    })
}

#[derive(Deserialize)]
pub(super) struct RecordQuery {
    id: String,
    channels: Option<String>,
    from: Option<i64>,
    to: Option<i64>,
    width: Option<usize>,
}

#[derive(Serialize)]
pub(super) struct Shown {
    event: Event,
    /// All of the record's channels.
    channels: Vec<String>,
    traces: Vec<Trace>,
}

pub(super) fn record(_: &Site, config: &Config, query: RecordQuery) -> Result<Shown> {
    let record = match Record::of(&Store::open(&config.store)?, &query.id) {
        Err(error) if error.is_not_found() => {
            return Err(Failure::not_found(format_args!("there is no event `{}`", query.id)));
        }
        record => record?,
    };
    let event = record.event();
    let span = window::span(query.from.unwrap_or(event.start), query.to.unwrap_or(event.end))?;
    let mut shown: Vec<&Column> = record.columns().iter().collect();
    if let Some(wanted) = query.channels.as_deref().map(names).transpose()? {
        shown.retain(|column| wanted.contains(&column.name.as_str()));
    } else {
        shown.sort_by_key(|column| !event.voting_channels.contains(&column.name));
        shown.truncate(USUAL_CHANNELS);
    }
    let trace = |column: &Column| {
        let values = record.read(&column.name)?.unwrap_or_default();
        let row =
            |time: i64| ((time - event.start) * i64::from(event.rate)).clamp(0, values.len() as i64) as usize;
        let (rows, step) = (row(span.start - 1)..row(span.end + 1), 1.0 / f64::from(event.rate));
        let interval =
            config.observatory.channel(&column.name).map_or(1, |channel| channel.interval as usize);
        let spacing =
            Spacing { start: event.start as f64 + rows.start as f64 * step, step, reach: interval * 3 / 2 };
        let curve = Curve::thinned(&Series::unflagged(values[rows].into()), spacing, columns(query.width));
        Ok(Trace { id: column.name.clone(), unit: column.unit.clone(), curve, ..Trace::default() })
    };
    Ok(Shown {
        event: event.clone(),
        channels: record.columns().iter().map(|column| column.name.clone()).collect(),
        traces: shown.into_iter().map(trace).collect::<Result<_>>()?,
    })
}
