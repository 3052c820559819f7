//! Which source files have been taken in, and what each gave.

use std::collections::{BTreeMap, BTreeSet};

use lowrate_store::{DAY, Day, Stat, Store, StoreError, Writer};
use serde::{Deserialize, Serialize};

use crate::state;

pub(super) const FILE: &str = "deliveries";
/// A file that is away for less than this, as on a disk that was not mounted, does not come back as a new delivery.
const REMEMBERED: i64 = 90 * DAY;

/// A source file's path from the job file's folder, and the hash of the settings that it was read with.
pub(super) type Key = (String, u64);

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Delivery {
    /// The file as it was read. `None` while some of it waits to be stored.
    pub(super) stat: Option<Stat>,
    /// Later deliveries have higher numbers.
    pub(super) number: u64,
    /// The hash of what it gave to each day.
    pub(super) days: Vec<(Day, u64)>,
    pub(super) damage: Vec<String>,
    pub(super) passed_over: BTreeSet<String>,
    pub(super) gone_since: Option<i64>,
}

impl Delivery {
    pub(super) fn gave(&self, day: Day) -> Option<u64> {
        self.days.binary_search_by_key(&day, |gave| gave.0).ok().map(|at| self.days[at].1)
    }
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub(super) struct Deliveries {
    pub(super) files: BTreeMap<Key, Delivery>,
    pub(super) last_number: u64,
    /// The days that `second` has held, so that the loss of one is noticed.
    pub(super) stored_days: BTreeSet<Day>,
    /// The globs that have matched a file. One that matches none today may just have been cleared.
    pub(super) fruitful: BTreeSet<String>,
    #[serde(skip)]
    pub(super) changed: bool,
}

impl Deliveries {
    pub(super) fn load(store: &Store) -> Result<Self, StoreError> {
        Ok(state::load(store, FILE)?.unwrap_or_default())
    }

    pub(super) fn save(&mut self, writer: &Writer) -> Result<(), StoreError> {
        if std::mem::take(&mut self.changed) { state::save(writer, FILE, self) } else { Ok(()) }
    }

    /// Notes which files are there now, given in order, and forgets those long gone.
    pub(super) fn note_present<'a>(&mut self, present: impl Iterator<Item = &'a Key>, now: i64) {
        let mut present = present.peekable();
        self.files.retain(|key, delivery| {
            while present.next_if(|other| *other < key).is_some() {}
            let gone_since = (present.peek() != Some(&key)).then(|| delivery.gone_since.unwrap_or(now));
            let keep = gone_since.is_none_or(|since| now - since < REMEMBERED);
            self.changed |= !keep || std::mem::replace(&mut delivery.gone_since, gone_since) != gone_since;
            keep
        });
    }
}
