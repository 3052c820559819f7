//! The trigger of the LS-8000WD strong-motion logger, and the level methods that make up for it.
//!
//! After Yoshida and Sasatani (2006), doi:10.14943/gbhu.69.85.

use std::ops::Range;

use serde::Serialize;

/// Motion is strong when its greatest STA is this many times the least LTA. Steady noise gives about 2.
const STRONG: f64 = 5.0;

/// A logger's settings.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Settings {
    /// Whether to integrate first, as from acceleration to velocity.
    pub integrate: bool,
    /// The samples from one step to the next.
    pub every: usize,
    /// The samples over which a step's difference is taken.
    pub lag: usize,
    /// The short window, in seconds.
    pub sta: f64,
    /// The long window, in seconds.
    pub lta: f64,
    /// The STA/LTA to exceed.
    pub ratio: f64,
    /// The steps in a row that must exceed it.
    pub count: usize,
    /// The amplitude to exceed, in the waveform as it was recorded.
    pub level: Option<f64>,
    /// The LTA to exceed.
    pub lta_level: Option<f64>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            integrate: false,
            every: 4,
            lag: 4,
            sta: 1.28,
            lta: 10.24,
            ratio: 3.0,
            count: 4,
            level: None,
            lta_level: None,
        }
    }
}

/// Why settings cannot be replayed.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Unfit {
    /// The windows round to no step, or to the same number.
    #[error("a step takes {0} s, too long for these windows; lower --every, or lengthen --sta and --lta")]
    Windows(f64),
    /// The waveform never fills the long window.
    #[error("it has no stretch without a gap that fills the long window of {0} s")]
    Short(f64),
}

/// The sample at which each method first fires.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[allow(missing_docs)]
pub struct Fired {
    pub sta_lta: Option<usize>,
    pub level: Option<usize>,
    pub lta_level: Option<usize>,
}

/// The greatest value of a trace.
#[derive(Clone, Copy, Debug, PartialEq)]
#[allow(missing_docs)]
pub struct Peak {
    pub value: f64,
    pub sample: usize,
}

/// What a logger would have seen. Step `k` is at sample `k * every`; NaN marks what it could not know.
#[derive(Clone, Debug)]
pub struct Replay {
    /// The waveform less its resting value, integrated if the settings say so.
    pub motion: Vec<f64>,
    /// STA at each step.
    pub sta: Vec<f64>,
    /// LTA at each step.
    pub lta: Vec<f64>,
    /// Their ratio at each step.
    pub ratio: Vec<f64>,
    /// The first firings.
    pub fired: Fired,
    /// The greatest ratio.
    pub peak_ratio: Peak,
    /// The greatest ratio that was held for `count` steps: any threshold under it fires.
    pub held_ratio: f64,
    /// The greatest amplitude as recorded, less the resting value.
    pub peak_amplitude: f64,
    /// The greatest LTA.
    pub peak_lta: f64,
    /// Whether the motion grew far above its background.
    pub strong: bool,
}

impl Settings {
    /// Replays `samples`, taken `rate` times a second. After a NaN the logger starts afresh.
    pub fn replay(&self, samples: &[f64], rate: f64) -> Result<Replay, Unfit> {
        let step = self.every as f64 / rate;
        let (short, long) = ((self.sta / step).round() as usize, (self.lta / step).round() as usize);
        if self.every == 0 || short == 0 || long <= short {
            return Err(Unfit::Windows(step));
        }
        let steps = samples.len().div_ceil(self.every);
        let (mut sta, mut lta) = (vec![f64::NAN; steps], vec![f64::NAN; steps]);
        let mut motion = vec![f64::NAN; samples.len()];
        let (mut fired, mut peak_amplitude) = (Fired::default(), 0.0f64);
        for piece in pieces(samples) {
            let resting = &samples[piece.clone()][..piece.len().min(long.saturating_mul(self.every))];
            let rest = resting.iter().sum::<f64>() / resting.len() as f64;
            let mut sum = 0.0;
            for index in piece.clone() {
                let value = samples[index] - rest;
                peak_amplitude = peak_amplitude.max(value.abs());
                if self.level.is_some_and(|level| value.abs() > level) {
                    fired.level.get_or_insert(index);
                }
                sum += value / rate;
                motion[index] = if self.integrate { sum } else { value };
            }
            let steps =
                piece.start.saturating_add(self.lag).div_ceil(self.every)..piece.end.div_ceil(self.every);
            let difference =
                |step: usize| (motion[step * self.every] - motion[step * self.every - self.lag]).abs();
            let x: Vec<f64> = steps.clone().map(difference).collect();
            if !x.is_empty() {
                running_mean(&x, short, &mut sta[steps.clone()]);
                running_mean(&x, long, &mut lta[steps]);
            }
        }
        // A flat waveform has no ratio to speak of, and must not fire.
        let ratio: Vec<f64> =
            sta.iter().zip(&lta).map(|(s, &l)| if l == 0.0 { 0.0 } else { s / l }).collect();
        let peak = greatest(&ratio).ok_or(Unfit::Short(self.lta))?;
        let first = ratio.iter().position(|&value| value == peak).unwrap_or_default();
        let count = self.count.max(1);
        let least_of = |run: &[f64]| run.iter().fold(peak, |least, value| least.min(value.max(0.0)));
        let held: Vec<f64> = ratio.windows(count).map(least_of).collect();
        fired.sta_lta = held.iter().position(|&held| held > self.ratio).map(|k| (k + count - 1) * self.every);
        fired.lta_level =
            self.lta_level.and_then(|level| lta.iter().position(|&lta| lta > level)).map(|k| k * self.every);
        let least_lta = lta.iter().copied().fold(f64::INFINITY, f64::min);
        Ok(Replay {
            fired,
            peak_ratio: Peak { value: peak, sample: first * self.every },
            held_ratio: greatest(&held).unwrap_or_default(),
            peak_amplitude,
            peak_lta: greatest(&lta).unwrap_or_default(),
            strong: greatest(&sta).is_some_and(|peak| peak > STRONG * least_lta),
            motion,
            sta,
            lta,
            ratio,
        })
    }
}

fn greatest(values: &[f64]) -> Option<f64> {
    values.iter().copied().filter(|value| !value.is_nan()).reduce(f64::max)
}

/// The stretches without a gap.
fn pieces(samples: &[f64]) -> impl Iterator<Item = Range<usize>> {
    let mut end = 0;
    samples.chunk_by(|a, b| a.is_finite() == b.is_finite()).filter_map(move |run| {
        end += run.len();
        run[0].is_finite().then(|| end - run.len()..end)
    })
}

/// The mean of each `window` values of `x`, put at the last of them.
///
/// A window is the end of one block and the beginning of the next. Nothing is subtracted, so the
/// rounding of a huge value does not linger after it has left the window.
fn running_mean(x: &[f64], window: usize, means: &mut [f64]) {
    if window > x.len() {
        return;
    }
    let mut tails = vec![f64::NAN; window];
    tails[window - 1] = 0.0;
    for (block, means) in x.chunks(window).zip(means.chunks_mut(window)) {
        let mut head = 0.0;
        for ((value, mean), tail) in block.iter().zip(means).zip(&tails) {
            head += value;
            *mean = (head + tail) / window as f64;
        }
        for index in (1..block.len()).rev() {
            tails[index - 1] = tails[index] + block[index];
        }
    }
}
