//! One channel's rows as Parquet pages.

use std::ops::Range;

use lowrate_signal::slow::Lines;
use xxhash_rust::xxh3::xxh3_64;

use super::{layout::is_compressed, rows::Rows, sparse::Sparse};
use crate::{Dataset, Grid, pages::Pages};

/// One channel's rows, encoded.
#[derive(Debug)]
pub struct Encoded {
    pub(super) name: String,
    pub(super) held: usize,
    pub(super) greatest_tag: u16,
    /// The values, the tags, then the further columns.
    pub(super) columns: Vec<EncodedColumn>,
    pub(super) sparse: Option<Sparse>,
    /// A sparse channel's values as a row group of none but such channels has them.
    pub(super) compressed_values: Option<EncodedColumn>,
}

#[derive(Debug)]
pub(super) struct EncodedColumn {
    pub(super) pages: Pages,
    pub(super) hash: u64,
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
    pub(super) fn grid(&self, grid: Grid) -> Grid {
        let Some(Sparse { first, step, len, .. }) = self.sparse else { return grid };
        Grid { start: grid.time(first), step: grid.step * step as i64, len }
    }
}
