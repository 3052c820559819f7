//! STA/LTA and level triggers.
//!
//! [`detector`] and [`vote`] are APE's long-period trigger, minute by minute. [`replay`] is a
//! strong-motion logger's, sample by sample.

pub mod detector;
pub mod level;
#[cfg(target_arch = "x86_64")]
#[allow(unsafe_code)]
mod level_avx2;
pub mod replay;
pub mod vote;

#[cfg(test)]
mod tests;
