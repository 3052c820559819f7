//! What can go wrong with a query.

use std::io;

use polars::error::PolarsError;

/// The result of a query.
pub type Result<T> = std::result::Result<T, Error>;

/// Why a query failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// It cannot be met as it was put. The text says what to change.
    #[error("{0}")]
    Request(String),
    /// The store cannot be read, or has not been made yet.
    #[error(transparent)]
    Store(Box<dyn std::error::Error + Send + Sync>),
    /// The output cannot be written.
    #[error("cannot write {name}")]
    Write {
        /// The file.
        name: String,
        /// The cause.
        source: io::Error,
    },
    /// Polars refused a frame.
    #[error(transparent)]
    Polars(#[from] PolarsError),
}

impl Error {
    pub(crate) fn store(cause: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Self {
        Self::Store(cause.into())
    }
}
