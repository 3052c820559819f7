//! The arithmetic of the anomaly watch, on hourly values. Nothing here reads a file or the clock.
//!
//! The method follows JMA's watch of the Tokai strainmeters: changes over fixed lags, against each channel's own
//! noise level. Here the levels set themselves. A missing value is NaN, and no function looks at a later hour
//! than the one that it speaks of.
//!
//! This crate serves the `pipeline` binary; its items are not a stable interface.

pub mod anomaly;
pub mod change;
pub mod hints;
pub mod noise;
pub mod score;
mod statistics;
#[cfg(test)]
mod tests;

/// The seconds of an hour.
pub const HOUR: i64 = 3600;
/// The hours of a day.
pub const DAY_HOURS: usize = 24;

/// One number for each hour of a day.
pub type Hours = [f64; DAY_HOURS];
