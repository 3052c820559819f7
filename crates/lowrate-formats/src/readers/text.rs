//! Delimited tables, wide or long.

use lowrate_config::Format;

use crate::{
    scan::{FileStart, Fit, FormatReader},
    table,
};

pub(super) const READER: FormatReader = FormatReader { format: Format::Text, recognise, read: table::read };

/// Text has few control characters. Zeros do not count: a power cut leaves runs of them.
fn recognise(start: &FileStart) -> Fit {
    let written = start.text.chars().take(4096).filter(|&c| c != '\0');
    let odd = written.clone().filter(|&c| c.is_control() && !c.is_whitespace() && c != '\u{1a}').count();
    let (all, ascii) = (written.clone().count(), written.filter(char::is_ascii).count());
    if odd * 30 <= all && (ascii * 5 > all || start.text.is_empty()) { Fit::Likely } else { Fit::IfStated }
}
