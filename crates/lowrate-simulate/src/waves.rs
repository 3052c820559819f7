//! Simulated seismic waves.

use std::f64::consts::TAU;

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

/// The samples a second of [`seismogram`].
pub const RATE: usize = 100;
/// The length of a [`seismogram`].
const SECONDS: usize = 120;
/// The standard deviation of the strongest shaking, where that of the noise is 1.
const PEAK: f64 = 500.0;

/// How an earthquake's shaking begins. All three reach the same strength, 70 s into the record.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Onset {
    /// A P wave that stands out at once, at 40 s.
    Sharp,
    /// A P wave that grows out of the noise.
    Slow,
    /// The sharp P wave, under the coda of an earlier earthquake.
    InCoda,
}

/// Two minutes of vertical ground velocity, in counts.
pub fn seismogram(onset: Onset, seed: u64) -> Vec<f64> {
    let carrier = Carrier::new(&mut Xoshiro256PlusPlus::seed_from_u64(seed));
    let envelope = |time: f64| {
        let main = PEAK * if time < 70.0 { (time - 70.0) / 8.0 } else { (70.0 - time) / 15.0 }.exp();
        let sharp = if time < 40.0 { 0.0 } else { main.max(60.0 * ((40.0 - time) / 60.0).exp()) };
        match onset {
            Onset::Sharp => sharp.hypot(1.0),
            Onset::Slow => main.hypot(1.0),
            Onset::InCoda => sharp.hypot(100.0 * (-time / 50.0).exp()),
        }
    };
    (0..SECONDS * RATE).map(|index| index as f64 / RATE as f64).map(|t| envelope(t) * carrier.at(t)).collect()
}

/// A [`seismogram`] as a table, from 2024-01-01T00:00:00Z.
pub fn csv(samples: &[f64]) -> String {
    let row = |(index, count): (usize, &f64)| {
        let (second, hundredth) = (index / RATE, index % RATE * 100 / RATE);
        format!("2024-01-01T00:{:02}:{:02}.{hundredth:02}Z,{count:.3}\n", second / 60, second % 60)
    };
    ["time,SIMULATED.UD\n".into()].into_iter().chain(samples.iter().enumerate().map(row)).collect()
}

/// Noise from 2 to 12 Hz with a standard deviation of 1, as (frequency, phase) of sine waves.
struct Carrier(Vec<(f64, f64)>);

impl Carrier {
    fn new(rng: &mut impl RngExt) -> Self {
        Self((0..64).map(|_| (rng.random_range(2.0..12.0), rng.random_range(0.0..TAU))).collect())
    }

    fn at(&self, time: f64) -> f64 {
        let sum: f64 = self.0.iter().map(|(frequency, phase)| (TAU * frequency * time + phase).sin()).sum();
        sum * (2.0 / self.0.len() as f64).sqrt()
    }
}
