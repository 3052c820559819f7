//! Stacked series.

use std::ops::Range;

use lowrate_config::{Origin, SeriesInfo, time::Clock};
use lowrate_figures::{Figure, stack::Stack};
use lowrate_query::{Channel, Level, Query, Table, plots};
use lowrate_store::DAY;

use super::{
    PlotRequest, scale,
    values::{Panels, seconds},
};
use crate::{commands::selection::failed, output};

/// The tables behind a figure.
struct Tables<'a> {
    lines: Option<Table<'a>>,
    bars: Option<Table<'a>>,
}

pub(super) fn draw(request: &PlotRequest) -> anyhow::Result<Figure> {
    let selected = drawn_as(request)?;
    let level = request.args.selection.level().map_or_else(|| usual_level(request, &selected), Ok)?;
    let bar_level = if request.args.per_day { Level::Daily } else { level.max(Level::Hourly) };
    let tables = open(request, &selected, level, bar_level)?;
    let lines = tables.lines.iter().filter(|table| !table.is_blank());
    let span = match lines.clone().next() {
        Some(_) => request.span(lines)?,
        None => bars_span(request, &tables, bar_level)?,
    };

    let channels = in_order(request, &selected, &tables);
    let plots: Vec<Vec<&Channel>> = plots(&channels, request.args.overlay)
        .into_iter()
        .map(|plot| plot.into_iter().map(|index| channels[index]).collect())
        .collect();
    request.check_panels(plots.len())?;
    let names: Vec<Vec<&str>> =
        plots.iter().map(|plot| plot.iter().flat_map(|one| names_of(one)).collect()).collect();
    let scales = scale::of_panels(&request.args.scales, &names)?;
    let bar_span = tables.bars.as_ref().map(Table::span).unwrap_or_default();
    let maker = Panels::new(request, span.clone(), level, bar_level, bar_span)?;
    let panels = plots.iter().zip(scales).map(|(plot, scale)| maker.panel(plot, scale));
    let panels = panels.collect::<anyhow::Result<_>>()?;

    let mut details = vec![request.values(if tables.lines.is_some() { level } else { bar_level }, false)];
    details.extend(tables.lines.as_ref().and_then(Table::reference).map(|time| request.since(time)));
    let (heading, notes) = (request.heading(&request.groups(), &span, &details), request.notes(&span)?);
    Ok(request.draw(&Stack { heading, span: seconds(&span), panels, notes, wrap: request.args.wrap }))
}

/// The names by which `--scale` knows a channel. Amounts go by their counter's too.
fn names_of(channel: &Channel) -> impl Iterator<Item = &str> {
    let counter = channel.measured.iter().filter(|_| channel.is_amount());
    [&channel.id].into_iter().chain(counter).map(String::as_str)
}

fn is_increment(info: &SeriesInfo) -> bool {
    matches!(info.origin, Origin::Increment(_))
}

/// The selected channels, with a counter's increments in its place.
fn drawn_as<'a>(request: &PlotRequest<'a>) -> anyhow::Result<Vec<&'a SeriesInfo>> {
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
fn usual_level(request: &PlotRequest, selected: &[&SeriesInfo]) -> anyhow::Result<Level> {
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
    request: &PlotRequest<'a>,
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
    let mut warnings: Vec<String> = all().flat_map(Table::warnings).collect();
    warnings.dedup();
    warnings.iter().for_each(output::warning);
    Ok(Tables { lines, bars })
}

/// The time axis of a figure that has only bars to show.
fn bars_span(request: &PlotRequest, tables: &Tables, level: Level) -> anyhow::Result<Range<i64>> {
    let Range { start, end } = request.span(&tables.bars)?;
    let early =
        |time: i64, asked: i64| if level == Level::Hourly && time != asked { time - 3600 } else { time };
    let start = early(start, request.asked.start);
    Ok(start..early(end, request.asked.end).max(start + 1))
}

/// The channels of both tables, each where the selection first names it or one that it is made from.
fn in_order<'t>(request: &PlotRequest, selected: &[&SeriesInfo], tables: &'t Tables) -> Vec<&'t Channel> {
    let observatory = &request.config.observatory;
    let feeds = |info: &SeriesInfo, channel: &Channel| match info.origin {
        Origin::Strain { meter, .. } => {
            observatory.channels[observatory.strainmeters[meter].gauges[0]].id == channel.measured[0]
        }
        _ => channel.measured.contains(&info.id),
    };
    let mut channels: Vec<_> = tables.lines.iter().chain(&tables.bars).flat_map(Table::channels).collect();
    channels.sort_by_key(|channel| {
        let own = selected.iter().position(|info| info.id == channel.id);
        own.or_else(|| selected.iter().position(|info| feeds(info, channel)))
    });
    channels
}
