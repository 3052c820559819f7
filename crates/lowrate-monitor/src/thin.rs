//! Fewer points that draw the same picture.

use std::ops::Range;

use lowrate_signal::Series;
use serde::Serialize;

/// Added to the store's flags: an edit made this value up, so it is drawn in red.
pub(crate) const MADE_UP: u8 = 128;

/// Points of a series, each a true value at its true time. A null value breaks the line.
#[derive(Debug, Default, Serialize)]
pub(crate) struct Curve {
    /// The time of row zero, in seconds since 1970.
    start: f64,
    /// The seconds from one row to the next.
    step: f64,
    rows: Vec<usize>,
    values: Vec<f64>,
    flags: Vec<u8>,
    /// The rows with no value, as (first, end), also where they are too few to part the line.
    gaps: Vec<(usize, usize)>,
}

/// How the rows of a series lie in time.
#[derive(Clone, Copy)]
pub(crate) struct Spacing {
    pub(crate) start: f64,
    pub(crate) step: f64,
    /// The most rows from one value to the next that are no gap.
    pub(crate) reach: usize,
}

impl Curve {
    /// Keeps the first, least, greatest and last value of each of about `columns` parts, and the ends of what
    /// is made up there.
    pub(crate) fn thinned(series: &Series, spacing: Spacing, columns: usize) -> Self {
        let size = series.len().div_ceil(columns.max(1)).max(1);
        // Parts are cut at fixed times, so that the picture holds still while it is panned.
        let lead = ((spacing.start / spacing.step).round() as i64).rem_euclid(size as i64) as usize;
        let mut curve = Self { start: spacing.start, step: spacing.step, ..Self::default() };
        for part in 0..(lead + series.len()).div_ceil(size) {
            let rows = (part * size).saturating_sub(lead)..((part + 1) * size - lead).min(series.len());
            let kept = notable(series, rows);
            if let Some((&last, &next)) = curve.rows.last().zip(kept.first())
                && next - last > spacing.reach
            {
                curve.push(last + 1, (f64::NAN, 0));
            }
            kept.into_iter().for_each(|row| curve.push(row, series.at(row)));
        }
        curve.gaps = gaps(&series.values, spacing.reach, size);
        curve
    }

    /// Keeps every value.
    pub(crate) fn whole(series: &Series, spacing: Spacing) -> Self {
        Self::thinned(series, spacing, series.len())
    }

    fn push(&mut self, row: usize, (value, flags): (f64, u8)) {
        self.rows.push(row);
        self.values.push(value);
        self.flags.push(flags);
    }
}

fn notable(series: &Series, rows: Range<usize>) -> Vec<usize> {
    let values = &series.values;
    let Some(first) = rows.clone().find(|&row| values[row].is_finite()) else { return Vec::new() };
    let (mut least, mut greatest, mut last, mut made_up) = (first, first, first, None);
    for row in (first..rows.end).filter(|&row| values[row].is_finite()) {
        least = if values[row] < values[least] { row } else { least };
        greatest = if values[row] > values[greatest] { row } else { greatest };
        last = row;
        if series.flags[row] & MADE_UP != 0 {
            made_up.get_or_insert([row; 2])[1] = row;
        }
    }
    let mut kept = vec![first, least, greatest, last];
    kept.extend(made_up.into_iter().flatten());
    kept.sort_unstable();
    kept.dedup();
    kept
}

/// The runs of at least `reach` missing values. Those less than `size` rows apart are joined.
fn gaps(values: &[f64], reach: usize, size: usize) -> Vec<(usize, usize)> {
    let (mut gaps, mut start) = (Vec::<(usize, usize)>::new(), 0);
    for end in (0..values.len()).filter(|&row| values[row].is_finite()).chain([values.len()]) {
        if end - start >= reach {
            match gaps.last_mut() {
                Some(last) if start - last.1 < size => last.1 = end,
                _ => gaps.push((start, end)),
            }
        }
        start = end + 1;
    }
    gaps
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng, rngs::SmallRng};

    use super::*;

    const EVERY_ROW: Spacing = Spacing { start: 0.0, step: 1.0, reach: 1 };

    #[test]
    fn spikes_repairs_and_gaps_survive_any_thinning() {
        let mut random = SmallRng::seed_from_u64(7);
        for _ in 0..200 {
            let (len, columns) = (random.random_range(400..5000), random.random_range(20..600));
            let mut series = Series::unflagged((0..len).map(|_| random.random_range(-1.0..1.0)).collect());
            let [up, down, mended, lost] =
                [0, 1, 2, 3].map(|quarter| quarter * len / 4 + random.random_range(1..20));
            let lost = lost..lost + random.random_range(1..len / 6);
            (series.values[up], series.values[down], series.flags[mended]) = (9.0, -9.0, MADE_UP);
            series.values[lost.clone()].fill(f64::NAN);

            let spacing = Spacing { start: random.random_range(-9999..9999).into(), ..EVERY_ROW };
            let curve = Curve::thinned(&series, spacing, columns);
            assert!(curve.rows.len() <= 4 * (columns + 1) + 3 && curve.rows.is_sorted_by(|a, b| a < b));
            assert!([up, down, mended, 0, len - 1].iter().all(|row| curve.rows.contains(row)));
            let points = curve.rows.iter().zip(&curve.values);
            assert!(points.clone().all(|(&row, value)| value.to_bits() == series.values[row].to_bits()));
            assert_eq!(curve.gaps, [(lost.start, lost.end)]);
            let breaks: Vec<usize> =
                points.filter(|(_, value)| value.is_nan()).map(|(&row, _)| row).collect();
            assert!(breaks == [lost.start] || (breaks.is_empty() && lost.len() < len.div_ceil(columns)));
        }
    }

    #[test]
    fn a_slow_channels_samples_are_joined_but_not_across_a_lost_one() {
        let mut series = Series::null(41);
        [0, 10, 30, 40].into_iter().for_each(|row| series.values[row] = 1.0);
        let curve = Curve::whole(&series, Spacing { reach: 15, ..EVERY_ROW });
        assert_eq!((curve.rows, curve.gaps), (vec![0, 10, 11, 30, 40], vec![(11, 30)]));
    }

    #[test]
    fn nothing_gives_nothing() {
        assert!(Curve::whole(&Series::null(0), EVERY_ROW).gaps.is_empty());
        let curve = Curve::thinned(&Series::null(100), EVERY_ROW, 10);
        assert_eq!((curve.rows, curve.gaps), (vec![], vec![(0, 100)]));
    }
}
