//! What a counter hands from one day to the next. It is stored as JSON in the footers of `hourly`.

use serde::{Deserialize, Serialize};

/// All that later hours need to know of earlier ones.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct CounterState {
    /// The amount since the record began.
    pub(super) total: f64,
    pub(super) last: Option<Last>,
    /// The first minute after a glitch that is under way.
    pub(super) glitch_until: Option<i64>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(super) memory: Memory,
}

/// The latest reading.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Last {
    /// The latest minute that is accounted for: a held or filled one too.
    pub(super) minute: i64,
    pub(super) epoch: i64,
    /// The last level that the instrument gave.
    pub(super) level: f64,
    /// What filled readings have counted since, if there were any.
    pub(super) spread: Option<f64>,
    /// The minute at which it gave that level, if that may differ from `minute`.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(super) read: Option<i64>,
}

/// What the rule for a logger's total remembers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Memory {
    /// The level before a slip, until it is passed.
    #[serde(skip_serializing_if = "is_default")]
    pub(super) peak: Option<f64>,
    /// A fall that was taken for a restart, while the total stays near zero.
    #[serde(skip_serializing_if = "is_default")]
    pub(super) zeroed: Option<Departure>,
    /// A great fall or an impossible rise, which the total may yet take back.
    #[serde(skip_serializing_if = "is_default")]
    pub(super) jumped: Option<Departure>,
    /// Whether the glitch that is under way may have been real.
    #[serde(skip_serializing_if = "is_default")]
    pub(super) doubtful_glitch: bool,
    /// The least rise so far: one tip, as far as is known.
    #[serde(skip_serializing_if = "is_default")]
    pub(super) least_rise: Option<f64>,
    /// The minute of the latest daily restart that is accounted for.
    #[serde(skip_serializing_if = "is_default")]
    pub(super) restarted: Option<i64>,
    /// Whether the logger restarts before it takes the reading of that same minute, once a fall has shown it.
    #[serde(skip_serializing_if = "is_default")]
    pub(super) restarts_first: Option<bool>,
    /// Whether the latest reading repeated the one before it.
    #[serde(skip_serializing_if = "is_default")]
    pub(super) steady: bool,
    /// What a tip log's rows have read so far.
    #[serde(skip_serializing_if = "is_default")]
    pub(super) tip_counts: TipCounts,
}

/// A jump away from a level.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Departure {
    /// The last reading before it.
    pub(super) before: Last,
    /// The minute of the first reading after it.
    pub(super) minute: i64,
    /// The level of that reading.
    pub(super) landing: f64,
    /// What has been counted since.
    pub(super) counted: f64,
}

/// The counts that a tip log has shown.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) enum TipCounts {
    /// Nothing but 1: the logger writes that for each tip.
    #[default]
    Ones,
    /// 0 too, but nothing over 1.
    UpToOne,
    /// A running count.
    Running,
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

impl CounterState {
    /// The minute of the earliest jump that the counter may yet take back. Its doubt is raised only then.
    pub fn unsettled_since(&self) -> Option<i64> {
        [self.memory.zeroed, self.memory.jumped].into_iter().flatten().map(|jump| jump.minute).min()
    }
}

impl Last {
    /// The minute at which the instrument gave the level.
    pub(super) fn read_at(&self) -> i64 {
        self.read.unwrap_or(self.minute)
    }
}

impl Memory {
    /// What still holds under other constants: the logger's habits, but no level.
    pub(super) fn for_new_epoch(self) -> Self {
        Self { restarts_first: self.restarts_first, tip_counts: self.tip_counts, ..Self::default() }
    }

    /// Forgets the levels from before a restart.
    pub(super) fn forget_levels(&mut self) {
        (self.peak, self.zeroed, self.jumped) = (None, None, None);
    }
}
