//! Hourly values, from minute values.

use std::ops::Range;

use lowrate_config::{Channel, HourlyRule, time::Clock};
use lowrate_signal::{Series, counter::CounterState, lowpass::Lowpass};
use lowrate_store::{Day, Grid};
use serde::Serialize;

use super::{
    counter::{self, Counted, CounterConstants, Readings},
    edits::{self, Mend, Values},
    epochs::{Dated, Epochs, by_epoch, only_during},
};
use crate::{
    error::Result,
    level::{Level, times_of},
};

#[derive(Debug, PartialEq, Serialize)]
pub(crate) enum HourlyConstants {
    /// The channel has daily values only.
    Nothing,
    OnHour,
    /// The filter never runs across a change of azimuth.
    Lowpass {
        filter: Lowpass,
        azimuth: Option<f64>,
    },
    Counter(CounterConstants),
}

impl HourlyConstants {
    pub(crate) fn of(channel: &Channel) -> Vec<Dated<Self>> {
        by_epoch(channel, |setup| match (setup.hourly, CounterConstants::of(channel, setup)) {
            (_, Some(counter)) => Self::Counter(counter),
            _ if setup.is_daily() => Self::Nothing,
            (HourlyRule::Lowpass(filter), _) => Self::Lowpass { filter, azimuth: setup.azimuth },
            _ => Self::OnHour,
        })
    }

    pub(crate) fn counter(&self) -> Option<&CounterConstants> {
        if let Self::Counter(counter) = self { Some(counter) } else { None }
    }

    /// The seconds on each side of a day that can affect it.
    pub(crate) fn margin(&self) -> i64 {
        match self {
            Self::Nothing | Self::OnHour => 0,
            Self::Lowpass { filter, .. } => 60 * filter.margin() as i64,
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
            series.append(one_day(epochs, clock, day, physical)?);
        }
        Ok(series.slice(Level::Hourly.grid_of(clock, days).rows(grid.span())))
    };
    edits::mended(mends, grid, &unedited)
}

fn one_day(epochs: &[Dated<HourlyConstants>], clock: Clock, day: Day, physical: Values) -> Result<Series> {
    let (minutes, hours) = (Level::Minute.grid(clock, day.span()), Level::Hourly.grid(clock, day.span()));
    let margin = epochs.widest(HourlyConstants::margin);
    let mut series = Series::default();
    for (span, constants) in epochs.spans(day.start() - margin..day.span().end + margin) {
        let on_hours = hours.rows(span.clone()).map(|hour| (hours.time(hour) - minutes.start) as usize / 60);
        if on_hours.len() == 0 {
            continue;
        }
        series.append(match constants {
            HourlyConstants::Lowpass { filter, .. } => {
                let wide = minutes.widened(filter.margin(), filter.margin());
                let input = only_during(&span, wide, physical(wide)?);
                filter.read(&input, on_hours.map(|row| filter.margin() + row))
            }
            HourlyConstants::OnHour => {
                let input = physical(minutes)?;
                on_hours.map(|row| input.at(row)).collect()
            }
            HourlyConstants::Nothing | HourlyConstants::Counter(_) => Series::null(on_hours.len()),
        });
    }
    Ok(series)
}

/// A counter's hours on `days`, and its state after each of them. `state` is that after the day before.
pub(crate) fn counted(
    epochs: &[Dated<HourlyConstants>],
    readings: Readings,
    clock: Clock,
    days: Range<Day>,
    mut state: CounterState,
) -> Result<(Counted, Vec<CounterState>)> {
    let constants_at = |time| epochs.at(time).counter().expect("a counter is one in all its epochs");
    let (mut all, mut states) = (Counted::default(), Vec::new());
    // Daily samples give no hours.
    let physical = &|grid: Grid| {
        let mut series = (readings.physical)(grid)?;
        for (rows, constants) in epochs.rows(grid) {
            if constants.counter().is_some_and(|counter| counter.is_daily) {
                series.set_null(rows, 0);
            }
        }
        Ok(series)
    };
    for day in Day::each(days) {
        let hours = Level::Hourly.grid(clock, day.span());
        let Counted { total, mut increment, doubts } =
            counter::count(constants_at, Readings { physical, ..readings }, hours, &mut state)?;
        for hour in 0..hours.len {
            let first_and_last_minute = [hours.time(hour) - 59 * 60, hours.time(hour)];
            if !first_and_last_minute.into_iter().all(|time| constants_at(time).has_hourly_amounts()) {
                (increment.values[hour], increment.flags[hour]) = (f64::NAN, 0);
            }
        }
        all.total.append(total);
        all.increment.append(increment);
        all.doubts.extend(doubts);
        states.push(state);
    }
    Ok((all, states))
}
