//! The `hourly` stage. Its days are made in order, since each hands its counters' state to the next.

use std::collections::BTreeMap;

use chrono::NaiveDate;
use lowrate_config::{Channel, HourlyRule};
use lowrate_signal::{
    Series,
    counter::{CounterRule, CounterState, Origin, Reading},
    flags::{self, INTERPOLATED},
};
use lowrate_store::{Folder, Grid, StoreError, date_of};
use rayon::prelude::*;

use crate::{
    Level, Reader, Result, Stage,
    fingerprint::{Fingerprint, hash, mix},
    level::{days_over, widened},
    period_file::PeriodFile,
    reader::Reduced,
    recipe::Inputs,
    run::Run,
};

/// Each counter's state after a day's last hour.
type Counters = BTreeMap<String, CounterState>;
/// The state entry of a month's footer.
type CountersByDate = BTreeMap<NaiveDate, Counters>;

/// The minutes on each side of a day that can affect it.
fn reach(channel: &Channel) -> i64 {
    match channel.hourly {
        HourlyRule::OnHour => 0,
        HourlyRule::Lowpass(filter) => filter.margin() as i64,
        HourlyRule::RunningTotal(rule) => rule.glitch_minutes.max(60),
    }
}

/// A month under way.
struct Month<'a> {
    reader: Reader<'a>,
    file: PeriodFile,
    counters: CountersByDate,
}

pub(crate) fn run(run: &mut Run) -> Result<()> {
    let inputs = Inputs::of(Folder::Hourly, run.observatory, &run.catalog);
    let margin = days_over(60 * run.observatory.channels.iter().map(reach).max().unwrap_or(0));
    let edits = run.edits.timeline(run.observatory, Level::Hourly, &inputs.timeline, margin);
    // A counter's last minutes, or a bridged gap, reach into the next day.
    let days = inputs.days().flat_map(|day| day..=day + margin.min(1));
    let days =
        run.candidates(Folder::Hourly, days.chain(run.edits.days_filled(run.observatory, Level::Hourly)));
    let wanted = |day: i64, state: u64| {
        let (input, constants) = inputs.at(day);
        let margin = mix([inputs.timeline.around(day, margin), state]);
        Fingerprint { input, constants, margin, edits: edits.before(day + 1) }
    };
    let mut state = 0;
    let mut begun = false;
    for in_month in days.chunk_by(|a, b| Folder::Hourly.period(*a) == Folder::Hourly.period(*b)) {
        let mut month: Option<Month> = None;
        for &day in in_month {
            let wanted = wanted(day, state);
            if run.is_due(Folder::Hourly, day, &wanted) {
                if !std::mem::replace(&mut begun, true) {
                    run.observer.begin(
                        Stage::Hourly,
                        days.len() - days.partition_point(|&d| d < day),
                        "days",
                    );
                }
                let month = match &mut month {
                    Some(month) => month,
                    None => month.insert(Month::load(run, day)?),
                };
                month.make(run, day, wanted)?;
            }
            if begun {
                run.observer.advance();
            }
            let part = month
                .as_ref()
                .and_then(|month| month.file.part(day))
                .or(run.catalog.parts(Folder::Hourly).get(&day));
            state = part.map_or(state, |part| part.state);
        }
        if let (Some(Month { file, counters, .. }), Some(writer)) = (month, run.writer) {
            file.finish(run, writer, || serde_json::to_string(&counters).expect("states are plain data"))?;
        }
    }
    Ok(())
}

impl<'a> Month<'a> {
    fn load(run: &Run<'a>, day: i64) -> Result<Self> {
        let reader = run.reader();
        Ok(Self {
            file: PeriodFile::load(run, &reader, Level::Hourly, day)?,
            counters: stored_counters(&reader, day)?,
            reader,
        })
    }

    fn make(&mut self, run: &mut Run, day: i64, wanted: Fingerprint) -> Result<()> {
        run.check_stop()?;
        let mut counters = match self.counters.range(..date_of(day)).next_back() {
            Some((_, counters)) => counters.clone(),
            None => {
                let month = Folder::Hourly.period(day).start;
                let earlier =
                    run.catalog.files(Folder::Hourly).range(..month).next_back().map(|(&day, _)| day);
                earlier
                    .map(|day| stored_counters(&self.reader, day))
                    .transpose()?
                    .and_then(|mut all| all.pop_last())
                    .unwrap_or_default()
                    .1
            }
        };
        let grid = Level::Hourly.grid_of(run.clock(), day..day + 1);
        let reader = &self.reader;
        let made =
            run.observatory.channels.par_iter().enumerate().map(|(index, channel)| match channel.counter() {
                Some(rule) => {
                    let mut state = counters.get(&channel.id).copied().unwrap_or_default();
                    Ok((Some(count(reader, index, rule, grid, &mut state)?), Some(state)))
                }
                None => Ok((Some(reader.make(index, Level::Hourly, grid)?), None)),
            });
        let (measured, states): (Vec<_>, Vec<_>) = made.collect::<Result<_>>()?;
        for (channel, state) in run.observatory.channels.iter().zip(states) {
            counters.extend(
                state
                    .filter(|state| *state != CounterState::default())
                    .map(|state| (channel.id.clone(), state)),
            );
        }
        let state = if counters.is_empty() { 0 } else { hash(&counters) };
        self.file.put(run, day, &[(wanted, state)], &measured);
        self.counters.insert(date_of(day), counters);
        Ok(())
    }
}

/// The states in the footer of the month that holds `day`.
fn stored_counters(reader: &Reader, day: i64) -> Result<CountersByDate> {
    let Some(file) = reader.files.long(Folder::Hourly, day)? else { return Ok(CountersByDate::new()) };
    let damaged = |error| StoreError::damaged(&reader.files.store.path(Folder::Hourly, day), error).into();
    serde_json::from_str(&file.stamp().state).map_err(damaged)
}

/// A channel's hourly values, mended.
pub(crate) fn values(reader: &Reader, index: usize, grid: Grid) -> Result<Reduced> {
    let channel = &reader.observatory.channels[index];
    let clock = reader.observatory.clock;
    let unedited = |grid: Grid| {
        // Whole UTC days, so that a value's bits do not depend on the span asked for.
        let days = Level::Hourly.days(clock, grid.start..grid.time(grid.len.saturating_sub(1)) + 1);
        let whole = Level::Hourly.grid_of(clock, days.clone());
        let mut series = Series::null(whole.len);
        for (at, day) in (0..).step_by(24).zip(days) {
            let minutes = Level::Minute.grid_of(clock, day..day + 1);
            let first = ((whole.time(at) - minutes.start) / 60) as usize;
            let on_hours = (first..minutes.len).step_by(60);
            series.paste(
                at,
                &match channel.hourly {
                    HourlyRule::Lowpass(filter) => {
                        let margin = filter.margin();
                        let input = reader.input(index, Level::Minute, widened(minutes, margin, margin))?.own;
                        filter.read(&input, on_hours.map(|row| margin + row))
                    }
                    _ => {
                        let input = reader.input(index, Level::Minute, minutes)?.own;
                        on_hours.map(|row| input.at(row)).collect()
                    }
                },
            );
        }
        Ok(series.slice(whole.rows(grid.span())))
    };
    match channel.counter() {
        Some(rule) => recount(reader, index, rule, grid),
        None => Ok(Reduced {
            own: reader.edits.mend(reader.observatory, index, Level::Hourly, grid, &unedited)?,
            increment: None,
        }),
    }
}

/// Counts outside a run: from the last stored state that no edit can have affected.
fn recount(reader: &Reader, index: usize, rule: &CounterRule, grid: Grid) -> Result<Reduced> {
    let (channel, clock) = (&reader.observatory.channels[index], reader.observatory.clock);
    let edited = reader.live.as_ref().map_or(i64::MAX, |since| since[index] - 60 * reach(channel));
    let latest = Level::Hourly.day(clock, edited.min(grid.start));
    let mut resume = None;
    for (&month, _) in reader.files.store.list(Folder::Hourly)?.files.range(..latest).rev() {
        if let Some((date, counters)) = stored_counters(reader, month)?.range(..date_of(latest)).next_back() {
            resume = Some((
                i64::from(date.to_epoch_days()) + 1,
                counters.get(&channel.id).copied().unwrap_or_default(),
            ));
            break;
        }
    }
    let (first_day, mut state) = match resume {
        Some(resume) => resume,
        None => {
            let first_data = reader.files.store.list(Folder::Minute)?.files.into_keys().next();
            (first_data.map_or(latest, |day| day.min(latest)), CounterState::default())
        }
    };
    let (mut own, mut increment) = (Series::null(grid.len), Series::null(grid.len));
    for day in first_day..Level::Hourly.days(clock, grid.span()).end {
        let hours = Level::Hourly.grid_of(clock, day..day + 1);
        let counted = count(reader, index, rule, hours, &mut state)?;
        let (from, to) = (hours.rows(grid.span()), grid.rows(hours.span()).start);
        own.paste(to, &counted.own.slice(from.clone()));
        increment.paste(to, &counted.increment.unwrap_or_default().slice(from));
    }
    Ok(Reduced { own, increment: Some(increment) })
}

/// Counts the hours of `grid`, which follow those that `state` has seen.
fn count(
    reader: &Reader,
    index: usize,
    rule: &CounterRule,
    grid: Grid,
    state: &mut CounterState,
) -> Result<Reduced> {
    let channel = &reader.observatory.channels[index];
    let minutes =
        Grid { start: grid.start - 59 * 60, step: 60, len: 60 * grid.len + rule.glitch_minutes as usize };
    let input = reader.input(index, Level::Minute, minutes)?.own;
    let (shift, filled) = reader.edits.on_counter(index, minutes);
    let reading = |(row, (level, flags)): (usize, (f64, u8))| {
        let epoch = channel.epoch_at(minutes.time(row));
        let mut scale = epoch.scale.filter(|_| !level.is_nan())?;
        scale.zero -= shift[row];
        let origin = match flags & INTERPOLATED != 0 {
            true if filled[row] => Origin::Filled,
            true => Origin::Held,
            false => Origin::Read,
        };
        Some(Reading {
            minute: minutes.time(row).div_euclid(60),
            level,
            flags,
            origin,
            scale,
            epoch: epoch.from,
        })
    };
    let readings: Vec<Reading> = input.iter().enumerate().filter_map(reading).collect();
    let hours = rule.count(state, &readings, grid.start.div_euclid(60), grid.len);
    // A null hour says whether an edit made it so.
    let explained = |at: usize, (value, own): (f64, u8)| match value.is_nan() {
        true => (value, flags::carried(value, (60 * at..60 * at + 60).map(|row| input.at(row)))),
        false => (value, own),
    };
    Ok(Reduced {
        own: hours.iter().enumerate().map(|(at, hour)| explained(at, hour.total)).collect(),
        increment: Some(hours.iter().enumerate().map(|(at, hour)| explained(at, hour.increment)).collect()),
    })
}
