//! What the two formats of Solinst loggers share.

use std::collections::BTreeMap;

use crate::names;

/// What a file's heading says of one channel. Either may be empty.
#[derive(Default)]
pub(super) struct Channel {
    pub(super) name: String,
    pub(super) unit: String,
}

/// A different name for each of these channels, which are given by their numbers.
pub(super) fn column_names(channels: &BTreeMap<usize, Channel>) -> Vec<String> {
    let name = |(number, channel): (&usize, &Channel)| {
        if channel.name.is_empty() { format!("ch{number}") } else { channel.name.clone() }
    };
    let mut columns: Vec<String> = channels.iter().map(name).collect();
    names::number_repeats(&mut columns);
    columns
}
