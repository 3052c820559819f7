//! Merging deliveries into one day of `second`.
//!
//! Columns are done in bands and each band a page at a time, so memory is bounded however wide the day is.

use std::{
    collections::{BTreeMap, HashMap},
    ops::Range,
    path::Path,
    sync::{Arc, Mutex, PoisonError},
};

use lowrate_formats::FrameFile;
use lowrate_signal::{Count, CountType, with_count_type};
use lowrate_store::{
    DAY, Dataset, Day, Draft, Grid, Stamp, StoreError, Writer,
    second::{self, Encoded, PAGE_ROWS, SecondFile, SecondWriter},
};
use rayon::prelude::*;

use super::{
    fringe::{self, Fringes},
    paint::{Canvas, Conflicts},
    spool::{Share, Sheet, SheetColumn, Spool},
    spread::Spread,
};
use crate::{
    error::{Error, Result},
    series::seconds::CountBuffer,
};

/// The raw counts of a band: a day of 1024 telemetry channels. Encoded, they usually take a third of this.
const BAND_BYTES: usize = 1024 * 2 * DAY as usize;

/// The columns that each day's file has: every name that the store knows, each in its widest type.
#[derive(Debug, Default)]
pub(super) struct Columns {
    pub(super) list: Vec<(Arc<str>, CountType)>,
    by_name: HashMap<Arc<str>, usize>,
}

impl Columns {
    pub(super) fn add(&mut self, name: &str, count_type: CountType) -> usize {
        let index = self.index(name).unwrap_or_else(|| {
            self.list.push((name.into(), count_type));
            *self.by_name.entry(name.into()).or_insert(self.list.len() - 1)
        });
        self.list[index].1 = self.list[index].1.max(count_type);
        index
    }

    pub(super) fn index(&self, name: &str) -> Option<usize> {
        self.by_name.get(name).copied()
    }
}

/// What one file gives to a day.
pub(super) struct Layer<'a> {
    pub(super) path: &'a Path,
    pub(super) name: &'a str,
    /// A new delivery covers what is stored; a file that is only read again fills what is not.
    pub(super) is_new: bool,
    /// The index in [`Columns`] of each of the file's names; `None` for a word that is skipped.
    pub(super) columns: &'a [Option<usize>],
    pub(super) share: &'a Share,
    pub(super) frames: Option<&'a FrameFile>,
}

/// A merged day.
pub(super) struct Merged {
    pub(super) digest: u64,
    pub(super) columns: Vec<second::Column>,
    pub(super) conflicts: Conflicts,
}

/// One stroke on a column, with the index of its layer.
enum Stroke<'a> {
    Sheet(usize, &'a Sheet, &'a SheetColumn),
    /// With its place in a frame.
    Frames(usize, usize),
}

/// What a thread keeps from page to page.
#[derive(Default)]
struct Space {
    canvas: CountBuffer,
    stored: CountBuffer,
    frames: Vec<Vec<u16>>,
}

/// A page of each column of a band, and the (column, second) pairs that are still unfinished.
#[derive(Default)]
struct PageRow {
    pages: Vec<Encoded>,
    conflicts: Conflicts,
    unfinished: Vec<(usize, i64)>,
}

struct DayMerge<'a> {
    writer: &'a Writer,
    spool: &'a Spool,
    columns: &'a Columns,
    /// Those read again, then the new ones, each in the order in which they cover one another.
    layers: &'a [Layer<'a>],
    old: Option<SecondFile>,
    grid: Grid,
    strokes: Vec<Vec<Stroke<'a>>>,
    fringes: Fringes,
    spaces: Mutex<Vec<Space>>,
}

/// The day's new file, unless it would be the same as the old one.
pub(super) fn merge(
    writer: &Writer,
    spool: &Spool,
    columns: &Columns,
    day: Day,
    layers: &[Layer],
) -> Result<(Option<Draft>, Merged)> {
    let path = writer.store().path(Dataset::SECOND, day);
    let old = match SecondFile::open(writer.store(), day) {
        Err(error) if error.is_not_found() => None,
        old => Some(old?),
    };
    let mut spread = old.as_ref().map(|old| Spread::of(old.grid()));
    let mut widen = |more: Spread| spread = Some(spread.map_or(more, |spread| spread.with(more)));
    let mut fringes = old.as_ref().map(|old| fringe::from_state(&old.stamp().state)).unwrap_or_default();
    let mut strokes: Vec<Vec<Stroke>> = columns.list.iter().map(|_| Vec::new()).collect();
    for (number, layer) in layers.iter().enumerate() {
        if let Some(frames) = layer.frames {
            widen(Spread::over(overlap(&frames.seconds, &day.span())));
            let named =
                layer.columns.iter().enumerate().filter_map(|(place, column)| Some((place, (*column)?)));
            named.for_each(|(place, column)| strokes[column].push(Stroke::Frames(number, place)));
        }
        for sheet in &layer.share.sheets {
            widen(sheet.spread);
            let named = sheet.columns.iter().filter_map(|part| Some((part, layer.columns[part.name]?)));
            named.for_each(|(part, column)| strokes[column].push(Stroke::Sheet(number, sheet, part)));
        }
        for (column, fringe) in
            layer.share.fringes.iter().filter_map(|(name, fringe)| Some((layer.columns[*name]?, fringe)))
        {
            widen(Spread::at(fringe.second));
            let seconds = fringes.entry(columns.list[column].0.to_string()).or_default();
            seconds.entry(fringe.second).or_default().add(fringe, layer.is_new);
        }
    }
    let grid = spread.unwrap_or(Spread::at(day.start())).grid();
    DayMerge { writer, spool, columns, layers, old, grid, strokes, fringes, spaces: Mutex::default() }
        .write(&path)
}

fn overlap(a: &Range<i64>, b: &Range<i64>) -> Range<i64> {
    a.start.max(b.start)..a.end.min(b.end)
}

impl DayMerge<'_> {
    fn write(self, path: &Path) -> Result<(Option<Draft>, Merged)> {
        let list = &self.columns.list;
        let mut file = SecondWriter::new(
            self.writer.draft(path)?,
            self.grid,
            list.iter().map(|(name, ty)| (&**name, *ty)),
        )?;
        let (mut conflicts, mut unfinished) = (Conflicts::default(), Fringes::new());
        let mut start = 0;
        while start < list.len() {
            let mut bytes = 0;
            let fits = |(_, count_type): &&(_, CountType)| {
                bytes += self.grid.len * with_count_type!(*count_type, T => size_of::<T>());
                bytes <= BAND_BYTES
            };
            let band = start..start + list[start..].iter().take_while(fits).count();
            start = band.end;
            let stored: Vec<Option<Encoded>> =
                band.clone().into_par_iter().map(|column| self.load(column)).collect::<Result<_>>()?;
            let with_stored = band.clone().zip(stored.iter().map(Option::as_ref));
            let painted: Vec<_> = with_stored
                .clone()
                .filter(|&(column, stored)| self.needs_painting(column, stored.is_some()))
                .collect();
            let pages = (0..self.grid.len).into_par_iter().step_by(PAGE_ROWS).with_max_len(1);
            let pages = pages
                .map(|row| self.page_row(self.grid.part(row..self.grid.len.min(row + PAGE_ROWS)), &painted));
            let rows: Vec<PageRow> = pages.collect::<Result<_>>()?;
            for (column, stored) in with_stored {
                match (painted.binary_search_by_key(&column, |painted| painted.0), stored) {
                    (Ok(at), _) => file.push(rows.iter().map(|row| &row.pages[at]))?,
                    (Err(_), Some(stored)) => file.push([stored])?,
                    (Err(_), None) => file.push([&Encoded::empty(list[column].1, self.grid.len)])?,
                }
            }
            for row in rows {
                conflicts.add(row.conflicts);
                for (name, time) in row.unfinished.into_iter().map(|(column, time)| (&*list[column].0, time))
                {
                    unfinished
                        .entry(name.into())
                        .or_default()
                        .insert(time, self.fringes[name][&time].clone());
                }
            }
        }
        let merged = Merged { digest: file.digest(), columns: file.columns().to_vec(), conflicts };
        let state = fringe::to_state(&unfinished);
        let same = self.old.as_ref().map_or(merged.digest == 0, |old| {
            let is_widest = |column: &second::Column| {
                self.columns.index(&column.name).is_some_and(|at| list[at].1 == column.count_type)
            };
            old.digest() == merged.digest && old.stamp().state == state && old.columns().iter().all(is_widest)
        });
        let draft = (!same).then(|| file.finish(Stamp { made_from: self.made_from(), state })).transpose()?;
        Ok((draft, merged))
    }

    /// The source files of the day, for people: up to a hundred, and whether there were more.
    fn made_from(&self) -> String {
        type Sources = BTreeMap<String, Vec<String>>;
        let old =
            self.old.as_ref().and_then(|old| serde_json::from_str::<Sources>(&old.stamp().made_from).ok());
        let mut names = old.and_then(|mut old| old.remove("sources")).unwrap_or_default();
        names.extend(self.layers.iter().map(|layer| layer.name.to_owned()));
        names.retain(|name| name != "...");
        names.sort();
        names.dedup();
        if names.len() >= 100 {
            names.splice(100.., ["...".into()]);
        }
        serde_json::to_string(&Sources::from([("sources".into(), names)])).expect("names are plain data")
    }

    fn stored(&self, column: usize) -> Option<(&SecondFile, &second::Column)> {
        self.old.as_ref().and_then(|old| Some((old, old.column(&self.columns.list[column].0)?)))
    }

    fn load(&self, column: usize) -> Result<Option<Encoded>> {
        let Some((old, column)) = self.stored(column) else { return Ok(None) };
        let mut pages = Encoded::default();
        old.load(column, &mut pages)?;
        Ok(Some(pages))
    }

    /// False for a column that is empty, or whose pages can be copied as they are.
    fn needs_painting(&self, column: usize, is_stored: bool) -> bool {
        let (name, count_type) = &self.columns.list[column];
        let fits = |(old, stored): (&SecondFile, &second::Column)| {
            old.grid() == self.grid && stored.count_type == *count_type
        };
        !self.strokes[column].is_empty()
            || self.fringes.contains_key(&**name)
            || (is_stored && !self.stored(column).is_some_and(fits))
    }

    fn page_row(&self, page: Grid, painted: &[(usize, Option<&Encoded>)]) -> Result<PageRow> {
        let spaces = || self.spaces.lock().unwrap_or_else(PoisonError::into_inner);
        let mut space = spaces().pop().unwrap_or_default();
        // For each layer of frames that meets the page: its buffer, its seconds, and its first place in a frame.
        let mut loaded: Vec<Option<(usize, Range<i64>, usize)>> = Vec::new();
        let (first, last) = (painted.first().map_or(0, |p| p.0), painted.last().map_or(0, |p| p.0));
        for layer in self.layers {
            let wanted =
                |column: &Option<usize>| column.is_some_and(|column| (first..=last).contains(&column));
            let part = layer.frames.and_then(|frames| {
                let seconds =
                    Some(overlap(&frames.seconds, &page.span())).filter(|seconds| !seconds.is_empty())?;
                Some((
                    frames,
                    seconds,
                    layer.columns.iter().position(wanted)?..layer.columns.iter().rposition(wanted)? + 1,
                ))
            });
            let Some((frames, seconds, places)) = part else {
                loaded.push(None);
                continue;
            };
            let buffer = loaded.iter().flatten().count();
            space.frames.resize_with(space.frames.len().max(buffer + 1), Vec::new);
            let read = frames.read(seconds.clone(), places.clone(), &mut space.frames[buffer]);
            read.map_err(|cause| Error::SourceChanged { path: layer.path.into(), cause })?;
            loaded.push(Some((buffer, seconds, places.start)));
        }
        let mut row = PageRow::default();
        for &(column, stored) in painted {
            with_count_type!(self.columns.list[column].1, T => self.page::<T>(page, column, stored, &loaded, &mut space, &mut row))?;
        }
        spaces().push(space);
        Ok(row)
    }

    fn page<T: Count>(
        &self,
        grid: Grid,
        column: usize,
        stored: Option<&Encoded>,
        loaded: &[Option<(usize, Range<i64>, usize)>],
        space: &mut Space,
        row: &mut PageRow,
    ) -> Result<()> {
        let name = &*self.columns.list[column].0;
        let samples = space.canvas.samples::<T>();
        samples.reset(grid.len);
        let mut canvas = Canvas { grid, samples, blank: true, name, conflicts: &mut row.conflicts };
        let fringes = self.fringes.get(name);
        for is_new in [false, true] {
            if let Some(((old, old_column), pages)) = self.stored(column).zip(stored).filter(|_| is_new) {
                let samples = space.stored.samples::<T>();
                samples.reset(grid.len);
                old.decode(old_column, pages, grid, samples)?;
                canvas.stored(samples, fringes);
            }
            for stroke in &self.strokes[column] {
                let (Stroke::Sheet(number, ..) | Stroke::Frames(number, _)) = *stroke;
                let file = is_new.then_some(self.layers[number].name);
                match (stroke, &loaded[number]) {
                    _ if self.layers[number].is_new != is_new => {}
                    (Stroke::Sheet(_, sheet, part), _) if sheet.spread.meets(grid.span()) => {
                        canvas
                            .sheet(self.spool, sheet, part, file)
                            .map_err(StoreError::io("read back from", self.writer.store().root()))?;
                    }
                    (Stroke::Frames(_, place), Some((buffer, seconds, first))) => {
                        let at = Spread::over(seconds.clone()).grid();
                        canvas.run(
                            at,
                            &space.frames[*buffer][(place - first) * at.len..][..at.len],
                            None,
                            file,
                        );
                    }
                    _ => {}
                }
            }
        }
        let unfinished = fringes.map(|fringes| canvas.fringes(fringes)).unwrap_or_default();
        row.pages.push(Encoded::page(canvas.samples));
        row.unfinished.extend(unfinished.into_iter().map(|time| (column, time)));
        Ok(())
    }
}
