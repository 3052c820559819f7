//! What can go wrong with a store.

use std::{
    fmt::Display,
    io::{self, ErrorKind},
    path::{Path, PathBuf},
};

use crate::FORMAT_VERSION;

/// The result of work on a store.
pub type Result<T> = std::result::Result<T, StoreError>;

/// A failure, with the file that it concerns.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs)]
pub enum StoreError {
    /// The system refused.
    #[error("cannot {action} {}: {cause}{}", path.display(), advice(cause))]
    Io { action: &'static str, path: PathBuf, cause: io::Error },
    /// A file is not what was written.
    #[error("{} is damaged: {cause}", path.display())]
    Damaged { path: PathBuf, cause: String },
    /// A later lowrate wrote it.
    #[error(
        "{} is in store format version {version}, and this program knows versions up to {FORMAT_VERSION}; \
         use a newer lowrate",
        path.display()
    )]
    Newer { path: PathBuf, version: u32 },
    /// Another process is writing.
    #[error("another run holds the store {}; try again when it has finished", path.display())]
    Locked { path: PathBuf },
}

impl StoreError {
    /// For `map_err`: `action` follows "cannot".
    pub fn io<'a>(action: &'static str, path: &'a Path) -> impl Fn(io::Error) -> Self + Copy + 'a {
        move |cause| Self::Io { action, path: path.into(), cause }
    }

    /// The file at `path` is damaged.
    pub fn damaged(path: &Path, cause: impl Display) -> Self {
        Self::Damaged { path: path.into(), cause: cause.to_string() }
    }

    /// Whether a file was not there.
    pub fn is_not_found(&self) -> bool {
        matches!(self, Self::Io { cause, .. } if cause.kind() == ErrorKind::NotFound)
    }
}

fn advice(cause: &io::Error) -> &'static str {
    match cause.kind() {
        ErrorKind::StorageFull | ErrorKind::QuotaExceeded | ErrorKind::FileTooLarge => {
            "; the store is not damaged, so free some disk space and run again"
        }
        ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem => {
            "; the store is not damaged, so give this user access and run again"
        }
        _ => "",
    }
}
