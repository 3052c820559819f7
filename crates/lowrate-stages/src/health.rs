//! How much of each measured channel the store holds.

use std::{collections::BTreeSet, ops::Range};

use lowrate_config::{Channel, Config};
use lowrate_store::{Folder, Store, StoreError, long::LongFile};
use rayon::prelude::*;

use crate::{Level, Result, files::Files};

/// A minute value, calibrated but not mended.
#[derive(Clone, Copy, Debug)]
pub struct Value {
    /// Its time, in seconds since 1970.
    pub time: i64,
    /// The physical value.
    pub value: f64,
}

/// What a channel's minute values cover.
#[derive(Clone, Debug, Default)]
pub struct Health {
    /// Its first value.
    pub first: Option<Value>,
    /// Its last value.
    pub last: Option<Value>,
    /// How many values it has.
    pub minutes: usize,
}

impl Health {
    /// The share of the minutes from its first value to its last that have one.
    pub fn completeness(&self) -> Option<f64> {
        Some(self.minutes as f64 / ((self.last?.time - self.first?.time) / 60 + 1) as f64)
    }
}

/// The health of each measured channel, in the order of the constants file, over the UTC days that meet `span`.
///
/// It reads a footer for each of those days. Damaged files count as absent.
pub fn channels(config: &Config, span: Range<i64>) -> Result<Vec<Health>> {
    let (store, observatory) = (Store::open(&config.store)?, &config.observatory);
    let wanted = Level::Minute.days(observatory.clock, span);
    let days: Vec<i64> =
        store.list(Folder::Minute)?.files.into_keys().filter(|day| wanted.contains(day)).collect();
    // For each channel: its first day, its last day, and its count of values.
    let none = || vec![(i64::MAX, i64::MIN, 0); observatory.channels.len()];
    let merge = |all: &mut (i64, i64, usize), more: (i64, i64, usize)| {
        *all = (all.0.min(more.0), all.1.max(more.1), all.2 + more.2)
    };
    let tallies = days.par_iter().try_fold(none, |mut tally, &day| {
        match LongFile::open(&store, Folder::Minute, day) {
            Ok(file) => {
                for (name, held) in file.channels().filter(|(_, held)| *held > 0) {
                    observatory
                        .channel_index(name)
                        .into_iter()
                        .for_each(|index| merge(&mut tally[index], (day, day, held)));
                }
            }
            Err(error) if error.is_not_found() || matches!(error, StoreError::Damaged { .. }) => {}
            Err(error) => return Err(error),
        }
        Ok(tally)
    });
    let tally = tallies.try_reduce(none, |mut all, more| {
        all.iter_mut().zip(more).for_each(|(all, more)| merge(all, more));
        Ok(all)
    })?;
    let files = Files::new(&store, observatory.clock, BTreeSet::new());
    let values = |channel: &Channel, day: i64| {
        let grid = Level::Minute.grid_of(observatory.clock, day..day + 1);
        let counts = files.minutes(&channel.id, grid).map(|minutes| minutes.counts).unwrap_or_default();
        let value = |(row, count): (usize, f64)| Value {
            time: grid.time(row),
            value: channel.epoch_at(grid.time(row)).calibrate(count),
        };
        counts.into_iter().enumerate().filter(|(_, count)| !count.is_nan()).map(value).collect::<Vec<_>>()
    };
    let health = |(channel, (first, last, minutes))| match minutes {
        0 => Health::default(),
        _ => Health {
            first: values(channel, first).first().copied(),
            last: values(channel, last).last().copied(),
            minutes,
        },
    };
    Ok(observatory.channels.par_iter().zip(tally).map(health).collect())
}
