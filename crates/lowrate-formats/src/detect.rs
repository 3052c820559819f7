//! A file's format, from its first bytes.

use lowrate_config::{Format, encoding};

use crate::{miniseed, tape, win};

/// The bytes that detection looks at.
pub(crate) const HEAD_BYTES: usize = 64 << 10;

/// Files that people take for ones we read, and what to do with them.
const FOREIGN: [(&[u8], &str); 10] = [
    (b"PK\x03\x04", "a zip archive or a spreadsheet; unpack it, or save it as CSV"),
    (b"\xd0\xcf\x11\xe0", "an old spreadsheet; save it as CSV"),
    (b"BZh9", "compressed with bzip2; unpack it, or use gzip"),
    (b"\xfd7zXZ", "compressed with xz; unpack it, or use gzip"),
    (b"\x28\xb5\x2f\xfd", "compressed with zstd; unpack it, or use gzip"),
    (b"\x1f\x8b\x08", "gzipped twice; unpack it once"),
    (b"\x89HDF", "HDF5 or netCDF; export it as CSV or Parquet"),
    (b"\"TOB", "a binary Campbell table; convert it to TOA5"),
    (b"%PDF", "a PDF document; narrow `path` to leave it out"),
    (b"\xff\xfe\0\0", "UTF-32 text; save it as UTF-8"),
];

/// The format to read a file as: the `stated` one, unless the file is plainly another.
pub(crate) fn format(head: &[u8], stated: Option<Format>) -> Result<Format, String> {
    let signed = if head.starts_with(b"PAR1") {
        Some(Format::Parquet)
    } else if miniseed::recognises(head) {
        Some(Format::Miniseed)
    } else {
        win::recognises(head).then_some(Format::Win)
    };
    match (stated, signed) {
        // Frames can hold any bytes.
        (Some(Format::Frames), _) => return Ok(Format::Frames),
        (Some(stated), Some(signed)) if stated != signed => {
            return Err(format!("it is {signed}, not {stated}; correct `format` or `path`"));
        }
        (_, Some(signed)) => return Ok(signed),
        _ => {}
    }
    if let Some((_, what)) = FOREIGN.iter().find(|(magic, _)| head.starts_with(magic)) {
        return Err(format!("it is {what}"));
    }
    if head.get(257..262) == Some(b"ustar") {
        return Err("it is a tar archive; unpack it".into());
    }
    if stated.is_none() && tape::recognise(head) {
        return Err("it is a tape image; bring it in with `pipeline import-tape`".into());
    }
    match stated {
        Some(stated) => Ok(stated),
        None if is_text(head) => Ok(Format::Text),
        None if miniseed::holds_record(head) => Ok(Format::Miniseed),
        None => {
            Err("its format is not recognised; for a telemetry dump set format = \"frames\", with `columns` \
                     and `start`"
                .into())
        }
    }
}

/// Whether the start has few control characters. Zeros do not count: a power cut leaves runs of them.
fn is_text(head: &[u8]) -> bool {
    let (encoding, mark) = encoding::detect(head);
    let (text, _) = encoding.decode_without_bom_handling(&head[mark..head.len().min(4096)]);
    let written = text.chars().filter(|&c| c != '\0');
    let odd = written.clone().filter(|&c| c.is_control() && !c.is_whitespace() && c != '\u{1a}').count();
    let (all, ascii) = (written.clone().count(), written.filter(char::is_ascii).count());
    odd * 30 <= all && (ascii * 5 > all || text.is_empty())
}
