//! Series thinned for drawing, so that every spike and gap is kept.

use std::ops::Range;

use lowrate_signal::flags;

/// How many columns a time axis is cut into: more than a PNG has pixels.
pub(crate) const COLUMNS: f64 = 1400.0;

/// A time and a value.
pub(crate) type Sample = (f64, f64);

/// Whether a value with these flags was made up, not measured.
pub fn is_filled(flags: u8) -> bool {
    flags & (flags::INTERPOLATED | flags::EXTRAPOLATED) != 0
}

/// A series of any length, thinned as it is pushed.
#[derive(Clone, Debug)]
pub struct Trace {
    pub(crate) measured: Line,
    /// The made-up values, each run joined to its neighbours.
    pub(crate) filled: Line,
    /// At height 0, from the value before each gap to the value after it.
    pub(crate) missing: Line,
    last: Option<(Sample, bool)>,
}

impl Trace {
    /// An empty series for a time axis over `span`, in seconds since 1970.
    pub fn new(span: Range<f64>) -> Self {
        let line = Line::new(span);
        Self { measured: line.clone(), filled: line.clone(), missing: line, last: None }
    }

    /// Breaks the line where no data are missing, as where an angle wraps round.
    pub fn lift(&mut self) {
        (self.measured.lifted, self.filled.lifted) = (true, true);
        self.last = self.last.filter(|(sample, _)| !sample.1.is_finite());
    }

    /// Adds the next value in time, NaN if it is missing.
    pub fn push(&mut self, time: f64, value: f64, flags: u8) {
        let filled = is_filled(flags);
        let ((last_time, last_value), last_filled) = self.last.unwrap_or(((time, value), filled));
        self.measured.push(time, if filled { f64::NAN } else { value });
        self.filled.push_run((last_time, last_value), last_filled, (time, value), filled);
        self.missing.push_run((last_time, 0.0), !last_value.is_finite(), (time, 0.0), !value.is_finite());
        self.last = Some(((time, value), filled));
    }
}

/// A broken line that keeps each column's first, least, greatest and last value.
#[derive(Clone, Debug)]
pub(crate) struct Line {
    span: Range<f64>,
    pieces: Vec<Vec<Sample>>,
    /// The column being filled, and its first, least, greatest and last sample.
    open: Option<(i64, [Sample; 4])>,
    lifted: bool,
    /// The column in which the last piece began.
    began: Option<i64>,
}

impl Line {
    pub(crate) fn new(span: Range<f64>) -> Self {
        Self { span, pieces: Vec::new(), open: None, lifted: true, began: None }
    }

    /// Adds the next sample in time. One that is not finite breaks the line.
    pub(crate) fn push(&mut self, time: f64, value: f64) {
        if !value.is_finite() {
            self.lifted = true;
            return;
        }
        let column = ((time - self.span.start) / (self.span.end - self.span.start) * COLUMNS).floor() as i64;
        let sample = (time, value);
        // A second break inside one column cannot be seen, and would let the drawing grow without bound.
        let breaks = std::mem::take(&mut self.lifted) && self.began != Some(column);
        match &mut self.open {
            Some((open, [_, least, greatest, last])) if *open == column && !breaks => {
                *last = sample;
                if value < least.1 {
                    *least = sample;
                } else if value > greatest.1 {
                    *greatest = sample;
                }
            }
            _ => {
                self.close();
                self.open = Some((column, [sample; 4]));
            }
        }
        if breaks {
            self.pieces.push(Vec::new());
            self.began = Some(column);
        }
    }

    /// Follows runs of chosen samples, with one neighbour at each end.
    fn push_run(&mut self, last: Sample, last_chosen: bool, next: Sample, next_chosen: bool) {
        if next_chosen && !last_chosen {
            self.push(last.0, last.1);
        }
        if next_chosen || last_chosen {
            self.push(next.0, next.1);
        }
        self.lifted |= !next_chosen;
    }

    fn close(&mut self) {
        if let (Some((_, mut kept)), Some(piece)) = (self.open.take(), self.pieces.last_mut()) {
            kept.sort_by(|a, b| a.0.total_cmp(&b.0));
            for sample in kept {
                if piece.last() != Some(&sample) {
                    piece.push(sample);
                }
            }
        }
    }

    /// The unbroken pieces.
    pub(crate) fn pieces(&self) -> Vec<Vec<Sample>> {
        let mut line = self.clone();
        line.close();
        line.pieces
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng, rngs::SmallRng};

    use super::*;

    fn thinned(values: &[f64]) -> Vec<Vec<Sample>> {
        let mut line = Line::new(0.0..values.len() as f64);
        values.iter().enumerate().for_each(|(index, value)| line.push(index as f64, *value));
        line.pieces()
    }

    #[test]
    fn a_short_series_is_kept_whole() {
        let pieces = thinned(&[1.0, 2.0, f64::NAN, 3.0, f64::INFINITY, 4.0]);
        assert_eq!(pieces, [vec![(0.0, 1.0), (1.0, 2.0)], vec![(3.0, 3.0)], vec![(5.0, 4.0)]]);
    }

    #[test]
    fn made_up_values_and_gaps_reach_their_neighbours() {
        let mut trace = Trace::new(0.0..6.0);
        let series = [(1.0, 0), (2.0, flags::INTERPOLATED), (3.0, 0), (f64::NAN, 0), (5.0, 0), (6.0, 0)];
        for (time, (value, flags)) in (0u8..).zip(series) {
            trace.push(time.into(), value, flags);
        }
        assert_eq!(
            trace.measured.pieces(),
            [vec![(0.0, 1.0)], vec![(2.0, 3.0)], vec![(4.0, 5.0), (5.0, 6.0)]]
        );
        assert_eq!(trace.filled.pieces(), [[(0.0, 1.0), (1.0, 2.0), (2.0, 3.0)]]);
        assert_eq!(trace.missing.pieces(), [[(2.0, 0.0), (3.0, 0.0), (4.0, 0.0)]]);
    }

    #[test]
    fn one_spike_and_one_missing_value_survive_in_a_long_series() {
        let mut random = SmallRng::seed_from_u64(2);
        for _ in 0..10 {
            let mut values: Vec<f64> = (0..50_000).map(|_| random.random()).collect();
            let [up, down, gap] = [100, 20_000, 40_000].map(|from| from + random.random_range(0..9000));
            (values[up], values[down], values[gap]) = (9.0, -9.0, f64::NAN);
            let [before, after] = &thinned(&values)[..] else { panic!("one gap makes two pieces") };
            assert!(before.contains(&(up as f64, 9.0)) && before.contains(&(down as f64, -9.0)));
            assert_eq!((before[before.len() - 1].0, after[0].0), (gap as f64 - 1.0, gap as f64 + 1.0));
            assert!(before.is_sorted_by(|a, b| a.0 < b.0));
        }
    }

    #[test]
    fn a_series_full_of_holes_stays_small_and_its_long_gap_open() {
        let value =
            |i: i32| if i % 2 == 0 || (5001..9000).contains(&i) { f64::NAN } else { f64::from(i % 7) };
        let pieces = thinned(&(0..200_000).map(value).collect::<Vec<_>>());
        assert!(pieces.concat().len() <= 8 * COLUMNS as usize);
        assert!(pieces.iter().all(|piece| piece[0].0 > 9000.0 || piece[piece.len() - 1].0 < 5001.0));
    }
}
