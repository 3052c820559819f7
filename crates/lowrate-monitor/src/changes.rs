//! Telling cheaply whether a store has changed, whoever changed it.

use std::{
    fs,
    hash::{DefaultHasher, Hash, Hasher},
    path::Path,
    sync::{Arc, Mutex, PoisonError},
    time::{Duration, SystemTime},
};

use lowrate_store::ledger;

use crate::failure::Result;

/// Some file systems keep times so coarsely that two changes within this long can have the same one.
const TIME_GRAIN: Duration = Duration::from_secs(2);
/// The store itself, its datasets, and their years.
const FOLDER_DEPTH: usize = 2;

/// A number that changes with the ledger and with any file of the store.
///
/// Files are put in place by renaming, which changes their folder's time. So only folders are looked at.
pub(crate) fn stamp(store: &Path) -> u64 {
    let mut times = Vec::from_iter(modified(&store.join(ledger::FILE)));
    add_folder_times(store, FOLDER_DEPTH, &mut times);
    times.sort_unstable();
    // The stamp changes once more when the newest time is safely past, in case it hid a second change.
    let is_settled = times.last().is_none_or(|newest| newest.elapsed().is_ok_and(|age| age > TIME_GRAIN));
    let mut hasher = DefaultHasher::new();
    (times, is_settled).hash(&mut hasher);
    hasher.finish()
}

fn modified(path: &Path) -> Option<SystemTime> {
    fs::metadata(path).and_then(|metadata| metadata.modified()).ok()
}

fn add_folder_times(folder: &Path, depth: usize, times: &mut Vec<SystemTime>) {
    times.extend(modified(folder));
    if depth == 0 {
        return;
    }
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        // A year may be a link to another disk.
        if entry.file_type().is_ok_and(|kind| !kind.is_file()) {
            add_folder_times(&entry.path(), depth - 1, times);
        }
    }
}

/// An answer that holds for as long as the stamps of the configuration and the store stay the same.
pub(crate) struct Cached<T>(Mutex<Option<Stamped<T>>>);

struct Stamped<T> {
    stamps: [u64; 2],
    answer: Arc<T>,
}

impl<T> Default for Cached<T> {
    fn default() -> Self {
        Self(Mutex::new(None))
    }
}

impl<T> Cached<T> {
    pub(crate) fn get(&self, stamps: [u64; 2], work_out: impl FnOnce() -> Result<T>) -> Result<Arc<T>> {
        let mut cached = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = cached.as_ref().filter(|known| known.stamps == stamps) {
            return Ok(Arc::clone(&known.answer));
        }
        let answer = Arc::new(work_out()?);
        *cached = Some(Stamped { stamps, answer: Arc::clone(&answer) });
        Ok(answer)
    }
}
