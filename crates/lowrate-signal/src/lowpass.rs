//! A second-order Butterworth low-pass, run forward and backward over a series with gaps.

use std::{
    f64::consts::{PI, SQRT_2},
    ops::Range,
};

use serde::{Deserialize, Serialize};

use crate::{
    Series,
    flags::{EDGE, INTERPOLATED, REJECTED},
};

/// What becomes of values near the end of a piece.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Edges {
    /// They are kept and flagged.
    Flag,
    /// They are null.
    Drop,
}

/// The filter, with lengths in samples.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Lowpass {
    /// The cut-off period; over 2.
    pub period: f64,
    /// The longest gap that a straight line bridges.
    pub bridge: usize,
    /// The cut-off periods of odd reflection at each end of a piece.
    pub padding_periods: f64,
    /// The cut-off periods beyond which an input no longer matters.
    pub margin_periods: f64,
    /// What becomes of values less than a period from a piece's end.
    pub edges: Edges,
}

impl Lowpass {
    /// The samples needed on each side of a value.
    pub fn margin(&self) -> usize {
        ((self.margin_periods * self.period).ceil() as usize)
            .max(self.period.ceil() as usize + self.bridge + 1)
    }

    /// The filtered values of `input` at the indices `at`.
    pub fn read(&self, input: &Series, at: impl Iterator<Item = usize>) -> Series {
        let mut values = input.values.clone();
        bridge(&mut values, self.bridge);
        let pieces = pieces(&values);
        let section = Section::new(self.period);
        let mut padded = Vec::new();
        for piece in pieces.iter().filter(|piece| piece.len() as f64 >= self.period) {
            let padding = (piece.len() - 1).min((self.padding_periods * self.period).round() as usize);
            section.both_ways(&mut values[piece.clone()], padding, &mut padded);
        }
        at.map(|index| {
            let (value, flags) = input.at(index);
            let piece = pieces.get(pieces.partition_point(|piece| piece.end <= index));
            let Some(piece) = piece.filter(|p| p.contains(&index) && p.len() as f64 >= self.period) else {
                return (f64::NAN, flags & REJECTED);
            };
            let flags = if value.is_nan() { INTERPOLATED } else { flags };
            match (((index - piece.start).min(piece.end - 1 - index) as f64) < self.period, self.edges) {
                (false, _) => (values[index], flags),
                (true, Edges::Flag) => (values[index], flags | EDGE),
                (true, Edges::Drop) => (f64::NAN, 0),
            }
        })
        .collect()
    }
}

/// The runs of values that are not NaN.
pub fn pieces(values: &[f64]) -> Vec<Range<usize>> {
    let mut found = Vec::new();
    let mut end = 0;
    loop {
        let start = end + leading(&values[end..], f64::is_nan);
        if start == values.len() {
            return found;
        }
        end = start + leading(&values[start..], |value| !value.is_nan());
        found.push(start..end);
    }
}

/// How many values at the start pass `test`. Whole blocks are tested at once, which vectorises.
fn leading(values: &[f64], test: impl Fn(f64) -> bool) -> usize {
    let passes = |block: &&[f64; 16]| block.iter().fold(true, |all, &value| all & test(value));
    let passed = 16 * values.as_chunks().0.iter().take_while(passes).count();
    passed + values[passed..].iter().take_while(|&&value| test(value)).count()
}

/// Fills inner gaps of at most `longest` values with a straight line.
pub fn bridge(values: &mut [f64], longest: usize) {
    for pair in pieces(values).windows(2) {
        let (before, after) = (pair[0].end - 1, pair[1].start);
        if after - before - 1 <= longest {
            let slope = (values[after] - values[before]) / (after - before) as f64;
            for i in before + 1..after {
                values[i] = values[before] + slope * (i - before) as f64;
            }
        }
    }
}

/// The biquad `gain·(1, 2, 1) / (1, a1, a2)`, from the bilinear transform with pre-warping.
struct Section {
    gain: f64,
    a1: f64,
    a2: f64,
}

impl Section {
    fn new(period: f64) -> Self {
        let k = (PI / period).tan();
        let scale = 1.0 / (1.0 + SQRT_2 * k + k * k);
        Self { gain: k * k * scale, a1: 2.0 * (k * k - 1.0) * scale, a2: (1.0 - SQRT_2 * k + k * k) * scale }
    }

    fn both_ways(&self, piece: &mut [f64], padding: usize, padded: &mut Vec<f64>) {
        // Filtering departures from the first value keeps a constant exact, and large offsets harmless.
        let level = piece[0];
        let last = piece[piece.len() - 1] - level;
        padded.clear();
        padded.extend(piece[1..=padding].iter().rev().map(|v| level - v));
        padded.extend(piece.iter().map(|v| v - level));
        padded.extend(piece.iter().rev().skip(1).take(padding).map(|v| 2.0 * last - (v - level)));
        self.pass(padded.iter_mut());
        self.pass(padded.iter_mut().rev());
        for (value, filtered) in piece.iter_mut().zip(&padded[padding..]) {
            *value = filtered + level;
        }
    }

    /// Starts in the steady state of the first value.
    fn pass<'a>(&self, mut values: impl Iterator<Item = &'a mut f64>) {
        let Some(&mut first) = values.next() else { return };
        let (mut x1, mut x2, mut y1, mut y2) = (first, first, first, first);
        for value in values {
            let y = (self.gain * (*value + 2.0 * x1 + x2) - self.a2 * y2) - self.a1 * y1;
            (x2, x1, y2, y1) = (x1, *value, y1, y);
            *value = y;
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng, rngs::SmallRng};

    use super::*;

    const HOURLY: Lowpass =
        Lowpass { period: 150.0, bridge: 10, padding_periods: 3.0, margin_periods: 8.0, edges: Edges::Flag };

    fn filtered(rule: Lowpass, values: Vec<f64>) -> Series {
        let len = values.len();
        rule.read(&Series::unflagged(values), 0..len)
    }

    #[test]
    fn waves_keep_their_phase_and_follow_the_butterworth_response() {
        for period in [75.0, 150.0, 745.0] {
            let wave = |i: usize| (2.0 * PI * i as f64 / period).sin();
            let gain = 1.0 / (1.0 + ((PI / period).tan() / (PI / 150.0).tan()).powi(4));
            let output = filtered(HOURLY, (0..4000).map(wave).collect());
            assert!((1500..2500).all(|i| (output.values[i] - gain * wave(i)).abs() < 1e-9), "{period}");
        }
    }

    #[test]
    fn a_constant_with_holes_does_not_ring() {
        let mut values = vec![1013.25; 2000];
        values[300..310].fill(f64::NAN);
        values[1000..1060].fill(f64::NAN);
        values[1100..1111].fill(f64::NAN);
        let output = filtered(HOURLY, values.clone());
        for (i, (value, flags)) in output.iter().enumerate() {
            match i {
                1000..1111 => assert!(value.is_nan(), "{i}: a long gap, or a piece under one period"),
                300..310 => assert_eq!((value, flags), (1013.25, INTERPOLATED)),
                0..150 | 850..1000 | 1111..1261 | 1850.. => assert_eq!((value, flags), (1013.25, EDGE)),
                _ => assert_eq!((value, flags), (1013.25, 0)),
            }
        }
        let dropped = filtered(Lowpass { edges: Edges::Drop, ..HOURLY }, values);
        assert_eq!(pieces(&dropped.values), [150..850, 1261..1850]);
    }

    #[test]
    fn a_day_needs_only_its_margin() {
        let mut rng = SmallRng::seed_from_u64(4);
        for _ in 0..50 {
            let mut values: Vec<f64> = (0..8000).map(|_| rng.random_range(-1.0..1.0)).collect();
            for _ in 0..4 {
                let start = rng.random_range(0..7900);
                values[start..start + rng.random_range(1..40)].fill(f64::NAN);
            }
            let margin = HOURLY.margin();
            let part = filtered(HOURLY, values[3000 - margin..4440 + margin].to_vec());
            let whole = filtered(HOURLY, values);
            for i in 0..1440 {
                let ((a, a_flags), (b, b_flags)) = (whole.at(3000 + i), part.at(margin + i));
                assert!(a_flags == b_flags && (a.is_nan() && b.is_nan() || (a - b).abs() < 1e-12));
            }
        }
    }
}
