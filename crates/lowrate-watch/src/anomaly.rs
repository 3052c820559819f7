//! Anomalies: runs of scores over 1, joined across 48 hours.

use std::{collections::BTreeSet, ops::Range};

use serde::{Deserialize, Serialize};

use crate::{HOUR, hints::Hint, score::Change};

/// Two hours over 1 belong to one anomaly if they are at most this many seconds apart.
const JOIN_SECONDS: i64 = 48 * HOUR;

/// The level of an anomaly whose highest score is `score`.
pub fn level(score: f64) -> u8 {
    1 + u8::from(score >= 1.5) + u8::from(score >= 2.0)
}

/// Whether a score is high enough to be part of an anomaly.
pub fn is_over(score: f64) -> bool {
    score > 1.0
}

/// Whether an hour over 1 at `time` would belong to the anomaly that ends at `end`.
pub fn joins(end: i64, time: i64) -> bool {
    time - end < JOIN_SECONDS
}

/// The hours of a day whose scores are over 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct HoursOver {
    /// The first of them.
    pub first: usize,
    /// The last of them.
    pub last: usize,
    /// The first with the highest score.
    pub peak: usize,
}

impl HoursOver {
    /// Those among the `hours` of `scores`, if there are any.
    pub fn of(scores: &[f64], hours: Range<usize>) -> Option<Self> {
        let over = || hours.clone().filter(|&hour| is_over(scores[hour]));
        let peak = over().reduce(|peak, hour| if scores[hour] > scores[peak] { hour } else { peak })?;
        Some(Self { first: over().next()?, last: over().next_back()?, peak })
    }
}

/// An anomaly, or the part of one that lies in some days. Times are seconds since 1970.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Episode {
    /// Its first hour over 1.
    pub start: i64,
    /// One hour after its last.
    pub end: i64,
    /// Its highest hour.
    pub peak: Peak,
    /// Of a network: the channels that were over 1 in its hours over 1.
    pub channels_over: BTreeSet<String>,
}

impl Episode {
    /// The channels that were over 1, first those that make the peak. If none was, those that make the peak.
    ///
    /// A network can be over 1 while no channel is, since its own noise level is usually under 1.
    pub fn channels(&self) -> Vec<String> {
        let mut channels = self.peak.channels.clone();
        if !self.channels_over.is_empty() {
            // The first stays in any case, as the peak's change is its change.
            channels.retain(|id| *id == self.peak.channels[0] || self.channels_over.contains(id));
            channels.extend(self.channels_over.iter().filter(|id| !self.peak.channels.contains(id)).cloned());
        }
        channels
    }
}

/// The highest hour of an episode.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Peak {
    /// When it is.
    pub time: i64,
    /// Its score.
    pub score: f64,
    /// The channels that give it that score, highest first: of a network, one for each station that must agree.
    pub channels: Vec<String>,
    /// The change of the first of them.
    pub change: Change,
    /// The longest lag among their changes, in hours.
    pub longest_lag: u32,
    /// What may explain their changes.
    pub hints: BTreeSet<Hint>,
}

/// Adds `next` to `episodes`, all of which lie before it: as a new one, or as more of the last.
pub fn append(episodes: &mut Vec<Episode>, next: Episode) {
    let Some(last) = episodes.last_mut().filter(|last| joins(last.end, next.start)) else {
        return episodes.push(next);
    };
    last.end = next.end;
    last.channels_over.extend(next.channels_over);
    if next.peak.score > last.peak.score {
        last.peak = next.peak;
    }
}
