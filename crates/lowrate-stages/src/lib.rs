//! lowrate's planner and processing stages.
