//! One simulated sensor behind a 16-bit telemetry link. Times are seconds since 1970.

use std::{f64::consts::TAU, ops::Range};

use rand::{Rng, RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

use crate::DAY;

/// The word that the link sends when it has no count.
pub const NO_DATA: u16 = 65535;
/// The periods of the M2, O1 and K1 tides, in hours.
pub(crate) const TIDE_HOURS: [f64; 3] = [12.420601, 25.819342, 23.934470];
/// The smooth part is worked out this many seconds apart, and joined by straight lines.
const KNOT: i64 = 20;
const BIT_ERRORS_A_DAY: usize = 20;

/// Something that happens to a sensor.
#[derive(Clone, Debug)]
#[allow(missing_docs)]
pub enum Incident {
    /// The link is down.
    Outage(Range<i64>),
    /// It reads `counts` too much over the span, rising to that over `smear` seconds.
    Shift { span: Range<i64>, counts: f64, smear: i64 },
    /// It sends one word throughout.
    Stuck(Range<i64>, u16),
    /// Long-period waves pass: their greatest amplitude, and a phase of the sensor's own.
    Earthquake { at: i64, counts: f64, phase: f64 },
    /// From then on, counts depart from mid-scale by half as much.
    HalfGain(i64),
    /// A rain gauge tips this often, evenly over the span.
    Storm(Range<i64>, i64),
}

/// A sine wave.
#[derive(Clone, Copy, Debug)]
pub struct Wave {
    /// Its period.
    pub hours: f64,
    /// Its amplitude.
    pub counts: f64,
    /// In radians, at the start of 1970.
    pub phase: f64,
}

/// A steady drift.
#[derive(Clone, Copy, Debug, Default)]
pub struct Drift {
    /// Its rate.
    pub counts_a_day: f64,
    /// The time at which it is zero.
    pub since: i64,
}

/// What a sensor sends, in counts.
#[derive(Clone, Debug, Default)]
pub struct Sensor {
    /// Seeds its noise and bit errors.
    pub seed: u64,
    /// Whether it is a rain gauge's integrator: 100 steps over the upper half of the scale.
    pub is_counter: bool,
    /// Its sine waves.
    pub waves: Vec<Wave>,
    /// Its drift.
    pub drift: Drift,
    /// The standard deviation of its noise.
    pub noise: f64,
    /// What happens to it.
    pub incidents: Vec<Incident>,
}

impl Sensor {
    /// Its count at `time` with no noise and no incident: the truth that a mended series should show.
    pub fn undisturbed(&self, time: i64) -> f64 {
        let waves = self.waves.iter().map(|Wave { hours, counts, phase }| {
            counts * (TAU * time as f64 / (3600.0 * hours) + phase).sin()
        });
        32767.5 + self.drift.counts_a_day * (time - self.drift.since) as f64 / DAY as f64 + waves.sum::<f64>()
    }

    /// How often a rain gauge has tipped by `time`.
    pub fn tips(&self, time: i64) -> i64 {
        self.incidents.iter().map(|incident| tips_of(incident, time)).sum()
    }

    /// The words of the UTC day that is `day` days from 1970.
    pub fn day(&self, day: i64) -> Vec<u16> {
        let span = day * DAY..(day + 1) * DAY;
        let rows = |part: &Range<i64>| {
            let row = |time: i64| (time.clamp(span.start, span.end) - span.start) as usize;
            row(part.start)..row(part.end)
        };
        let mut clean = Vec::with_capacity(DAY as usize);
        let knots: Vec<f64> =
            (0..=DAY / KNOT).map(|knot| self.undisturbed(span.start + knot * KNOT)).collect();
        for pair in knots.windows(2) {
            clean
                .extend((0..KNOT as i32).map(|i| pair[0] + (pair[1] - pair[0]) * f64::from(i) / KNOT as f64));
        }
        if self.is_counter {
            let today: Vec<&Incident> =
                self.incidents.iter().filter(|i| tips_of(i, span.start) != tips_of(i, span.end)).collect();
            let earlier =
                self.tips(span.start) - today.iter().map(|storm| tips_of(storm, span.start)).sum::<i64>();
            for (time, count) in span.clone().zip(&mut clean) {
                *count += 327.675
                    * ((earlier + today.iter().map(|storm| tips_of(storm, time)).sum::<i64>()) % 100) as f64;
            }
        }
        for incident in &self.incidents {
            let mut add = |part: Range<i64>, change: &dyn Fn(i64, f64) -> f64| {
                rows(&part).for_each(|row| clean[row] += change(span.start + row as i64, clean[row]));
            };
            match *incident {
                Incident::Shift { ref span, counts, smear } => {
                    add(span.clone(), &|time, _| {
                        counts * ((time - span.start + 1) as f64 / smear.max(1) as f64).min(1.0)
                    });
                }
                Incident::Earthquake { at, counts, phase } => {
                    add(at..at + 7200, &|time, _| counts * wave_train((time - at) as f64, phase))
                }
                Incident::HalfGain(from) => add(from..i64::MAX, &|_, count| (32768.0 - count) / 2.0),
                _ => {}
            }
        }
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(self.seed ^ (day as u64).rotate_left(40));
        let mut words: Vec<u16> =
            clean.iter().map(|count| (count + self.noise * near_normal(&mut rng) + 0.5) as u16).collect();
        for _ in 0..BIT_ERRORS_A_DAY {
            words[rng.random_range(0..DAY as usize)] ^= 1 << rng.random_range(0..16);
        }
        for incident in &self.incidents {
            match incident {
                Incident::Outage(part) => words[rows(part)].fill(NO_DATA),
                Incident::Stuck(part, word) => words[rows(part)].fill(*word),
                _ => {}
            }
        }
        words
    }
}

fn tips_of(incident: &Incident, time: i64) -> i64 {
    match incident {
        Incident::Storm(span, tips) => {
            tips * (time.clamp(span.start, span.end) - span.start) / (span.end - span.start)
        }
        _ => 0,
    }
}

/// A distant earthquake, of amplitude about 1: P, S, then surface waves whose period shortens as they pass.
fn wave_train(t: f64, phase: f64) -> f64 {
    let burst = |start: f64, rise: f64| {
        let x = ((t - start) / rise).max(0.0);
        x * (1.0 - x).exp()
    };
    let surface_cycles = (t - 420.0) / 16.0 - 9.0 * (1.0 - (-(t - 420.0).max(0.0) / 300.0).exp());
    0.12 * burst(0.0, 40.0) * (TAU * t / 7.0 + phase).sin()
        + 0.35 * burst(210.0, 70.0) * (TAU * t / 13.0 + 2.0 * phase).sin()
        + burst(420.0, 190.0)
            * (TAU * surface_cycles + phase).sin()
            * (0.8 + 0.2 * (TAU * t / 173.0 + phase).sin())
}

/// The sum of four uniform numbers, scaled to a deviation of 1.
fn near_normal(rng: &mut impl Rng) -> f64 {
    let bits = rng.next_u64();
    let sum: u32 = (0..4).map(|i| u32::from((bits >> (16 * i)) as u16)).sum();
    (f64::from(sum) - 131_070.0) * (3f64.sqrt() / 65536.0)
}

/// A UTC day of `sensors` as a little-endian `frames` file.
pub fn frames(sensors: &[Sensor], day: i64) -> Vec<u8> {
    let mut bytes = vec![0; 2 * sensors.len() * DAY as usize];
    for (group, part) in sensors.chunks(32).enumerate() {
        let columns: Vec<Vec<u16>> = part.iter().map(|sensor| sensor.day(day)).collect();
        for (row, frame) in bytes.chunks_mut(2 * sensors.len()).enumerate() {
            for (word, column) in frame[64 * group..].as_chunks_mut().0.iter_mut().zip(&columns) {
                *word = column[row].to_le_bytes();
            }
        }
    }
    bytes
}

/// The name of a `frames` file that begins at `time`, for `start = "%Y%m%dT%H%M%S"` in UTC.
pub fn frames_file_name(time: i64) -> String {
    chrono::DateTime::from_timestamp(time, 0).unwrap_or_default().format("%Y%m%dT%H%M%S.u16").to_string()
}
