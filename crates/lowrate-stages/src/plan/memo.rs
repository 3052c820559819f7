//! Costly results that a month's days share, such as its models, kept in `state/` from one run to the next.
//!
//! A stage files each result under the hash of all that it was made from. So a memo changes no value, and
//! losing one costs only time.

use std::{
    collections::BTreeMap,
    sync::{Mutex, PoisonError},
};

use lowrate_store::{Day, Store, Writer};
use serde::{Serialize, de::DeserializeOwned};

use crate::{error::Result, state};

/// Where a stage's memos are kept.
#[derive(Clone, Copy)]
pub(crate) struct MemoFolder<'a> {
    pub(super) stage: &'static str,
    pub(super) store: &'a Store,
    pub(super) writer: Option<&'a Writer>,
    /// A forced run works everything out again.
    pub(super) is_forced: bool,
}

impl MemoFolder<'_> {
    fn file(&self, month: Day) -> String {
        format!("{}/{}", self.stage, month.date().format("%Y-%m"))
    }
}

/// Results by their months' first days, and then by their hashes.
pub(crate) struct Memo<'a, T> {
    folder: MemoFolder<'a>,
    months: Mutex<BTreeMap<Day, MonthMemo<T>>>,
}

struct MonthMemo<T> {
    /// Those from the file that nobody has asked for. They go when the file is next written.
    idle: BTreeMap<u64, T>,
    used: BTreeMap<u64, T>,
    has_new: bool,
}

impl<'a, T: Clone + Serialize + DeserializeOwned> Memo<'a, T> {
    pub(crate) fn new(folder: MemoFolder<'a>) -> Self {
        Self { folder, months: Mutex::default() }
    }

    fn with_month<R>(&self, month: Day, work: impl FnOnce(&mut MonthMemo<T>) -> R) -> R {
        let load = || {
            let stored = state::load(self.folder.store, &self.folder.file(month)).ok().flatten();
            let idle = stored.filter(|_| !self.folder.is_forced).unwrap_or_default();
            MonthMemo { idle, used: BTreeMap::new(), has_new: false }
        };
        work(self.months.lock().unwrap_or_else(PoisonError::into_inner).entry(month).or_insert_with(load))
    }

    pub(crate) fn recall(&self, month: Day, hash: u64) -> Option<T> {
        self.with_month(month, |memo| {
            memo.used.extend(memo.idle.remove_entry(&hash));
            memo.used.get(&hash).cloned()
        })
    }

    pub(crate) fn note(&self, month: Day, hash: u64, result: T) {
        self.with_month(month, |memo| {
            memo.used.insert(hash, result);
            memo.has_new = true;
        });
    }

    /// Writes the months that have new results.
    pub(crate) fn save(self) -> Result<()> {
        let Some(writer) = self.folder.writer else { return Ok(()) };
        for (month, memo) in self.months.into_inner().unwrap_or_else(PoisonError::into_inner) {
            if memo.has_new {
                state::save_unsynced(writer, &self.folder.file(month), &memo.used)?;
            }
        }
        Ok(())
    }
}
