//! The straight line that is taken off a series before it is drawn.

use serde::Serialize;

/// A straight line in time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub struct Baseline {
    /// A time that it passes.
    pub time: i64,
    /// Its value then.
    pub value: f64,
    /// Its change in a second.
    pub slope: f64,
}

impl Baseline {
    pub(crate) fn at(&self, time: i64) -> f64 {
        self.value + self.slope * (time - self.time) as f64
    }
}

/// A least-squares line, fitted a value at a time. The sums are taken about the first, so that they keep their digits.
#[derive(Default)]
pub(crate) struct LineFit {
    first: Option<Baseline>,
    count: f64,
    sum_t: f64,
    sum_y: f64,
    sum_tt: f64,
    sum_ty: f64,
}

impl LineFit {
    pub(crate) fn add(&mut self, time: i64, value: f64) {
        let first = self.first.get_or_insert(Baseline { time, value, slope: 0.0 });
        let (t, y) = ((time - first.time) as f64, value - first.value);
        self.count += 1.0;
        self.sum_t += t;
        self.sum_y += y;
        self.sum_tt += t * t;
        self.sum_ty += t * y;
    }

    /// `None` with no value, and level with one.
    pub(crate) fn line(&self) -> Option<Baseline> {
        let first = self.first?;
        let (mean_t, mean_y) = (self.sum_t / self.count, self.sum_y / self.count);
        let spread = self.sum_tt - mean_t * self.sum_t;
        let slope = if spread > 0.0 { (self.sum_ty - mean_t * self.sum_y) / spread } else { 0.0 };
        Some(Baseline { time: first.time, value: first.value + mean_y - slope * mean_t, slope })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_under_a_large_level_and_symmetric_noise_is_found() {
        let mut fit = LineFit::default();
        assert_eq!(fit.line(), None);
        // The noise +1, −1, −1, +1 has neither a mean nor a slope.
        for hour in 0..4000 {
            let noise = [1.0, -1.0, -1.0, 1.0][hour as usize % 4];
            fit.add(1_700_000_000 + 3600 * hour, 5e7 + 0.25 * hour as f64 + noise);
        }
        let line = fit.line().unwrap();
        assert!((line.at(1_700_000_000) - 5e7).abs() < 1e-6 && (3600.0 * line.slope - 0.25).abs() < 1e-10);
    }
}
