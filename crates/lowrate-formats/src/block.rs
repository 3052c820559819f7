//! What readers produce.

use std::{io, sync::Arc};

use lowrate_signal::{CountType, Counts};

/// The times of a block's rows, in whole seconds since 1970, UTC.
#[derive(Clone, Debug, PartialEq)]
pub enum Times {
    /// One row a second.
    Consecutive {
        /// The first row's time.
        start: i64,
        /// The number of rows.
        len: usize,
    },
    /// In the file's order: they may be unsorted and may repeat.
    Listed(Vec<i64>),
}

/// One input's counts in a block, one for each row.
#[derive(Clone, Debug, PartialEq)]
pub struct Column {
    /// Its name, with the source's prefix.
    pub name: Arc<str>,
    /// Its counts. Those that are present are finite.
    pub counts: Counts,
    /// Which rows hold a count; `None` if all do.
    pub present: Option<Vec<bool>>,
}

/// Rows of samples. Of two samples of one name and time, the one given later wins.
#[derive(Clone, Debug, PartialEq)]
pub struct Block {
    /// The rows' times.
    pub times: Times,
    /// The columns.
    pub columns: Vec<Column>,
}

/// The samples of a fast channel that lie nearest one second, where the file holds only some of them.
///
/// The rest are usually in the next or the previous file, so the median is left to whoever sees both.
#[derive(Clone, Debug, PartialEq)]
pub struct Fringe {
    /// The input's name, with the source's prefix.
    pub name: Arc<str>,
    /// The type of its counts.
    pub count_type: CountType,
    /// The second.
    pub second: i64,
    /// The samples in a whole second.
    pub expected: u32,
    /// Each sample's place among those, from zero, and its count.
    pub samples: Vec<(u32, f64)>,
}

/// Takes what a reader produces.
pub trait Sink {
    /// Takes rows at 1 Hz or slower.
    fn block(&mut self, block: Block) -> io::Result<()>;

    /// Takes an incomplete second of a fast channel.
    fn fringe(&mut self, fringe: Fringe) -> io::Result<()>;
}
