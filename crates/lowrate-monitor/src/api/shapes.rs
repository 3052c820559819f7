//! The tilt vector and the strain tensor, each relative to its first value in the span.

use std::ops::Range;

use lowrate_config::Config;
use lowrate_query::{Baseline, Channel, Level, StaleSpan, Thin, Tiltmeter, Version, Viewer};
use serde::{Deserialize, Serialize};

use crate::{
    failure::{Failure, Result},
    site::Site,
    trace::ChartTrace,
    window::{self, SHAPE},
};

#[derive(Deserialize)]
pub(super) struct MeterQuery {
    meter: String,
    from: i64,
    to: i64,
    level: Option<Level>,
    #[serde(default)]
    corrected: bool,
}

impl MeterQuery {
    fn as_asked(&self, config: &Config, channel: Channel) -> Result<Channel> {
        if !self.corrected {
            return Ok(channel);
        }
        let channel = channel.corrected_if_any(&config.observatory);
        let lacking = || Failure::request(format_args!("`{}` has no corrected values", self.meter));
        channel.part().is_some().then_some(channel).ok_or_else(lacking)
    }
}

/// Traces that have their values at the same times.
#[derive(Serialize)]
pub(super) struct Components {
    level: Level,
    traces: Vec<ChartTrace>,
}

/// The values of one instrument, unthinned.
struct MeterView<'a> {
    viewer: Viewer<'a>,
    level: Level,
    span: Range<i64>,
    interval: i64,
    stale: Vec<StaleSpan>,
}

impl<'a> MeterView<'a> {
    /// `channel` is made from all of the instrument's sensors.
    fn open(site: &Site, config: &'a Config, query: &MeterQuery, channel: &Channel) -> Result<Self> {
        let (viewer, span) = (Viewer::open(config, Version::Stored)?, window::span(query.from, query.to)?);
        let level = SHAPE.level(&span, query.level)?.max(channel.finest_level(&config.observatory, &span));
        let stale = viewer.stale(&*site.staleness()?, channel, level, &span);
        Ok(Self { interval: channel.interval(&config.observatory, &span), viewer, level, span, stale })
    }

    fn first_value(&self, channel: &Channel) -> Result<Baseline> {
        let first = self.viewer.first_value(channel, self.level, self.span.clone())?;
        Ok(first.unwrap_or(Baseline { time: self.span.start, ..Baseline::default() }))
    }

    fn trace(&self, name: &str, channel: &Channel, less: Baseline) -> Result<ChartTrace> {
        let thin = Thin { columns: usize::MAX, less, hide_filled: false };
        Ok(ChartTrace {
            id: name.into(),
            unit: if channel.cycle().is_some() { "°".into() } else { channel.unit.clone() },
            level: Some(self.level),
            interval: self.interval,
            stale: self.stale.clone(),
            part: channel.part(),
            cycle: channel.cycle(),
            curve: self.viewer.curve(channel, self.level, self.span.clone(), thin)?,
            marks: self.viewer.marks(channel, self.level, &self.span),
            ..ChartTrace::default()
        })
    }
}

pub(super) fn vector(site: &Site, config: &Config, query: MeterQuery) -> Result<Components> {
    let observatory = &config.observatory;
    let Some(meter) = Tiltmeter::all(observatory).into_iter().find(|meter| meter.id == query.meter) else {
        return Err(Failure::not_found(format_args!("there is no tiltmeter `{}`", query.meter)));
    };
    let [north, east] =
        [0.0, 90.0].map(|azimuth| query.as_asked(config, Channel::tilt_along(observatory, &meter, azimuth)));
    let (north, east) = (north?, east?);
    let view = MeterView::open(site, config, &query, &north)?;
    let trace = |name, channel| view.trace(name, channel, view.first_value(channel)?);
    Ok(Components { level: view.level, traces: vec![trace("North", &north)?, trace("East", &east)?] })
}

pub(super) fn tensor(site: &Site, config: &Config, query: MeterQuery) -> Result<Components> {
    let (observatory, meter) = (&config.observatory, &query.meter);
    if !observatory.strainmeters.iter().any(|known| known.id == *meter) {
        return Err(Failure::not_found(format_args!("there is no strainmeter `{meter}`")));
    }
    let extension = query.as_asked(config, Channel::strain_along(observatory, meter, 0.0))?;
    let view = MeterView::open(site, config, &query, &extension)?;
    let [greater, lesser, azimuth] =
        Channel::principal(observatory, meter, view.first_value(&extension)?.time)
            .map(|channel| query.as_asked(config, channel));
    let traces = vec![
        view.trace("Greater principal strain", &greater?, Baseline::default())?,
        view.trace("Lesser principal strain", &lesser?, Baseline::default())?,
        view.trace("Azimuth of the greater", &azimuth?, Baseline::default())?,
    ];
    Ok(Components { level: view.level, traces })
}
