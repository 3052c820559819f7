//! Files that are not read, and what to do with each.

use lowrate_config::Format;

use crate::{scan::FileStart, tape};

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

/// What a file is and what to do with it, if it is of a kind that is known but not read.
pub(super) fn describe(start: &FileStart, stated: Option<Format>) -> Option<&'static str> {
    if start.bytes.get(257..262) == Some(b"ustar") {
        return Some("a tar archive; unpack it");
    }
    if let Some((_, what)) = FOREIGN.iter().find(|(magic, _)| start.bytes.starts_with(magic)) {
        return Some(what);
    }
    (stated.is_none() && tape::recognise(start.bytes))
        .then_some("a tape image; bring it in with `pipeline import-tape`")
}
