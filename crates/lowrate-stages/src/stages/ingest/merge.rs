//! Writing a day of `second`: the stored counts, less those withdrawn, with contributions laid over them in order.
//!
//! Which samples a contribution brings is decided before, by `precedence`. Columns are done in bands and each band
//! a page at a time, so memory is bounded however wide the day is.

use std::{
    ops::Range,
    path::Path,
    sync::{Mutex, PoisonError},
};

use lowrate_formats::FrameFile;
use lowrate_signal::{Count, with_count_type};
use lowrate_store::{
    DAY, Day, Draft, Grid, StoreError,
    second::{self, Encoded, PAGE_ROWS, SecondFile, SecondWriter},
};
use rayon::prelude::*;

use super::{
    columns::Columns,
    common_grid::CommonGrid,
    intake::Intake,
    page_buffer::{Conflicts, Overlay, PageBuffer},
    partial_second::{self, PartialSeconds},
    sample_set::{SampleSet, overlap},
    second_set::SecondSet,
    spool::{BlockColumn, DayBlock, FileDay, Spool},
};
use crate::{
    error::{Error, Result},
    series::seconds::CountBuffer,
};

/// The raw counts of a band: a day of 1024 telemetry channels. Encoded, they usually take a third of this.
const BAND_BYTES: usize = 1024 * 2 * DAY as usize;

/// Some samples that are laid over a day.
pub(super) struct Contribution<'a> {
    pub(super) counts: CountSource<'a>,
    pub(super) overlay: Overlay<'a>,
    /// The samples to take from it.
    pub(super) samples: &'a SampleSet,
    /// The partial seconds that it adds to. It replaces their counts only where they are among `samples` too.
    pub(super) partial: &'a SampleSet,
}

/// Where the counts of a contribution are.
#[derive(Clone, Copy)]
pub(super) enum CountSource<'a> {
    SourceFile { intake: &'a Intake, day: &'a FileDay },
    DayFile(&'a SecondFile),
}

/// All that a day's new file is made from.
pub(super) struct Merge<'a> {
    pub(super) day: Day,
    pub(super) columns: &'a Columns,
    pub(super) spool: &'a Spool,
    pub(super) stored: Option<&'a SecondFile>,
    /// The stored samples to leave out.
    pub(super) removed: &'a SampleSet,
    pub(super) contributions: &'a [Contribution<'a>],
}

/// A day's new file, which still needs its footer.
pub(super) struct Merged {
    pub(super) file: SecondWriter,
    /// The state entry for its footer.
    pub(super) state: String,
    pub(super) conflicts: Conflicts,
    /// For each contribution that was compared, the samples in which it differs from the stored ones.
    pub(super) differing: Vec<SampleSet>,
}

/// The part of a contribution that goes to one column.
struct Piece<'a> {
    /// Its place among the contributions.
    contribution: usize,
    seconds: &'a SecondSet,
    counts: PieceCounts<'a>,
}

enum PieceCounts<'a> {
    Block(&'a DayBlock, &'a BlockColumn),
    /// With its place in a frame.
    Frames(usize),
    Column(&'a SecondFile, &'a second::Column),
}

/// A column of the band under way.
struct BandColumn {
    index: usize,
    stored: Option<Encoded>,
    /// For each of its pieces, the pages if it is a column of another file.
    other_pages: Vec<Option<Encoded>>,
    /// False if it is empty, or if its pages can be copied as they are.
    is_rebuilt: bool,
}

/// What a thread keeps from page to page.
#[derive(Default)]
struct Buffers {
    page: CountBuffer,
    other: CountBuffer,
    frames: Vec<Vec<u16>>,
}

/// The frames of a contribution that meet a page, read into one of the buffers.
struct LoadedFrames {
    buffer: usize,
    seconds: Range<i64>,
    first_place: usize,
}

/// One page of one column.
struct Page {
    encoded: Encoded,
    incomplete_seconds: Vec<i64>,
    /// By the place of the contribution.
    differing: Vec<(usize, SecondSet)>,
}

/// The same page of each column that is rebuilt.
struct PageRow {
    pages: Vec<Page>,
    conflicts: Conflicts,
}

struct Merger<'a> {
    merge: &'a Merge<'a>,
    /// Of the file that is written, for messages.
    path: &'a Path,
    grid: Grid,
    /// By column, in the order in which they are laid over it.
    pieces: Vec<Vec<Piece<'a>>>,
    partial: PartialSeconds,
    buffers: Mutex<Vec<Buffers>>,
}

impl Merge<'_> {
    pub(super) fn write(&self, draft: Draft) -> Result<Merged> {
        let path = draft.target().to_owned();
        let (grid, pieces, partial) = (self.grid(), self.pieces(), self.partial_seconds());
        Merger { merge: self, path: &path, grid, pieces, partial, buffers: Mutex::default() }.write(draft)
    }

    /// The coarsest grid that holds every time.
    fn grid(&self) -> Grid {
        let mut grids: Vec<CommonGrid> = self.stored.iter().map(|file| CommonGrid::of(file.grid())).collect();
        for contribution in self.contributions.iter().filter(|c| c.overlay != Overlay::Compare) {
            match contribution.counts {
                CountSource::DayFile(file) => grids.push(CommonGrid::of(file.grid())),
                CountSource::SourceFile { intake, day } => {
                    let frames =
                        intake.frames.iter().map(|frames| overlap(&frames.seconds, &self.day.span()));
                    grids.extend(frames.map(CommonGrid::over));
                    grids.extend(day.blocks.iter().map(|block| block.grid));
                    grids.extend(day.parts.iter().map(|part| CommonGrid::at(part.samples.second)));
                }
            }
        }
        grids.into_iter().reduce(CommonGrid::with).unwrap_or(CommonGrid::at(self.day.start())).grid()
    }

    fn pieces(&self) -> Vec<Vec<Piece<'_>>> {
        let mut pieces: Vec<Vec<Piece>> = self.columns.list.iter().map(|_| Vec::new()).collect();
        for (place, contribution) in self.contributions.iter().enumerate() {
            let mut add = |input: &str, counts| {
                if let Some((column, seconds)) =
                    self.columns.index(input).zip(contribution.samples.seconds(input))
                {
                    pieces[column].push(Piece { contribution: place, seconds, counts });
                }
            };
            match contribution.counts {
                CountSource::DayFile(file) => {
                    for column in file.columns().iter().filter(|column| column.held > 0) {
                        add(&column.name, PieceCounts::Column(file, column));
                    }
                }
                CountSource::SourceFile { intake, .. } if intake.frames.is_some() => {
                    for (place_in_frame, input) in intake.spooled.inputs.iter().enumerate() {
                        add(&input.name, PieceCounts::Frames(place_in_frame));
                    }
                }
                CountSource::SourceFile { intake, day } => {
                    for block in &day.blocks {
                        for column in &block.columns {
                            add(&intake.spooled.inputs[column.input].name, PieceCounts::Block(block, column));
                        }
                    }
                }
            }
        }
        pieces
    }

    /// Those of the stored file, with what the contributions add to them.
    fn partial_seconds(&self) -> PartialSeconds {
        let mut all =
            self.stored.map(|file| partial_second::from_state(&file.stamp().state)).unwrap_or_default();
        for (input, seconds) in &mut all {
            seconds.retain(|&second, _| !self.removed.contains(input, second));
        }
        for contribution in self.contributions {
            let CountSource::SourceFile { intake, day } = contribution.counts else { continue };
            for part in &day.parts {
                let (input, second) = (&intake.spooled.inputs[part.input].name, part.samples.second);
                if contribution.partial.contains(input, second) {
                    let replaces = contribution.samples.contains(input, second);
                    let seconds = all.entry(input.to_string()).or_default();
                    seconds.entry(second).or_default().add(&part.samples, replaces);
                }
            }
        }
        all
    }
}

impl Merger<'_> {
    fn write(&self, draft: Draft) -> Result<Merged> {
        let list = &self.merge.columns.list;
        let names = list.iter().map(|column| (&*column.name, column.count_type));
        let mut file = SecondWriter::new(draft, self.grid, names)?;
        let (mut conflicts, mut incomplete) = (Conflicts::default(), PartialSeconds::new());
        let mut differing = vec![SampleSet::default(); self.merge.contributions.len()];
        for band in self.bands() {
            let band: Vec<BandColumn> =
                band.into_par_iter().map(|index| self.load(index)).collect::<Result<_>>()?;
            let rebuilt: Vec<&BandColumn> = band.iter().filter(|column| column.is_rebuilt).collect();
            let first_rows = (0..self.grid.len).into_par_iter().step_by(PAGE_ROWS).with_max_len(1);
            let grids = first_rows.map(|row| self.grid.part(row..self.grid.len.min(row + PAGE_ROWS)));
            let rows: Vec<PageRow> =
                grids.map(|grid| self.page_row(grid, &rebuilt)).collect::<Result<_>>()?;

            let mut next_rebuilt = 0;
            for column in &band {
                let input = &list[column.index];
                if !column.is_rebuilt {
                    match &column.stored {
                        Some(stored) => file.push([stored])?,
                        None => file.push([&Encoded::empty(input.count_type, self.grid.len)])?,
                    }
                    continue;
                }
                let pages: Vec<&Page> = rows.iter().map(|row| &row.pages[next_rebuilt]).collect();
                next_rebuilt += 1;
                file.push(pages.iter().map(|page| &page.encoded))?;
                for page in pages {
                    for &second in &page.incomplete_seconds {
                        let samples = self.partial[&*input.name][&second].clone();
                        incomplete.entry(input.name.to_string()).or_default().insert(second, samples);
                    }
                    for (contribution, seconds) in &page.differing {
                        differing[*contribution]
                            .add(&SampleSet::of_input(input.name.clone(), seconds.clone()));
                    }
                }
            }
            rows.into_iter().for_each(|row| conflicts.add(row.conflicts));
        }
        Ok(Merged { file, state: partial_second::to_state(&incomplete), conflicts, differing })
    }

    /// The places of the columns, cut into bands.
    fn bands(&self) -> Vec<Range<usize>> {
        let (mut bands, mut start, mut bytes) = (Vec::new(), 0, 0);
        for (index, column) in self.merge.columns.list.iter().enumerate() {
            let column_bytes = self.grid.len * with_count_type!(column.count_type, T => size_of::<T>());
            if bytes + column_bytes > BAND_BYTES {
                bands.push(start..index);
                (start, bytes) = (index, 0);
            }
            bytes += column_bytes;
        }
        bands.push(start..self.merge.columns.list.len());
        bands
    }

    fn stored(&self, index: usize) -> Option<(&SecondFile, &second::Column)> {
        let file = self.merge.stored?;
        Some((file, file.column(&self.merge.columns.list[index].name)?))
    }

    fn load(&self, index: usize) -> Result<BandColumn> {
        let pages = |file: &SecondFile, column: &second::Column| -> Result<Encoded> {
            let mut pages = Encoded::default();
            file.load(column, &mut pages)?;
            Ok(pages)
        };
        let mut other_pages = Vec::new();
        for piece in &self.pieces[index] {
            other_pages.push(match piece.counts {
                PieceCounts::Column(file, column) => Some(pages(file, column)?),
                PieceCounts::Block(..) | PieceCounts::Frames(_) => None,
            });
        }
        let (input, stored) = (&self.merge.columns.list[index], self.stored(index));
        let has_other_form =
            stored.is_some_and(|(file, old)| file.grid() != self.grid || old.count_type != input.count_type);
        let is_rebuilt = has_other_form
            || !self.pieces[index].is_empty()
            || self.partial.contains_key(&*input.name)
            || self.merge.removed.seconds(&input.name).is_some();
        let stored = stored.map(|(file, column)| pages(file, column)).transpose()?;
        Ok(BandColumn { index, stored, other_pages, is_rebuilt })
    }

    fn page_row(&self, grid: Grid, columns: &[&BandColumn]) -> Result<PageRow> {
        let spare = || self.buffers.lock().unwrap_or_else(PoisonError::into_inner);
        let mut buffers = spare().pop().unwrap_or_default();
        let frames = self.load_frames(grid, columns, &mut buffers.frames)?;
        let mut row = PageRow { pages: Vec::new(), conflicts: Conflicts::default() };
        for column in columns {
            let count_type = self.merge.columns.list[column.index].count_type;
            let conflicts = &mut row.conflicts;
            let page = with_count_type!(count_type, T => self.page::<T>(grid, column, &frames, &mut buffers, conflicts));
            row.pages.push(page?);
        }
        spare().push(buffers);
        Ok(row)
    }

    /// For each contribution of frames that meets the page, reads the words of `columns`.
    fn load_frames(
        &self,
        page: Grid,
        columns: &[&BandColumn],
        buffers: &mut Vec<Vec<u16>>,
    ) -> Result<Vec<Option<LoadedFrames>>> {
        let mut places: Vec<Option<Range<usize>>> = vec![None; self.merge.contributions.len()];
        for piece in columns.iter().flat_map(|column| &self.pieces[column.index]) {
            if let PieceCounts::Frames(place) = piece.counts {
                let wanted = places[piece.contribution].get_or_insert(place..place + 1);
                *wanted = wanted.start.min(place)..wanted.end.max(place + 1);
            }
        }
        let (mut loaded, mut buffer) = (Vec::new(), 0);
        for (contribution, places) in self.merge.contributions.iter().zip(places) {
            loaded.push(None);
            let Some(((path, frames), places)) = frames_of(contribution).zip(places) else { continue };
            let seconds = overlap(&frames.seconds, &page.span());
            if seconds.is_empty() {
                continue;
            }
            buffers.resize_with(buffers.len().max(buffer + 1), Vec::new);
            let read = frames.read(seconds.clone(), places.clone(), &mut buffers[buffer]);
            read.map_err(|cause| Error::SourceChanged { path: path.into(), cause })?;
            loaded.pop();
            loaded.push(Some(LoadedFrames { buffer, seconds, first_place: places.start }));
            buffer += 1;
        }
        Ok(loaded)
    }

    fn page<T: Count>(
        &self,
        grid: Grid,
        column: &BandColumn,
        frames: &[Option<LoadedFrames>],
        buffers: &mut Buffers,
        conflicts: &mut Conflicts,
    ) -> Result<Page> {
        let input = &*self.merge.columns.list[column.index].name;
        let partial = self.partial.get(input);

        let samples = buffers.page.samples::<T>();
        samples.reset(grid.len);
        if let Some(((file, stored), pages)) = self.stored(column.index).zip(column.stored.as_ref()) {
            file.decode(stored, pages, grid, samples)?;
        }
        let mut page = PageBuffer { grid, samples, input, conflicts, differing: Vec::new() };
        if let Some(removed) = self.merge.removed.seconds(input) {
            page.remove(removed);
        }
        if let Some(partial) = partial {
            page.remove_provisional(partial);
        }

        let mut differing = Vec::new();
        for (piece, other_pages) in self.pieces[column.index].iter().zip(&column.other_pages) {
            let overlay = self.merge.contributions[piece.contribution].overlay;
            match (&piece.counts, &frames[piece.contribution], other_pages) {
                (PieceCounts::Block(block, spooled), ..) if block.grid.meets(grid.span()) => {
                    let read = page.overlay_block(self.merge.spool, block, spooled, piece.seconds, overlay);
                    read.map_err(StoreError::io("read back the samples for", self.path))?;
                }
                (PieceCounts::Frames(place), Some(loaded), _) => {
                    let at = CommonGrid::over(loaded.seconds.clone()).grid();
                    let words = &buffers.frames[loaded.buffer][(place - loaded.first_place) * at.len..];
                    page.overlay(at, &words[..at.len], None, piece.seconds, overlay);
                }
                (PieceCounts::Column(file, other), _, Some(pages)) => {
                    let samples = buffers.other.samples::<T>();
                    samples.reset(grid.len);
                    file.decode(other, pages, grid, samples)?;
                    let present = bytemuck::cast_slice(&samples.present);
                    page.overlay(grid, &samples.values, Some(present), piece.seconds, overlay);
                }
                _ => {}
            }
            if !page.differing.is_empty() {
                differing.push((piece.contribution, SecondSet::of(std::mem::take(&mut page.differing))));
            }
        }

        let incomplete_seconds = partial.map(|partial| page.put_medians(partial)).unwrap_or_default();
        Ok(Page { encoded: Encoded::page(page.samples), incomplete_seconds, differing })
    }
}

fn frames_of<'a>(contribution: &Contribution<'a>) -> Option<(&'a Path, &'a FrameFile)> {
    let CountSource::SourceFile { intake, .. } = contribution.counts else { return None };
    Some((&intake.path, intake.frames.as_ref()?))
}
