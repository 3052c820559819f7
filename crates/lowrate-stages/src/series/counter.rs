//! A counter's totals and amounts, from its minute values.

use std::collections::BTreeMap;

use lowrate_config::{Channel, HourlyRule, Setup};
use lowrate_signal::{
    Series,
    counter::{CounterRule, CounterState, Origin, Reading, Scale},
    flags::{self, INTERPOLATED},
};
use lowrate_store::Grid;
use serde::Serialize;

use super::edits::{self, Mend, Values};
use crate::error::Result;

/// Each counter's state after a day's last hour, by channel.
pub(crate) type Counters = BTreeMap<String, CounterState>;

#[derive(Debug, PartialEq, Serialize)]
pub(crate) struct CounterConstants {
    /// The channel of its amounts.
    pub(crate) increment_id: String,
    rule: CounterRule,
    scale: Scale,
    /// When the epoch began. Nothing is counted from one epoch to the next.
    epoch: i64,
    /// The seconds between its samples.
    pub(crate) interval: u32,
}

impl CounterConstants {
    /// Those of `channel` in one of its setups, if it is a counter.
    pub(crate) fn of(channel: &Channel, setup: &Setup) -> Option<Self> {
        let HourlyRule::RunningTotal(rule) = setup.hourly else { return None };
        let (epoch, interval) = (&setup.calibration, setup.interval);
        Some(Self {
            increment_id: channel.increment_id(),
            rule,
            scale: epoch.scale?,
            epoch: epoch.from,
            interval,
        })
    }

    /// Whether its samples come often enough to tell in which hour an amount fell.
    pub(crate) fn has_hourly_amounts(&self) -> bool {
        self.interval <= 3600
    }

    /// The seconds on each side of an hour that can affect it.
    pub(crate) fn margin(&self) -> i64 {
        60 * self.rule.glitch_minutes.max(60)
    }
}

/// A counter's hours or days.
#[derive(Default)]
pub(crate) struct Counted {
    /// The amount since its record began.
    pub(crate) total: Series,
    /// The amount in each hour or day.
    pub(crate) increment: Series,
}

/// Puts a counter's state after each of some days among those of all counters.
pub(crate) fn note_states(after_each_day: &mut [Counters], id: &str, states: Vec<CounterState>) {
    for (counters, state) in after_each_day.iter_mut().zip(states) {
        if state != CounterState::default() {
            counters.insert(id.into(), state);
        }
    }
}

/// Counts `hours`, which follow those that `state` has seen. `constants_at` gives the constants of any time.
pub(crate) fn count<'a>(
    constants_at: impl Fn(i64) -> &'a CounterConstants,
    mends: &[Mend],
    hours: Grid,
    state: &mut CounterState,
    physical: Values,
) -> Result<Counted> {
    let rule = constants_at(hours.start).rule;
    let minutes =
        Grid { start: hours.start - 59 * 60, step: 60, len: 60 * hours.len + rule.glitch_minutes as usize };
    let input = physical(minutes)?;
    let offsets = edits::offsets(mends, minutes);
    let mut is_edited = vec![false; minutes.len];
    mends.iter().for_each(|mend| is_edited[minutes.rows(mend.range.clone())].fill(true));

    let mut readings = Vec::new();
    for (row, (level, flags)) in input.iter().enumerate().filter(|(_, (level, _))| !level.is_nan()) {
        let &CounterConstants { mut scale, epoch, .. } = constants_at(minutes.time(row));
        scale.zero -= offsets[row];
        let origin = if flags & INTERPOLATED == 0 {
            Origin::Read
        } else if is_edited[row] {
            Origin::Filled
        } else {
            Origin::Held
        };
        readings.push(Reading {
            minute: minutes.time(row).div_euclid(60),
            level,
            flags,
            origin,
            scale,
            epoch,
        });
    }
    let counted = rule.count(state, &readings, hours.start.div_euclid(60), hours.len);

    // A null hour says whether an edit made it so.
    let explained = |hour: usize, (value, own): (f64, u8)| {
        let its_minutes = (60 * hour..60 * hour + 60).map(|row| input.at(row));
        (value, if value.is_nan() { flags::carried(value, its_minutes) } else { own })
    };
    Ok(Counted {
        total: counted.iter().enumerate().map(|(at, hour)| explained(at, hour.total)).collect(),
        increment: counted.iter().enumerate().map(|(at, hour)| explained(at, hour.increment)).collect(),
    })
}
