//! STA/LTA and level triggers.
//!
//! [`detector`] and [`vote`] are APE's long-period trigger, minute by minute. [`replay`] is a
//! strong-motion logger's, sample by sample.

pub mod detector;
pub mod level;
pub mod replay;
pub mod vote;

#[cfg(test)]
mod tests;
