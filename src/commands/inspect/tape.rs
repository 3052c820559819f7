//! Tape images, and binary files of unknown layout.

use std::{
    fs::{self, File},
    io::{self, Read},
    path::Path,
};

use lowrate_formats::tape::{self, Header};
use serde_json::json;

use super::summary::FileSummary;

fn head(path: &Path) -> io::Result<Vec<u8>> {
    if !path.is_file() {
        return Err(io::Error::other("it is not a file"));
    }
    let mut head = Vec::new();
    File::open(path)?.take(tape::HEAD_BYTES as u64).read_to_end(&mut head)?;
    Ok(head)
}

/// The events of a file, if it is a tape image.
pub(super) fn summary(path: &Path) -> Option<FileSummary> {
    head(path).ok().filter(|head| tape::recognise(head))?;
    let image = fs::read(path).ok()?;
    let tape::Summary { events, damage } = tape::summarise(&image);
    let mut damage: Vec<String> = damage.iter().map(ToString::to_string).collect();
    if damage.is_empty() && tape::ends_inside_a_block(image.len()) {
        damage.push(format!(
            "the image ends inside a block, at byte {}, so later events may be missing",
            image.len()
        ));
    }
    let row = |event: &Header| {
        let Header { name, offset, trigger, seconds, channels, .. } = event;
        vec![name.clone(), offset.to_string(), trigger.to_string(), seconds.to_string(), channels.join(" ")]
    };
    let object = |event: &Header| {
        let Header { name, offset, trigger, first, seconds, channels } = event;
        json!({"name": name, "offset": offset, "trigger": trigger, "first": first, "seconds": seconds, "channels": channels})
    };
    Some(FileSummary {
        title: format!("H-300 tape image at {} Hz; complete events: {}", tape::RATE, events.len()),
        header: &["event", "byte", "trigger", "seconds", "channels"],
        rows: events.iter().map(row).collect(),
        remarks: vec![
            "The times are those of the recorder's clock. To store the events, use `pipeline import-tape`."
                .into(),
        ],
        json: json!({"format": "tape", "rate_hz": tape::RATE, "events": events.iter().map(object).collect::<Vec<_>>()}),
        damage,
        warnings: Vec::new(),
    })
}

pub(super) fn probe(path: &Path) -> FileSummary {
    let probe = match head(path) {
        Ok(head) => tape::probe(&head),
        Err(error) => {
            return FileSummary {
                title: "not read".into(),
                damage: vec![format!("cannot read it: {error}")],
                ..FileSummary::default()
            };
        }
    };
    let unclear = || "unknown".to_string();
    let mut rows = vec![
        vec!["word size".into(), probe.word_size.map_or_else(unclear, |size| format!("{size} bytes"))],
        vec!["byte order".into(), probe.byte_order.map_or_else(unclear, |order| format!("{order}-endian"))],
    ];
    rows.extend(probe.block_lengths.iter().map(|tape::Period { bytes, offset, times, evidence }| {
        vec!["block length".into(), format!("{bytes} bytes, {times} times from byte {offset}: {evidence}")]
    }));
    rows.extend(
        probe.text_runs.iter().map(|run| vec!["text".into(), format!("byte {}: {}", run.offset, run.text)]),
    );
    FileSummary {
        title: format!("guesses from the first {} bytes", probe.bytes),
        header: &["what", "likely"],
        rows,
        json: json!(probe),
        ..FileSummary::default()
    }
}
