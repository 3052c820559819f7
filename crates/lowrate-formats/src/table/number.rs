//! Cells into numbers, whichever way their decimals and thousands are marked.

use super::cells::Cursor;
use crate::names;

/// What loggers and spreadsheets write for no data, besides nothing and bare signs.
const NO_DATA: [&str; 15] = [
    "nan",
    "-nan",
    "na",
    "n/a",
    "#n/a",
    "null",
    "none",
    "nil",
    "inf",
    "-inf",
    "+inf",
    "infinity",
    "-infinity",
    "missing",
    "欠測",
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Cell {
    /// Written as an integer that fits 32 bits.
    Integer(f64),
    Real(f64),
    /// Empty, or a usual word for no data.
    Absent,
    /// Other text with no digits.
    Word,
    /// As `1,234`, in a file that does not show what its marks mean.
    Ambiguous,
    /// Digits that are no number.
    Junk,
}

impl Cell {
    pub(crate) fn is_number(self) -> bool {
        matches!(self, Self::Integer(_) | Self::Real(_) | Self::Ambiguous)
    }
}

/// What a mark means in a number such as `1.234` or `1,234`, which can be read both ways.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Meaning {
    Decimal,
    Thousands,
    Unknown,
    /// No number has shown it yet, but a column that is at `987` may go on to `1.002`.
    Unseen,
}

/// How a file writes numbers.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Marks {
    point: Meaning,
    comma: Meaning,
}

/// The signs, digits and marks of a number.
struct NumberForm<'a> {
    /// Without its exponent and sign.
    digits: &'a str,
    /// Its decimal mark and its thousands mark, where they are beyond doubt.
    decimal: Option<char>,
    thousands: Option<char>,
    /// Its one mark, if that could be either.
    doubtful: Option<char>,
}

impl<'a> NumberForm<'a> {
    fn of(text: &'a str) -> Option<Self> {
        let unsigned = text.strip_prefix(['-', '+']).unwrap_or(text);
        let digits = unsigned.split(['e', 'E', 'd', 'D']).next()?;
        let marks: Vec<char> = digits.chars().filter(|c| !c.is_ascii_digit()).collect();
        if marks.len() == digits.len() || marks.iter().any(|mark| !".,' ".contains(*mark)) {
            return None;
        }
        let grouped = |whole: &str, mark: char| {
            let mut groups = whole.split(mark);
            let leads = |first: &str| (1..=3).contains(&first.len()) && !first.starts_with('0');
            groups.next().is_some_and(leads) && groups.all(|group| group.len() == 3)
        };
        let shape = |decimal, thousands, doubtful| Some(Self { digits, decimal, thousands, doubtful });
        match marks[..] {
            [] => shape(None, None, None),
            [mark @ ('.' | ',')] if grouped(digits, mark) && digits == unsigned => {
                shape(None, None, Some(mark))
            }
            [mark @ ('.' | ',')] => shape(Some(mark), None, None),
            [first, ..] if marks.iter().all(|&mark| mark == first) => {
                shape(None, Some(first), None).filter(|_| grouped(digits, first))
            }
            [first, .., last @ ('.' | ',')] if marks[..marks.len() - 1].iter().all(|&mark| mark == first) => {
                shape(Some(last), Some(first), None)
                    .filter(|_| grouped(digits.split(last).next().unwrap_or(""), first))
            }
            _ => None,
        }
    }
}

impl Marks {
    /// For telling numbers from words before the marks are known.
    pub(crate) const UNKNOWN: Self = Self { point: Meaning::Decimal, comma: Meaning::Unknown };

    /// From the `decimal` setting, or else from what the first cells of each column show.
    pub(crate) fn settle(columns: &[Vec<&[u8]>], delimiter: u8, decimal: Option<char>) -> Self {
        use Meaning::*;
        match decimal {
            Some('.') => return Self { point: Decimal, comma: Thousands },
            Some(_) => return Self { point: Thousands, comma: Decimal },
            None => {}
        }
        // For the point and the comma: seen as a decimal mark, between thousands, and as `1.234` beside `987`.
        let (mut decimal, mut thousands, mut mixed) = ([false; 2], [false; 2], [false; 2]);
        let (mut has_point, mut has_hundreds) = (false, false);
        for column in columns {
            let (mut doubtful, mut bare) = ([false; 2], false);
            for shape in column.iter().filter_map(|cell| NumberForm::of(std::str::from_utf8(cell).ok()?)) {
                for (i, mark) in [Some('.'), Some(',')].into_iter().enumerate() {
                    decimal[i] |= shape.decimal == mark;
                    thousands[i] |= shape.thousands == mark;
                    doubtful[i] |= shape.doubtful == mark;
                }
                bare |= shape.digits.len() == 3 && shape.decimal.is_none();
                has_point |= shape.digits.contains('.');
            }
            has_hundreds |= bare;
            mixed = [0, 1].map(|i| mixed[i] || (doubtful[i] && bare));
        }
        // Semicolons are what spreadsheets write where the comma is the decimal mark.
        let european = delimiter == b';';
        let meaning = |i: usize, usual: bool| match (decimal[i], thousands[i], decimal[1 - i]) {
            (true, false, _) => Decimal,
            (false, true, _) => Thousands,
            (false, false, true) if i == 1 && delimiter == b',' => Thousands,
            (false, false, false) if usual && !(european && mixed[i]) => Decimal,
            _ => Unknown,
        };
        let point = match meaning(0, true) {
            Decimal if european && has_hundreds && !has_point => Unseen,
            point => point,
        };
        Self { point, comma: meaning(1, european) }
    }

    /// The decimal mark for `quick`, or a zero if numbers with a mark need care.
    pub(crate) fn quick_mark(self, delimiter: u8) -> u8 {
        match (self.point, self.comma) {
            (Meaning::Decimal, _) if !self.has_decimal_comma() => b'.',
            (_, Meaning::Decimal) if delimiter != b',' => b',',
            _ => 0,
        }
    }

    pub(crate) fn has_decimal_comma(self) -> bool {
        self.comma == Meaning::Decimal && !matches!(self.point, Meaning::Decimal | Meaning::Unseen)
    }

    pub(crate) fn parse(self, cell: &[u8]) -> Cell {
        if cell.is_empty() || NO_DATA.iter().any(|word| word.as_bytes().eq_ignore_ascii_case(cell)) {
            return Cell::Absent;
        }
        if cell == b"#DIV/0!" {
            return Cell::Word;
        }
        let mut text = names::plain(cell);
        // Tiltmeters begin each line with a `$`.
        if let Some(number) = text.strip_prefix('$') {
            text = number.trim_start().into();
        }
        // Some loggers align the sign: `- 0.5`.
        if text.starts_with("+ ") || text.starts_with("- ") {
            text = [&text[..1], text[1..].trim_start()].concat();
        }
        if !text.contains(|c: char| c.is_ascii_digit() || c.is_control() || c == '\u{fffd}') {
            return if text.contains(char::is_alphabetic) { Cell::Word } else { Cell::Absent };
        }
        let Some(NumberForm { mut decimal, mut thousands, doubtful, .. }) = NumberForm::of(&text) else {
            return Cell::Junk;
        };
        let meaning = |mark| if mark == '.' { self.point } else { self.comma };
        match doubtful.map(meaning) {
            Some(Meaning::Decimal) => decimal = doubtful,
            Some(Meaning::Thousands) => thousands = doubtful,
            Some(Meaning::Unknown | Meaning::Unseen) => return Cell::Ambiguous,
            None if decimal.map(meaning) == Some(Meaning::Thousands) => return Cell::Junk,
            None => {}
        }
        // Fortran writes D for E.
        let standard = |c| {
            if Some(c) == decimal {
                '.'
            } else if matches!(c, 'd' | 'D') {
                'e'
            } else {
                c
            }
        };
        let text: String = text.chars().filter(|&c| Some(c) != thousands).map(standard).collect();
        match (text.parse::<i32>(), fast_float2::parse::<f64, _>(&text)) {
            (Ok(integer), _) => Cell::Integer(integer.into()),
            (_, Ok(real)) if real.is_finite() => Cell::Real(real),
            _ => Cell::Junk,
        }
    }
}

/// Passes a plainly written number at the cursor, and gives it and whether it is no 32-bit integer.
#[inline]
pub(crate) fn quick(cursor: &mut Cursor, mark: u8) -> Option<(f64, bool)> {
    const POWERS: [f64; 16] =
        [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];
    let text = &cursor.text[cursor.at..];
    let negative = text[0] == b'-';
    let (start, mut digits) = (usize::from(negative), 0u64);
    let mut read = |mut at: usize| {
        while let digit @ 0..=9 = text[at].wrapping_sub(b'0') {
            (digits, at) = (digits.wrapping_mul(10).wrapping_add(digit.into()), at + 1);
        }
        at
    };
    let whole = read(start);
    if whole == start {
        return None;
    }
    let marked = text[whole] == mark && mark != 0;
    let end = if marked { read(whole + 1) } else { whole };
    // Up to 15 digits and their power of ten are exact, so one division rounds correctly.
    if end - start > 15 || text[end] | 0x20 == b'e' {
        let (value, len) = fast_float2::parse_partial::<f64, _>(text).ok().filter(|_| mark == b'.')?;
        cursor.at += len;
        return Some((value, true)).filter(|_| value.is_finite());
    }
    cursor.at += end;
    if marked {
        let value = digits as i64 as f64 / POWERS[end - whole - 1];
        return Some((if negative { -value } else { value }, true));
    }
    let value = if negative { -(digits as i64) } else { digits as i64 };
    Some((value as f64, i32::try_from(value).is_err()))
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng, rngs::SmallRng};

    use super::*;

    fn read(cells: &[&str], delimiter: u8) -> Cell {
        let column: Vec<&[u8]> = cells.iter().map(|cell| cell.as_bytes()).collect();
        Marks::settle(std::slice::from_ref(&column), delimiter, None).parse(column[0])
    }

    #[test]
    fn a_doubtful_mark_is_settled_by_other_cells_or_refused() {
        assert_eq!(read(&["1.234"], b','), Cell::Real(1.234));
        assert_eq!(read(&["1,234"], b';'), Cell::Real(1.234));
        assert_eq!(read(&["1,234", "12,5"], b'\t'), Cell::Real(1.234));
        assert_eq!(read(&["1,234", "12.5"], b','), Cell::Integer(1234.0));
        assert_eq!(read(&["1.234", "1.234,5"], b';'), Cell::Integer(1234.0));
        for (cells, delimiter) in [
            (&["1,234"][..], b','),
            (&["1,234"], b'\t'),
            (&["1.234", "12,5"], b';'),
            (&["1.234", "987"], b';'),
        ] {
            assert_eq!(read(cells, delimiter), Cell::Ambiguous, "{cells:?}");
        }
    }

    #[test]
    fn spellings() {
        for text in [
            "-1234.5",
            "−1,234.5",
            "-1 234,5",
            "-1'234.5",
            "－１２３４．５",
            "-1.2345D+03",
            "-  1234.5",
            "-1,2345e3",
        ] {
            assert_eq!(read(&[text], b'\t'), Cell::Real(-1234.5), "{text}");
        }
        for text in ["12x3", "1,23,4", "1.2.3", "12 34", "1e999", "0x10", "1-2", "<0.5", "\"12", "1\u{0}2"] {
            assert_eq!(read(&[text], b'\t'), Cell::Junk, "{text}");
        }
        assert_eq!(
            [read(&["NAN"], 0), read(&["---"], 0), read(&["ERR"], 0)],
            [Cell::Absent, Cell::Absent, Cell::Word]
        );
    }

    #[test]
    fn the_quick_path_equals_the_standard_library() {
        let mut rng = SmallRng::seed_from_u64(3);
        for _ in 0..20_000 {
            let value = rng.random_range(-1.0..1.0) * 10f64.powi(rng.random_range(-3..20));
            let written = format!("{value:.*}", rng.random_range(0..18));
            let line = format!("{written}\n");
            let mut cursor = Cursor { text: line.as_bytes(), at: 0, line: 1, delimiter: b',' };
            let expected = (written.parse().unwrap(), written.parse::<i32>().is_err());
            assert_eq!((quick(&mut cursor, b'.'), cursor.at), (Some(expected), written.len()), "{written}");
        }
    }
}
