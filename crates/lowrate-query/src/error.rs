//! What can go wrong with a query.

/// The result of a query.
pub type Result<T> = std::result::Result<T, Error>;

/// Why a query failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// It asks for something that the observatory does not have.
    #[error("{0}")]
    Request(String),
}
