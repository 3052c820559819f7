//! The files of every dataset but `second`: a row for each channel and time.
//!
//! All channels of a file share one grid, of which a slow one may store only some rows. Each has a page of its own in the value column, in the column that
//! is here called its tags (`samples` in `minute`, `flags` in the rest), and in any further column.

use std::ops::Range;

use arrow_schema::{DataType, Field};
use lowrate_signal::{Series, flags::INTERPOLATED, median::Minutes, slow::Lines};
use parquet::file::statistics::Statistics;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use crate::{
    Columns, DAY, Dataset, Day, Draft, Grid, Result, Stamp, Store,
    footer::{Extent, Form, Frame, Opened, time_field},
    pages::{Page, Pages},
    sparse::Sparse,
};

/// The channels of a row group. Other readers skip whole groups by their bounds on `channel`.
const GROUP_CHANNELS: usize = 32;

/// Counts are mostly zero bytes. Physical values use their whole mantissa, so compression would only cost time;
/// but slow loggers write few digits, and few rows.
fn is_compressed(dataset: Dataset, all_are_sparse: bool) -> bool {
    dataset.columns == Columns::Counts || all_are_sparse
}

/// The names of the columns after the tags.
fn further_columns(dataset: Dataset) -> &'static [&'static str] {
    if let Columns::Values(names) = dataset.columns { names } else { &[] }
}

/// One channel's rows, column by column.
#[derive(Clone, Debug, Default)]
pub struct Rows {
    /// The values or counts, NaN where null.
    pub values: Vec<f64>,
    /// The flags or the samples.
    pub tags: Vec<u16>,
    /// The dataset's further columns, NaN where null.
    pub further: Vec<Vec<f64>>,
    /// Set for a slow channel whose blank rows are not stored: the lines that are not drawn between its samples.
    pub lines: Option<Lines>,
}

impl Rows {
    /// `len` null rows of `dataset`.
    pub fn null(dataset: Dataset, len: usize) -> Self {
        let further = further_columns(dataset).iter().map(|_| vec![f64::NAN; len]).collect();
        Self { values: vec![f64::NAN; len], tags: vec![0; len], further, lines: None }
    }

    /// Gives the rows between a slow channel's samples the values that `between_samples = "line"` stores.
    pub fn draw_lines(&mut self, dataset: Dataset) {
        let tag = if dataset.columns == Columns::Counts { 0 } else { INTERPOLATED.into() };
        if let Some(lines) = self.lines.take() {
            lines.draw(&mut self.values, &mut self.tags, tag);
        }
    }

    /// Whether the row says nothing: it is null, and has no tag.
    pub fn is_blank(&self, row: usize) -> bool {
        self.values[row].is_nan() && self.tags[row] == 0
    }

    /// Overwrites the rows from `at` on with the rows `from` of `other`.
    pub fn paste(&mut self, at: usize, other: &Self, from: Range<usize>) {
        let to = at..at + from.len();
        self.values[to.clone()].copy_from_slice(&other.values[from.clone()]);
        self.tags[to.clone()].copy_from_slice(&other.tags[from.clone()]);
        for (column, other) in self.further.iter_mut().zip(&other.further) {
            column[to.clone()].copy_from_slice(&other[from.clone()]);
        }
    }
}

impl From<Series> for Rows {
    fn from(series: Series) -> Self {
        Self {
            values: series.values,
            tags: series.flags.into_iter().map(u16::from).collect(),
            ..Self::default()
        }
    }
}

impl From<Rows> for Series {
    fn from(rows: Rows) -> Self {
        Self { values: rows.values, flags: rows.tags.into_iter().map(|flags| flags as u8).collect() }
    }
}

impl From<Minutes> for Rows {
    fn from(minutes: Minutes) -> Self {
        Self { values: minutes.counts, tags: minutes.samples, ..Self::default() }
    }
}

/// What the footer says of a channel. It is written as a list, in this order, to keep the footer small.
#[derive(Debug, Deserialize)]
struct ChannelIndex {
    name: String,
    /// Its count of values, with those of lines that are not drawn.
    held: usize,
    values: Extent,
    tags: Extent,
    #[serde(default)]
    further: Vec<Extent>,
    #[serde(default)]
    sparse: Option<Sparse>,
}

impl Serialize for ChannelIndex {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        let Self { name, held, values, tags, further, sparse } = self;
        if sparse.is_some() {
            (name, held, values, tags, further, sparse).serialize(serializer)
        } else if further.is_empty() {
            (name, held, values, tags).serialize(serializer)
        } else {
            (name, held, values, tags, further).serialize(serializer)
        }
    }
}

#[derive(Debug, Serialize, Deserialize)]
struct Index {
    folder: String,
    grid: Grid,
    channels: Vec<ChannelIndex>,
}

/// One channel's rows, encoded.
#[derive(Debug)]
pub struct Encoded {
    name: String,
    held: usize,
    greatest_tag: u16,
    /// The values, the tags, then the further columns.
    columns: Vec<EncodedColumn>,
    sparse: Option<Sparse>,
    /// A sparse channel's values as a row group of none but such channels has them.
    compressed_values: Option<EncodedColumn>,
}

#[derive(Debug)]
struct EncodedColumn {
    pages: Pages,
    hash: u64,
}

impl From<Pages> for EncodedColumn {
    fn from(pages: Pages) -> Self {
        Self { hash: xxh3_64(&pages.bytes), pages }
    }
}

impl EncodedColumn {
    fn of_numbers(values: &[f64], compressed: bool) -> Self {
        let mut pages = Pages::default();
        pages.push_doubles(values, compressed);
        pages.into()
    }
}

impl Encoded {
    /// Encodes the rows `part` of a channel, for a file of `dataset`.
    pub fn new(dataset: Dataset, name: &str, rows: &Rows, part: Range<usize>) -> Self {
        match &rows.lines {
            Some(lines) if part.len() == rows.values.len() => Self::sparse(dataset, name, rows, lines),
            _ => Self::dense(dataset, name, rows, part),
        }
    }

    fn sparse(dataset: Dataset, name: &str, rows: &Rows, lines: &Lines) -> Self {
        let len = rows.values.len();
        let used: Vec<usize> = (0..len).filter(|&row| !rows.is_blank(row)).collect();
        let sparse = Sparse::new(&used, lines, len);
        let stored =
            Rows { values: sparse.pick(&rows.values), tags: sparse.pick(&rows.tags), ..Rows::default() };
        let mut encoded = Self::dense(dataset, name, &stored, 0..sparse.len);
        encoded.held += lines.lines.iter().map(|line| line.rows(len).len()).sum::<usize>();
        if !is_compressed(dataset, false) {
            encoded.compressed_values = Some(EncodedColumn::of_numbers(&stored.values, true));
        }
        Self { sparse: Some(sparse), ..encoded }
    }

    fn dense(dataset: Dataset, name: &str, rows: &Rows, part: Range<usize>) -> Self {
        let numbers =
            |values: &[f64]| EncodedColumn::of_numbers(&values[part.clone()], is_compressed(dataset, false));
        let tags = &rows.tags[part.clone()];
        let uniform = tags.iter().fold(true, |uniform, tag| uniform & (*tag == tags[0]));
        let runs: Vec<(u16, usize)> = match tags.first() {
            Some(&tag) if uniform => vec![(tag, tags.len())],
            _ => tags.chunk_by(|a, b| a == b).map(|run| (run[0], run.len())).collect(),
        };
        let greatest_tag = runs.iter().map(|run| run.0).max().unwrap_or(0);
        let mut tag_page = Pages::default();
        tag_page.push_indices(tags.len(), if greatest_tag > 255 { 16 } else { 8 }, runs.into_iter());

        let mut columns = vec![numbers(&rows.values), tag_page.into()];
        columns.extend(rows.further.iter().map(|column| numbers(column)));
        let held = rows.values[part].iter().filter(|value| !value.is_nan()).count();
        Self { name: name.into(), held, greatest_tag, columns, sparse: None, compressed_values: None }
    }

    /// The channel's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// A hash of its name and rows.
    pub fn digest(&self) -> u64 {
        let hashes = self.columns.iter().flat_map(|column| column.hash.to_le_bytes());
        let mut bytes: Vec<u8> = hashes.chain(self.name.bytes()).collect();
        if let Some(sparse) = &self.sparse {
            serde_json::to_writer(&mut bytes, sparse).expect("it is plain data");
        }
        xxh3_64(&bytes)
    }

    /// The times of its stored rows, in a file of `grid`.
    fn grid(&self, grid: Grid) -> Grid {
        let Some(Sparse { first, step, len, .. }) = self.sparse else { return grid };
        Grid { start: grid.time(first), step: grid.step * step as i64, len }
    }
}

/// Writes `channels`, which are sorted by name and have the rows of `grid`.
///
/// `utc_offset`, in seconds, gives a daily file its dates.
pub fn write(
    draft: Draft,
    dataset: Dataset,
    grid: Grid,
    utc_offset: i64,
    channels: &[Encoded],
    stamp: Stamp,
) -> Result<Draft> {
    let mut frame = Frame::new(draft, fields(dataset))?;
    let mut index = Index { folder: dataset.name.into(), grid, channels: Vec::new() };
    for group in channels.chunks(GROUP_CHANNELS) {
        let grids: Vec<Grid> = group.iter().map(|channel| channel.grid(grid)).collect();
        let rows = grids.iter().map(|grid| grid.len).sum();
        let all_are_sparse = group.iter().all(|channel| channel.sparse.is_some());
        let numbers = Form::Plain { compressed: is_compressed(dataset, all_are_sparse) };
        frame.put_times(&grids)?;
        if dataset.step == DAY {
            put_dates(&mut frame, grid, utc_offset, group.len())?;
        }
        put_names(&mut frame, &grids, group)?;
        let values = put_pages(
            &mut frame,
            group.iter().map(|channel| {
                channel.compressed_values.as_ref().filter(|_| all_are_sparse).unwrap_or(&channel.columns[0])
            }),
        )?;
        frame.end_chunk(rows, numbers, None)?;

        // With the dictionary 0, 1, 2, ... an index is its own value, so each page can be read alone.
        let tags = 0..=group.iter().map(|channel| i32::from(channel.greatest_tag)).max().unwrap_or(0);
        let mut dictionary = Pages::default();
        dictionary
            .push_dictionary(tags.clone().count(), &tags.flat_map(i32::to_le_bytes).collect::<Vec<_>>());
        frame.put(&dictionary.bytes, 0)?;
        let tags = put_pages(&mut frame, group.iter().map(|channel| &channel.columns[1]))?;
        frame.end_chunk(rows, Form::Dictionary(dictionary.bytes.len()), None)?;

        let mut further = Vec::new();
        for column in 0..further_columns(dataset).len() {
            further.push(put_pages(&mut frame, group.iter().map(|channel| &channel.columns[2 + column]))?);
            frame.end_chunk(rows, numbers, None)?;
        }
        index.channels.extend(group.iter().enumerate().map(|(at, channel)| ChannelIndex {
            name: channel.name.clone(),
            held: channel.held,
            values: values[at],
            tags: tags[at],
            further: further.iter().map(|column| column[at]).collect(),
            sparse: channel.sparse.clone(),
        }));
    }
    frame.finish(stamp, &index)
}

fn fields(dataset: Dataset) -> Vec<Field> {
    let number = |name: &str| Field::new(name, DataType::Float64, true);
    let mut fields = vec![time_field()];
    if dataset.step == DAY {
        fields.push(Field::new("date", DataType::Date32, false));
    }
    fields.push(Field::new("channel", DataType::Utf8, false));
    if dataset.columns == Columns::Counts {
        fields.extend([number("counts"), Field::new("samples", DataType::UInt16, false)]);
    } else {
        fields.extend([number("value"), Field::new("flags", DataType::UInt8, false)]);
    }
    fields.extend(further_columns(dataset).iter().map(|name| number(name)));
    fields
}

fn put_dates(frame: &mut Frame, grid: Grid, utc_offset: i64, repeats: usize) -> Result<()> {
    let mut page = Pages::default();
    page.push_progression(Day::of(grid.start + utc_offset).number(), 1, grid.len);
    frame.put(&page.bytes.repeat(repeats), 0)?;
    frame.end_chunk(grid.len * repeats, Form::Delta, None)
}

fn put_names(frame: &mut Frame, grids: &[Grid], group: &[Encoded]) -> Result<()> {
    let plain =
        group.iter().flat_map(|c| (c.name.len() as u32).to_le_bytes().into_iter().chain(c.name.bytes()));
    let mut pages = Pages::default();
    pages.push_dictionary(group.len(), &plain.collect::<Vec<_>>());
    let form = Form::Dictionary(pages.bytes.len());
    let rows = grids.iter().map(|grid| grid.len).sum();
    pages.push_indices(rows, 8, (0..).zip(grids).map(|(index, grid)| (index, grid.len)));
    frame.put(&pages.bytes, 0)?;
    let name = |channel: Option<&Encoded>| channel.map(|channel| channel.name.as_str().into());
    let bounds = Statistics::byte_array(name(group.first()), name(group.last()), None, Some(0), false);
    frame.end_chunk(rows, form, Some(bounds))
}

fn put_pages<'a>(frame: &mut Frame, columns: impl Iterator<Item = &'a EncodedColumn>) -> Result<Vec<Extent>> {
    let put = |EncodedColumn { pages, hash }: &EncodedColumn| {
        let extent = Extent(frame.position(), pages.bytes.len() as u64, *hash);
        frame.put(&pages.bytes, pages.saved).map(|()| extent)
    };
    columns.map(put).collect()
}

/// A file, open for reading.
#[derive(Debug)]
pub struct LongFile {
    dataset: Dataset,
    opened: Opened,
    index: Index,
}

impl LongFile {
    /// Opens the one of `dataset` that holds `day`, and checks its footer.
    pub fn open(store: &Store, dataset: Dataset, day: Day) -> Result<Self> {
        Opened::in_store(store, dataset, day).map(|(opened, index)| Self { dataset, opened, index })
    }

    /// Whether it was written for the dataset in whose folder it lies.
    pub fn is_in_its_dataset(&self) -> bool {
        self.index.folder == self.dataset.name
    }

    /// The times of each channel's rows.
    pub fn grid(&self) -> Grid {
        self.index.grid
    }

    /// Its channels in order, each with its count of values.
    pub fn channels(&self) -> impl Iterator<Item = (&str, usize)> {
        self.index.channels.iter().map(|entry| (entry.name.as_str(), entry.held))
    }

    /// Whether it has rows of the channel `name`.
    pub fn holds(&self, name: &str) -> bool {
        self.place(name).is_some()
    }

    /// A hash of the times, values and tags of the channel `name`, from the footer alone; 0 if it has no rows.
    pub fn digest(&self, name: &str) -> u64 {
        let Some(place) = self.place(name) else { return 0 };
        let (ChannelIndex { values, tags, sparse, .. }, grid) =
            (&self.index.channels[place], self.index.grid);
        let mut bytes = [grid.start as u64, grid.len as u64, values.2, tags.2].map(u64::to_le_bytes).concat();
        if let Some(sparse) = sparse {
            serde_json::to_writer(&mut bytes, sparse).expect("it is plain data");
        }
        xxh3_64(&bytes)
    }

    /// What its maker said of it.
    pub fn stamp(&self) -> &Stamp {
        &self.opened.stamp
    }

    /// Reads all of it, and checks it.
    pub fn verify(&self) -> Result<()> {
        self.opened.verify()
    }

    fn place(&self, name: &str) -> Option<usize> {
        self.index.channels.binary_search_by(|entry| entry.name.as_str().cmp(name)).ok()
    }

    /// One channel's rows, ready to be written to another file of the same grid. Its pages are not decoded.
    pub fn copy(&self, name: &str) -> Result<Option<Encoded>> {
        let Some(entry) = self.place(name).map(|place| &self.index.channels[place]) else { return Ok(None) };
        let len = self.index.grid.len;
        if entry.sparse.is_some() {
            // Its compression depends on its neighbours.
            return Ok(self.read(name)?.map(|rows| Encoded::new(self.dataset, name, &rows, 0..len)));
        }
        let mut columns = Vec::new();
        for &extent in [&entry.values, &entry.tags].into_iter().chain(&entry.further) {
            let mut pages = Pages::default();
            self.opened.read(name, extent, &mut pages.bytes)?;
            pages.saved =
                Page::take(&mut &pages.bytes[..]).ok_or_else(|| self.opened.bad_pages(name))?.saved();
            columns.push(EncodedColumn { pages, hash: extent.2 });
        }
        let mut tags = vec![0; len];
        let decoded = Page::take(&mut &columns[1].pages.bytes[..]).and_then(|page| page.indices(&mut tags));
        decoded.ok_or_else(|| self.opened.bad_pages(name))?;
        let greatest_tag = tags.into_iter().fold(0, u16::max);
        Ok(Some(Encoded {
            name: name.into(),
            held: entry.held,
            greatest_tag,
            columns,
            sparse: None,
            compressed_values: None,
        }))
    }

    /// One channel's rows. No other channel's bytes are read.
    pub fn read(&self, name: &str) -> Result<Option<Rows>> {
        let Some(place) = self.place(name) else { return Ok(None) };
        let (entry, file_rows) = (&self.index.channels[place], self.index.grid.len);
        let len = entry.sparse.as_ref().map_or(file_rows, |sparse| sparse.len);
        let mut group = self.index.channels[place - place % GROUP_CHANNELS..].iter().take(GROUP_CHANNELS);
        let compressed = is_compressed(self.dataset, group.all(|entry| entry.sparse.is_some()));
        let (mut tags, mut bytes) = (vec![0; len], Vec::new());
        self.opened.read(name, entry.tags, &mut bytes)?;
        let decoded = Page::take(&mut &bytes[..]).and_then(|page| page.indices(&mut tags));
        decoded.ok_or_else(|| self.opened.bad_pages(name))?;

        let mut numbers = |extent: Extent, may_have_nulls: bool| {
            let (mut values, mut present) = (vec![0.0; len], vec![false; len]);
            self.opened.read(name, extent, &mut bytes)?;
            let decoded = Page::take(&mut &bytes[..])
                .and_then(|page| page.values(compressed, &mut values, &mut present));
            decoded.ok_or_else(|| self.opened.bad_pages(name))?;
            if may_have_nulls {
                for (value, _) in values.iter_mut().zip(present).filter(|(_, present)| !present) {
                    *value = f64::NAN;
                }
            }
            Ok(values)
        };
        let values = numbers(entry.values, entry.held < file_rows || entry.sparse.is_some())?;
        let further = entry.further.iter().map(|&extent| numbers(extent, true)).collect::<Result<_>>()?;
        let Some(sparse) = &entry.sparse else {
            return Ok(Some(Rows { values, tags, further, lines: None }));
        };
        let values = sparse.spread(&values, f64::NAN, file_rows);
        let (tags, lines) = (sparse.spread(&tags, 0, file_rows), Some(sparse.lines(&values)));
        Ok(Some(Rows { values, tags, further, lines }))
    }
}
