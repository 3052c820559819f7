//! The one way from a store to the values of a [`Channel`].

use std::ops::Range;

use lowrate_config::Config;
use lowrate_signal::Series;
use lowrate_stages::{Level, Reader};
use lowrate_store::{Grid, ledger::Edit};

use crate::{Error, Result};

/// Which values of a series are meant.
#[derive(Clone, Debug, PartialEq)]
pub enum Version {
    /// Those that the last run stored.
    Stored,
    /// Those that a run would make with these edits, worked out from the minute counts.
    Remade(Vec<Edit>),
}

impl Version {
    /// The values as they would be with an empty ledger.
    pub const UNEDITED: Self = Self::Remade(Vec::new());
}

/// One version of a store's series.
pub(crate) struct VersionReader<'a> {
    pub(crate) config: &'a Config,
    pub(crate) version: Version,
    reader: Reader<'a>,
}

impl<'a> VersionReader<'a> {
    pub(crate) fn open(config: &'a Config, version: Version) -> Result<Self> {
        let reader = match &version {
            Version::Stored => Reader::stored(config),
            Version::Remade(edits) => Reader::with_edits(config, edits),
        };
        Ok(Self { config, version, reader: reader.map_err(Error::store)? })
    }

    /// The span of the files of `level`, if there are any.
    pub(crate) fn extent(&self, level: Level) -> Result<Option<Range<i64>>> {
        self.reader.extent(level).map_err(Error::store)
    }

    pub(crate) fn grid(&self, level: Level, span: Range<i64>) -> Grid {
        level.grid(self.config.observatory.clock, span)
    }

    /// The values of the stored series `id`.
    pub(crate) fn read(&self, id: &str, level: Level, span: Range<i64>) -> Result<Series> {
        self.reader.read(id, level, span).map(|(_, series)| series).map_err(Error::store)
    }
}
