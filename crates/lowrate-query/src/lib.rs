//! Selecting, rotating and exporting series from a lowrate store.

mod error;
mod select;
mod tiltmeter;

pub use error::{Error, Result};
pub use select::select;
pub use tiltmeter::Tiltmeter;
