//! The first lines of a table: its delimiter, its time, its first row and its header.

use std::collections::{HashMap, HashSet};

use lowrate_config::Source;

use super::{
    cells::{self, BLANKS, Cursor, DELIMITERS},
    declared::Declared,
    number::{Cell, Marks},
};
use crate::{
    names,
    scan::MAX_NAMES,
    time::{columns::TimeColumns, spelling::Spelling},
};

/// The most lines that may stand above the first row. Blank ones do not count.
pub(super) const MAX_LINES: usize = 2000;
/// The rows that show a table's form.
const SAMPLE_ROWS: usize = 60;
/// How far above the first row the header may be.
const MAX_HEADER_DISTANCE: usize = 8;

/// What loggers write in a row of units or of processing, in lower case and without powers.
const UNITS: &str = "m mm cm km ms min hz v mv ma pa hpa kpa mbar mb bar psi °c ℃ degc deg ° °f degf % \
    %rh nt gal cpm count counts rad urad µrad μrad strain ustrain µstrain μstrain nstrain microstrain ppm db ft in \
    bq volt volts unit units meters celsius utc ts rn smp avg tot max std wvc";

/// A line that is not blank.
pub(super) struct Line<'a> {
    /// At its start.
    pub(super) cursor: Cursor<'a>,
    pub(super) cells: Vec<&'a [u8]>,
}

impl Line<'_> {
    /// As it is written, without its end.
    pub(super) fn text(&self) -> String {
        let rest = &self.cursor.text[self.cursor.at..];
        String::from_utf8_lossy(&rest[..memchr::memchr(b'\n', rest).unwrap_or(0)]).trim_end().into()
    }

    /// Its cells as names, without the mark that makes a header a comment.
    fn names(&self) -> Vec<String> {
        let mut names: Vec<String> = self.cells.iter().map(|cell| cells::name(cell)).collect();
        let first = names[0].trim_start_matches(['#', '%']).trim().to_string();
        match (first.is_empty(), self.cursor.delimiter) {
            (true, BLANKS) if names.len() > 1 => drop(names.remove(0)),
            (true, _) => {}
            (false, _) => names[0] = first,
        }
        // IAGA-2002 closes its header lines with a bar.
        if let (BLANKS, Some(last)) = (self.cursor.delimiter, names.last_mut()) {
            *last = last.trim_end_matches('|').into();
            names.pop_if(|last| last.is_empty());
        }
        names
    }
}

/// The start of a table, split by one delimiter.
pub(super) struct Head<'a> {
    pub(super) lines: Vec<Line<'a>>,
    /// Those of `lines` that are rows of data; at least one.
    pub(super) rows: Vec<usize>,
    pub(super) time: TimeColumns,
    heading_lines: u64,
}

/// The names of the columns, and any units, each in its column's place.
pub(super) struct TableHeader {
    pub(super) line: u64,
    pub(super) names: Vec<String>,
    pub(super) units: Vec<String>,
}

impl<'a> Head<'a> {
    /// Tries each delimiter. With `relative`, times may count from the start of the file.
    pub(super) fn find(text: &'a [u8], source: &Source, declared: &Declared, relative: bool) -> Option<Self> {
        let mut best: Option<Self> = None;
        let stated = source.delimiter.map(|delimiter| [delimiter as u8]);
        for &delimiter in stated.as_ref().map_or(&DELIMITERS[..], |stated| stated) {
            let enough = best.as_ref().is_some_and(|best| best.rows.len() >= SAMPLE_ROWS);
            if enough || (delimiter != BLANKS && memchr::memchr(delimiter, text).is_none()) {
                continue;
            }
            let head = Self::split(Cursor { text, at: 0, line: 1, delimiter }, source, declared, relative);
            best =
                best.into_iter().chain(head).reduce(|a, b| if b.rows.len() > a.rows.len() { b } else { a });
        }
        best
    }

    fn split(mut cursor: Cursor<'a>, source: &Source, declared: &Declared, relative: bool) -> Option<Self> {
        let (mut lines, mut found) = (Vec::<Line>::new(), HashMap::<_, (TimeColumns, Vec<usize>)>::new());
        // The last line that could be a header, and the time of the last row.
        let (mut header, mut last) = (source.columns.clone(), None::<TimeColumns>);
        while !cursor.is_done() && lines.len() <= MAX_LINES + if found.is_empty() { 0 } else { SAMPLE_ROWS } {
            let mut line = Line { cursor, cells: Vec::new() };
            cursor.row(&mut line.cells, MAX_NAMES + 2);
            let cells = &line.cells[..];
            if cells.iter().all(|cell| cell.is_empty()) {
                continue;
            }
            if line.cursor.line <= declared.heading_lines {
                lines.push(line);
                continue;
            }
            let named = || TimeColumns::in_header(&header, cells, source).filter(|time| time.admits(cells));
            let unnamed = || {
                source.time_columns.is_empty().then_some(())?;
                TimeColumns::in_row(cells, source)
                    .or_else(|| TimeColumns::counted(&header, cells, relative, source))
            };
            let known = last.take().filter(|time| time.parts.len() > 1 && time.admits(cells));
            let candidate = cells.len() > 1 && !cells[0].starts_with(b"#");
            let time = known.or_else(|| candidate.then(|| named().or_else(unnamed)).flatten());
            // `Start,2024-03-01` in a preamble has a time, but no value.
            let valued = |time: &TimeColumns| {
                let value = |cell: &[u8]| !matches!(Marks::UNKNOWN.parse(cell), Cell::Word | Cell::Junk);
                let mut others = cells.iter().enumerate().filter(|(i, _)| !time.holds(*i));
                let labelled = time.parts[0].column == 1 && cells[2..].iter().all(|cell| cell.is_empty());
                time.admits(cells) && others.any(|(_, cell)| value(cell) && !(labelled && cell.is_empty()))
            };
            let mut count = 0;
            if let Some(time) = time.filter(valued) {
                let (_, rows) = found.entry(time.parts.clone()).or_insert((time.clone(), Vec::new()));
                rows.push(lines.len());
                (count, last) = (rows.len(), Some(time));
            } else if source.columns.is_empty() && cells.len() > 1 {
                let names = line.names();
                if header.is_empty() || names_a_time(&names, source) && !is_units(&names[1..]) {
                    header = names;
                }
            }
            lines.push(line);
            if count >= SAMPLE_ROWS {
                break;
            }
        }
        let (mut time, rows) = found.into_values().max_by_key(|(_, rows)| (rows.len(), rows[0]))?;
        time.settle_dates_with_hours(rows.iter().map(|&row| &lines[row].cells[..]));
        (rows[0] <= MAX_LINES).then_some(Self { lines, rows, time, heading_lines: declared.heading_lines })
    }

    pub(super) fn delimiter(&self) -> u8 {
        self.lines[0].cursor.delimiter
    }

    pub(super) fn cells(&self) -> impl Iterator<Item = &[&'a [u8]]> + Clone {
        self.rows.iter().map(|&row| &self.lines[row].cells[..])
    }

    /// The cells that most rows have.
    pub(super) fn width(&self) -> usize {
        let mut widths: Vec<usize> = self.cells().map(<[_]>::len).collect();
        widths.sort();
        widths[widths.len() / 2]
    }

    /// The index of the first line of data, valid or not.
    pub(super) fn first(&self) -> usize {
        let meant = |line: &&Line| {
            line.cursor.line > self.heading_lines
                && self.time.is_attempted(&line.cells)
                && line.cells.len() > self.time.parts.len()
                && line.cells.len() + 1 >= self.width()
        };
        self.rows[0] - self.lines[..self.rows[0]].iter().rev().take_while(meant).count()
    }

    /// `names` with one for each cell of a row: a time that blanks split may have only one.
    pub(super) fn aligned(&self, mut names: Vec<String>) -> Vec<String> {
        let (first, parts) = (self.time.parts[0].column, self.time.parts.len());
        let lacking = self.width().saturating_sub(names.len());
        if self.delimiter() == BLANKS && (1..parts).contains(&lacking) && first < names.len() {
            let at = first + parts - lacking;
            names.splice(at.min(names.len())..at.min(names.len()), vec![String::new(); lacking]);
        }
        names
    }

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
                is_units(&others(names)).then_some(*i),
            )
        };
        let (index, names) = candidates.iter().min_by_key(rank)?.clone();
        let units = above.get(index + 1).map(|line| self.aligned(line.names())).filter(|units| {
            let units = others(units);
            declared.header_index.is_some()
                || is_units(&units)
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
                if !is_above && !is_units(&cells[1..]) {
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
        let is_remark = |line: &Line| line.text().contains(char::is_alphabetic) && !is_units(&line.names());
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

pub(super) fn names_a_time(header: &[String], source: &Source) -> bool {
    match source.time_columns.first() {
        Some(stated) => header.iter().any(|name| names::same(name, stated)),
        None => header.iter().any(|name| {
            names::is_time(name)
                || ["year", "yr", "yyyy", "yy", "年", "jahr"].contains(&names::bare(name).as_str())
        }),
    }
}

/// Whether most of these cells are units.
pub(super) fn is_units(cells: &[String]) -> bool {
    let is_unit = |cell: &&String| {
        let cell = cell.to_lowercase();
        let marked = cell.starts_with(['(', '[']) || !cell.contains(char::is_alphanumeric);
        let known = |part: &str| {
            UNITS.split(' ').any(|unit| unit == part.trim_end_matches(['2', '3', '^', '²', '³']))
        };
        marked || cell.split('/').any(known)
    };
    2 * cells.iter().filter(is_unit).count() >= cells.len().max(1)
}
