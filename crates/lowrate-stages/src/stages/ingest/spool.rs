//! Where the samples of source files wait, on disk and cut by day, until each day is merged.

use std::{
    collections::{BTreeMap, HashMap},
    fs::File,
    io,
    ops::Range,
    os::unix::fs::FileExt,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering},
    },
};

use lowrate_formats::{Block, Column, Fringe, Sink, Times};
use lowrate_signal::{Count, CountType, Counts};
use lowrate_store::Day;
use xxhash_rust::xxh3::xxh3_64;

use super::spread::Spread;
use crate::plan::fingerprint::{hash, mix};

/// The waiting counts. A dry run has no file, and keeps none.
pub(super) struct Spool {
    file: Option<File>,
    len: AtomicU64,
}

impl Spool {
    pub(super) fn new(file: Option<File>) -> Self {
        Self { file, len: AtomicU64::new(0) }
    }

    pub(super) fn len(&self) -> u64 {
        self.len.load(Ordering::Relaxed)
    }

    fn append(&self, bytes: &[u8]) -> io::Result<u64> {
        let offset = self.len.fetch_add(bytes.len() as u64, Ordering::Relaxed);
        self.file.as_ref().map_or(Ok(()), |file| file.write_all_at(bytes, offset)).map(|()| offset)
    }

    /// Some rows of a column of a sheet, as `T`, and which are present if not all are.
    pub(super) fn read<T: Count>(
        &self,
        sheet: &Sheet,
        column: &SheetColumn,
        rows: Range<usize>,
    ) -> io::Result<(Vec<T>, Option<Vec<u8>>)> {
        fn read<S: bytemuck::Pod>(file: &File, offset: u64, rows: Range<usize>) -> io::Result<Vec<S>> {
            let mut items = vec![S::zeroed(); rows.len()];
            file.read_exact_at(
                bytemuck::cast_slice_mut(&mut items),
                offset + (rows.start * size_of::<S>()) as u64,
            )?;
            Ok(items)
        }
        let file = self.file.as_ref().ok_or(io::ErrorKind::NotFound)?;
        let at = sheet.offset + column.counts;
        let counts = match column.count_type {
            CountType::U16 => {
                read::<u16>(file, at, rows.clone())?.into_iter().map(|c| T::from_i32(c.into())).collect()
            }
            CountType::I32 => read::<i32>(file, at, rows.clone())?.into_iter().map(T::from_i32).collect(),
            CountType::F64 => read::<f64>(file, at, rows.clone())?.into_iter().map(T::from_f64).collect(),
        };
        Ok((counts, column.present.map(|at| read(file, sheet.offset + at, rows)).transpose()?))
    }
}

/// The rows of one block that fall on one day.
#[derive(Debug)]
pub(super) struct Sheet {
    pub(super) spread: Spread,
    /// Its rows in order, as runs of (first time, rows) that advance by the spread's step.
    pub(super) runs: Vec<(i64, usize)>,
    pub(super) columns: Vec<SheetColumn>,
    offset: u64,
}

#[derive(Debug)]
pub(super) struct SheetColumn {
    /// An index into the parcel's names.
    pub(super) name: usize,
    count_type: CountType,
    counts: u64,
    present: Option<u64>,
}

/// What a file gives to one day.
#[derive(Debug, Default)]
pub(super) struct Share {
    pub(super) digest: u64,
    pub(super) sheets: Vec<Sheet>,
    /// Each with the index of its name.
    pub(super) fringes: Vec<(usize, Fringe)>,
}

/// What a file gives.
#[derive(Debug, Default)]
pub(super) struct Parcel {
    /// Its names, each with the widest type of its counts.
    pub(super) names: Vec<(Arc<str>, CountType)>,
    pub(super) days: BTreeMap<Day, Share>,
}

impl Parcel {
    /// Roughly the bytes that it takes in memory.
    pub(super) fn weight(&self) -> usize {
        let sheets = |share: &Share| {
            share.sheets.iter().map(|s| 96 + 16 * s.runs.len() + 40 * s.columns.len()).sum::<usize>()
        };
        let fringes =
            |share: &Share| share.fringes.iter().map(|(_, f)| 64 + 16 * f.samples.len()).sum::<usize>();
        24 * self.names.len()
            + self.days.values().map(|share| 64 + sheets(share) + fringes(share)).sum::<usize>()
    }
}

/// Makes a parcel of what a reader produces.
pub(super) struct Packer<'a> {
    spool: &'a Spool,
    pub(super) parcel: Parcel,
    by_name: HashMap<Arc<str>, usize>,
    bytes: Vec<u8>,
}

impl<'a> Packer<'a> {
    pub(super) fn new(spool: &'a Spool) -> Self {
        Self { spool, parcel: Parcel::default(), by_name: HashMap::new(), bytes: Vec::new() }
    }

    fn name(&mut self, name: &Arc<str>, count_type: CountType) -> usize {
        let names = &mut self.parcel.names;
        let index = *self.by_name.entry(name.clone()).or_insert_with(|| {
            names.push((name.clone(), count_type));
            names.len() - 1
        });
        names[index].1 = names[index].1.max(count_type);
        index
    }

    /// Spools the rows `parts` of `columns`, which lie on `day`.
    fn sheet(
        &mut self,
        day: Day,
        spread: Spread,
        runs: Vec<(i64, usize)>,
        parts: &[Range<usize>],
        columns: &[Column],
    ) -> io::Result<()> {
        fn copy<S: bytemuck::NoUninit>(items: &[S], parts: &[Range<usize>], bytes: &mut Vec<u8>) -> u64 {
            let start = bytes.len() as u64;
            parts.iter().for_each(|rows| bytes.extend_from_slice(bytemuck::cast_slice(&items[rows.clone()])));
            start
        }
        self.bytes.clear();
        let (mut kept, mut digest) = (Vec::new(), hash(&(spread.step, &runs)));
        for column in columns {
            let count_type = column.counts.count_type();
            let name = self.name(&column.name, count_type);
            if column
                .present
                .as_ref()
                .is_some_and(|present| !parts.iter().any(|rows| present[rows.clone()].contains(&true)))
            {
                continue;
            }
            let counts = match &column.counts {
                Counts::U16(counts) => copy(counts, parts, &mut self.bytes),
                Counts::I32(counts) => copy(counts, parts, &mut self.bytes),
                Counts::F64(counts) => copy(counts, parts, &mut self.bytes),
            };
            // Only where it says something: a growing file's earlier days must hash as they did.
            let gappy =
                |present: &&Vec<bool>| parts.iter().any(|rows| present[rows.clone()].contains(&false));
            let present =
                column.present.as_ref().filter(gappy).map(|present| copy(present, parts, &mut self.bytes));
            digest = mix([digest, xxh3_64(column.name.as_bytes()), xxh3_64(&self.bytes[counts as usize..])]);
            kept.push(SheetColumn { name, count_type, counts, present });
        }
        if !kept.is_empty() {
            let sheet = Sheet { spread, runs, columns: kept, offset: self.spool.append(&self.bytes)? };
            let share = self.parcel.days.entry(day).or_default();
            share.digest = mix([share.digest, digest]);
            share.sheets.push(sheet);
        }
        Ok(())
    }
}

impl Sink for Packer<'_> {
    fn block(&mut self, Block { times, columns, .. }: Block) -> io::Result<()> {
        match times {
            Times::Consecutive { start, len } => {
                let end = start + len as i64;
                for day in Day::each(Day::holding(start..end)).filter(|_| len > 0) {
                    let span = start.max(day.start())..end.min(day.span().end);
                    let rows = (span.start - start) as usize..(span.end - start) as usize;
                    self.sheet(
                        day,
                        Spread::over(span.clone()),
                        vec![(span.start, rows.len())],
                        &[rows],
                        &columns,
                    )?;
                }
            }
            Times::Listed(times) => {
                let (mut by_day, mut row) = (BTreeMap::<Day, Vec<Range<usize>>>::new(), 0);
                for same in times.chunk_by(|a, b| Day::of(*a) == Day::of(*b)) {
                    by_day.entry(Day::of(same[0])).or_default().push(row..row + same.len());
                    row += same.len();
                }
                for (day, parts) in by_day {
                    let times: Vec<i64> =
                        parts.iter().flat_map(|rows| &times[rows.clone()]).copied().collect();
                    let spread = times
                        .iter()
                        .fold(Spread::at(times[0]), |spread, &time| spread.with(Spread::at(time)));
                    let runs =
                        times.chunk_by(|a, b| b - a == spread.step && a != b).map(|run| (run[0], run.len()));
                    self.sheet(day, spread, runs.collect(), &parts, &columns)?;
                }
            }
        }
        Ok(())
    }

    fn fringe(&mut self, fringe: Fringe) -> io::Result<()> {
        let name = self.name(&fringe.name, fringe.count_type);
        let share = self.parcel.days.entry(Day::of(fringe.second)).or_default();
        share.digest = mix([share.digest, hash(&(&fringe.name, fringe.second, &fringe.samples))]);
        share.fringes.push((name, fringe));
        Ok(())
    }
}
