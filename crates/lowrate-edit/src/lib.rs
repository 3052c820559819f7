//! Entering, checking and suggesting repairs of lowrate's series.
