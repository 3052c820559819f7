//! One channel's long-term level, and whether it detects a wave.

use serde::{Deserialize, Serialize};

use super::level::Level;

/// How a channel detects. Levels are in counts, and times in minutes.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct DetectorRule {
    /// How many of a minute's largest distances are left out as bit errors.
    pub outliers: usize,
    /// The time constant with which LTA follows STA, and the time that it takes to settle.
    pub lta_minutes: u32,
    /// The least LTA.
    pub min_lta: f64,
    /// The longest that LTA is frozen.
    pub freeze_minutes: u32,
    /// The longest gap that LTA outlasts.
    pub gap_minutes: u32,
    /// The STA/LTA to exceed.
    pub ratio: f64,
    /// The minutes in a row over a threshold that start a detection.
    pub on_minutes: u32,
    /// The minutes in a row below it that end one.
    pub off_minutes: u32,
    /// An amplitude that detects whatever the ratio.
    pub level: Option<f64>,
    /// An LTA that detects whatever the ratio.
    pub lta_level: Option<f64>,
}

impl Default for DetectorRule {
    fn default() -> Self {
        Self {
            outliers: 3,
            lta_minutes: 60,
            min_lta: 0.5,
            freeze_minutes: 15 * 60,
            gap_minutes: 30,
            ratio: 3.0,
            on_minutes: 1,
            off_minutes: 2,
            level: None,
            lta_level: None,
        }
    }
}

/// A switch that turns only after some minutes in a row against it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
struct Latch {
    on: bool,
    against: u32,
}

impl Latch {
    fn step(&mut self, over: bool, rule: &DetectorRule) {
        self.against = if over == self.on { 0 } else { self.against + 1 };
        if self.against >= if self.on { rule.off_minutes } else { rule.on_minutes } {
            *self = Self { on: over, against: 0 };
        }
    }
}

/// All that a channel remembers from minute to minute.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Detector {
    lta: f64,
    /// The minutes in LTA, up to its time constant.
    settled: u32,
    frozen: u32,
    absent: u32,
    by_ratio: Latch,
    by_level: Latch,
}

impl Detector {
    /// Takes the next minute, and tells whether the channel detects. A minute with no level is a quiet one.
    #[inline]
    pub fn step(&mut self, level: Option<Level>, rule: &DetectorRule) -> bool {
        let settled = self.settled >= rule.lta_minutes;
        let exceeds = |value: f64, threshold: Option<f64>| threshold.is_some_and(|limit| value > limit);
        let over_ratio = level.is_some_and(|level| settled && level.sta > rule.ratio * self.lta);
        self.by_ratio.step(over_ratio, rule);
        // Only the ratio freezes LTA: a detection by LTA itself would never end.
        self.frozen = if self.by_ratio.on { self.frozen.saturating_add(1) } else { 0 };
        let frozen = (1..=rule.freeze_minutes).contains(&self.frozen);
        if let Some(level) = level.filter(|_| !frozen) {
            // While it settles LTA is the plain mean, so that the first minute has no more weight than others.
            self.settled = (self.settled + 1).min(rule.lta_minutes);
            self.lta = (self.lta + (level.sta - self.lta) / f64::from(self.settled)).max(rule.min_lta);
        }
        let over_level = level.is_some_and(|level| {
            exceeds(level.amplitude, rule.level) || (settled && exceeds(self.lta, rule.lta_level))
        });
        self.by_level.step(over_level, rule);
        self.absent = if level.is_some() { 0 } else { self.absent + 1 };
        if self.absent > rule.gap_minutes {
            *self = Self::default();
        }
        self.by_ratio.on || self.by_level.on
    }

    /// Whether it remembers nothing, so that more of a gap changes nothing that matters.
    pub(super) fn is_blank(&self) -> bool {
        self.settled == 0
    }
}
