//! A series as a line.

use super::{NO_DATA, Shown, strip};
use crate::{
    Trace,
    axis::{Extent, amount, round_down},
    canvas::{Canvas, INK, Pen, Point, RED, Type},
    panel::Plot,
    trace::Sample,
};

pub(super) const UNEDITED: Pen = Pen::new("#8fb8de", 0.9);

pub(super) fn extent(trace: &Trace, unedited: Option<&Trace>) -> Option<Extent> {
    let pieces = [trace].into_iter().chain(unedited).flat_map(Trace::pieces);
    Extent::of(pieces.flatten().map(|sample| sample.1))
}

/// The middle one of the values that are drawn.
pub(super) fn median(trace: &Trace) -> Option<f64> {
    let mut values: Vec<f64> = trace.measured.iter().flatten().map(|sample| sample.1).collect();
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied()
}

pub(super) fn draw(
    canvas: &mut Canvas,
    plot: &Plot,
    trace: &Trace,
    unedited: Option<&Trace>,
    wrap: bool,
    shown: &mut Shown,
) {
    let behind: Vec<Vec<Sample>> = unedited.into_iter().flat_map(Trace::pieces).cloned().collect();
    shown.unedited |= !behind.is_empty();
    shown.filled |= !trace.filled.is_empty();
    shown.missing |= !trace.gaps.is_empty();
    let layers = [
        (behind, UNEDITED),
        (trace.measured.clone(), Pen::new(INK, 0.9)),
        (trace.filled.clone(), Pen::new(RED, 1.4)),
    ];
    canvas.clipped(plot.rect, |canvas| {
        for (pieces, pen) in layers {
            plot.draw(canvas, &if wrap { wrapped(&pieces, plot.y.values) } else { pieces }, pen);
        }
    });
    strip(canvas, plot, trace.gaps.clone(), NO_DATA);
}

/// The pieces moved by whole heights into `range`, each leaving at one edge and coming back at the other.
fn wrapped(pieces: &[Vec<Sample>], range: Extent) -> Vec<Vec<Sample>> {
    let turn = |sample: &Sample| ((sample.1 - range.low) / range.span()).floor();
    let mut parts = Vec::new();
    for piece in pieces {
        let mut start = 0;
        for run in piece.chunk_by(|a, b| turn(a) == turn(b)) {
            let with_neighbours = &piece[start.max(1) - 1..piece.len().min(start + run.len() + 1)];
            let shift = turn(&run[0]) * range.span();
            parts.push(with_neighbours.iter().map(|&(time, value)| (time, value - shift)).collect());
            start += run.len();
        }
    }
    parts
}

/// A bar of a round length, left of the panel.
pub(super) fn scale_bar(canvas: &mut Canvas, plot: &Plot, unit: &str) {
    let length = round_down(0.8 * plot.y.values.span());
    let (x, y) = (plot.rect.left - 10.0, plot.rect.top.midpoint(plot.rect.bottom));
    let half = length / plot.y.values.span() * (plot.rect.bottom - plot.rect.top) / 2.0;
    let cap = |y| [Point::new(x - 3.0, y), Point::new(x + 3.0, y)];
    let bar = [Point::new(x, y - half), Point::new(x, y + half)];
    canvas.lines([bar, cap(y - half), cap(y + half)], Pen::new(INK, 1.1));
    let style = Type::SMALL.flush_right();
    canvas.text(Point::new(x - 7.0, y - 2.0), &amount(length), style);
    canvas.text(Point::new(x - 7.0, y + 10.0), &style.fit(unit, x - 9.0), style);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_that_leaves_at_the_top_comes_back_at_the_bottom() {
        let parts = wrapped(&[vec![(0.0, 8.0), (1.0, 9.0), (2.0, 12.0)]], Extent { low: 0.0, high: 10.0 });
        assert_eq!(parts, [vec![(0.0, 8.0), (1.0, 9.0), (2.0, 12.0)], vec![(1.0, -1.0), (2.0, 2.0)]]);
    }
}
