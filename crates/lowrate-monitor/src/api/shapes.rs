//! The tilt vector and the strain tensor, each relative to its first value in the span.

use std::ops::Range;

use lowrate_config::Config;
use lowrate_query::Tiltmeter;
use lowrate_signal::{Series, strain::Principal};
use lowrate_stages::{Level, Reader};
use lowrate_store::ledger::{self, Entry};
use serde::{Deserialize, Serialize};

use crate::{
    failure::{Failure, Result},
    site::Site,
    thin::{Curve, Spacing},
    trace::{Signal, Trace},
    window::{self, SHAPE},
};

#[derive(Deserialize)]
pub(super) struct Query {
    meter: String,
    from: i64,
    to: i64,
    level: Option<Level>,
}

/// Traces that have their values at the same times.
#[derive(Serialize)]
pub(super) struct Shape {
    level: Level,
    traces: Vec<Trace>,
}

/// The changes of some signals since the first time at which all have a value.
struct Changes {
    level: Level,
    span: Range<i64>,
    entries: Vec<Entry>,
    parts: Vec<Series>,
    spacing: Spacing,
}

impl Changes {
    fn read(config: &Config, query: &Query, signals: &[Signal]) -> Result<Self> {
        let span = window::span(query.from, query.to)?;
        let finest = if signals.iter().any(Signal::is_slow) { Level::Minute } else { Level::Second };
        let level = SHAPE.level(&span, query.level)?.max(finest);
        let entries: Vec<Entry> = ledger::in_force(&ledger::entries(&config.store)?).cloned().collect();
        let reader = Reader::stored(config)?;
        let read = signals.iter().map(|signal| signal.read(&reader, level, span.clone(), &entries));
        let (mut parts, spacings): (Vec<Series>, Vec<Spacing>) = read.collect::<Result<_>>()?;
        let whole: Vec<bool> =
            (0..parts[0].len()).map(|row| parts.iter().all(|part| part.values[row].is_finite())).collect();
        for part in &mut parts {
            let reference = whole.iter().position(|&whole| whole).map_or(f64::NAN, |row| part.values[row]);
            for (value, &whole) in part.values.iter_mut().zip(&whole) {
                *value = if whole { *value - reference } else { f64::NAN };
            }
        }
        Ok(Self { level, span, entries, parts, spacing: spacings[0] })
    }

    fn trace(&self, name: &str, unit: &str, series: &Series, signal: &Signal) -> Trace {
        Trace {
            id: name.into(),
            unit: unit.into(),
            level: Some(self.level),
            curve: Curve::whole(series, self.spacing),
            marks: signal.marks(&self.entries, &self.span),
            ..Trace::default()
        }
    }
}

pub(super) fn vector(_: &Site, config: &Config, query: Query) -> Result<Shape> {
    let observatory = &config.observatory;
    let meter = Tiltmeter::all(observatory).into_iter().find(|meter| meter.id == query.meter);
    let meter =
        meter.ok_or_else(|| Failure::not_found(format_args!("there is no tiltmeter `{}`", query.meter)))?;
    let signals = [0.0, 90.0].map(|azimuth| Signal::tilt(observatory, &meter, azimuth));
    let changes = Changes::read(config, &query, &signals)?;
    let trace = |(part, name): (usize, _)| {
        changes.trace(name, signals[part].unit(), &changes.parts[part], &signals[part])
    };
    Ok(Shape { level: changes.level, traces: ["North", "East"].into_iter().enumerate().map(trace).collect() })
}

pub(super) fn tensor(_: &Site, config: &Config, query: Query) -> Result<Shape> {
    let ids = lowrate_config::tensor_ids(&query.meter);
    let signals =
        ids.iter().map(|id| Signal::channel(&config.observatory, id)).collect::<Result<Vec<_>>>()?;
    let changes = Changes::read(config, &query, &signals)?;
    let [areal, gamma1, gamma2] = [0, 1, 2].map(|part| &changes.parts[part]);
    let principal = |row: usize| Principal::of(areal.values[row], gamma1.values[row], gamma2.values[row]);
    let trace = |name, unit, part: fn(Principal) -> f64| {
        let series = (0..areal.len()).map(|row| (part(principal(row)), areal.flags[row])).collect();
        changes.trace(name, unit, &series, &signals[0])
    };
    // Equal principal strains, as at the reference, have no axis.
    let azimuth = |strain: Principal| if strain.greater > strain.lesser { strain.azimuth } else { f64::NAN };
    let traces = vec![
        trace("Greater principal strain", signals[0].unit(), |strain| strain.greater),
        trace("Lesser principal strain", signals[0].unit(), |strain| strain.lesser),
        Trace { cycle: Some(180.0), ..trace("Azimuth of the greater", "°", azimuth) },
    ];
    Ok(Shape { level: changes.level, traces })
}
