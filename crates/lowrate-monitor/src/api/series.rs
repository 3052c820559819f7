//! The curves of a stack of charts.

use std::ops::Range;

use lowrate_config::{Config, Observatory};
use lowrate_query::{Channel, Level, Thin, Tiltmeter, Version, Viewer};
use lowrate_store::{DAY, Store, events};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::{columns, names, review};
use crate::{
    failure::{Failure, Result},
    site::Site,
    trace::{ChartTrace, find},
    window::{self, CHART},
};

/// Over this span an hour's bar is thinner than a pixel.
const MOST_HOURLY_BARS: i64 = 45 * DAY;
/// More events than this would bury the curves.
const MOST_EVENTS: usize = 60;

#[derive(Deserialize)]
pub(super) struct ChartQuery {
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
    traces: Vec<ChartTrace>,
    events: Vec<events::Event>,
    /// What was asked for and is not shown.
    remark: Option<&'static str>,
}

/// Two versions of the series that some edits change.
struct Comparison<'a> {
    before: Viewer<'a>,
    /// With a draft, the values that it would give and the measured channels that it changes.
    draft: Option<(Viewer<'a>, Vec<String>)>,
}

impl<'a> Comparison<'a> {
    fn asked(config: &'a Config, query: &ChartQuery, stored: &Viewer<'a>) -> Result<Option<Self>> {
        if let Some(draft) = &query.draft {
            let drafted = review::drafted(config, draft)?;
            let channels = drafted.iter().map(|entry| entry.channel.clone()).collect();
            let draft = Some((stored.remade_with(&drafted)?, channels));
            return Ok(Some(Self { before: stored.remade_with(&[])?, draft }));
        }
        if query.unedited {
            return Ok(Some(Self { before: Viewer::open(config, Version::UNEDITED)?, draft: None }));
        }
        Ok(None)
    }

    fn differs_for(&self, channel: &Channel) -> bool {
        match &self.draft {
            Some((_, changed)) => changed.iter().any(|id| channel.measured.contains(id)),
            None => self.before.is_edited(channel),
        }
    }
}

pub(super) fn chart(_: &Site, config: &Config, query: ChartQuery) -> Result<Chart> {
    let span = window::span(query.from, query.to)?;
    let (level, length) = (CHART.level(&span, query.level)?, span.end - span.start);
    let channels = channels(&config.observatory, &query)?;
    let stored = Viewer::open(config, Version::Stored)?;
    let comparison = Comparison::asked(config, &query, &stored)?;

    let trace = |channel: &Channel| {
        let comparison = comparison.as_ref().filter(|comparison| comparison.differs_for(channel));
        let drafted = comparison.and_then(|comparison| comparison.draft.as_ref());
        let shown = drafted.map_or(&stored, |(after, _)| after);
        // With a value beyond each end, so that the line reaches the sides of the plot.
        let curve = |viewer: &Viewer, level: Level| {
            let thin = Thin { columns: columns(query.width), ..Thin::default() };
            viewer.curve(channel, level, span.start - level.step()..span.end + level.step(), thin)
        };
        let mut level = match level {
            _ if channel.is_amount() && (query.daily_bars || length > MOST_HOURLY_BARS) => Level::Daily,
            _ if channel.is_amount() => level.max(Level::Hourly),
            _ if stored.is_slow(channel) => level.max(Level::Minute),
            _ => level,
        };
        let mut values = curve(shown, level)?;
        // Old seconds may have been moved to an archive.
        if level == Level::Second && values.rows.is_empty() {
            level = Level::Minute;
            values = curve(shown, level)?;
        }
        let before = comparison.filter(|_| level != Level::Second).map(|both| curve(&both.before, level));
        Ok(ChartTrace {
            id: channel.id.clone(),
            unit: channel.unit.clone(),
            level: Some(level),
            bar: channel.is_amount().then_some(if level == Level::Daily { (0, DAY) } else { (-3600, 0) }),
            cycle: None,
            curve: values,
            before: before.transpose()?,
            marks: stored.marks(channel, level, &span),
        })
    };
    Ok(Chart {
        level,
        traces: channels.par_iter().map(trace).collect::<Result<_>>()?,
        events: events_in(&Store::open(&config.store)?, &span),
        remark: None,
    })
}

/// The channels that are named, after those that an azimuth adds for their instruments.
fn channels(observatory: &Observatory, query: &ChartQuery) -> Result<Vec<Channel>> {
    let named = names(&query.channels)?
        .into_iter()
        .map(|id| Ok(Channel::stored(observatory, find(observatory, id)?)));
    let named: Vec<Channel> = named.collect::<Result<_>>()?;
    let Some(azimuth) = query.azimuth else { return Ok(named) };
    if !(-360.0..=360.0).contains(&azimuth) {
        return Err(Failure::request("the azimuth must be between -360 and 360 degrees"));
    }
    let is_shown = |id: &String| named.iter().any(|channel| channel.measured.contains(id));
    let mut channels = Vec::new();
    let mut add = |meter: &str, mut channel: Channel| {
        // Without the noise of adding a right angle.
        let degrees = (channel.azimuth.unwrap_or_default().rem_euclid(360.0) * 1e6).round() / 1e6;
        channel.id = format!("{meter} along {degrees}°");
        channels.push(channel);
    };
    for meter in Tiltmeter::all(observatory) {
        if meter.components.iter().any(|info| is_shown(&info.id)) {
            add(&meter.id, Channel::tilt_along(observatory, &meter, azimuth));
            add(&meter.id, Channel::tilt_along(observatory, &meter, azimuth + 90.0));
        }
    }
    for meter in &observatory.strainmeters {
        if meter.gauges.iter().any(|&gauge| is_shown(&observatory.channels[gauge].id)) {
            add(&meter.id, Channel::strain_along(observatory, &meter.id, azimuth));
        }
    }
    channels.extend(named);
    Ok(channels)
}

/// A damaged catalogue must not blank the charts; the list of events reports it.
fn events_in(store: &Store, span: &Range<i64>) -> Vec<events::Event> {
    let mut events = events::catalogue(store).unwrap_or_default();
    events.retain(|event| event.start < span.end && event.end > span.start);
    if events.len() > MOST_EVENTS { Vec::new() } else { events }
}
