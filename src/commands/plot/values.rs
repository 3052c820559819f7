//! From a channel to a panel's line or bars, and its letters.

use std::ops::Range;

use lowrate_figures::{
    COLUMNS, Trace,
    stack::{Bar, Letter, LetterKind, Values},
};
use lowrate_query::{Baseline, Channel, Level, Mark, MarkKind, Thin, Viewer};

use super::PlotRequest;

pub(super) fn seconds(span: &Range<i64>) -> Range<f64> {
    span.start as f64..span.end as f64
}

/// A counter's amounts that reach into `span`.
pub(super) fn bars(
    request: &PlotRequest,
    viewer: &Viewer,
    channel: &Channel,
    level: Level,
    span: &Range<i64>,
) -> anyhow::Result<Values> {
    // An hour's amount is timed at its end, and a day's at its start.
    let (step, lead) = (level.step(), if level == Level::Hourly { level.step() } else { 0 });
    let (grid, amounts) =
        request.read(viewer, channel, level, span.start + lead - step + 1..span.end + lead)?;
    let bar = |(row, (amount, flags))| {
        let start = grid.time(row) - lead;
        Bar { span: seconds(&(start..start + step)), amount, flags }
    };
    Ok(Values::Bars(amounts.iter().enumerate().map(bar).collect()))
}

/// A channel's line, with the line that `behind` gives for it, if any.
pub(super) fn line(
    request: &PlotRequest,
    viewer: &Viewer,
    behind: Option<&Viewer>,
    channel: &Channel,
    level: Level,
    span: &Range<i64>,
) -> anyhow::Result<Values> {
    let trace = |viewer: &Viewer, less| -> anyhow::Result<Trace> {
        let thin = Thin { columns: COLUMNS, less, hide_filled: request.args.hide_interpolated };
        let curve = viewer.curve(channel, level, span.clone(), thin)?;
        Ok(Trace::of_directions(&curve, channel.cycle().unwrap_or(f64::INFINITY)))
    };
    let mut unedited = None;
    if let Some(behind) = behind {
        // Years of offsets may lie between the two, and would leave both flat. So they are made to start together.
        let mut less = Baseline::default();
        if channel.relative
            && let Some(edited) = viewer.first_value(channel, level, span.clone())?
            && let Some(twin) = behind.first_value(channel, level, edited.time..edited.time + 1)?
        {
            less.value = twin.value - edited.value;
        }
        unedited = Some(trace(behind, less)?);
    }
    Ok(Values::Line { trace: trace(viewer, Baseline::default())?, unedited, relative: channel.relative })
}

/// The marks that the paper's figures have: offsets and valve openings.
pub(super) fn letters(marks: &[Mark], span: &Range<i64>) -> Vec<Letter> {
    let letter = |mark: &Mark| {
        let kind = match mark.kind {
            MarkKind::Offset => LetterKind::Offset,
            MarkKind::ValveOpen => LetterKind::ValveOpen,
            _ => return None,
        };
        span.contains(&mark.from).then_some(Letter { time: mark.from as f64, kind })
    };
    let mut letters: Vec<Letter> = marks.iter().filter_map(letter).collect();
    letters.dedup();
    letters
}
