//! Simulated tape images.
