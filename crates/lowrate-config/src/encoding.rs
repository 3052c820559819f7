//! Text as editors and spreadsheets save it: its encoding, and the several spellings of one name.

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, SHIFT_JIS, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use unicode_normalization::UnicodeNormalization;

/// The encoding of a text that begins with `head`, and the length of its byte-order mark.
pub fn detect(head: &[u8]) -> (&'static Encoding, usize) {
    if let Some(marked) = Encoding::for_bom(head) {
        return marked;
    }
    if head.is_ascii() && !head.contains(&0) {
        return (UTF_8, 0);
    }
    let zeros = |parity: usize| head.iter().skip(parity).step_by(2).filter(|&&byte| byte == 0).count();
    let encoding = match (zeros(0) * 4 > head.len(), zeros(1) * 4 > head.len()) {
        (true, false) => UTF_16BE,
        (false, true) => UTF_16LE,
        _ => eight_bit_encoding(head),
    };
    (encoding, 0)
}

fn eight_bit_encoding(head: &[u8]) -> &'static Encoding {
    // The first line that is not ASCII holds the names; damage further down must not change them.
    let first = lines_beyond_ascii(head).next().unwrap_or_default();
    if is_utf8(first) {
        return UTF_8;
    }
    if reads_as_japanese(first) || reads_as_japanese(head) {
        return SHIFT_JIS;
    }
    let other_script = lines_with_names(head).any(is_other_script);
    if is_mostly_utf8(head) && (!other_script || lines_beyond_ascii(head).any(is_utf8)) {
        UTF_8
    } else if other_script {
        likeliest_code_page(head)
    } else {
        WINDOWS_1252
    }
}

/// Whether the `detected` encoding of `head` is only the likeliest of several that give other letters.
pub fn is_guess(head: &[u8], detected: &'static Encoding) -> bool {
    if detected != WINDOWS_1252 {
        return ![UTF_8, UTF_16BE, UTF_16LE, SHIFT_JIS].contains(&detected);
    }
    // Signs such as ° and µ lie below 0xC0, and say nothing about the language.
    let other = likeliest_code_page(head);
    lines_with_names(head)
        .filter(|line| line.iter().any(|&byte| byte >= 0xc0))
        .any(|line| other.decode_without_bom_handling(line).0 != detected.decode_without_bom_handling(line).0)
}

/// A name in the one form that its composed, decomposed, full-width and half-width spellings share.
pub fn normalised(name: &str) -> String {
    if name.is_ascii() { name.into() } else { name.nfkc().collect() }
}

/// A name as it is compared: normalised, in lower case, and without blanks at its ends.
pub fn folded(name: &str) -> String {
    normalised(name).trim().to_lowercase()
}

fn lines_beyond_ascii(head: &[u8]) -> impl Iterator<Item = &[u8]> {
    head.split_inclusive(|byte| matches!(byte, b'\n' | b'\r')).filter(|line| !line.is_ascii())
}

/// The first lines that are neither ASCII nor binary damage.
fn lines_with_names(head: &[u8]) -> impl Iterator<Item = &[u8]> {
    let is_binary = |byte: &u8| byte.is_ascii_control() && !byte.is_ascii_whitespace();
    lines_beyond_ascii(head).filter(move |line| !line.iter().any(is_binary)).take(20)
}

/// A character that is cut by the end of the bytes is no error.
fn is_utf8(bytes: &[u8]) -> bool {
    !std::str::from_utf8(bytes).is_err_and(|error| error.error_len().is_some())
}

/// A word of a western language has at most two accented letters in a row.
fn is_other_script(line: &[u8]) -> bool {
    line.split(u8::is_ascii).any(|run| run.len() >= 3 && run.iter().any(|&byte| byte != run[0]))
}

fn likeliest_code_page(head: &[u8]) -> &'static Encoding {
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    for line in lines_with_names(head) {
        detector.feed(line, false);
    }
    detector.guess(None, Utf8Detection::Deny)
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
    // Kana and the common kanji begin with these bytes. Chinese, Korean and Russian pair up as rare kanji.
    head.iter().any(|byte| (0x81..=0x9f).contains(byte))
        && !letters.contains(&'\u{fffd}')
        && (letters.windows(2).any(|pair| pair.iter().all(japanese)) || letters.iter().any(unmistakable))
}

/// A whole file as text with `\n` line ends.
pub(crate) fn decode(bytes: &[u8]) -> String {
    let (encoding, mark) = detect(bytes);
    let (text, _) = encoding.decode_without_bom_handling(&bytes[mark..]);
    with_plain_line_ends(&text)
}

/// The text with `\n` for every kind of line end.
pub fn with_plain_line_ends(text: &str) -> String {
    // DOS editors end a file with Ctrl-Z.
    let text = text.trim_end_matches('\u{1a}');
    if !text.contains('\r') {
        return text.into();
    }
    text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n")
}
