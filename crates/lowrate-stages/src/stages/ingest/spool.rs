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

use lowrate_formats::{Block, Column, IncompleteSecond, Sink, Times};
use lowrate_signal::{Count, CountType, Counts};
use lowrate_store::{Day, Grid};
use xxhash_rust::xxh3::xxh3_64;

use super::{common_grid::CommonGrid, sample_set::SampleSet, second_set::SecondSet};
use crate::plan::fingerprint::{hash, mix, of_set};

/// The waiting counts. A dry run has no file, and keeps none.
pub(super) struct Spool {
    file: Option<File>,
    len: AtomicU64,
}

/// Some rows of a column, read back.
pub(super) struct SpooledRows<T> {
    pub(super) counts: Vec<T>,
    /// 0 where a row has no count; `None` if every row has one.
    pub(super) present: Option<Vec<u8>>,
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

    /// Some rows of a column of a block, as `T`.
    pub(super) fn read<T: Count>(
        &self,
        block: &DayBlock,
        column: &BlockColumn,
        rows: Range<usize>,
    ) -> io::Result<SpooledRows<T>> {
        fn read<S: bytemuck::Pod>(file: &File, offset: u64, rows: Range<usize>) -> io::Result<Vec<S>> {
            let mut items = vec![S::zeroed(); rows.len()];
            file.read_exact_at(
                bytemuck::cast_slice_mut(&mut items),
                offset + (rows.start * size_of::<S>()) as u64,
            )?;
            Ok(items)
        }
        let file = self.file.as_ref().ok_or(io::ErrorKind::NotFound)?;
        let at = block.offset + column.counts;
        let counts = match column.count_type {
            CountType::U16 => {
                read::<u16>(file, at, rows.clone())?.into_iter().map(|c| T::from_i32(c.into())).collect()
            }
            CountType::I32 => read::<i32>(file, at, rows.clone())?.into_iter().map(T::from_i32).collect(),
            CountType::F64 => read::<f64>(file, at, rows.clone())?.into_iter().map(T::from_f64).collect(),
        };
        let present = column.present.map(|at| read(file, block.offset + at, rows)).transpose()?;
        Ok(SpooledRows { counts, present })
    }

    /// What [`FileDay::digest`] would be if the file held only the samples `among`.
    pub(super) fn digest(&self, file: &SpooledFile, day: &FileDay, among: &SampleSet) -> io::Result<u64> {
        let mut digest = 0;
        for block in &day.blocks {
            let span = block.grid.first..block.grid.last + 1;
            let times: Vec<i64> =
                block.runs().flat_map(|run| (0..run.len).map(move |i| run.time(i))).collect();
            for column in &block.columns {
                let input = &file.inputs[column.input];
                let Some(seconds) = among.seconds(&input.name) else { continue };
                let Some(first_stretch) = seconds.stretches_in(span.clone()).next() else { continue };
                if first_stretch == span {
                    digest = of_set([digest, column.digest]);
                    continue;
                }
                let SpooledRows { counts, present } = self.read::<f64>(block, column, 0..times.len())?;
                for (row, (&time, count)) in times.iter().zip(counts).enumerate() {
                    if present.as_ref().is_none_or(|present| present[row] != 0) && seconds.contains(time) {
                        digest = of_set([digest, sample_hash(input.hash, time, count)]);
                    }
                }
            }
        }
        Ok(digest)
    }
}

/// The hash of one sample. Their sum does not depend on how a reader cuts a file into blocks, or on their type.
#[inline]
fn sample_hash(input: u64, time: i64, count: f64) -> u64 {
    // Adding zero makes -0.0 into 0.0. The mixing is that of SplitMix64.
    let bits = (count + 0.0).to_bits();
    let mut hash = (bits ^ input).wrapping_add((time as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15));
    hash = (hash ^ (hash >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    hash = (hash ^ (hash >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    hash ^ (hash >> 31)
}

/// The rows of one block that fall on one day.
#[derive(Debug)]
pub(super) struct DayBlock {
    pub(super) grid: CommonGrid,
    /// Its rows in order, as runs that advance by the grid's step.
    runs: Vec<RowRun>,
    pub(super) columns: Vec<BlockColumn>,
    offset: u64,
}

#[derive(Debug, serde::Serialize)]
struct RowRun {
    start: i64,
    len: usize,
}

impl DayBlock {
    /// The times of its rows, in order.
    pub(super) fn runs(&self) -> impl Iterator<Item = Grid> {
        self.runs.iter().map(|run| Grid { start: run.start, step: self.grid.step.max(1), len: run.len })
    }
}

#[derive(Debug)]
pub(super) struct BlockColumn {
    /// Its place among the file's inputs.
    pub(super) input: usize,
    count_type: CountType,
    digest: u64,
    /// Where its counts lie in the block.
    counts: u64,
    present: Option<u64>,
}

/// What a file gives to one day, in one quality.
#[derive(Debug)]
pub(super) struct FileDay {
    pub(super) day: Day,
    pub(super) quality: u8,
    pub(super) samples: SampleSet,
    /// The hash of the counts of `samples`.
    pub(super) digest: u64,
    pub(super) blocks: Vec<DayBlock>,
    /// The seconds of `parts`.
    pub(super) partial: SampleSet,
    pub(super) parts: Vec<PartOfSecond>,
}

#[derive(Debug)]
pub(super) struct PartOfSecond {
    /// Its place among the file's inputs.
    pub(super) input: usize,
    pub(super) samples: IncompleteSecond,
}

impl FileDay {
    pub(super) fn new(day: Day, quality: u8) -> Self {
        let (samples, partial) = Default::default();
        Self { day, quality, samples, digest: 0, blocks: Vec::new(), partial, parts: Vec::new() }
    }

    /// The hash of its content.
    pub(super) fn id(&self) -> u64 {
        let parts = self
            .parts
            .iter()
            .map(|PartOfSecond { samples: part, .. }| hash(&(&part.name, part.second, &part.samples)));
        let inputs = self.samples.inputs().chain(self.partial.inputs()).map(|name| xxh3_64(name.as_bytes()));
        mix([self.digest, of_set(parts), of_set(inputs), self.quality.into()])
    }

    /// Its whole and its partial seconds.
    pub(super) fn seconds(&self) -> SampleSet {
        self.samples.union(&self.partial)
    }
}

#[derive(Debug)]
pub(super) struct FileInput {
    pub(super) name: Arc<str>,
    /// The widest type of its counts.
    pub(super) count_type: CountType,
    /// That of its name as the file spells it.
    hash: u64,
}

impl FileInput {
    pub(super) fn new(name: Arc<str>, count_type: CountType) -> Self {
        Self { hash: xxh3_64(name.as_bytes()), name, count_type }
    }

    /// False for a word of frames that is skipped, and for the name of the store's own column.
    pub(super) fn can_be_stored(name: &str) -> bool {
        !matches!(name, "" | "time")
    }
}

/// What a file gives.
#[derive(Debug, Default)]
pub(super) struct SpooledFile {
    pub(super) inputs: Vec<FileInput>,
    /// In order of day, then of quality.
    pub(super) days: Vec<FileDay>,
    /// The hash by which format 1 knew each day of it.
    pub(super) format_1_digests: BTreeMap<Day, u64>,
}

impl SpooledFile {
    /// Roughly the bytes that it takes in memory, together with its part of the days' histories.
    pub(super) fn weight(&self) -> usize {
        let mut bytes = 32 * self.inputs.len();
        for day in &self.days {
            bytes += 512 + 128 * day.samples.inputs().len();
            bytes += day.blocks.iter().map(|b| 96 + 40 * b.runs.len() + 48 * b.columns.len()).sum::<usize>();
            bytes += day.parts.iter().map(|part| 160 + 16 * part.samples.samples.len()).sum::<usize>();
        }
        bytes
    }

    /// Gives its inputs the names of `new_names`, and leaves out the samples that cannot be stored.
    pub(super) fn rename(&mut self, new_names: &HashMap<Arc<str>, Arc<str>>) {
        if new_names.is_empty() && self.inputs.iter().all(|input| FileInput::can_be_stored(&input.name)) {
            return;
        }
        let new_name = |name: &Arc<str>| new_names.get(name).unwrap_or(name).clone();
        let renamed = |set: &SampleSet| {
            let inputs = set.iter().map(|(name, seconds)| (new_name(name), seconds.clone()));
            inputs.filter(|(name, _)| FileInput::can_be_stored(name)).collect()
        };
        for day in &mut self.days {
            (day.samples, day.partial) = (renamed(&day.samples), renamed(&day.partial));
        }
        for input in &mut self.inputs {
            input.name = new_name(&input.name);
        }
    }
}

/// Spools what a reader produces.
pub(super) struct SpoolWriter<'a> {
    spool: &'a Spool,
    file: SpooledFile,
    /// By day and quality.
    days: BTreeMap<(Day, u8), FileDay>,
    by_name: HashMap<Arc<str>, usize>,
    bytes: Vec<u8>,
}

/// The rows of a block that fall on one day.
struct DayRows {
    day: Day,
    /// Where they are in the block.
    parts: Vec<Range<usize>>,
    times: Vec<i64>,
}

impl DayRows {
    fn pick<'a, T>(&'a self, column: &'a [T]) -> impl Iterator<Item = &'a T> {
        self.parts.iter().flat_map(|rows| &column[rows.clone()])
    }

    /// Adds these rows of `column` to `bytes`, and returns where they begin.
    fn copy<T: bytemuck::NoUninit>(&self, column: &[T], bytes: &mut Vec<u8>) -> u64 {
        let start = bytes.len() as u64;
        for rows in &self.parts {
            bytes.extend_from_slice(bytemuck::cast_slice(&column[rows.clone()]));
        }
        start
    }

    fn digest<T: Count>(&self, input: u64, counts: &[T], present: Option<&[bool]>) -> u64 {
        let (mut digest, mut times) = (0u64, &self.times[..]);
        for rows in &self.parts {
            let samples = counts[rows.clone()].iter().zip(times);
            let hashes = samples.map(|(&count, &time)| sample_hash(input, time, count.into()));
            digest = digest.wrapping_add(match present {
                Some(present) => of_set(hashes.zip(&present[rows.clone()]).map(|(h, &p)| h * u64::from(p))),
                None => of_set(hashes),
            });
            times = &times[rows.len()..];
        }
        digest
    }
}

impl<'a> SpoolWriter<'a> {
    pub(super) fn new(spool: &'a Spool) -> Self {
        let (file, days, by_name, bytes) = Default::default();
        Self { spool, file, days, by_name, bytes }
    }

    pub(super) fn finish(self) -> SpooledFile {
        SpooledFile { days: self.days.into_values().collect(), ..self.file }
    }

    fn input(&mut self, name: &Arc<str>, count_type: CountType) -> usize {
        let inputs = &mut self.file.inputs;
        let index = *self.by_name.entry(name.clone()).or_insert_with(|| {
            inputs.push(FileInput::new(name.clone(), count_type));
            inputs.len() - 1
        });
        inputs[index].count_type = inputs[index].count_type.max(count_type);
        index
    }

    fn day(&mut self, day: Day, quality: u8, format_1_digest: u64) -> &mut FileDay {
        let so_far = self.file.format_1_digests.entry(day).or_default();
        *so_far = mix([*so_far, format_1_digest]);
        self.days.entry((day, quality)).or_insert_with(|| FileDay::new(day, quality))
    }

    fn write(&mut self, rows: &DayRows, columns: &[Column], quality: u8) -> io::Result<()> {
        let times = &rows.times;
        let grid = times.iter().fold(CommonGrid::at(times[0]), |grid, &time| grid.with(CommonGrid::at(time)));
        let runs = times.chunk_by(|a, b| b - a == grid.step && a != b);
        let runs: Vec<RowRun> = runs.map(|run| RowRun { start: run[0], len: run.len() }).collect();
        let every_row = Arc::new(SecondSet::of(times.clone()));

        self.bytes.clear();
        let (mut kept, mut seconds) = (Vec::new(), Vec::new());
        let mut format_1_digest = hash(&(grid.step, &runs));
        for column in columns {
            let count_type = column.counts.count_type();
            let input = self.input(&column.name, count_type);
            let name_hash = self.file.inputs[input].hash;
            let gaps = column.present.as_deref().filter(|present| rows.pick(present).any(|&is| !is));
            if gaps.is_some_and(|present| rows.pick(present).all(|&is| !is)) {
                continue;
            }
            let (counts, digest) = match &column.counts {
                Counts::U16(all) => (rows.copy(all, &mut self.bytes), rows.digest(name_hash, all, gaps)),
                Counts::I32(all) => (rows.copy(all, &mut self.bytes), rows.digest(name_hash, all, gaps)),
                Counts::F64(all) => (rows.copy(all, &mut self.bytes), rows.digest(name_hash, all, gaps)),
            };
            let present = gaps.map(|present| rows.copy(present, &mut self.bytes));
            format_1_digest = mix([format_1_digest, name_hash, xxh3_64(&self.bytes[counts as usize..])]);
            kept.push(BlockColumn { input, count_type, digest, counts, present });
            let held = gaps.map(|present| {
                let held = times.iter().zip(rows.pick(present)).filter(|(_, is_present)| **is_present);
                Arc::new(SecondSet::of(held.map(|(time, _)| *time).collect()))
            });
            seconds.push((column.name.clone(), held.unwrap_or_else(|| every_row.clone())));
        }
        if kept.is_empty() {
            return Ok(());
        }
        let offset = self.spool.append(&self.bytes)?;
        let day = self.day(rows.day, quality, format_1_digest);
        day.digest = of_set(kept.iter().map(|column| column.digest).chain([day.digest]));
        day.samples.add(&seconds.into_iter().collect());
        day.blocks.push(DayBlock { grid, runs, columns: kept, offset });
        Ok(())
    }
}

impl Sink for SpoolWriter<'_> {
    fn block(&mut self, Block { times, columns, quality }: Block) -> io::Result<()> {
        let times = match times {
            Times::Consecutive { start, len } => (start..start + len as i64).collect(),
            Times::Listed(times) => times,
        };
        let (mut by_day, mut row) = (BTreeMap::new(), 0);
        for same in times.chunk_by(|a, b| Day::of(*a) == Day::of(*b)) {
            let day = Day::of(same[0]);
            let rows = by_day.entry(day).or_insert(DayRows { day, parts: Vec::new(), times: Vec::new() });
            rows.parts.push(row..row + same.len());
            rows.times.extend(same);
            row += same.len();
        }
        by_day.values().try_for_each(|rows| self.write(rows, &columns, quality))
    }

    fn incomplete_second(&mut self, part: IncompleteSecond) -> io::Result<()> {
        let input = self.input(&part.name, part.count_type);
        let day =
            self.day(Day::of(part.second), part.quality, hash(&(&part.name, part.second, &part.samples)));
        day.partial.add(&SampleSet::over([part.name.clone()], part.second..part.second + 1));
        day.parts.push(PartOfSecond { input, samples: part });
        Ok(())
    }
}
