//! Selecting, rotating and exporting series from a lowrate store.
