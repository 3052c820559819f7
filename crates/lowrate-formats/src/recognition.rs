//! What the format of a file is recognised by.

use std::cell::OnceCell;

use lowrate_config::encoding;

/// The beginning of a file, by which its format is recognised.
pub(crate) struct FileStart<'a> {
    pub(crate) bytes: &'a [u8],
    text: OnceCell<String>,
}

impl<'a> FileStart<'a> {
    pub(crate) fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, text: OnceCell::new() }
    }

    /// Its bytes as text with `\n` line ends. A file with a binary signature is spared the decoding.
    pub(crate) fn text(&self) -> &str {
        self.text.get_or_init(|| {
            let (encoding, mark) = encoding::detect(self.bytes);
            encoding::with_plain_line_ends(&encoding.decode_without_bom_handling(&self.bytes[mark..]).0)
        })
    }

    /// Whether it has bytes that no 8-bit text has. Without them, the search for binary records is spared.
    pub(crate) fn has_control_bytes(&self) -> bool {
        self.bytes.iter().copied().fold(u8::MAX, u8::min) < b'\t'
    }

    /// Its lines that are not blank, without blanks at their ends.
    pub(crate) fn lines(&self) -> impl Iterator<Item = &str> {
        self.text().lines().map(str::trim).filter(|line| !line.is_empty())
    }
}

/// How well the beginning of a file fits a format.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Fit {
    No,
    /// It is read in this format only if its source says so.
    IfStated,
    /// It may be a damaged file of this format.
    Possible,
    Likely,
    /// It has the format's signature.
    Certain,
}

impl Fit {
    pub(crate) fn by_signature(has_signature: bool) -> Self {
        if has_signature { Self::Certain } else { Self::No }
    }
}
