//! The event catalogue and the records of events.
