//! The scores of channels, stations and a network.

use serde::{Deserialize, Serialize};

use crate::{
    DAY_HOURS, Hours,
    change::changes,
    noise::{DayMaximum, DaySteps, NoLevel},
};

/// A channel's noise level at one lag.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct NoiseLevel {
    /// The lag.
    pub lag_hours: u32,
    /// The level, in the channel's unit.
    pub noise: Result<f64, NoLevel>,
}

/// The change that gives a channel its score in some hour.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Change {
    /// The lag over which it is taken.
    pub lag_hours: u32,
    /// The change less drift, with its sign.
    pub change: f64,
    /// The noise level at that lag.
    pub noise: f64,
}

impl Change {
    /// Its ratio to the noise level.
    pub fn score(&self) -> f64 {
        self.change.abs() / self.noise
    }
}

/// One day of one channel.
#[derive(Clone, Debug)]
pub struct ChannelDay {
    /// For each hour, the change with the greatest ratio to its noise level, if any lag has both.
    pub highest: [Option<Change>; DAY_HOURS],
    /// For each lag, what later noise levels need of the day.
    pub maxima: Vec<DayMaximum>,
    /// What the floor of later noise levels needs of it.
    pub steps: DaySteps,
}

impl ChannelDay {
    /// Scores the last day of `values`, which hold the history that the longest lag needs.
    pub fn of(values: &[f64], levels: &[NoiseLevel]) -> Self {
        let mut day = Self { highest: [None; DAY_HOURS], maxima: Vec::new(), steps: DaySteps::of(values) };
        for &NoiseLevel { lag_hours, noise } in levels {
            let changes = changes(values, lag_hours as usize);
            day.maxima.push(DayMaximum::of(&changes));
            let Ok(noise) = noise else { continue };
            for (highest, change) in day.highest.iter_mut().zip(changes) {
                let this = Change { lag_hours, change, noise };
                if !change.is_nan() && highest.is_none_or(|highest| this.score() > highest.score()) {
                    *highest = Some(this);
                }
            }
        }
        day
    }

    /// The channel's score in each hour.
    pub fn scores(&self) -> Hours {
        self.highest.map(|highest| highest.map_or(f64::NAN, |highest| highest.score()))
    }
}

/// The places of the `needed` highest of the stations' scores, highest first. `None` if fewer have a score.
///
/// The last of them has the score that so many stations reach at once.
pub fn agreeing(stations: &[f64], needed: usize) -> Option<Vec<usize>> {
    let mut places: Vec<usize> = (0..stations.len()).filter(|&place| !stations[place].is_nan()).collect();
    if !(1..=places.len()).contains(&needed) {
        return None;
    }
    let highest_first = |a: &usize, b: &usize| stations[*b].total_cmp(&stations[*a]).then(a.cmp(b));
    places.select_nth_unstable_by(needed - 1, highest_first);
    places.truncate(needed);
    places.sort_by(highest_first);
    Some(places)
}
