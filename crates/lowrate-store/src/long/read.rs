//! Reading single channels out of a file.

use xxhash_rust::xxh3::xxh3_64;

use super::{
    encoded::{Encoded, EncodedColumn},
    layout::{ChannelIndex, GROUP_CHANNELS, Index, is_compressed},
    rows::Rows,
};
use crate::{
    Dataset, Day, Grid, Result, Stamp, Store,
    footer::{Extent, Opened},
    pages::{Page, Pages},
};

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
        let mut bytes =
            [grid.start as u64, grid.len as u64, values.hash, tags.hash].map(u64::to_le_bytes).concat();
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
            columns.push(EncodedColumn { pages, hash: extent.hash });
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
