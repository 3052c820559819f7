//! Lines into cells.

use lowrate_config::encoding;

/// The delimiter that stands for any run of blanks and tabs.
pub(crate) const BLANKS: u8 = b' ';
/// In order of preference.
pub(crate) const DELIMITERS: [u8; 5] = [b'\t', b';', b',', b'|', BLANKS];
/// How far a quoted cell may reach over line ends.
const MAX_QUOTED: usize = 4096;

/// A place in lines that each end in `\n`.
#[derive(Clone, Copy)]
pub(crate) struct Cursor<'a> {
    pub(crate) text: &'a [u8],
    pub(crate) at: usize,
    /// The number of the line that `at` is in.
    pub(crate) line: u64,
    pub(crate) delimiter: u8,
}

impl<'a> Cursor<'a> {
    pub(crate) fn is_done(&self) -> bool {
        self.at >= self.text.len()
    }

    #[inline]
    pub(crate) fn skip_blanks(&mut self) {
        while matches!(self.text[self.at], b' ' | b'\r')
            || (self.text[self.at] == b'\t' && self.delimiter != b'\t')
        {
            self.at += 1;
        }
    }

    /// Passes the end of a cell, if that is next, and says whether the row has more.
    #[inline]
    pub(crate) fn end_cell(&mut self) -> Option<bool> {
        let start = self.at;
        if self.text[start] != self.delimiter || self.delimiter == BLANKS {
            self.skip_blanks();
        }
        match self.text[self.at] {
            b'\n' => {
                (self.at, self.line) = (self.at + 1, self.line + 1);
                Some(false)
            }
            byte if byte == self.delimiter => {
                self.at += 1;
                Some(true)
            }
            _ => (self.delimiter == BLANKS && self.at > start).then_some(true),
        }
    }

    /// The next cell without its blanks and quotes, and whether the row has more.
    /// A quote that is never closed stays in the cell, which so is no number.
    pub(crate) fn cell(&mut self) -> (&'a [u8], bool) {
        self.skip_blanks();
        if let Some(quoted) = (self.text[self.at] == b'"').then(|| self.quoted()).flatten() {
            return quoted;
        }
        let rest = &self.text[self.at..];
        let len = match self.delimiter {
            BLANKS => rest.iter().position(|byte| matches!(byte, b' ' | b'\t' | b'\n')),
            delimiter => rest.iter().position(|&byte| byte == delimiter || byte == b'\n'),
        };
        let cell = &rest[..len.unwrap_or(0)];
        self.at += cell.len();
        (trim(cell), self.end_cell().unwrap_or(false))
    }

    fn quoted(&mut self) -> Option<(&'a [u8], bool)> {
        let start = self.at + 1;
        let within = &self.text[..self.text.len().min(start + MAX_QUOTED)];
        let mut close = start;
        loop {
            close += memchr::memchr(b'"', within.get(close..)?)?;
            if self.text[close + 1] != b'"' {
                break;
            }
            close += 2;
        }
        let cell = &self.text[start..close];
        let mut after = Self { at: close + 1, ..*self };
        let more = after.end_cell()?;
        after.line += cell.iter().filter(|&&byte| byte == b'\n').count() as u64;
        *self = after;
        Some((trim(cell), more))
    }

    /// Replaces `cells` with those of the next row, up to `most` of them.
    pub(crate) fn row(&mut self, cells: &mut Vec<&'a [u8]>, most: usize) {
        cells.clear();
        loop {
            let (cell, more) = self.cell();
            if cells.len() < most {
                cells.push(cell);
            }
            if !more {
                return;
            }
        }
    }
}

/// The delimiter of a line whose cells hold none of the others.
pub(crate) fn delimiter_of(line: &[u8]) -> u8 {
    DELIMITERS.into_iter().find(|delimiter| line.contains(delimiter)).unwrap_or(BLANKS)
}

/// The cells of one line, which is given without its end.
pub(crate) fn split(line: &[u8], delimiter: u8) -> Vec<String> {
    let (text, mut cells) = ([line, b"\n"].concat(), Vec::new());
    Cursor { text: &text, at: 0, line: 1, delimiter }.row(&mut cells, usize::MAX);
    cells.into_iter().map(name).collect()
}

/// Without blanks of any width, zeros and byte-order marks at either end.
pub(crate) fn trim(mut cell: &[u8]) -> &[u8] {
    loop {
        cell = match cell {
            [0 | 9..=13 | 0x1a | b' ', rest @ ..]
            | [rest @ .., 0 | 9..=13 | 0x1a | b' ']
            | [0xc2, 0xa0, rest @ ..]
            | [rest @ .., 0xc2, 0xa0]
            | [0xe3, 0x80, 0x80, rest @ ..]
            | [rest @ .., 0xe3, 0x80, 0x80]
            | [0xef, 0xbb, 0xbf, rest @ ..]
            | [0xe2, 0x80, 0x8b, rest @ ..]
            | [rest @ .., 0xe2, 0x80, 0x8b] => rest,
            _ => return cell,
        };
    }
}

/// A cell as a name: one line, with single blanks.
pub(crate) fn name(cell: &[u8]) -> String {
    // The start of the file may have been plain ASCII, which says nothing about its encoding.
    let (text, _) = match std::str::from_utf8(cell) {
        Ok(text) => (text.into(), false),
        Err(_) => encoding::detect(&[cell, b" "].concat()).0.decode_without_bom_handling(cell),
    };
    let text = text.replace("\"\"", "\"").replace(|c: char| c.is_control() && !c.is_whitespace(), "");
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rows(text: &str, delimiter: u8) -> Vec<Vec<String>> {
        let (mut cursor, mut cells) =
            (Cursor { text: text.as_bytes(), at: 0, line: 1, delimiter }, Vec::new());
        std::iter::from_fn(|| {
            (!cursor.is_done()).then(|| {
                cursor.row(&mut cells, 99);
                cells.iter().map(|cell| name(cell)).collect()
            })
        })
        .collect()
    }

    #[test]
    fn quotes_blanks_and_line_ends() {
        assert_eq!(rows(" a , \"b,\"\"c\"\"\" ,\r\n", b','), [["a", "b,\"c\"", ""]]);
        assert_eq!(rows("\"a\nb\"\t\tc\n", b'\t'), [["a b", "", "c"]]);
        assert_eq!(rows("  a \t b \r\n", BLANKS), [["a", "b"]]);
    }

    #[test]
    fn a_quote_that_is_cut_off_does_not_swallow_the_next_row() {
        assert_eq!(rows("1,\"NA\n\"2\",3\n", b','), [["1", "\"NA"], ["2", "3"]]);
    }
}
