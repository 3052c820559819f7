//! What a reader has to say about a file.

use std::collections::BTreeSet;

/// Something worth a warning that loses no sound data, summed over a file.
#[derive(Clone, Debug, PartialEq)]
pub struct Note {
    /// What was met, worded to follow a count: "leap seconds dropped". A run adds up notes with equal words.
    pub what: &'static str,
    /// How often.
    pub count: u64,
    /// The first case, with its line, byte or channel.
    pub first: String,
}

/// The outcome of reading a file.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Report {
    /// Why all or part of it was unreadable: each with the place, the cause and any setting that settles it.
    /// The caller adds the file's name.
    pub damage: Vec<String>,
    /// Warnings.
    pub notes: Vec<Note>,
    /// The names faster than 1 Hz that no channel takes.
    pub passed_over: BTreeSet<String>,
}
