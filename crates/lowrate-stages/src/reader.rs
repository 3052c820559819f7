//! Any channel at any level, in physical units.

use std::{borrow::Cow, collections::BTreeSet, ops::Range, sync::Arc};

use lowrate_config::{Channel, Config, Observatory, Origin, SeriesInfo};
use lowrate_signal::{Samples, Series, median::Minutes, strain};
use lowrate_store::{Folder, Grid, Store, ledger, second::Encoded};

use crate::{Error, Level, Result, daily, files::Files, hourly, mend::Edits, physical};

/// Reads series from a store. Only the bytes of the channels asked for are read.
///
/// It takes no lock, and keeps each file as it was when first read: make a new one to see later runs.
/// It holds up to 300 files open, so read a long span of many channels in batches of time.
/// A result has a value for each time of its span, so limit the span first, by [`Self::extent`].
pub struct Reader<'a> {
    pub(crate) observatory: &'a Observatory,
    pub(crate) files: Files,
    pub(crate) edits: Arc<Edits>,
    /// Set when values are worked out from `minute` instead of being read. For each channel, the time from
    /// which `edits` or those in the ledger have any effect.
    pub(crate) live: Option<Vec<i64>>,
}

/// A measured channel's values, and a counter's increments.
pub(crate) struct Reduced {
    pub(crate) own: Series,
    pub(crate) increment: Option<Series>,
}

impl<'a> Reader<'a> {
    /// Reads the values that the last run stored.
    pub fn stored(config: &'a Config) -> Result<Self> {
        let observatory = &config.observatory;
        let files = Files::new(&Store::open(&config.store)?, observatory.clock, BTreeSet::new());
        Ok(Self { observatory, files, edits: Arc::new(Edits::new(observatory, &[])), live: None })
    }

    /// Works values out from the stored minute counts with `edits`, as a run would. With none they are unedited.
    pub fn with_edits(config: &'a Config, edits: &[ledger::Edit]) -> Result<Self> {
        let observatory = &config.observatory;
        let mut since = vec![i64::MAX; observatory.channels.len()];
        for edit in edits.iter().chain(&ledger::edits_in_force(&config.store)?) {
            if let Some(index) = observatory.channel_index(&edit.channel) {
                since[index] = since[index].min(edit.from);
            }
        }
        Ok(Self {
            edits: Arc::new(Edits::new(observatory, edits)),
            live: Some(since),
            ..Self::stored(config)?
        })
    }

    /// The span of the store's files at `level`, if it has any. A channel may fill less of it.
    pub fn extent(&self, level: Level) -> Result<Option<Range<i64>>> {
        let folder =
            if level == Level::Minute && self.live.is_some() { Folder::Minute } else { level.folder() };
        let days = self.files.store.list(folder)?.files;
        let span = |day: Option<&i64>| -> Result<Option<Range<i64>>> {
            let Some(&day) = day else { return Ok(None) };
            Ok(match folder {
                Folder::Second => self.files.second(day)?.map(|file| file.grid().span()),
                _ => self.files.long(folder, day)?.map(|file| file.grid().span()),
            })
        };
        Ok(span(days.keys().next())?
            .zip(span(days.keys().next_back())?)
            .map(|(first, last)| first.start..last.end))
    }

    /// The times of `level` within `span`, and the values there of the measured or derived channel `id`.
    ///
    /// Edits never touch seconds. A counter's increments are hourly and daily only, and null at finer levels.
    pub fn read(&self, id: &str, level: Level, span: Range<i64>) -> Result<(Grid, Series)> {
        let info = self.observatory.find(id).ok_or_else(|| Error::NoSuchChannel(id.into()))?;
        let grid = level.grid(self.observatory.clock, span);
        if grid.len == 0 || (self.live.is_none() && level != Level::Second) {
            return Ok((grid, self.files.series(level, id, grid)?));
        }
        let series = match &info.origin {
            Origin::Measured(index) => self.make(*index, level, grid)?.own,
            Origin::Increment(index) => {
                self.make(*index, level, grid)?.increment.unwrap_or_else(|| Series::null(grid.len))
            }
            Origin::Strain { meter, weights } => {
                let gauges = self.observatory.strainmeters[*meter].gauges.iter();
                let gauges: Vec<Reduced> =
                    gauges.map(|&gauge| self.make(gauge, level, grid)).collect::<Result<_>>()?;
                strain::combine(weights, &gauges.iter().map(|gauge| &gauge.own).collect::<Vec<_>>())
            }
        };
        Ok((grid, series))
    }

    /// A raw count for each second of `span`, less those that mean no data.
    pub fn second_counts(&self, channel: &Channel, span: Range<i64>) -> Result<Samples<f64>> {
        let mut samples = Samples::default();
        self.files.seconds(channel, span, &mut samples, &mut Encoded::default())?;
        Ok(samples)
    }

    /// The minutes within `span`, and their values in counts.
    pub fn minute_counts(&self, channel: &Channel, span: Range<i64>) -> Result<(Grid, Minutes)> {
        let grid = Level::Minute.grid(self.observatory.clock, span);
        Ok((grid, self.files.minutes(&channel.id, grid)?))
    }

    /// Works out a measured channel's values from those of the level before.
    pub(crate) fn make(&self, index: usize, level: Level, grid: Grid) -> Result<Reduced> {
        let own = match level {
            Level::Second => physical::seconds(self, index, grid)?,
            Level::Minute => physical::minutes(self, index, grid)?,
            Level::Hourly => return hourly::values(self, index, grid),
            Level::Daily => return daily::values(self, index, grid),
        };
        Ok(Reduced { own, increment: None })
    }

    /// A measured channel's values, as the input of the next level.
    pub(crate) fn input(&self, index: usize, level: Level, grid: Grid) -> Result<Reduced> {
        if self.live.is_some() {
            return self.make(index, level, grid);
        }
        let channel = &self.observatory.channels[index];
        let increment = channel.counter().filter(|_| level >= Level::Hourly);
        let increment =
            increment.map(|_| self.files.series(level, &channel.increment_id(), grid)).transpose()?;
        Ok(Reduced { own: self.files.series(level, &channel.id, grid)?, increment })
    }
}

/// The values of any series, from those of the measured channels. `None` where it has no rows.
pub(crate) fn derive<'a>(
    observatory: &Observatory,
    info: &SeriesInfo,
    measured: &'a [Option<Reduced>],
) -> Option<Cow<'a, Series>> {
    match &info.origin {
        Origin::Measured(index) => Some(Cow::Borrowed(&measured[*index].as_ref()?.own)),
        Origin::Increment(index) => measured[*index].as_ref()?.increment.as_ref().map(Cow::Borrowed),
        Origin::Strain { meter, weights } => {
            let gauges = observatory.strainmeters[*meter].gauges.iter();
            let gauges: Option<Vec<&Series>> =
                gauges.map(|&gauge| Some(&measured[gauge].as_ref()?.own)).collect();
            Some(Cow::Owned(strain::combine(weights, &gauges?)))
        }
    }
}
