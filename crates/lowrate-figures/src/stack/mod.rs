//! Series stacked on one time axis.

mod bars;
mod line;
mod marks;

use std::ops::Range;

pub use bars::Bar;
pub use marks::{Letter, LetterKind, Note};

use crate::{
    Figure, Heading, Trace,
    axis::{Axis, Extent},
    calendar::TimeAxis,
    canvas::{Canvas, GREY, LEFT, PALE, Pen, Point, RED, RIGHT, Rect, Type},
    panel::{Plot, key},
};

/// The room for a panel's name.
const NAME: f64 = 18.0;
/// The room under a panel's values, where gaps are shown.
const FOOT: f64 = 6.0;
/// Series of one unit share a scale, unless that would shrink one by more than this.
const MOST_SHRINKING: f64 = 5.0;
const NO_DATA: Pen = Pen::new(PALE, 3.0);

/// Series over one span of time.
#[derive(Clone, Debug)]
pub struct Stack {
    /// The title, language and clock.
    pub heading: Heading,
    /// The time axis, in seconds since 1970.
    pub span: Range<f64>,
    /// The series, from the top down.
    pub panels: Vec<Panel>,
    /// Times to point out in all of them.
    pub notes: Vec<Note>,
    /// Whether a line that leaves a fixed scale comes back in at the other edge.
    pub wrap: bool,
}

/// One series.
#[derive(Clone, Debug)]
pub struct Panel {
    /// What it is.
    pub name: String,
    /// The unit of its values.
    pub unit: String,
    /// Its values.
    pub values: Values,
    /// Its vertical scale.
    pub scale: Scale,
    /// What was done to it, in order of time.
    pub marks: Vec<Letter>,
}

/// What a panel shows.
#[derive(Clone, Debug)]
pub enum Values {
    /// A line.
    Line {
        /// The values.
        trace: Trace,
        /// The values before editing, drawn behind.
        unedited: Option<Trace>,
        /// Whether only changes have meaning. Then it has a scale bar in place of an axis.
        relative: bool,
    },
    /// Amounts, in order of time.
    Bars(Vec<Bar>),
}

/// A panel's vertical scale.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Scale {
    /// One that holds every value.
    #[default]
    Automatic,
    /// This much from bottom to top, around the values' middle. Bars start at 0.
    Height(f64),
    /// From one value at the bottom to another at the top.
    Between(f64, f64),
}

/// What a panel turned out to hold, for the key.
#[derive(Clone, Copy, Default)]
struct Shown {
    filled: bool,
    missing: bool,
    unedited: bool,
    partial: bool,
}

impl Panel {
    fn extent(&self) -> Option<Extent> {
        match &self.values {
            Values::Line { trace, unedited, .. } => line::extent(trace, unedited.as_ref()),
            Values::Bars(bars) => Extent::of(bars.iter().map(|bar| bar.amount)),
        }
    }

    fn is_relative(&self) -> bool {
        matches!(self.values, Values::Line { relative: true, .. })
    }

    fn marks_height(&self) -> f64 {
        if self.marks.is_empty() { 0.0 } else { marks::HEIGHT }
    }
}

impl Stack {
    /// Draws it. The more panels, the taller the figure.
    pub fn draw(&self) -> Figure {
        let values = Extent { low: self.span.start, high: self.span.end };
        let time = TimeAxis { axis: Axis { values, places: (LEFT, RIGHT) }, heading: &self.heading };
        let notes = marks::Notes::lay_out(&self.notes, time.axis);
        let top = Heading::HEIGHT + notes.height();
        let heights: Vec<f64> = self.panels.iter().map(|panel| self.height(panel)).collect();
        let frame = Rect { left: LEFT, top, right: RIGHT, bottom: top + heights.iter().sum::<f64>() };
        let mut canvas = self.heading.sheet(frame.bottom + TimeAxis::HEIGHT + 24.0);
        let whole = Plot::new(frame, values, values);
        whole.verticals(&mut canvas, time.places(), Pen::GRID);
        notes.draw(&mut canvas, &whole);

        let extents: Vec<Option<Extent>> = self.panels.iter().map(Panel::extent).collect();
        let (mut top, mut shown) = (top, Shown::default());
        for (index, (panel, height)) in self.panels.iter().zip(heights).enumerate() {
            canvas.line(Point::new(LEFT, top), Point::new(RIGHT, top), Pen::new(GREY, 0.5));
            let rect = Rect { top: top + NAME + panel.marks_height(), bottom: top + height - FOOT, ..frame };
            let plot = Plot::new(rect, values, self.range(index, &extents));
            self.name(&mut canvas, top, panel, extents[index], &plot);
            marks::draw(&mut canvas, &plot, &panel.marks);
            match &panel.values {
                Values::Line { trace, unedited, .. } => {
                    line::draw(&mut canvas, &plot, trace, unedited.as_ref(), self.wrap, &mut shown);
                }
                Values::Bars(bars) => bars::draw(&mut canvas, &plot, bars, &mut shown),
            }
            match extents[index] {
                None => {}
                Some(_) if panel.is_relative() && !matches!(panel.scale, Scale::Between(..)) => {
                    line::scale_bar(&mut canvas, &plot, &panel.unit);
                }
                Some(_) => plot.left_axis(&mut canvas, &plot.y.ticks(18.0), &panel.unit),
            }
            top += height;
        }
        canvas.frame(frame, Pen::FRAME);
        time.draw(&mut canvas, frame.bottom);
        self.key(&mut canvas, frame.bottom + TimeAxis::HEIGHT + 14.0, shown);
        canvas.finish()
    }

    fn height(&self, panel: &Panel) -> f64 {
        let line = (440.0 / self.panels.len() as f64).clamp(44.0, 240.0).round();
        let values = if matches!(panel.values, Values::Bars(_)) { (0.6 * line).max(44.0) } else { line };
        NAME + panel.marks_height() + values + FOOT
    }

    /// The values at the bottom and top of a panel.
    fn range(&self, index: usize, extents: &[Option<Extent>]) -> Extent {
        let panel = &self.panels[index];
        let own = extents[index].unwrap_or(Extent::around(0.0, 0.0));
        match (panel.scale, &panel.values) {
            (Scale::Between(low, high), _) => Extent { low, high },
            (Scale::Height(high), Values::Bars(_)) => Extent { low: 0.0, high },
            (Scale::Height(height), _) if own.span() <= height => Extent::around(own.middle(), height),
            // Not all of it fits, and one spike must not push the rest out of sight.
            (Scale::Height(height), Values::Line { trace, .. }) => {
                Extent::around(line::median(trace).unwrap_or(own.middle()), height)
            }
            (Scale::Automatic, Values::Bars(_)) => {
                Extent { low: own.low.min(0.0), high: if own.high > 0.0 { 1.05 * own.high } else { 1.0 } }
            }
            (Scale::Automatic, _) if !panel.is_relative() => own.padded(),
            (Scale::Automatic, _) => {
                let peers = self.panels.iter().zip(extents).filter(|(other, _)| {
                    other.is_relative() && other.unit == panel.unit && other.scale == Scale::Automatic
                });
                let mut spans: Vec<f64> = peers.filter_map(|(_, extent)| extent.map(Extent::span)).collect();
                spans.sort_by(|a, b| b.total_cmp(a));
                // From the greatest down, each span that is too small for the scale so far starts another.
                let wider = spans.into_iter().take_while(|span| *span >= own.span());
                let shared =
                    wider.reduce(|scale, span| if span * MOST_SHRINKING < scale { span } else { scale });
                Extent::around(own.middle(), shared.unwrap_or(0.0)).padded()
            }
        }
    }

    fn name(&self, canvas: &mut Canvas, top: f64, panel: &Panel, extent: Option<Extent>, plot: &Plot) {
        let range = plot.y.values;
        let remark = match extent {
            None => self.heading.no_data(),
            Some(Extent { low, high }) if range.low <= low && high <= range.high => "",
            Some(_) if self.wrap && matches!(panel.values, Values::Line { .. }) => {
                self.heading.language.pick("wraps at the edges", "折り返し表示")
            }
            Some(_) => self.heading.off_scale(),
        };
        if extent.is_some() && !remark.is_empty() {
            plot.level(canvas, range.high, Pen::new(PALE, 0.6).dashed());
        }
        let room = RIGHT - LEFT - 24.0 - Type::SMALL.width(remark);
        canvas.label(Point::new(LEFT + 6.0, top + 14.0), &Type::BODY.fit(&panel.name, room), Type::BODY);
        canvas.text(Point::new(RIGHT - 6.0, top + 14.0), remark, Type::SMALL.flush_right().coloured(GREY));
    }

    fn key(&self, canvas: &mut Canvas, y: f64, shown: Shown) {
        let language = self.heading.language;
        let entries = [
            (shown.unedited, line::UNEDITED, language.pick("unedited", "補正前")),
            (shown.filled, Pen::new(RED, 1.4), self.heading.filled()),
            (shown.partial, bars::INCOMPLETE, language.pick("incomplete", "一部欠測")),
            (shown.missing, NO_DATA, self.heading.no_data()),
        ];
        let entries =
            entries.into_iter().filter(|entry| entry.0).map(|(_, pen, meaning)| (pen, meaning.into()));
        key(canvas, Point::new(RIGHT, y), &entries.collect::<Vec<_>>());
        let marks = self.panels.iter().flat_map(|panel| &panel.marks);
        canvas.text(Point::new(LEFT, y), &marks::key(marks, language), Type::SMALL);
    }
}

/// A strip under some spans of a panel. A gap too short to see as a break still shows here.
fn strip(canvas: &mut Canvas, plot: &Plot, gaps: impl IntoIterator<Item = Range<f64>>, pen: Pen) {
    let y = plot.rect.bottom + FOOT / 2.0;
    let strip = |gap: Range<f64>| {
        let left = plot.x.place(gap.start).clamp(LEFT, RIGHT - 1.0);
        [Point::new(left, y), Point::new(plot.x.place(gap.end).clamp(left + 1.0, RIGHT), y)]
    };
    canvas.lines(gaps.into_iter().map(strip), pen);
}
