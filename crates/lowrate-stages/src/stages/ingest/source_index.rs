//! `state/deliveries`: how each source file and each day of `second` were when a run last dealt with them.
//!
//! With it, a run that has nothing new opens no source file and no day.

use std::{
    collections::{BTreeMap, BTreeSet},
    ops::Range,
};

use lowrate_store::{DAY, Day, Stat, Store, StoreError, Writer};
use serde::{Deserialize, Serialize};

use crate::{plan::fingerprint::mix, state};

pub(super) const FILE: &str = "deliveries";
/// How long the record of a file that is gone is kept. The histories of its days know its content for ever.
const REMEMBERED: i64 = 90 * DAY;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(super) struct Key {
    /// The file's path from the job file's folder.
    pub(super) name: String,
    /// The hash of the settings that it is read with.
    pub(super) settings: u64,
}

/// A delivery, and the day whose history has it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(super) struct DeliveryId {
    pub(super) day: Day,
    pub(super) id: u64,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct SourceRecord {
    /// The file as it was read. `None` if it has not been read yet.
    pub(super) stat: Option<Stat>,
    /// Files that came later have higher numbers.
    pub(super) number: u64,
    /// Whether the next run must read it, even if it has not changed.
    pub(super) read_again: bool,
    /// In order.
    pub(super) deliveries: Vec<DeliveryId>,
    /// The times of its samples.
    pub(super) span: Range<i64>,
    pub(super) damage: Vec<String>,
    pub(super) passed_over: BTreeSet<String>,
    /// The fast inputs that were reduced to medians, each with the hash of the `missing` counts that were left out.
    pub(super) reduced: BTreeMap<String, u64>,
    pub(super) gone_since: Option<i64>,
    /// Whether it was last read under format 1. The ids of its deliveries are then the digests of that format.
    pub(super) is_format_1: bool,
}

impl SourceRecord {
    pub(super) fn is_present(&self) -> bool {
        self.gone_since.is_none()
    }

    /// Its deliveries to `day`: one for each quality.
    pub(super) fn on(&self, day: Day) -> &[DeliveryId] {
        let first = self.deliveries.partition_point(|delivery| delivery.day < day);
        let end = self.deliveries.partition_point(|delivery| delivery.day <= day);
        &self.deliveries[first..end]
    }
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub(super) struct SourceIndex {
    pub(super) files: BTreeMap<Key, SourceRecord>,
    pub(super) last_number: u64,
    /// The digest of each day's file: 0 if it has none, and `None` for a day of format 1 that has no history yet.
    pub(super) days: BTreeMap<Day, Option<u64>>,
    /// The days that every run must look at, until they are in order.
    pub(super) unsettled: BTreeSet<Day>,
    /// The ledger's withdrawals and their dismissals that were in force: the key and the span of each.
    pub(super) ledger: BTreeMap<u64, Range<i64>>,
    /// The globs that have matched a file. One that matches none today may just have been cleared.
    pub(super) fruitful: BTreeSet<String>,
    /// The [`format_1_key`] of all that was delivered under format 1.
    pub(super) format_1_deliveries: BTreeSet<u64>,
    #[serde(skip)]
    pub(super) changed: bool,
}

/// How a delivery under format 1 is recognised.
pub(super) fn format_1_key(day: Day, settings: u64, digest: u64) -> u64 {
    mix([day.number() as u64, settings, digest])
}

impl SourceIndex {
    pub(super) fn load(store: &Store) -> Result<Self, StoreError> {
        Ok(state::load_upgraded(store, FILE, Format1Index::upgrade)?.unwrap_or_default())
    }

    pub(super) fn save(&mut self, writer: &Writer) -> Result<(), StoreError> {
        if std::mem::take(&mut self.changed) { state::save(writer, FILE, self) } else { Ok(()) }
    }

    /// Notes which files are there now, given in order, and forgets those long gone.
    pub(super) fn note_present<'a>(&mut self, present: impl Iterator<Item = &'a Key>, now: i64) {
        let mut present = present.peekable();
        self.files.retain(|key, record| {
            while present.next_if(|other| *other < key).is_some() {}
            let gone_since = (present.peek() != Some(&key)).then(|| record.gone_since.unwrap_or(now));
            let keep = gone_since.is_none_or(|since| now - since < REMEMBERED);
            self.changed |= !keep || std::mem::replace(&mut record.gone_since, gone_since) != gone_since;
            keep
        });
    }

    /// The files that are there.
    pub(super) fn present(&self) -> impl Iterator<Item = (&Key, &SourceRecord)> {
        self.files.iter().filter(|(_, record)| record.is_present())
    }
}

/// The file as format 1 wrote it.
#[derive(Deserialize)]
struct Format1Index {
    files: BTreeMap<Key, Format1Record>,
    last_number: u64,
    stored_days: BTreeSet<Day>,
    fruitful: BTreeSet<String>,
}

#[derive(Deserialize)]
struct Format1Record {
    stat: Option<Stat>,
    number: u64,
    days: Vec<DeliveryId>,
    damage: Vec<String>,
    passed_over: BTreeSet<String>,
    gone_since: Option<i64>,
}

impl Format1Index {
    /// Every file that is still there is read once more, to learn its content.
    fn upgrade(self) -> SourceIndex {
        let mut index = SourceIndex {
            last_number: self.last_number,
            days: self.stored_days.into_iter().map(|day| (day, None)).collect(),
            fruitful: self.fruitful,
            changed: true,
            ..SourceIndex::default()
        };
        for (key, old) in self.files {
            let keys = old.days.iter().map(|gave| format_1_key(gave.day, key.settings, gave.id));
            index.format_1_deliveries.extend(keys);
            let record = SourceRecord {
                stat: old.stat,
                number: old.number,
                read_again: true,
                deliveries: old.days,
                damage: old.damage,
                passed_over: old.passed_over,
                gone_since: old.gone_since,
                is_format_1: true,
                ..SourceRecord::default()
            };
            index.files.insert(key, record);
        }
        index
    }
}
