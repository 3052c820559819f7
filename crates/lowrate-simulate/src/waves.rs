//! Simulated seismic waves.
