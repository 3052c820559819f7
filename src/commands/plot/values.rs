//! From a table's channel to a panel's line or bars.

use std::ops::Range;

use lowrate_figures::{
    Trace, is_filled,
    stack::{Bar, Values},
};
use lowrate_query::{Channel, Level, Table};

use super::{Request, ledger::Ledger};

pub(super) fn seconds(span: &Range<i64>) -> Range<f64> {
    span.start as f64..span.end as f64
}

/// A counter's amounts, with the ends of `span` that the table lacks as unmeasured.
pub(super) fn bars(
    table: &Table,
    channel: &Channel,
    level: Level,
    span: &Range<i64>,
    ledger: &Ledger,
) -> anyhow::Result<Values> {
    let (shown, step) = (ledger.shown(channel, level), level.step());
    let lead = if level == Level::Hourly { step } else { 0 };
    let mut bars = Vec::new();
    table.visit(channel, span.start + lead - step + 1..span.end + lead, |time, value, flags| {
        let (amount, flags) = shown(time, value, flags);
        bars.push(Bar { span: seconds(&(time - lead..time - lead + step)), amount, flags });
    })?;
    let unmeasured =
        |span: Range<f64>| (span.start < span.end).then_some(Bar { span, amount: f64::NAN, flags: 0 });
    let Range { start, end } = seconds(span);
    let before = unmeasured(start..bars.first().map_or(end, |bar| bar.span.start));
    let after = bars.last().and_then(|bar| unmeasured(bar.span.end..end));
    Ok(Values::Bars(before.into_iter().chain(bars).chain(after).collect()))
}

/// A channel of `table`, with its twin of the table `behind` if there is one.
pub(super) fn line(
    request: &Request,
    table: &Table,
    behind: Option<&Table>,
    channel: &Channel,
    level: Level,
    span: &Range<i64>,
    ledger: &Ledger,
) -> anyhow::Result<Values> {
    let shown = ledger.shown(channel, level);
    let mut pen = Sampler::new(request, &channel.measured, level, seconds(span));
    let (mut first, mut last) = (None, f64::NAN);
    let is_axis = table.reference().is_some() && channel.id.ends_with(".e1_azimuth");
    if table.span().start >= span.start + level.step() {
        pen.push(span.start as f64, f64::NAN, 0);
    }
    table.visit(channel, span.clone(), |time, value, flags| {
        let (value, flags) = shown(time, value, flags);
        if first.is_none() && !value.is_nan() && !is_filled(flags) {
            first = Some((time, value));
        }
        // An axis that turns past north goes from 180° to 0°, and not through all between.
        if is_axis && (value - std::mem::replace(&mut last, value)).abs() > 90.0 {
            pen.trace.lift();
        }
        pen.push(time as f64, value, flags);
    })?;
    if table.span().end < span.end {
        pen.push(span.end as f64, f64::NAN, 0);
    }

    let twin = |table| unedited(table, channel, span, first.filter(|_| channel.relative));
    let unedited = behind.map(twin).transpose()?;
    Ok(Values::Line { trace: Box::new(pen.trace), unedited, relative: channel.relative })
}

/// The twin of `channel` in the unedited table, moved to pass through the time and value `anchor`.
///
/// Years of offsets may lie between the two, and would leave both flat.
fn unedited(
    table: &Table,
    channel: &Channel,
    span: &Range<i64>,
    anchor: Option<(i64, f64)>,
) -> anyhow::Result<Box<Trace>> {
    let twin =
        table.channels().iter().find(|twin| twin.id == channel.id).expect("both tables come from one query");
    let mut shift = 0.0;
    if let Some((time, edited)) = anchor {
        table.visit(twin, time..time + 1, |_, value, _| {
            shift = if value.is_nan() { 0.0 } else { edited - value }
        })?;
    }
    let mut trace = Box::new(Trace::new(seconds(span)));
    table.visit(twin, span.clone(), |time, value, _| trace.push(time as f64, value + shift, 0))?;
    Ok(trace)
}

/// A trace that does not break at the seconds between a slower channel's samples.
pub(super) struct Sampler {
    pub(super) trace: Trace,
    /// How long after a value the next may come.
    patience: f64,
    last_value: f64,
}

impl Sampler {
    pub(super) fn new(request: &Request, measured: &[String], level: Level, span: Range<f64>) -> Self {
        let channels = measured.iter().filter_map(|id| request.config.observatory.channel(id));
        let interval = channels
            .map(|channel| channel.interval)
            .max()
            .filter(|interval| *interval > 1 && level == Level::Second);
        let patience = interval.map_or(0.0, |interval| 1.5 * f64::from(interval));
        Self { last_value: span.start, trace: Trace::new(span), patience }
    }

    pub(super) fn push(&mut self, time: f64, value: f64, flags: u8) {
        if !value.is_nan() {
            self.last_value = time;
        } else if time - self.last_value < self.patience {
            return;
        }
        self.trace.push(time, value, flags);
    }
}
