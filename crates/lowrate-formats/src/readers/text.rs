//! Delimited tables in no format of their own, whose form is found from their content.

use lowrate_config::Format;

use crate::{
    input::Input,
    recognition::{FileStart, Fit},
    report::Stop,
    scan::{FormatReader, Scan},
    table::{self, Declared},
};

pub(super) const READER: FormatReader = FormatReader { format: Format::Text, recognise, read };

/// Text has few control characters. A run of zeros counts once: a power cut leaves long ones.
fn recognise(start: &FileStart) -> Fit {
    let mut letters: Vec<char> = start.text().chars().take(4096).collect();
    letters.dedup_by(|next, kept| *next == '\0' && *kept == '\0');
    let is_odd = |c: &&char| c.is_control() && !c.is_whitespace() && **c != '\u{1a}';
    let odd = letters.iter().filter(is_odd).count();
    let zeros = letters.iter().filter(|&&c| c == '\0').count();
    // Some loggers end each line with a zero.
    let excused = zeros.min(letters.iter().filter(|c| matches!(c, '\n' | '\r')).count() + 1);
    let written = letters.len() - zeros;
    let ascii = letters.iter().filter(|c| c.is_ascii()).count() - zeros;
    let is_text = 30 * (odd - excused) <= written && (5 * ascii > written || start.text().is_empty());
    if is_text { Fit::Likely } else { Fit::IfStated }
}

fn read(input: &Input, scan: &mut Scan) -> Result<(), Stop> {
    table::read(input, &Declared::default(), scan)
}
