//! Reading a channel across the files of a folder, each opened once.

use std::{
    collections::{BTreeSet, HashMap},
    ops::Range,
    sync::{Arc, Mutex, PoisonError},
};

use lowrate_config::{Channel, time::Clock};
use lowrate_signal::{Count, CountType, Samples, Series, median::Minutes};
use lowrate_store::{
    Folder, Grid, Store, day_of,
    long::LongFile,
    second::{Encoded, SecondFile},
};

use crate::{Error, Level, Result};

/// Well under the usual limit of 1024 open files.
const MOST_OPEN: usize = 300;

/// `None` is a file that is not there.
type Slot<F> = Option<Arc<F>>;

struct Cache<F>(Mutex<HashMap<(Folder, i64), Slot<F>>>);

impl<F> Cache<F> {
    fn get(
        &self,
        folder: Folder,
        day: i64,
        open: impl FnOnce() -> lowrate_store::Result<F>,
    ) -> Result<Slot<F>> {
        let key = (folder, folder.period(day).start);
        let mut cache = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(file) = cache.get(&key) {
            return Ok(file.clone());
        }
        let file = match open() {
            Err(error) if error.is_not_found() => None,
            file => Some(Arc::new(file?)),
        };
        if cache.len() >= MOST_OPEN {
            cache.clear();
        }
        cache.insert(key, file.clone());
        Ok(file)
    }
}

/// A store's files, each as it was when first read.
pub(crate) struct Files {
    pub(crate) store: Store,
    clock: Clock,
    /// Days of `second` to take as absent.
    unusable: BTreeSet<i64>,
    seconds: Cache<SecondFile>,
    longs: Cache<LongFile>,
}

impl Files {
    pub(crate) fn new(store: &Store, clock: Clock, unusable: BTreeSet<i64>) -> Self {
        Self {
            store: store.clone(),
            clock,
            unusable,
            seconds: Cache(Mutex::default()),
            longs: Cache(Mutex::default()),
        }
    }

    pub(crate) fn second(&self, day: i64) -> Result<Option<Arc<SecondFile>>> {
        if self.unusable.contains(&day) {
            return Ok(None);
        }
        self.seconds.get(Folder::Second, day, || SecondFile::open(&self.store, day))
    }

    /// The file of `folder` that holds `day`.
    pub(crate) fn long(&self, folder: Folder, day: i64) -> Result<Option<Arc<LongFile>>> {
        self.longs.get(folder, day, || LongFile::open(&self.store, folder, day))
    }

    /// The files of `second` that hold counts of `channel` and lie within the days of `span`.
    fn holding(&self, channel: &Channel, span: Range<i64>) -> Result<Vec<Arc<SecondFile>>> {
        let mut files = Vec::new();
        for day in day_of(span.start)..=day_of(span.end - 1) {
            files.extend(self.second(day)?.filter(|file| file.column(&channel.source).is_some()));
        }
        Ok(files)
    }

    /// The widest type of the counts of `channel` in the days of `span`, if it has any.
    pub(crate) fn count_type(&self, channel: &Channel, span: Range<i64>) -> Result<Option<CountType>> {
        let files = self.holding(channel, span)?;
        Ok(files.iter().filter_map(|file| file.column(&channel.source)).map(|column| column.count_type).max())
    }

    /// Fills `out` with a count for each second of `span`, less those that mean no data.
    ///
    /// `T` is at least [`Self::count_type`]. `pages` is working space.
    pub(crate) fn seconds<T: Count>(
        &self,
        channel: &Channel,
        span: Range<i64>,
        out: &mut Samples<T>,
        pages: &mut Encoded,
    ) -> Result<()> {
        let onto = Level::Second.grid(self.clock, span.clone());
        out.reset(onto.len);
        for file in self.holding(channel, span)? {
            decode(&file, channel, onto, out, pages)?;
        }
        out.screen(channel.valid, &channel.missing);
        Ok(())
    }

    /// The samples of `channel` in `span`, as (second, count), less those that mean no data.
    pub(crate) fn samples(&self, channel: &Channel, span: Range<i64>) -> Result<Vec<(i64, f64)>> {
        let mut found = Vec::new();
        for file in self.holding(channel, span.clone())? {
            let grid = file.grid().part(file.grid().rows(span.clone()));
            let mut samples = Samples::<f64>::absent(grid.len);
            decode(&file, channel, grid, &mut samples, &mut Encoded::default())?;
            samples.screen(channel.valid, &channel.missing);
            found.extend(samples.iter().map(|(row, count)| (grid.time(row), count)));
        }
        Ok(found)
    }

    /// The rows of `minute` at the times of `grid`.
    pub(crate) fn minutes(&self, id: &str, grid: Grid) -> Result<Minutes> {
        let (counts, samples) = self.rows(Folder::Minute, Level::Minute, id, grid)?;
        Ok(Minutes { counts, samples })
    }

    /// The stored physical, hourly or daily values at the times of `grid`.
    pub(crate) fn series(&self, level: Level, id: &str, grid: Grid) -> Result<Series> {
        let (values, flags) = self.rows(level.folder(), level, id, grid)?;
        Ok(Series { values, flags: flags.into_iter().map(|flags| flags as u8).collect() })
    }

    fn rows(&self, folder: Folder, level: Level, id: &str, grid: Grid) -> Result<(Vec<f64>, Vec<u16>)> {
        let mut rows = None;
        let days = level.days(self.clock, grid.start..grid.time(grid.len.saturating_sub(1)) + 1);
        let mut day = days.start;
        while day < days.end {
            if let Some(file) = self.long(folder, day)? {
                if file.grid().step != grid.step || (file.grid().start - grid.start) % grid.step != 0 {
                    return Err(Error::OtherClock { path: self.store.path(folder, day) });
                }
                let (from, to) = (file.grid().rows(grid.span()), grid.rows(file.grid().span()));
                match if from.is_empty() { None } else { file.read(id)? } {
                    Some(whole) if file.grid() == grid => return Ok(whole),
                    Some((values, tags)) => {
                        let rows = rows.get_or_insert_with(|| null_rows(grid));
                        rows.0[to.clone()].copy_from_slice(&values[from.clone()]);
                        rows.1[to].copy_from_slice(&tags[from]);
                    }
                    None => {}
                }
            }
            day = folder.period(day).end;
        }
        Ok(rows.unwrap_or_else(|| null_rows(grid)))
    }
}

fn null_rows(grid: Grid) -> (Vec<f64>, Vec<u16>) {
    (vec![f64::NAN; grid.len], vec![0; grid.len])
}

fn decode<T: Count>(
    file: &SecondFile,
    channel: &Channel,
    onto: Grid,
    out: &mut Samples<T>,
    pages: &mut Encoded,
) -> Result<()> {
    if let Some(column) = file.column(&channel.source).filter(|_| !file.grid().rows(onto.span()).is_empty()) {
        file.load(column, pages)?;
        file.decode(column, pages, onto, out)?;
    }
    Ok(())
}

/// A buffer of counts that is kept from channel to channel, whatever their types.
#[derive(Default)]
pub(crate) struct Reused([Option<Box<dyn std::any::Any + Send>>; 3]);

impl Reused {
    pub(crate) fn samples<T: Count>(&mut self) -> &mut Samples<T> {
        let buffer = self.0[T::TYPE as usize].get_or_insert_with(|| Box::new(Samples::<T>::default()));
        buffer.downcast_mut().expect("each type has its own slot")
    }
}
