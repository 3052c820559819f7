//! A simulated observatory for lowrate's sample, tests and benchmarks.

pub mod tape;
pub mod waves;
