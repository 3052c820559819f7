//! Hourly values, from minute values.

use std::ops::Range;

use lowrate_config::{Channel, HourlyRule, time::Clock};
use lowrate_signal::{Series, counter::CounterState, lowpass::Lowpass};
use lowrate_store::{Day, Grid};
use serde::Serialize;

use super::{
    counter::{self, Counted, CounterConstants},
    edits::{self, Mend, Values},
    epochs::{Dated, Epochs, by_epoch},
};
use crate::{
    error::Result,
    level::{Level, times_of},
};

#[derive(Debug, PartialEq, Serialize)]
pub(crate) enum HourlyConstants {
    OnHour,
    Lowpass(Lowpass),
    Counter(CounterConstants),
}

impl HourlyConstants {
    pub(crate) fn of(channel: &Channel) -> Vec<Dated<Self>> {
        by_epoch(channel, |epoch| match (channel.hourly, CounterConstants::of(channel, epoch.from)) {
            (_, Some(counter)) => Self::Counter(counter),
            (HourlyRule::Lowpass(filter), _) => Self::Lowpass(filter),
            _ => Self::OnHour,
        })
    }

    pub(crate) fn counter(&self) -> Option<&CounterConstants> {
        if let Self::Counter(counter) = self { Some(counter) } else { None }
    }

    /// The seconds on each side of a day that can affect it.
    pub(crate) fn margin(&self) -> i64 {
        match self {
            Self::OnHour => 0,
            Self::Lowpass(filter) => 60 * filter.margin() as i64,
            Self::Counter(counter) => counter.margin(),
        }
    }
}

/// The hourly values of a channel that is no counter, mended.
pub(crate) fn values(
    epochs: &[Dated<HourlyConstants>],
    mends: &[Mend],
    clock: Clock,
    grid: Grid,
    physical: Values,
) -> Result<Series> {
    let unedited = |grid: Grid| {
        if grid.len == 0 {
            return Ok(Series::default());
        }
        // Whole UTC days, so that a value's bits do not depend on the span asked for.
        let days = Day::holding(times_of(grid));
        let mut series = Series::default();
        for day in Day::each(days.clone()) {
            series.append(one_day(epochs.at(day.start()), clock, day, physical)?);
        }
        Ok(series.slice(Level::Hourly.grid_of(clock, days).rows(grid.span())))
    };
    edits::mended(mends, grid, &unedited)
}

fn one_day(constants: &HourlyConstants, clock: Clock, day: Day, physical: Values) -> Result<Series> {
    let minutes = Level::Minute.grid(clock, day.span());
    let first_hour = Level::Hourly.grid(clock, day.span()).start;
    let on_hours = ((first_hour - minutes.start) as usize / 60..minutes.len).step_by(60);
    if let HourlyConstants::Lowpass(filter) = constants {
        let margin = filter.margin();
        let input = physical(minutes.widened(margin, margin))?;
        return Ok(filter.read(&input, on_hours.map(|row| margin + row)));
    }
    let input = physical(minutes)?;
    Ok(on_hours.map(|row| input.at(row)).collect())
}

/// A counter's hours on `days`, and its state after each of them. `state` is that after the day before.
pub(crate) fn counted(
    epochs: &[Dated<HourlyConstants>],
    mends: &[Mend],
    clock: Clock,
    days: Range<Day>,
    mut state: CounterState,
    physical: Values,
) -> Result<(Counted, Vec<CounterState>)> {
    let constants_at = |time| epochs.at(time).counter().expect("a counter is one in all its epochs");
    let (mut all, mut states) = (Counted::default(), Vec::new());
    for day in Day::each(days) {
        let hours = Level::Hourly.grid(clock, day.span());
        let Counted { total, increment } = counter::count(constants_at, mends, hours, &mut state, physical)?;
        all.total.append(total);
        all.increment.append(increment);
        states.push(state);
    }
    Ok((all, states))
}
