//! The last rows of hourly series, and the time from which their age is counted.

use std::{collections::BTreeMap, fs, os::unix::fs::MetadataExt};

use lowrate_config::Config;
use lowrate_store::{DAY, Dataset, Day, Store, long::Rows};

use crate::{error::Result, files::Files};

/// A store is an archive if its newest values were this many seconds old when they were stored.
const ARCHIVE_AGE: i64 = 30 * DAY;

/// The ends of a store's hourly datasets.
pub(super) struct Recent {
    /// The clock; for an archive, the end of its values.
    pub(super) present: i64,
    pub(super) is_archive: bool,
    files: Files,
    /// The first days of each dataset's files, in order.
    first_days: BTreeMap<Dataset, Vec<Day>>,
}

/// A row of a series.
struct Row {
    time: i64,
    flags: u8,
}

impl Recent {
    pub(super) fn open(config: &Config, now: i64) -> Result<Self> {
        let store = Store::open(&config.store)?;
        let files = Files::new(&store, config.observatory.clock);
        let mut first_days = BTreeMap::new();
        for dataset in [Dataset::HOURLY, Dataset::CORRECTED, Dataset::SCORES] {
            first_days.insert(dataset, store.list(dataset)?.files.into_keys().collect::<Vec<_>>());
        }
        let newest = first_days[&Dataset::HOURLY].last().map(|&day| files.long(Dataset::HOURLY, day));
        let end = newest.transpose()?.flatten().map(|file| file.grid().span().end);
        let archive_end =
            end.filter(|&end| stored_at(&store, end).is_some_and(|time| time - end > ARCHIVE_AGE));
        Ok(Self { present: archive_end.unwrap_or(now), is_archive: archive_end.is_some(), files, first_days })
    }

    /// Whether the store has no hourly values at all.
    pub(super) fn is_empty(&self) -> bool {
        self.first_days[&Dataset::HOURLY].is_empty()
    }

    /// The time of the last value of the series `name`, if that is `since` or later.
    pub(super) fn last_value(&self, dataset: Dataset, name: &str, since: i64) -> Result<Option<i64>> {
        Ok(self.last_row(dataset, name, since, |rows, row| !rows.values[row].is_nan())?.map(|row| row.time))
    }

    /// The flags of its last row that has any, if that is from `since` or later.
    pub(super) fn last_flags(&self, dataset: Dataset, name: &str, since: i64) -> Result<Option<u8>> {
        Ok(self.last_row(dataset, name, since, |rows, row| rows.tags[row] != 0)?.map(|row| row.flags))
    }

    fn last_row(
        &self,
        dataset: Dataset,
        name: &str,
        since: i64,
        is_wanted: fn(&Rows, usize) -> bool,
    ) -> Result<Option<Row>> {
        let latest_first = self.first_days[&dataset].iter().rev();
        for &day in latest_first.take_while(|&&day| dataset.file_days(day).end.start() > since) {
            let Some(file) = self.files.long(dataset, day)? else { continue };
            let Some(rows) = file.read(name)? else { continue };
            if let Some(row) = (0..file.grid().len).rfind(|&row| is_wanted(&rows, row)) {
                let last = Row { time: file.grid().time(row), flags: rows.tags[row] as u8 };
                return Ok((last.time >= since).then_some(last));
            }
        }
        Ok(None)
    }
}

/// When the values that end at `end` were stored.
///
/// An edit makes `hourly` again but leaves `second` alone, so a network that has stopped never turns into an archive.
fn stored_at(store: &Store, end: i64) -> Option<i64> {
    let last_day = Day::of(end - lowrate_watch::HOUR);
    let paths = [
        store.path(Dataset::SECOND, last_day),
        store.path(Dataset::SECOND, last_day - 1),
        store.path(Dataset::HOURLY, last_day),
    ];
    paths.iter().filter_map(|path| fs::metadata(path).ok()).map(|file| file.mtime()).min()
}
