//! The files of `minute`, `physical`, `hourly` and `daily`: a row for each channel and time.
//!
//! All channels of a file share one grid. Each has a page of its own in the value column and in the last
//! column, here called its tags: `samples` in `minute`, `flags` in the rest.

use arrow_schema::{DataType, Field};
use parquet::file::statistics::Statistics;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use crate::{
    Draft, Folder, Grid, Result, Stamp, Store, day_of,
    footer::{Extent, Form, Frame, Opened, time_field},
    pages::{Page, Pages},
};

/// The channels of a row group. Other readers skip whole groups by their bounds on `channel`.
const GROUP_CHANNELS: usize = 32;

/// Counts are mostly zero bytes. Physical values use their whole mantissa, so compression would only cost time.
fn is_compressed(folder: Folder) -> bool {
    folder == Folder::Minute
}

/// What the footer says of a channel: its name, its count of values, and its two pages.
#[derive(Debug, Serialize, Deserialize)]
struct Entry(String, usize, Extent, Extent);

#[derive(Debug, Serialize, Deserialize)]
struct Index {
    folder: Folder,
    grid: Grid,
    channels: Vec<Entry>,
}

/// One channel's rows, encoded.
#[derive(Debug)]
pub struct Encoded {
    name: String,
    held: usize,
    greatest_tag: u16,
    pages: [(Pages, u64); 2],
}

impl Encoded {
    /// Encodes `values`, null where NaN, and their tags, for a file of `folder`.
    pub fn new<T: Copy + PartialEq + Into<u16>>(
        folder: Folder,
        name: &str,
        values: &[f64],
        tags: &[T],
    ) -> Self {
        let mut pages = [Pages::default(), Pages::default()];
        pages[0].push_doubles(values, is_compressed(folder));
        let uniform = tags.iter().fold(true, |uniform, tag| uniform & (*tag == tags[0]));
        let runs: Vec<(u16, usize)> = match tags.first() {
            Some(&tag) if uniform => vec![(tag.into(), tags.len())],
            _ => tags.chunk_by(|a, b| a == b).map(|run| (run[0].into(), run.len())).collect(),
        };
        let greatest_tag = runs.iter().map(|run| run.0).max().unwrap_or(0);
        pages[1].push_indices(tags.len(), if greatest_tag > 255 { 16 } else { 8 }, runs.into_iter());
        let held = values.iter().filter(|value| !value.is_nan()).count();
        let hashed = |pages: Pages| {
            let hash = xxh3_64(&pages.bytes);
            (pages, hash)
        };
        Self { name: name.into(), held, greatest_tag, pages: pages.map(hashed) }
    }

    /// The channel's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// How many rows hold a value.
    pub fn held(&self) -> usize {
        self.held
    }

    /// A hash of its name and rows.
    pub fn digest(&self) -> u64 {
        xxh3_64(
            &[&self.pages[0].1.to_le_bytes(), &self.pages[1].1.to_le_bytes(), self.name.as_bytes()].concat(),
        )
    }
}

/// Writes `channels`, which are sorted by name and have the rows of `grid`.
///
/// `utc_offset`, in seconds, gives a daily file its dates.
pub fn write(
    draft: Draft,
    folder: Folder,
    grid: Grid,
    utc_offset: i64,
    channels: &[Encoded],
    stamp: Stamp,
) -> Result<Draft> {
    let (value, tag, tag_type) = match folder {
        Folder::Minute => ("counts", "samples", DataType::UInt16),
        _ => ("value", "flags", DataType::UInt8),
    };
    let mut fields = vec![time_field()];
    fields.extend((folder == Folder::Daily).then(|| Field::new("date", DataType::Date32, false)));
    fields.extend([
        Field::new("channel", DataType::Utf8, false),
        Field::new(value, DataType::Float64, true),
        Field::new(tag, tag_type, false),
    ]);
    let mut frame = Frame::new(draft, fields)?;
    let mut index = Index { folder, grid, channels: Vec::new() };
    for group in channels.chunks(GROUP_CHANNELS) {
        let rows = group.len() * grid.len;
        frame.put_times(grid, group.len())?;
        if folder == Folder::Daily {
            put_dates(&mut frame, grid, utc_offset, group.len())?;
        }
        put_names(&mut frame, grid, group)?;
        let values = put_pages(&mut frame, group, 0)?;
        frame.end_chunk(rows, Form::Plain { compressed: is_compressed(folder) }, None)?;

        // With the dictionary 0, 1, 2, ... an index is its own value, so each page can be read alone.
        let tags = 0..=group.iter().map(|channel| i32::from(channel.greatest_tag)).max().unwrap_or(0);
        let mut dictionary = Pages::default();
        dictionary
            .push_dictionary(tags.clone().count(), &tags.flat_map(i32::to_le_bytes).collect::<Vec<_>>());
        frame.put(&dictionary.bytes, 0)?;
        let tags = put_pages(&mut frame, group, 1)?;
        frame.end_chunk(rows, Form::Dictionary(dictionary.bytes.len()), None)?;
        let entries = group.iter().zip(values).zip(tags);
        index.channels.extend(
            entries.map(|((channel, values), tags)| Entry(channel.name.clone(), channel.held, values, tags)),
        );
    }
    frame.finish(stamp, &index)
}

fn put_dates(frame: &mut Frame, grid: Grid, utc_offset: i64, repeats: usize) -> Result<()> {
    let mut page = Pages::default();
    page.push_progression(day_of(grid.start + utc_offset), 1, grid.len);
    frame.put(&page.bytes.repeat(repeats), 0)?;
    frame.end_chunk(grid.len * repeats, Form::Delta, None)
}

fn put_names(frame: &mut Frame, grid: Grid, group: &[Encoded]) -> Result<()> {
    let plain =
        group.iter().flat_map(|c| (c.name.len() as u32).to_le_bytes().into_iter().chain(c.name.bytes()));
    let mut pages = Pages::default();
    pages.push_dictionary(group.len(), &plain.collect::<Vec<_>>());
    let form = Form::Dictionary(pages.bytes.len());
    pages.push_indices(group.len() * grid.len, 8, (0..group.len() as u16).map(|index| (index, grid.len)));
    frame.put(&pages.bytes, 0)?;
    let name = |channel: Option<&Encoded>| channel.map(|channel| channel.name.as_str().into());
    let bounds = Statistics::byte_array(name(group.first()), name(group.last()), None, Some(0), false);
    frame.end_chunk(group.len() * grid.len, form, Some(bounds))
}

fn put_pages(frame: &mut Frame, group: &[Encoded], column: usize) -> Result<Vec<Extent>> {
    let put = |channel: &Encoded| {
        let (pages, hash) = &channel.pages[column];
        let extent = Extent(frame.position(), pages.bytes.len() as u64, *hash);
        frame.put(&pages.bytes, pages.saved).map(|()| extent)
    };
    group.iter().map(put).collect()
}

/// A file, open for reading.
#[derive(Debug)]
pub struct LongFile {
    opened: Opened,
    index: Index,
}

impl LongFile {
    /// Opens the one of `folder` that holds `day`, and checks its footer.
    pub fn open(store: &Store, folder: Folder, day: i64) -> Result<Self> {
        Opened::in_store(store, folder, day).map(|(opened, index)| Self { opened, index })
    }

    /// The folder that it was written for.
    pub fn folder(&self) -> Folder {
        self.index.folder
    }

    /// The times of each channel's rows.
    pub fn grid(&self) -> Grid {
        self.index.grid
    }

    /// Its channels in order, each with its count of values.
    pub fn channels(&self) -> impl Iterator<Item = (&str, usize)> {
        self.index.channels.iter().map(|entry| (entry.0.as_str(), entry.1))
    }

    /// Whether it has rows of the channel `name`.
    pub fn holds(&self, name: &str) -> bool {
        self.entry(name).is_some()
    }

    /// What its maker said of it.
    pub fn stamp(&self) -> &Stamp {
        &self.opened.stamp
    }

    /// Reads all of it, and checks it.
    pub fn verify(&self) -> Result<()> {
        self.opened.verify()
    }

    fn entry(&self, name: &str) -> Option<&Entry> {
        let channels = &self.index.channels;
        channels.binary_search_by(|entry| entry.0.as_str().cmp(name)).ok().map(|at| &channels[at])
    }

    /// One channel's values, NaN where null, and tags. No other channel's bytes are read.
    pub fn read(&self, name: &str) -> Result<Option<(Vec<f64>, Vec<u16>)>> {
        let Some(&Entry(_, held, value_page, tag_page)) = self.entry(name) else { return Ok(None) };
        let len = self.index.grid.len;
        let (mut values, mut present, mut tags, mut bytes) =
            (vec![0.0; len], vec![false; len], vec![0; len], Vec::new());
        self.opened.read(name, value_page, &mut bytes)?;
        let compressed = is_compressed(self.index.folder);
        let decoded =
            Page::take(&mut &bytes[..]).and_then(|page| page.values(compressed, &mut values, &mut present));
        self.opened.read(name, tag_page, &mut bytes)?;
        decoded
            .and_then(|()| Page::take(&mut &bytes[..])?.indices(&mut tags))
            .ok_or_else(|| self.opened.bad_pages(name))?;
        if held < len {
            values
                .iter_mut()
                .zip(present)
                .filter(|(_, present)| !present)
                .for_each(|(value, _)| *value = f64::NAN);
        }
        Ok(Some((values, tags)))
    }
}
