//! Text as editors and spreadsheets save it.

use encoding_rs::{Encoding, SHIFT_JIS, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// The encoding of a text that begins with `head`, and the length of its byte-order mark.
pub fn detect(head: &[u8]) -> (&'static Encoding, usize) {
    if let Some(marked) = Encoding::for_bom(head) {
        return marked;
    }
    let zeros = |parity: usize| head.iter().skip(parity).step_by(2).filter(|&&byte| byte == 0).count();
    // The first line that is not ASCII holds the names; damage further down must not change them.
    let first = head.split_inclusive(|byte| matches!(byte, b'\n' | b'\r')).find(|line| !line.is_ascii());
    let first = first.unwrap_or_default();
    let encoding = match (zeros(0) * 4 > head.len(), zeros(1) * 4 > head.len()) {
        (true, false) => UTF_16BE,
        (false, true) => UTF_16LE,
        // A character cut by the end of `head` is no error.
        _ if !std::str::from_utf8(first).is_err_and(|error| error.error_len().is_some()) => UTF_8,
        _ if reads_as_japanese(first) || reads_as_japanese(head) => SHIFT_JIS,
        _ if is_mostly_utf8(head) => UTF_8,
        _ => WINDOWS_1252,
    };
    (encoding, 0)
}

/// The encoding that `label` names, as browsers or Windows call it.
pub fn named(label: &str) -> Option<&'static Encoding> {
    match label.eq_ignore_ascii_case("cp932") {
        true => Some(SHIFT_JIS),
        false => Encoding::for_label_no_replacement(label.as_bytes()),
    }
}

/// Letters of Windows-1252 hardly ever pair up as UTF-8, so a stray byte does not outweigh them.
fn is_mostly_utf8(head: &[u8]) -> bool {
    let letters = head.utf8_chunks().flat_map(|chunk| chunk.valid().chars()).filter(|c| !c.is_ascii());
    letters.count() >= head.utf8_chunks().filter(|chunk| !chunk.invalid().is_empty()).count()
}

/// An accented letter and the next also make one valid kanji, but two in a row are rare.
fn reads_as_japanese(head: &[u8]) -> bool {
    let (text, _) = SHIFT_JIS.decode_without_bom_handling(head);
    let letters: Vec<char> = text.trim_end_matches('\u{fffd}').chars().collect();
    let japanese = |c: &char| matches!(c, '\u{3000}'..='\u{30ff}' | '\u{4e00}'..='\u{9fff}');
    let unmistakable = |c: &char| matches!(c, '年' | '時' | '℃' | 'μ' | '°');
    !letters.contains(&'\u{fffd}')
        && (letters.windows(2).any(|pair| pair.iter().all(japanese)) || letters.iter().any(unmistakable))
}

/// A whole file as text with `\n` line ends.
pub(crate) fn decode(bytes: &[u8]) -> String {
    let (encoding, mark) = detect(bytes);
    let (text, _) = encoding.decode_without_bom_handling(&bytes[mark..]);
    // DOS editors end a file with Ctrl-Z.
    text.trim_end_matches('\u{1a}').replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n")
}
