//! Which constants each day of a stage uses, as hashes.
//!
//! A day's hash covers only the channels that its input holds, and only the epochs in force that day.

use std::{collections::HashMap, ops::Range};

use lowrate_config::{Channel, Epoch, Observatory, Origin, time::Clock};
use lowrate_store::{Folder, day_of};

use crate::{
    catalog::{Catalog, Roster},
    fingerprint::{Timeline, hash, mix, of_set},
};

/// Raise a stage's number when its rule gives other values than before: every day of it is then made again.
fn rule_version(folder: Folder) -> u64 {
    match folder {
        Folder::Second | Folder::Minute | Folder::Physical | Folder::Hourly | Folder::Daily => 1,
    }
}

/// A stage's input, day by day.
pub(crate) struct Inputs {
    /// The hash of each day's rows and constants.
    pub(crate) timeline: Timeline,
    /// The days with rows, in order, each with the hash of its rows and that of its constants.
    days: Vec<(i64, u64, u64)>,
    shared: u64,
}

impl Inputs {
    /// The input of the stage that fills `folder`.
    pub(crate) fn of(folder: Folder, observatory: &Observatory, catalog: &Catalog) -> Self {
        let source = Folder::ALL[folder as usize - 1];
        let mut recipes = Recipes::new(folder, observatory);
        let mut constants =
            |day| catalog.roster(source, day).map_or(0, |roster| recipes.hash(catalog, roster, day));
        let usable = |day: &i64| source != Folder::Second || !catalog.any_unusable(*day..day + 1);
        let days: Vec<_> = catalog
            .filled(source)
            .filter(|(day, _)| usable(day))
            .map(|(day, rows)| (day, rows, constants(day)))
            .collect();
        let timeline =
            days.iter().map(|&(day, rows, constants)| (day, mix([day as u64, rows, constants]))).collect();
        let offset = if folder >= Folder::Hourly { observatory.clock.offset() } else { 0 };
        Self { timeline, days, shared: mix([rule_version(folder), offset as u64]) }
    }

    /// The days with rows.
    pub(crate) fn days(&self) -> impl Iterator<Item = i64> + '_ {
        self.days.iter().map(|day| day.0)
    }

    /// The hash of a day's rows, and that of its constants.
    pub(crate) fn at(&self, day: i64) -> (u64, u64) {
        let found = self.days.binary_search_by_key(&day, |day| day.0).map(|at| self.days[at]);
        let (_, rows, constants) = found.unwrap_or_default();
        (rows, constants.wrapping_add(self.shared))
    }
}

#[derive(Default)]
struct Recipes<'a> {
    /// For each input name, the hashes that hold over spans of days.
    by_name: HashMap<&'a str, Vec<(Range<i64>, u64)>>,
    /// The days on which any of those spans begins or ends, sorted.
    breaks: Vec<i64>,
    known: HashMap<(Roster, usize), u64>,
}

impl<'a> Recipes<'a> {
    fn new(folder: Folder, observatory: &'a Observatory) -> Self {
        let mut recipes = Self::default();
        for channel in &observatory.channels {
            let Channel { id, source, valid, missing, interval, minute, hourly, daily, .. } = channel;
            let counter = channel.counter().is_some();
            match folder {
                Folder::Second | Folder::Minute => {
                    recipes.always(source, hash(&(id, source, valid, missing, interval, minute)));
                    recipes.by_epoch(source, channel, |epoch| {
                        epoch.rollover().map(|r| hash(&(r.middle, r.span)))
                    });
                }
                Folder::Physical => {
                    recipes.always(id, hash(&(id, interval, minute)));
                    recipes.by_epoch(id, channel, |epoch| Some(hash(&(epoch.a, epoch.b))));
                }
                Folder::Hourly => {
                    recipes.always(id, hash(&(id, hourly)));
                    recipes.by_epoch(id, channel, |epoch| epoch.scale.map(|scale| hash(&scale)));
                }
                Folder::Daily => recipes.always(id, hash(&(id, daily, counter))),
            }
        }
        for info in observatory.series.iter().filter(|_| folder >= Folder::Physical) {
            if let Origin::Strain { meter, weights } = &info.origin {
                for (&gauge, weight) in observatory.strainmeters[*meter].gauges.iter().zip(weights) {
                    let gauge = &observatory.channels[gauge].id;
                    recipes.always(gauge, hash(&(&info.id, gauge, weight)));
                }
            }
        }
        recipes.breaks.sort_unstable();
        recipes
    }

    fn always(&mut self, name: &'a str, hash: u64) {
        self.by_name.entry(name).or_default().push((i64::MIN..i64::MAX, hash));
    }

    fn by_epoch(&mut self, name: &'a str, channel: &Channel, used: impl Fn(&Epoch) -> Option<u64>) {
        for (index, epoch) in channel.epochs.iter().enumerate() {
            let Some(used) = used(epoch) else { continue };
            let until = channel.epochs.get(index + 1).map_or(Clock::ALL_TIME.end, |next| next.from);
            let days = day_of(epoch.from)..day_of(until - 1) + 1;
            self.breaks.extend([days.start, days.end]);
            self.by_name.entry(name).or_default().push((days, hash(&(&channel.id, epoch.from, used))));
        }
    }

    fn hash(&mut self, catalog: &Catalog, roster: Roster, day: i64) -> u64 {
        *self.known.entry((roster, self.breaks.partition_point(|&at| at <= day))).or_insert_with(|| {
            let names = catalog.members(roster).filter(|(_, _, held)| *held);
            let spans = names.filter_map(|(name, ..)| self.by_name.get(name)).flatten();
            of_set(spans.filter(|(days, _)| days.contains(&day)).map(|(_, hash)| *hash))
        })
    }
}
