//! What the writer and the reader of a file agree on: its row groups, its columns and the index in its footer.

use serde::{Deserialize, Serialize};

use super::sparse::Sparse;
use crate::{Columns, Dataset, Grid, footer::Extent};

/// The channels of a row group. Other readers skip whole groups by their bounds on `channel`.
pub(super) const GROUP_CHANNELS: usize = 32;

/// Counts are mostly zero bytes. Physical values use their whole mantissa, so compression would only cost time;
/// but slow loggers write few digits, and few rows.
pub(super) fn is_compressed(dataset: Dataset, all_are_sparse: bool) -> bool {
    dataset.columns == Columns::Counts || all_are_sparse
}

/// The names of the columns after the tags.
pub(super) fn further_columns(dataset: Dataset) -> &'static [&'static str] {
    if let Columns::Values(names) = dataset.columns { names } else { &[] }
}

/// What the footer says of a channel. It is written as a list, in this order, to keep the footer small.
#[derive(Debug, Deserialize)]
pub(super) struct ChannelIndex {
    pub(super) name: String,
    /// Its count of values, with those of lines that are not drawn.
    pub(super) held: usize,
    pub(super) values: Extent,
    pub(super) tags: Extent,
    #[serde(default)]
    pub(super) further: Vec<Extent>,
    #[serde(default)]
    pub(super) sparse: Option<Sparse>,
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
pub(super) struct Index {
    pub(super) folder: String,
    pub(super) grid: Grid,
    pub(super) channels: Vec<ChannelIndex>,
}
