//! A last line with no line end: an ordinary last row, or one that the logger is still writing.

use super::{
    cells::Cursor,
    layout::{Layout, Role},
    number::Cell,
};
use crate::scan::MAX_NAMES;

/// The rows above that the last is held against.
const COMPARED: usize = 30;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Tail {
    Whole,
    /// It stops short of its last cell.
    Cut,
    /// Its last number is shorter than those above it, as if its last digits were missing.
    Doubtful,
}

/// Judges the last line of `cursor`, and gives where it begins.
pub(super) fn judge(layout: &Layout, cursor: Cursor) -> (Tail, usize) {
    let text = cursor.text;
    let ends = memchr::memrchr_iter(b'\n', &text[cursor.at..text.len() - 1]).map(|end| cursor.at + end + 1);
    let starts: Vec<usize> = ends.chain([cursor.at]).take(COMPARED + 1).collect();
    let rows: Vec<Vec<&[u8]>> = starts
        .iter()
        .map(|&at| {
            let mut cells = Vec::new();
            Cursor { at, ..cursor }.row(&mut cells, MAX_NAMES + 2);
            cells
        })
        .collect();
    let (last, above) = (&rows[0], rows[1..].iter().filter(|row| layout.time.admits(row)));
    let column = last.len() - 1;
    let begun = last[0].first().is_some_and(|first| first.is_ascii_digit() || *first == b'"');
    let above: Vec<&[u8]> = above.filter_map(|row| row.get(column).copied()).collect();
    let tail = match layout.roles.get(column) {
        _ if last.len() < layout.least_cells && (begun || layout.time.admits(last)) => Tail::Cut,
        _ if !layout.time.admits(last) && begun && last.len() <= layout.time.next_column() => Tail::Cut,
        _ if above.is_empty() && last.len() < layout.roles.len() && layout.time.admits(last) => {
            Tail::Doubtful
        }
        Some(Role::Key)
            if above.iter().any(|cell| cell.len() > last[column].len() && cell.starts_with(last[column])) =>
        {
            Tail::Doubtful
        }
        Some(Role::Value) if layout.time.admits(last) => judge_number(layout, last[column], &above),
        _ => Tail::Whole,
    };
    (tail, starts[0])
}

fn judge_number(layout: &Layout, last: &[u8], above: &[&[u8]]) -> Tail {
    let value = |cell: &[u8]| match layout.marks.parse(cell) {
        Cell::Integer(value) | Cell::Real(value) => Some(value.abs()),
        _ => None,
    };
    let above: Vec<(&[u8], f64)> = above.iter().filter_map(|cell| Some((*cell, value(cell)?))).collect();
    let decimals = |cell: &[u8]| {
        cell.iter().rposition(|byte| matches!(byte, b'.' | b',')).map_or(0, |mark| cell.len() - mark)
    };
    let exponent = |cell: &[u8]| cell.iter().any(|byte| matches!(byte, b'e' | b'E'));
    let Some(last_value) = value(last).filter(|_| last.last().is_some_and(u8::is_ascii_digit)) else {
        // As `-`, `1.`, `1e` or `"NA`.
        let begun = matches!(last, [b'0'..=b'9' | b'"' | b'+', ..] | [b'-'] | [b'-', b'0'..=b'9' | b'.', ..]);
        return if begun && !above.is_empty() { Tail::Cut } else { Tail::Whole };
    };
    let shorter = |&(cell, value): &(&[u8], f64)| {
        decimals(last) < decimals(cell)
            || (exponent(cell) && !exponent(last))
            || (decimals(last) == 0 && last.len() < cell.len() && 5.0 * last_value <= value)
    };
    // A spike above must not vouch for it, so a few may be as short.
    if 10 * above.iter().filter(|cell| shorter(cell)).count() > 8 * above.len() {
        Tail::Doubtful
    } else {
        Tail::Whole
    }
}
