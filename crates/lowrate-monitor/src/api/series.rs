//! The curves of a stack of charts.

use std::ops::Range;

use lowrate_config::{Config, Observatory};
use lowrate_query::Tiltmeter;
use lowrate_signal::Series;
use lowrate_stages::{Level, Reader};
use lowrate_store::{
    DAY, Store, events,
    ledger::{self, Edit, Entry},
};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::{columns, names, review};
use crate::{
    failure::{Failure, Result},
    site::Site,
    thin::{Curve, Spacing},
    trace::{Signal, Trace},
    window::{self, CHART, MOST_REMADE},
};

/// Over this span an hour's bar is thinner than a pixel.
const MOST_HOURLY_BARS: i64 = 45 * DAY;
/// More events than this would bury the curves.
const MOST_EVENTS: usize = 60;

#[derive(Deserialize)]
pub(super) struct Query {
    channels: String,
    from: i64,
    to: i64,
    width: Option<usize>,
    level: Option<Level>,
    /// Adds tilt along and across this azimuth, and extension along it.
    azimuth: Option<f64>,
    #[serde(default)]
    daily_bars: bool,
    #[serde(default)]
    unedited: bool,
    /// An edit that is not yet entered, as JSON. The curves are then those that it would give.
    draft: Option<String>,
}

#[derive(Serialize)]
pub(super) struct Chart {
    level: Level,
    traces: Vec<Trace>,
    events: Vec<events::Event>,
    /// What was asked for and is not shown.
    remark: Option<&'static str>,
}

/// Values under some entries.
struct Version<'a> {
    reader: Reader<'a>,
    entries: Vec<Entry>,
}

impl<'a> Version<'a> {
    fn remade(config: &'a Config, entries: Vec<Entry>) -> Result<Self> {
        let edits: Vec<Edit> = entries.iter().filter_map(Entry::edit).collect();
        Ok(Self { reader: Reader::with_edits(config, &edits)?, entries })
    }

    /// With a value beyond each end, so that the line reaches the sides of the plot.
    fn read(&self, signal: &Signal, level: Level, span: &Range<i64>) -> Result<(Series, Spacing)> {
        signal.read(&self.reader, level, span.start - level.step()..span.end + level.step(), &self.entries)
    }
}

/// Two versions of the series that are made from some channels.
struct Comparison<'a> {
    channels: Vec<String>,
    before: Version<'a>,
    /// `None` for the stored values.
    after: Option<Version<'a>>,
}

impl<'a> Comparison<'a> {
    fn asked(config: &'a Config, query: &Query, entries: &[Entry]) -> Result<Option<Self>> {
        if let Some(draft) = &query.draft {
            let drafted = review::drafted(config, draft)?;
            let channels = drafted.iter().map(|entry| entry.channel.clone()).collect();
            let after = Version::remade(config, [entries, &drafted].concat())?;
            return Ok(Some(Self {
                channels,
                before: Version::remade(config, entries.into())?,
                after: Some(after),
            }));
        }
        let channels = entries.iter().filter_map(Entry::edit).map(|edit| edit.channel).collect();
        let unedited = || Ok(Self { channels, before: Version::remade(config, Vec::new())?, after: None });
        query.unedited.then(unedited).transpose()
    }
}

pub(super) fn chart(_: &Site, config: &Config, query: Query) -> Result<Chart> {
    let span = window::span(query.from, query.to)?;
    let (level, length) = (CHART.level(&span, query.level)?, span.end - span.start);
    let signals = signals(&config.observatory, &query)?;
    let entries: Vec<Entry> = ledger::in_force(&ledger::entries(&config.store)?).cloned().collect();
    let comparison = Comparison::asked(config, &query, &entries)?;
    let too_long = comparison.is_some() && length > MOST_REMADE;
    let comparison = comparison.filter(|_| !too_long);
    let stored = Version { reader: Reader::stored(config)?, entries };

    let trace = |signal: &Signal| {
        let comparison = comparison.as_ref().filter(|c| c.channels.iter().any(|id| signal.is_made_from(id)));
        let shown = comparison.and_then(|comparison| comparison.after.as_ref()).unwrap_or(&stored);
        let mut level = match level {
            _ if signal.is_amount() && (query.daily_bars || length > MOST_HOURLY_BARS) => Level::Daily,
            _ if signal.is_amount() => level.max(Level::Hourly),
            _ if signal.is_slow() => level.max(Level::Minute),
            _ => level,
        };
        let mut values = shown.read(signal, level, &span)?;
        // Old seconds may have been moved to an archive.
        if level == Level::Second && values.0.is_blank() {
            level = Level::Minute;
            values = shown.read(signal, level, &span)?;
        }
        let before =
            comparison.filter(|_| level != Level::Second).map(|c| c.before.read(signal, level, &span));
        let thinned = |(series, spacing)| Curve::thinned(&series, spacing, columns(query.width));
        Ok(Trace {
            id: signal.id.clone(),
            unit: signal.unit().into(),
            level: Some(level),
            bar: signal.is_amount().then_some(if level == Level::Daily { (0, DAY) } else { (-3600, 0) }),
            cycle: None,
            curve: thinned(values),
            before: before.transpose()?.map(thinned),
            marks: signal.marks(&stored.entries, &span),
        })
    };
    Ok(Chart {
        level,
        traces: signals.par_iter().map(trace).collect::<Result<_>>()?,
        events: events_in(&Store::open(&config.store)?, &span),
        remark: too_long.then_some("Values before and after edits are compared over a year or less."),
    })
}

fn signals<'a>(observatory: &'a Observatory, query: &Query) -> Result<Vec<Signal<'a>>> {
    let channels = names(&query.channels)?.into_iter().map(|id| Signal::channel(observatory, id));
    let mut channels = channels.collect::<Result<Vec<_>>>()?;
    let Some(azimuth) = query.azimuth else { return Ok(channels) };
    if !(-360.0..=360.0).contains(&azimuth) {
        return Err(Failure::request("the azimuth must be between -360 and 360 degrees"));
    }
    let is_shown = |id: &str| channels.iter().any(|signal| signal.is_made_from(id));
    let mut rotated = Vec::new();
    for meter in Tiltmeter::all(observatory) {
        if meter.components.iter().any(|info| is_shown(&info.id)) {
            rotated
                .extend([azimuth, azimuth + 90.0].map(|azimuth| Signal::tilt(observatory, &meter, azimuth)));
        }
    }
    for meter in &observatory.strainmeters {
        if meter.gauges.iter().any(|&gauge| is_shown(&observatory.channels[gauge].id)) {
            rotated.push(Signal::extension(observatory, &meter.id, azimuth)?);
        }
    }
    rotated.append(&mut channels);
    Ok(rotated)
}

/// A damaged catalogue must not blank the charts; the list of events reports it.
fn events_in(store: &Store, span: &Range<i64>) -> Vec<events::Event> {
    let mut events = events::catalogue(store).unwrap_or_default();
    events.retain(|event| event.start < span.end && event.end > span.start);
    if events.len() > MOST_EVENTS { Vec::new() } else { events }
}
