//! The second that a sample at 1 Hz or slower goes to.

use crate::time::stamp::SECOND;

/// How far from its time a sample may be placed to keep a run's beat, and to keep its side of .5 s after a gap.
const IN_STEP: i64 = SECOND * 3 / 4;
const AFTER_GAP: i64 = SECOND * 6 / 10;

pub(super) fn nearest(time: i64) -> i64 {
    (time + SECOND / 2).div_euclid(SECOND)
}

/// Places one input's samples, in the file's order.
#[derive(Clone, Copy, Default)]
pub(super) struct Placer {
    /// The last sample's time and second.
    last: Option<(i64, i64)>,
    /// The seconds from the sample before that one.
    step: Option<i64>,
}

impl Placer {
    /// The nearest second; but a run stays as it was first placed while its times jitter around .5 s.
    pub(super) fn place(&mut self, time: i64) -> i64 {
        let mut second = nearest(time);
        if let Some((last_time, last_second)) = self.last {
            let step = nearest(time - last_time);
            let tolerance = if self.step.unwrap_or(1) == step { IN_STEP } else { AFTER_GAP };
            if ((last_second + step) * SECOND - time).abs() <= tolerance {
                second = last_second + step;
            }
            self.step = Some(step);
        }
        self.last = Some((time, second));
        second
    }

    /// Passes `count` more samples at exactly 1 Hz.
    pub(super) fn pass(&mut self, count: i64) {
        self.last = self.last.map(|(time, second)| (time + count * SECOND, second + count));
        self.step = Some(1);
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng, rngs::SmallRng};

    use super::*;

    #[test]
    fn jitter_around_the_half_second_makes_no_gap_or_double() {
        let mut rng = SmallRng::seed_from_u64(1);
        for _ in 0..100 {
            let mut placer = Placer::default();
            let mut place = |i: i64| placer.place(i * SECOND + rng.random_range(300_000_000..700_000_000));
            let first = place(0);
            assert!((1..200).all(|i| place(i) == first + i));
        }
    }

    #[test]
    fn a_drifting_clock_is_never_far_from_its_seconds() {
        let mut placer = Placer::default();
        for time in (0..5000).map(|i| i * 1_001_000_000) {
            assert!((placer.place(time) * SECOND - time).abs() <= IN_STEP);
        }
    }
}
