//! Rain and flow from a counter's minute readings.

#[cfg(test)]
mod tests;

use serde::{Deserialize, Serialize};

use crate::{
    flags::{self, INTERPOLATED, SUSPECT},
    mean,
};

/// How a counter starts again.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Reset {
    /// It climbs by whole steps and drops back at the last one.
    Sawtooth,
    /// Its total restarts at zero from any level.
    ToZero,
    /// Each sample is the amount since the one before.
    EachSample,
    /// The logger writes a row for each tip, and none while it is dry.
    EachTip,
}

/// The most that a counter can truly rise in a given time.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub enum MaxRate {
    /// No bound is known.
    Any,
    /// So much an hour, in the channel's unit.
    PerHour(f64),
    /// More rain than has ever been measured in that time.
    AboveRecords {
        /// The millimetres in the channel's unit.
        unit_mm: f64,
    },
}

/// How readings are compared.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct CounterRule {
    /// How the counter starts again.
    pub reset: Reset,
    /// The share of a sawtooth's steps that a fall must exceed to be a reset.
    pub reset_fraction: f64,
    /// The most readings for which a glitch holds its level.
    pub glitch_readings: usize,
    /// The most missing minutes across which two readings are compared.
    pub max_gap_minutes: i64,
    /// The minutes after a fall within which a glitch must be over. It bounds the look ahead.
    pub glitch_minutes: i64,
    /// The most that it can truly rise.
    #[serde(skip)]
    pub max_rate: MaxRate,
    /// The minute of the UTC day at which the logger restarts its total, if it does.
    #[serde(skip)]
    pub restart: Option<i64>,
    /// Whether it is the paper's fast sawtooth, which keeps the paper's rule.
    #[serde(skip)]
    pub paper: bool,
}

/// A counter's range, in physical units.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Scale {
    /// The reading with nothing counted.
    pub zero: f64,
    /// One tip. It is 0 for totals and amounts.
    pub step: f64,
    /// The tips from one reset to the next.
    pub steps: f64,
}

/// Where a reading came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    /// The instrument.
    Read,
    /// It stands in between the samples of a slow channel.
    Held,
    /// An edit's straight line.
    Filled,
}

/// One minute value of a counter.
#[derive(Clone, Copy, Debug)]
pub struct Reading {
    /// The minute, counted from any fixed origin.
    pub minute: i64,
    /// The physical value; never NaN.
    pub level: f64,
    /// Its flags.
    pub flags: u8,
    /// Where it came from.
    pub origin: Origin,
    /// The range in force.
    pub scale: Scale,
    /// Readings of different calibration epochs are not compared.
    pub epoch: i64,
}

/// All that later hours need to know of earlier ones.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct CounterState {
    /// The amount since the record began.
    total: f64,
    last: Option<Last>,
    /// The first minute after a glitch that is under way.
    glitch_until: Option<i64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct Last {
    minute: i64,
    epoch: i64,
    /// The last level that the instrument gave.
    level: f64,
    /// What filled readings have counted since, if there were any.
    spread: Option<f64>,
}

/// An hour of a counter, each value with its flags.
#[derive(Clone, Copy, Debug)]
pub struct Hour {
    /// The amount since the record began; null when the hour holds no reading.
    pub total: (f64, u8),
    /// The amount in the hour; null when none could be counted.
    pub increment: (f64, u8),
}

impl CounterRule {
    /// Counts `hours` hours, the first of which ends with the minute `first_end`.
    ///
    /// `readings` are in order, from that hour's first minute to `glitch_minutes` past the last hour.
    pub fn count(
        &self,
        state: &mut CounterState,
        readings: &[Reading],
        first_end: i64,
        hours: usize,
    ) -> Vec<Hour> {
        let powered: Vec<&Reading> =
            readings.iter().filter(|r| r.level >= r.scale.zero - r.scale.step / 2.0).collect();
        let mut next = 0;
        let mut count_hour = |end: i64| {
            let mut amounts = [(f64::NAN, 0); 60];
            let mut seen = None;
            while let Some(reading) = powered.get(next).filter(|reading| reading.minute <= end) {
                next += 1;
                if let Some((amount, suspect)) = self.take(state, reading, &powered[next..]) {
                    // A held reading makes up nothing: the next sample brings the whole amount.
                    let carried =
                        reading.flags & if reading.origin == Origin::Held { !INTERPOLATED } else { !0 };
                    amounts[(reading.minute + 59 - end) as usize] = (amount, carried | suspect);
                    seen = Some(seen.unwrap_or(0) | carried);
                }
            }
            let increment = mean::sum(amounts.into_iter());
            let uncounted = increment.0.is_nan();
            if !uncounted {
                state.total += increment.0;
            }
            let total = match seen {
                Some(seen) => (state.total, seen | if uncounted { flags::PARTIAL } else { increment.1 }),
                None => (f64::NAN, 0),
            };
            Hour { total, increment }
        };
        (0..hours as i64).map(|hour| count_hour(first_end + 60 * hour)).collect()
    }

    /// The amount that `reading` counts (NaN if unknown) and a flag, or `None` if it is part of a glitch.
    fn take(&self, state: &mut CounterState, reading: &Reading, ahead: &[&Reading]) -> Option<(f64, u8)> {
        if self.reset == Reset::EachSample {
            return Some((if reading.origin == Origin::Read { reading.level } else { 0.0 }, 0));
        }
        if state.glitch_until.is_some_and(|minute| reading.minute < minute) {
            return None;
        }
        state.glitch_until = None;
        let fresh = Last { minute: reading.minute, epoch: reading.epoch, level: reading.level, spread: None };
        let Some(last) = state.last.filter(|last| last.epoch == reading.epoch) else {
            state.last = Some(fresh);
            return Some((f64::NAN, 0));
        };
        let rise = self.moved(last.level, reading.level, reading.scale);
        if rise < 0.0 && reading.origin == Origin::Read && last.spread.is_none() {
            state.glitch_until = self.glitch_end(last.level, reading, ahead);
            if state.glitch_until.is_some() {
                return None;
            }
        }
        state.last = Some(fresh);
        if reading.minute - last.minute - 1 > self.max_gap_minutes {
            return Some((f64::NAN, 0));
        }
        let Scale { zero, step, steps } = reading.scale;
        let spread = last.spread.unwrap_or(0.0);
        Some(match (reading.origin, self.reset) {
            (Origin::Filled, _) => {
                let due = (reading.level - last.level).max(spread);
                state.last = Some(Last { minute: reading.minute, spread: Some(due), ..last });
                (due - spread, 0)
            }
            _ if last.spread.is_some() => ((rise - spread).max(0.0), 0),
            _ if rise >= 0.0 => (rise, 0),
            (_, Reset::ToZero | Reset::EachTip) => (reading.level - zero, 0),
            _ if rise < -self.reset_fraction * steps * step - step / 1e6 => {
                (((rise / step).round() + steps).max(0.0) * step, 0)
            }
            _ => (0.0, SUSPECT),
        })
    }

    /// The change of level, in whole steps for a sawtooth.
    fn moved(&self, from: f64, to: f64, scale: Scale) -> f64 {
        match self.reset {
            Reset::Sawtooth => ((to - from) / scale.step + 0.5).floor() * scale.step,
            _ => to - from,
        }
    }

    /// The minute at which the counter is back at `old_level`, if `fall` is a glitch.
    fn glitch_end(&self, old_level: f64, fall: &Reading, ahead: &[&Reading]) -> Option<i64> {
        let mut level = fall.level;
        let within = |r: &&&Reading| r.minute - fall.minute <= self.glitch_minutes && r.epoch == fall.epoch;
        let later = ahead.iter().take_while(within).filter(|r| r.origin == Origin::Read);
        for reading in later.take(self.glitch_readings) {
            if self.moved(level, reading.level, fall.scale) != 0.0 {
                return (self.moved(old_level, reading.level, fall.scale) >= 0.0).then_some(reading.minute);
            }
            level = reading.level;
        }
        None
    }
}
