//! From channels to a panel's lines or bars, and its letters.

use std::ops::Range;

use lowrate_figures::{
    COLUMNS, Trace,
    stack::{Bar, Letter, LetterKind, Overlaid, Panel, Scale, Values},
};
use lowrate_query::{Baseline, Channel, Level, Mark, MarkKind, Thin, Version, Viewer};

use super::PlotRequest;

pub(super) fn seconds(span: &Range<i64>) -> Range<f64> {
    span.start as f64..span.end as f64
}

/// Makes the panels of one figure.
pub(super) struct Panels<'a> {
    request: &'a PlotRequest<'a>,
    viewer: Viewer<'a>,
    /// The unedited values, if they are drawn behind.
    behind: Option<Viewer<'a>>,
    span: Range<i64>,
    level: Level,
    bar_level: Level,
    /// The times of the amounts that reach into `span`, as far as the store has files for them.
    bar_span: Range<i64>,
}

impl<'a> Panels<'a> {
    pub(super) fn new(
        request: &'a PlotRequest,
        span: Range<i64>,
        level: Level,
        bar_level: Level,
        bar_span: Range<i64>,
    ) -> anyhow::Result<Self> {
        let behind = request.args.selection.unedited && level != Level::Second;
        let behind = behind.then(|| request.viewer(Version::UNEDITED)).transpose()?;
        Ok(Self {
            request,
            viewer: request.viewer(Version::Stored)?,
            behind,
            span,
            level,
            bar_level,
            bar_span,
        })
    }

    /// The panel of one channel, or of several lines of one unit.
    pub(super) fn panel(&self, channels: &[&Channel], scale: Scale) -> anyhow::Result<Panel> {
        let (first, language) = (channels[0], self.request.language);
        let mut marks: Vec<Mark> =
            channels.iter().flat_map(|channel| self.viewer.marks(channel, self.level, &self.span)).collect();
        marks.sort_by_key(|mark| mark.from);
        let (marks, mut unit) = (letters(&marks, &self.span), first.unit.clone());
        let (name, values) = if first.is_amount() {
            unit += if self.bar_level == Level::Daily { language.pick("/day", "/日") } else { "/h" };
            (self.request.name_of(first), self.bars(first)?)
        } else if channels.len() == 1 {
            let Overlaid { name, trace, unedited } = self.line(first, false)?;
            (name, Values::Line { trace, unedited, relative: first.relative })
        } else {
            let lines = channels.iter().map(|channel| self.line(channel, true));
            (self.request.overlay_name(first).into(), Values::Overlay(lines.collect::<anyhow::Result<_>>()?))
        };
        Ok(Panel { name, unit, values, scale, marks })
    }

    /// A counter's amounts, with the ends of the span that the store lacks as unmeasured.
    fn bars(&self, channel: &Channel) -> anyhow::Result<Values> {
        let (grid, amounts) =
            self.request.read(&self.viewer, channel, self.bar_level, self.bar_span.clone())?;
        // An hour's amount is timed at its end, and a day's at its start.
        let lead = if self.bar_level == Level::Hourly { grid.step } else { 0 };
        let Range { start, end } = seconds(&self.span);
        let mut bars = Vec::new();
        for (row, (amount, flags)) in amounts.iter().enumerate() {
            let span = seconds(&(grid.time(row) - lead..grid.time(row + 1) - lead));
            if span.start < end && span.end > start {
                bars.push(Bar { span, amount, flags });
            }
        }
        let unmeasured =
            |span: Range<f64>| (span.start < span.end).then_some(Bar { span, amount: f64::NAN, flags: 0 });
        let before = unmeasured(start..bars.first().map_or(end, |bar| bar.span.start));
        let after = bars.last().and_then(|bar| unmeasured(bar.span.end..end));
        Ok(Values::Bars(before.into_iter().chain(bars).chain(after).collect()))
    }

    fn line(&self, channel: &Channel, shares_plot: bool) -> anyhow::Result<Overlaid> {
        let (args, level, span) = (self.request.args, self.level, || self.span.clone());
        let trace = |viewer: &Viewer, less| -> anyhow::Result<Trace> {
            let thin = Thin { columns: COLUMNS, less, hide_filled: args.hide_interpolated };
            let curve = viewer.curve(channel, level, span(), thin)?;
            Ok(Trace::of_directions(&curve, channel.cycle().unwrap_or(f64::INFINITY)))
        };
        let baseline = self.viewer.baseline(channel, level, span(), args.detrend, shares_plot)?;
        let less = baseline.unwrap_or_default();
        let mut name = self.request.name_of(channel);
        if args.detrend && baseline.is_some() {
            name += &self.request.slope(less.slope, &channel.unit);
        }
        let mut unedited = None;
        if let Some(behind) = &self.behind {
            // Years of offsets may lie between the two, and would leave both flat. So they are made to start together.
            let mut shift = 0.0;
            if channel.relative
                && let Some(edited) = self.viewer.first_value(channel, level, span())?
                && let Some(twin) = behind.first_value(channel, level, edited.time..edited.time + 1)?
            {
                shift = twin.value - edited.value;
            }
            unedited = Some(trace(behind, Baseline { value: less.value + shift, ..less })?);
        }
        Ok(Overlaid { name, trace: trace(&self.viewer, less)?, unedited })
    }
}

/// The marks that the paper's figures have: offsets and valve openings.
fn letters(marks: &[Mark], span: &Range<i64>) -> Vec<Letter> {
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
