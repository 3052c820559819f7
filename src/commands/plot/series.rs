//! Stacked series.

use std::ops::Range;

use lowrate_config::{Origin, SeriesInfo, time::Clock};
use lowrate_figures::{
    Figure, Trace, is_filled,
    stack::{Bar, Panel, Stack, Values},
};
use lowrate_query::{Channel, Level, Query, Table};
use lowrate_store::DAY;

use super::{Request, check_panels, ledger::Ledger, scale};
use crate::{commands::selection::failed, output};

/// The tables behind a figure.
struct Tables<'a> {
    lines: Option<Table<'a>>,
    unedited: Option<Table<'a>>,
    bars: Option<Table<'a>>,
}

pub(super) fn draw(request: &Request) -> anyhow::Result<Figure> {
    let selected = drawn_as(request)?;
    let level = request.args.selection.level().map_or_else(|| usual_level(request, &selected), Ok)?;
    let bar_level = if request.args.per_day { Level::Daily } else { level.max(Level::Hourly) };
    let tables = open(request, &selected, level, bar_level)?;
    let lines = tables.lines.iter().filter(|table| !table.is_blank());
    let span = match lines.clone().next() {
        Some(_) => request.span(lines)?,
        None => bars_span(request, &tables, bar_level)?,
    };

    let ledger = Ledger::read(request)?;
    let channels = in_order(request, &selected, &tables);
    let names = channels.iter().map(|&(table, channel)| {
        let counter = channel.measured.iter().filter(|_| tables.is_bars(table));
        [&channel.id].into_iter().chain(counter).map(String::as_str).collect()
    });
    let scales = scale::of_panels(&request.args.scales, &names.collect::<Vec<_>>())?;
    let mut panels = Vec::new();
    for (&(table, channel), scale) in channels.iter().zip(scales) {
        let name = request.name(&channel.id, Some(&channel.measured[0]), channel.azimuth);
        let (unit, values) = if tables.is_bars(table) {
            let per = if bar_level == Level::Daily { request.language.pick("day", "日") } else { "h" };
            (format!("{}/{per}", channel.unit), bars(table, channel, bar_level, &span, &ledger)?)
        } else {
            (channel.unit.clone(), line(request, &tables, table, channel, level, &span, &ledger)?)
        };
        panels.push(Panel { name, unit, values, scale, marks: ledger.marks(channel, level, &span) });
    }

    let mut details = vec![request.values(if tables.lines.is_some() { level } else { bar_level }, false)];
    details.extend(tables.lines.as_ref().and_then(Table::reference).map(|time| request.since(time)));
    let (heading, notes) = (request.heading(&request.groups(), &span, &details), request.notes(&span)?);
    Ok(Stack { heading, span: seconds(&span), panels, notes, wrap: request.args.wrap }.draw())
}

pub(super) fn seconds(span: &Range<i64>) -> Range<f64> {
    span.start as f64..span.end as f64
}

fn is_increment(info: &SeriesInfo) -> bool {
    matches!(info.origin, Origin::Increment(_))
}

/// The selected channels, with a counter's increments in its place.
fn drawn_as<'a>(request: &Request<'a>) -> anyhow::Result<Vec<&'a SeriesInfo>> {
    let observatory = &request.config.observatory;
    let increment = |info: &SeriesInfo| {
        let counter = observatory.channel(&info.id).filter(|channel| channel.counter().is_some());
        observatory.find(&counter.filter(|_| !request.args.totals)?.increment_id())
    };
    let mut drawn: Vec<&SeriesInfo> = Vec::new();
    for info in request.selected()?.into_iter().map(|info| increment(info).unwrap_or(info)) {
        if !drawn.iter().any(|other| other.id == info.id) {
            drawn.push(info);
        }
    }
    Ok(drawn)
}

/// The finest level that suits the span.
fn usual_level(request: &Request, selected: &[&SeriesInfo]) -> anyhow::Result<Level> {
    let mut span = request.asked.clone();
    if span.start == Clock::ALL_TIME.start || span.end == Clock::ALL_TIME.end {
        let query = Query::new(Level::Hourly).span(span).channels(selected.iter().map(|info| &info.id));
        let table = query.open(request.config).map_err(failed)?;
        // A record of under an hour may have minute values only.
        span = request.span([&table]).unwrap_or(0..0);
    }
    Ok(match span.end - span.start {
        seconds if seconds <= 10 * DAY => Level::Minute,
        seconds if seconds <= 731 * DAY => Level::Hourly,
        _ => Level::Daily,
    })
}

fn open<'a>(
    request: &Request<'a>,
    selected: &[&SeriesInfo],
    level: Level,
    bar_level: Level,
) -> anyhow::Result<Tables<'a>> {
    let (selection, config) = (&request.args.selection, request.config);
    let (bars, lines): (Vec<&SeriesInfo>, Vec<_>) = selected.iter().partition(|info| is_increment(info));
    let wanted = !lines.is_empty() || bars.is_empty();
    let query = selection.query(config, level)?.channels(lines.iter().map(|info| &info.id));
    let lines = wanted.then(|| query.open(config)).transpose().map_err(failed)?;

    // The bars that reach into the span: an hour's amount is timed at its end, and a day's at its start.
    let Range { start, end } = request.asked;
    let span = match bar_level {
        Level::Daily => start - DAY + 1..end,
        _ if start == Clock::ALL_TIME.start => start..end + 3600,
        _ => start + 1..end + 3600,
    };
    let bar_query = Query::new(bar_level).span(span).channels(bars.iter().map(|info| &info.id));
    let bars = (!bars.is_empty()).then(|| bar_query.open(config)).transpose().map_err(failed)?;

    let all = || lines.iter().chain(&bars);
    check_panels(all().map(|table| table.channels().len()).sum())?;
    let mut warnings: Vec<String> = all().flat_map(Table::warnings).collect();
    warnings.dedup();
    warnings.iter().for_each(output::warning);

    let query = match lines.as_ref().and_then(Table::reference) {
        Some(time) => query.principal(Some(time)),
        None => query,
    };
    let behind = wanted && selection.unedited && level != Level::Second;
    let unedited = behind.then(|| query.unedited().open(config)).transpose().map_err(failed)?;
    Ok(Tables { lines, unedited, bars })
}

impl Tables<'_> {
    fn is_bars(&self, table: &Table) -> bool {
        self.bars.as_ref().is_some_and(|bars| std::ptr::addr_eq(bars, table))
    }
}

/// The time axis of a figure that has only bars to show.
fn bars_span(request: &Request, tables: &Tables, level: Level) -> anyhow::Result<Range<i64>> {
    let Range { start, end } = request.span(&tables.bars)?;
    let early =
        |time: i64, asked: i64| if level == Level::Hourly && time != asked { time - 3600 } else { time };
    let start = early(start, request.asked.start);
    Ok(start..early(end, request.asked.end).max(start + 1))
}

/// The channels of both tables, each where the selection first names it or one that it is made from.
fn in_order<'t, 'a>(
    request: &Request,
    selected: &[&SeriesInfo],
    tables: &'t Tables<'a>,
) -> Vec<(&'t Table<'a>, &'t Channel)> {
    let observatory = &request.config.observatory;
    let feeds = |info: &SeriesInfo, channel: &Channel| match info.origin {
        Origin::Strain { meter, .. } => {
            observatory.channels[observatory.strainmeters[meter].gauges[0]].id == channel.measured[0]
        }
        _ => channel.measured.contains(&info.id),
    };
    let both = tables.lines.iter().chain(&tables.bars);
    let mut channels: Vec<_> =
        both.flat_map(|table| table.channels().iter().map(move |channel| (table, channel))).collect();
    channels.sort_by_key(|(_, channel)| {
        let own = selected.iter().position(|info| info.id == channel.id);
        own.or_else(|| selected.iter().position(|info| feeds(info, channel)))
    });
    channels
}

fn bars(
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

fn line(
    request: &Request,
    tables: &Tables,
    table: &Table,
    channel: &Channel,
    level: Level,
    span: &Range<i64>,
    ledger: &Ledger,
) -> anyhow::Result<Values> {
    let shown = ledger.shown(channel, level);
    let mut pen = Sampler::new(request, &channel.measured, level, seconds(span));
    let mut first = None;
    if table.span().start >= span.start + level.step() {
        pen.push(span.start as f64, f64::NAN, 0);
    }
    table.visit(channel, span.clone(), |time, value, flags| {
        let (value, flags) = shown(time, value, flags);
        if first.is_none() && !value.is_nan() && !is_filled(flags) {
            first = Some((time, value));
        }
        pen.push(time as f64, value, flags);
    })?;
    if table.span().end < span.end {
        pen.push(span.end as f64, f64::NAN, 0);
    }

    let behind = |table| unedited(table, channel, span, first.filter(|_| channel.relative));
    let unedited = tables.unedited.as_ref().map(behind).transpose()?;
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
