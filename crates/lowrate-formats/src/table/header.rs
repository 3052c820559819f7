//! Which of the lines above a table's rows is its header.

use std::collections::HashSet;

use lowrate_config::Source;

use super::{
    cells::BLANKS,
    declared::Declared,
    head::{Head, Line},
};
use crate::{
    names::{are_units, names_a_time},
    time::spelling::Spelling,
};

/// How far above the first row the header may be.
const MAX_HEADER_DISTANCE: usize = 8;

/// The names of the columns, and any units, each in its column's place.
pub(super) struct TableHeader {
    pub(super) line: u64,
    pub(super) names: Vec<String>,
    pub(super) units: Vec<String>,
}

impl Head<'_> {
    /// The nearest line above the data that names the columns of numbers.
    pub(super) fn header(&self, source: &Source, declared: &Declared) -> Option<TableHeader> {
        let above = &self.lines[..self.first()];
        let others = |names: &[String]| -> Vec<String> {
            names
                .iter()
                .enumerate()
                .filter(|(i, _)| !self.time.holds(*i))
                .map(|(_, name)| name.clone())
                .collect()
        };
        let used = |i: &usize| {
            !self.time.holds(*i) && self.cells().any(|row| row.get(*i).is_some_and(|c| !c.is_empty()))
        };
        let used: Vec<usize> = (0..self.width()).filter(used).collect();
        let fits = |(index, names): &(usize, Vec<String>)| {
            let named = used.iter().filter(|&&i| names.get(i).is_some_and(|name| !name.is_empty())).count();
            let timed =
                names.iter().any(|name| name.contains(':') && Spelling::of(name.as_bytes()).is_some());
            // Prose has any number of words.
            let prose =
                self.delimiter() == BLANKS && names.len() != self.width() && !names_a_time(names, source);
            2 * named >= used.len()
                && names.len() > 1
                && !timed
                && !prose
                && above[*index].cursor.line > self.heading_lines
                && self.may_be_header(names, &above[index + 1..], source)
                && names.concat().contains(char::is_alphanumeric)
        };
        let near = (above.len().saturating_sub(MAX_HEADER_DISTANCE)..above.len()).rev();
        let candidates: Vec<_> = near.map(|i| (i, self.aligned(above[i].names()))).filter(fits).collect();
        let rank = |(i, names): &&(usize, Vec<String>)| {
            // Names such as `v` and `count` look like units, and stand above the real ones.
            (
                declared.header_index != Some(*i),
                !names_a_time(names, source),
                are_units(&others(names)).then_some(*i),
            )
        };
        let (index, names) = candidates.iter().min_by_key(rank)?.clone();
        let units = above.get(index + 1).map(|line| self.aligned(line.names())).filter(|units| {
            let units = others(units);
            declared.header_index.is_some()
                || are_units(&units)
                || (units.len() == others(&names).len() && !units.concat().contains(char::is_numeric))
        });
        let mut header =
            TableHeader { line: above[index].cursor.line, names, units: units.unwrap_or_default() };
        self.join_header_rows(&mut header, index);
        Some(header)
    }

    /// Where a header has one name twice, the row above it may name the groups, or the row below it the parts.
    /// The header is the line of this `index`.
    fn join_header_rows(&self, header: &mut TableHeader, index: usize) {
        let are_distinct = |names: &[String]| {
            let mut seen = HashSet::new();
            names.iter().all(|name| name.is_empty() || seen.insert(name))
        };
        if self.delimiter() == BLANKS || are_distinct(&header.names) {
            return;
        }
        let neighbours = [index.checked_sub(1), Some(index + 1).filter(|&below| below < self.first())];
        for other in neighbours.into_iter().flatten() {
            let (cells, is_above) = (self.lines[other].names(), other < index);
            let (mut joined, mut group) = (header.names.clone(), "");
            for (column, name) in
                joined.iter_mut().enumerate().filter(|(column, _)| !self.time.holds(*column))
            {
                let cell = cells.get(column).map_or("", String::as_str);
                // A spreadsheet writes a merged cell once.
                if !cell.is_empty() || !is_above {
                    group = cell;
                }
                if !group.is_empty() && !name.is_empty() {
                    *name = if is_above { format!("{group}.{name}") } else { format!("{name}.{group}") };
                }
            }
            if are_distinct(&joined) && cells.len() == joined.len() {
                header.names = joined;
                if !is_above && !are_units(&cells[1..]) {
                    header.units.clear();
                }
                return;
            }
        }
    }

    /// Tells a header from a line of the preamble that happens to have as many cells.
    /// The lines `between` lie between it and the first row.
    fn may_be_header(&self, names: &[String], between: &[Line], source: &Source) -> bool {
        let ends_key = |name: &String| name.ends_with([':', '=']);
        let has_key = names.iter().any(ends_key) && !names.iter().all(ends_key);
        if names.iter().any(|name| name.starts_with('=')) || (has_key && self.delimiter() == BLANKS) {
            return false;
        }
        // Among comments, any line may have as many words as a row has cells.
        let is_remark = |line: &Line| line.text().contains(char::is_alphabetic) && !are_units(&line.names());
        if self.delimiter() == BLANKS
            && !names_a_time(names, source)
            && between.iter().any(|line| line.text().starts_with('#') && is_remark(line))
        {
            return false;
        }
        // Units, rules and comments may part a header from its rows.
        let belongs = |line: &Line| {
            let text = line.text();
            let is_wide = line.cells.len() > 1 && 2 * line.cells.len() >= self.width();
            is_wide || text.starts_with(['#', '%']) || !text.contains(char::is_alphanumeric)
        };
        let has_number = names.iter().any(|name| name.contains('=') || name.parse::<f64>().is_ok());
        between.iter().all(belongs) || (names_a_time(names, source) && !has_key && !has_number)
    }
}
