//! lowrate's figures, as SVG, PNG and PDF.
//!
//! Each kind of figure takes plain data and gives a [`Figure`]. Nothing here reads the store.
//! This crate serves the `pipeline` binary; its items are not a stable interface.

mod axis;
mod canvas;
mod figure;
mod panel;
mod trace;
pub mod trigger;

pub use figure::{Error, Figure, Format};
