//! Telling whether a file has changed, without reading it.

use std::{fs, os::unix::fs::MetadataExt, path::Path};

use serde::{Deserialize, Serialize};

use crate::{Result, StoreError};

/// What the file system knows of a file. While this is unchanged, so is the file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Stat {
    /// Its length in bytes.
    pub size: u64,
    modified: (i64, i64),
    /// Unlike `modified`, a copying program cannot set this back.
    changed: (i64, i64),
}

impl From<fs::Metadata> for Stat {
    fn from(file: fs::Metadata) -> Self {
        Self {
            size: file.len(),
            modified: (file.mtime(), file.mtime_nsec()),
            changed: (file.ctime(), file.ctime_nsec()),
        }
    }
}

impl Stat {
    /// Whether both have the same size and time, as a file and a copy that keeps its time do.
    pub fn is_copy_of(&self, other: &Self) -> bool {
        self.size == other.size && self.modified == other.modified
    }

    /// That of the file at `path`.
    pub fn of(path: &Path) -> Result<Self> {
        fs::metadata(path).map(Self::from).map_err(StoreError::io("read", path))
    }
}
