//! Solinst `.lev`, and the `.mon` files of Diver loggers that share its layout.
//!
//! Sections of `key = value` lines describe the logger and each channel. `[Data]` has a count and then the rows.

use std::collections::BTreeMap;

use lowrate_config::Format;

use super::solinst::{Channel, column_names};
use crate::{
    input::Input,
    recognition::{FileStart, Fit},
    report::Stop,
    scan::{FormatReader, Scan},
    table::{self, Declared},
};

pub(super) const READER: FormatReader = FormatReader { format: Format::Text, recognise, read };

/// The number of the channel that a line such as `[Channel 1]` or `[CHANNEL 1 from data header]` begins.
fn channel_number(line: &str) -> Option<usize> {
    let lower = line.to_ascii_lowercase();
    lower.strip_prefix("[channel ")?.split([' ', ']']).next()?.parse().ok()
}

fn is_data(line: &str) -> bool {
    line.get(..6).is_some_and(|start| start.eq_ignore_ascii_case("[Data]"))
}

fn recognise(start: &FileStart) -> Fit {
    if !start.text().contains('[') {
        return Fit::No;
    }
    let Some(data) = start.lines().position(is_data) else { return Fit::No };
    let has_channel = start.lines().take(data).any(|line| channel_number(line).is_some());
    // With a header of its own it is an ordinary table.
    let is_header =
        |line: &str| line.starts_with(|c: char| c.is_alphabetic() || c == '"') && !is_end(line.as_bytes());
    Fit::by_signature(has_channel && !start.lines().skip(data + 1).take(2).any(is_header))
}

fn is_end(line: &[u8]) -> bool {
    line.starts_with(b"END OF DATA")
}

/// The channels by their numbers. A later section, which describes the logged data, overrides the logger's settings.
fn channels(heading: &[&str]) -> BTreeMap<usize, Channel> {
    let (mut channels, mut current) = (BTreeMap::<usize, Channel>::new(), None);
    for line in heading {
        if line.starts_with('[') {
            current = channel_number(line);
        }
        let (Some(number), Some((key, value))) = (current, line.split_once('=')) else { continue };
        let (channel, value) = (channels.entry(number).or_default(), value.trim());
        match key.trim() {
            _ if value.is_empty() => {}
            "Identification" => channel.name = value.into(),
            "Unit" => channel.unit = value.into(),
            // Older loggers give the unit only here, as `10.00 m`.
            "Range" if channel.unit.is_empty() => {
                channel.unit =
                    value.split_once(char::is_whitespace).map_or("", |(_, unit)| unit.trim()).into();
            }
            _ => {}
        }
    }
    channels
}

fn read(input: &Input, scan: &mut Scan) -> Result<(), Stop> {
    let text = input.heading(scan.source.encoding)?;
    let lines: Vec<&str> = text.lines().map(str::trim).collect();
    let mut end = lines.iter().position(|line| is_data(line)).map_or(0, |data| data + 1);
    end += lines[end..].iter().take_while(|line| line.is_empty() || is_count(line.as_bytes())).count();
    let channels = channels(&lines[..end]);
    let columns = column_names(&channels);
    let declared = Declared {
        form: Some("Solinst .lev"),
        heading_lines: end as u64,
        units: columns.iter().cloned().zip(channels.into_values().map(|channel| channel.unit)).collect(),
        columns,
        is_marker: Some(is_end),
        names_columns: Some(|line| {
            ["Identification", "Unit", "Location", "Serial"]
                .iter()
                .any(|key| line.starts_with(key.as_bytes()))
        }),
        ..Declared::default()
    };
    table::read(input, &declared, scan)
}

fn is_count(line: &[u8]) -> bool {
    line.iter().all(u8::is_ascii_digit)
}
