//! Any channel at any level, in physical units.

use std::{
    collections::{BTreeMap, HashMap},
    ops::Range,
};

use lowrate_config::{Channel, Config, Observatory, Origin};
use lowrate_signal::{Samples, Series, counter::CounterState, median::Minutes};
use lowrate_store::{Dataset, Day, Grid, Store, ledger};

use crate::{
    error::{Error, Result},
    files::Files,
    level::Level,
    plan::period_file,
    series::{
        counter::{Counted, Counters},
        daily,
        derived::{self, WeightedSum},
        edits::{self, Mend},
        hourly::{self, HourlyConstants},
        physical::{self, PhysicalConstants, SecondConstants},
        seconds::Input,
    },
};

/// Reads series from a store. Only the bytes of the channels asked for are read.
///
/// It takes no lock, and keeps each file as it was when first read: make a new one to see later runs.
/// It holds up to 300 files open, so read a long span of many channels in batches of time.
/// A result has a value for each time of its span, so limit the span first, by [`Self::extent`].
pub struct Reader<'a> {
    observatory: &'a Observatory,
    store: Store,
    files: Files,
    /// Set when values are worked out from `minute` instead of being read.
    trial: Option<Trial>,
}

/// Edits that take the place of those in the ledger.
struct Trial {
    /// By level, then by channel.
    mends: BTreeMap<Level, BTreeMap<String, Vec<Mend>>>,
    /// For each edited channel, the time from which these edits or the ledger's have any effect.
    edited_since: HashMap<String, i64>,
}

impl<'a> Reader<'a> {
    /// Reads the values that the last run stored.
    pub fn stored(config: &'a Config) -> Result<Self> {
        let (observatory, store) = (&config.observatory, Store::open(&config.store)?);
        Ok(Self { observatory, files: Files::new(&store, observatory.clock), store, trial: None })
    }

    /// Works values out from the stored minute counts with `edits`, as a run would. With none they are unedited.
    pub fn with_edits(config: &'a Config, edits: &[ledger::Edit]) -> Result<Self> {
        let observatory = &config.observatory;
        let all = [edits, &ledger::edits_in_force(&config.store)?].concat();
        let mut edited_since = HashMap::new();
        for (id, mends) in edits::at_level(observatory, &all, Level::Hourly) {
            edited_since.extend(mends.iter().map(|mend| mend.span().start).min().map(|since| (id, since)));
        }
        let at_level = |level| (level, edits::at_level(observatory, edits, level));
        let mends = [Level::Minute, Level::Hourly, Level::Daily].map(at_level).into();
        Ok(Self { trial: Some(Trial { mends, edited_since }), ..Self::stored(config)? })
    }

    /// The span of the store's files at `level`, if it has any. A channel may fill less of it.
    pub fn extent(&self, level: Level) -> Result<Option<Range<i64>>> {
        let dataset =
            if level == Level::Minute && self.trial.is_some() { Dataset::MINUTE } else { level.dataset() };
        let days = self.store.list(dataset)?.files;
        let span = |day: Option<&Day>| -> Result<Option<Range<i64>>> {
            let Some(&day) = day else { return Ok(None) };
            if dataset == Dataset::SECOND {
                return Ok(self.files.second(day)?.map(|file| file.grid().span()));
            }
            Ok(self.files.long(dataset, day)?.map(|file| file.grid().span()))
        };
        let (first, last) = (span(days.keys().next())?, span(days.keys().next_back())?);
        Ok(first.zip(last).map(|(first, last)| first.start..last.end))
    }

    /// The times of `level` within `span`, and the values there of the measured or derived channel `id`.
    ///
    /// Edits never touch seconds. A counter's increments are hourly and daily only, and null at finer levels.
    pub fn read(&self, id: &str, level: Level, span: Range<i64>) -> Result<(Grid, Series)> {
        let info = self.observatory.find(id).ok_or_else(|| Error::NoSuchChannel(id.into()))?;
        let grid = level.grid(self.observatory.clock, span);
        if grid.len == 0 || (self.trial.is_none() && level != Level::Second) {
            return Ok((grid, self.files.series(level.dataset(), id, grid)?));
        }
        let inputs = self.observatory.inputs(info);
        let series = if let Some(sum) = WeightedSum::of(self.observatory, info) {
            let mut terms = HashMap::new();
            for channel in inputs {
                terms.insert(&*channel.id, self.work_out(channel, level, grid)?);
            }
            derived::values(&sum, grid, |id| terms.get(id))
        } else if matches!(info.origin, Origin::Increment(_)) {
            self.work_out_increments(inputs[0], level, grid)?
        } else {
            self.work_out(inputs[0], level, grid)?
        };
        Ok((grid, series))
    }

    /// A raw count for each second of `span`, less those that mean no data.
    pub fn second_counts(&self, channel: &Channel, span: Range<i64>) -> Result<Samples<f64>> {
        Input::of(channel).read(&self.files, span)
    }

    /// The minutes within `span`, and their values in counts.
    pub fn minute_counts(&self, channel: &Channel, span: Range<i64>) -> Result<(Grid, Minutes)> {
        let grid = Level::Minute.grid(self.observatory.clock, span);
        Ok((grid, self.files.minutes(&channel.id, grid)?))
    }

    fn mends(&self, channel: &Channel, level: Level) -> &[Mend] {
        let of_level = self.trial.as_ref().and_then(|trial| trial.mends.get(&level));
        of_level.and_then(|by_channel| by_channel.get(&channel.id)).map_or(&[], Vec::as_slice)
    }

    /// A measured channel's values, from its counts.
    fn work_out(&self, channel: &Channel, level: Level, grid: Grid) -> Result<Series> {
        let (clock, mends) = (self.observatory.clock, self.mends(channel, level));
        match level {
            Level::Second => physical::seconds(&self.files, &SecondConstants::of(channel), grid),
            Level::Minute => {
                physical::minutes(&self.files, &channel.id, &PhysicalConstants::of(channel), mends, grid)
            }
            Level::Hourly if channel.counter().is_some() => Ok(self.count_again(channel, grid)?.total),
            Level::Hourly => {
                let minutes = |grid| self.work_out(channel, Level::Minute, grid);
                hourly::values(&HourlyConstants::of(channel), mends, clock, grid, &minutes)
            }
            Level::Daily => daily::values(&channel.daily, mends, grid, &|grid| {
                self.work_out(channel, Level::Hourly, grid)
            }),
        }
    }

    fn work_out_increments(&self, counter: &Channel, level: Level, grid: Grid) -> Result<Series> {
        match level {
            Level::Second | Level::Minute => Ok(Series::null(grid.len)),
            Level::Hourly => Ok(self.count_again(counter, grid)?.increment),
            Level::Daily => daily::increments(grid, &|grid| Ok(self.count_again(counter, grid)?.increment)),
        }
    }

    /// A counter's hours, counted from the last stored state that no edit can have affected.
    fn count_again(&self, channel: &Channel, grid: Grid) -> Result<Counted> {
        let (clock, epochs) = (self.observatory.clock, HourlyConstants::of(channel));
        let mut unaffected_until = grid.start;
        if let Some(since) = self.trial.as_ref().and_then(|trial| trial.edited_since.get(&channel.id)) {
            let margin = epochs.iter().map(|epoch| epoch.value.margin()).max().unwrap_or(0);
            unaffected_until = unaffected_until.min(since.saturating_sub(margin));
        }
        let (first_day, state) = self.resume(channel, Day::of(unaffected_until))?;
        let days = first_day.min(Day::of(grid.start))..Day::holding(grid.span()).end;
        let minutes = |grid| self.work_out(channel, Level::Minute, grid);
        let mends = self.mends(channel, Level::Hourly);
        let (counted, _) = hourly::counted(&epochs, mends, clock, days.clone(), state, &minutes)?;
        let rows = Level::Hourly.grid_of(clock, days).rows(grid.span());
        Ok(Counted { total: counted.total.slice(rows.clone()), increment: counted.increment.slice(rows) })
    }

    /// The last day up to `latest` from which a counter can be counted, and its state before that day.
    fn resume(&self, channel: &Channel, latest: Day) -> Result<(Day, CounterState)> {
        let months = self.store.list(Dataset::HOURLY)?.files.into_keys();
        if let Some((day, mut counters)) =
            period_file::state_before::<Counters>(&self.store, Dataset::HOURLY, months, latest)?
        {
            return Ok((day + 1, counters.remove(&channel.id).unwrap_or_default()));
        }
        let first_data = self.store.list(Dataset::MINUTE)?.files.into_keys().next();
        Ok((
            first_data.unwrap_or(Day::of(lowrate_config::time::Clock::ALL_TIME.end)),
            CounterState::default(),
        ))
    }
}
