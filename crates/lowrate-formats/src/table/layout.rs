//! What each column of a table is.

use std::{collections::HashSet, sync::Arc};

use super::{
    cells::BLANKS,
    head::{Head, TableHeader},
    number::{Cell, Marks},
};
use crate::{
    names,
    report::{Stop, excerpt},
    scan::{MAX_NAMES, Purpose, Scan, too_many_names},
    time::{calendar, columns::TimeColumns},
};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    /// A part of the time, or the channel's name.
    Key,
    Value,
    Skipped,
}

/// A column of values.
pub(super) struct Field {
    pub(super) column: usize,
    /// As in the header; in a wide table, with the source's prefix.
    pub(super) name: Arc<str>,
    /// Whether it holds remarks, so that what is no number is no fault.
    pub(super) textual: bool,
}

pub(super) struct Label {
    pub(super) column: usize,
    pub(super) name: String,
    /// As in the first row.
    pub(super) text: Vec<u8>,
}

pub(super) struct Layout {
    pub(super) delimiter: u8,
    pub(super) marks: Marks,
    pub(super) time: TimeColumns,
    /// The seconds ahead of UTC of times that carry no zone, if the header says.
    pub(super) offset: Option<i32>,
    pub(super) roles: Vec<Role>,
    pub(super) fields: Vec<Field>,
    /// The column that names each row's channel, in a long table.
    pub(super) channel: Option<usize>,
    /// A station's label in a wide table, which must be the same in all rows.
    pub(super) label: Option<Label>,
    /// The fewest cells of a valid row.
    pub(super) least_cells: usize,
    /// Whether 99999 and 88888 mean no data.
    pub(super) iaga: bool,
    /// The header as written, if the names come from it.
    pub(super) header: Vec<String>,
    /// The lines above the data, which come again where files were joined.
    pub(super) preamble: HashSet<Vec<Vec<u8>>>,
}

impl Layout {
    pub(super) fn new(head: &Head, scan: &mut Scan) -> Result<Self, Stop> {
        let (source, delimiter, above) = (scan.source, head.delimiter(), &head.lines[..head.first()]);
        if head.width() > MAX_NAMES {
            return Err(too_many_names());
        }
        let mentions = |word: &[u8]| above.first().is_some_and(|line| line.cells.contains(&word));
        let (iaga, header) = (mentions(b"IAGA-2002"), head.header(source));
        let names = column_names(head, header.as_ref(), scan)?;
        let width = names.len();
        let samples: Vec<Vec<&[u8]>> = (0..width)
            .map(|i| {
                head.cells().filter_map(|row| row.get(i).copied()).filter(|_| !head.time.holds(i)).collect()
            })
            .collect();
        let count = |i: usize, test: fn(Cell) -> bool| {
            samples[i].iter().filter(|cell| test(Marks::UNKNOWN.parse(cell))).count()
        };
        let numbers: Vec<usize> = (0..width).map(|i| count(i, Cell::is_number)).collect();
        let textual: Vec<bool> = (0..width)
            .map(|i| count(i, |cell| matches!(cell, Cell::Word | Cell::Junk)) > numbers[i])
            .collect();
        let channel = channel_column(head, &names, &textual, scan)?;
        let valued = channel.and(names.iter().position(|name| names::is_value(name)));

        let label =
            (0..width).find(|&i| channel.is_none() && names::is_label(&names[i])).and_then(|column| {
                let text = samples[column].iter().find(|cell| !cell.is_empty())?.to_vec();
                Some(Label { column, name: names[column].clone(), text })
            });

        let mut roles = vec![Role::Skipped; width];
        let mut fields: Vec<Field> = Vec::new();
        let mut taken = HashSet::new();
        let twice: HashSet<&String> = names.iter().filter(|name| !taken.insert(*name)).collect();
        for (column, name) in names.iter().enumerate() {
            if head.time.holds(column) || channel.or(label.as_ref().map(|label| label.column)) == Some(column)
            {
                roles[column] = Role::Key;
            } else if name.is_empty() {
                // pandas and R write row numbers first, with no name.
                if numbers[column] > 0 && column > 0 && source.columns.is_empty() {
                    scan.report.damaged(|| {
                        format!(
                            "column {} has numbers but no name; name it in the header or in `columns`",
                            column + 1
                        )
                    });
                }
            } else if twice.contains(name) {
                if numbers[column] > 0 {
                    scan.report.damaged(|| format!("column {} is left out: another is also named `{name}`; name them apart with `columns`", column + 1));
                }
            } else if valued.is_none_or(|valued| valued == column)
                && !(iaga && name == "DOY")
                && !(channel.is_some() && textual[column] && valued.is_none())
            {
                let name = if channel.is_some() { name.as_str().into() } else { scan.name(name) };
                let textual = textual[column] && channel.is_none() && !(scan.configured)(&name);
                if textual {
                    scan.facts.textual.push(name.to_string());
                }
                roles[column] = Role::Value;
                fields.push(Field { column, name, textual });
            }
        }
        if channel.is_none() {
            let units = fields
                .iter()
                .filter_map(|field| Some((field.name.clone(), unit(field, header.as_ref(), iaga)?)));
            scan.facts.units.extend(units);
        }

        let numeric: Vec<Vec<&[u8]>> =
            fields.iter().filter(|field| !field.textual).map(|field| samples[field.column].clone()).collect();
        let marks = Marks::settle(&numeric, delimiter, source.decimal);
        let zoned = |names: &[String]| {
            head.time.parts.iter().find_map(|part| calendar::zone_in_name(names.get(part.column)?))
        };
        let offset = header.as_ref().and_then(|header| zoned(&header.names).or(zoned(&header.units)));
        let last_key = roles.iter().rposition(|role| *role == Role::Key).unwrap_or(0);
        let needed = fields
            .iter()
            .filter(|field| !field.textual)
            .map(|field| field.column)
            .max()
            .unwrap_or(0)
            .max(last_key)
            + 1;
        // Some programs leave out a row's last cells when they are empty. Between blanks, any may be the missing one.
        let short = head.cells().filter(|row| row.len() < needed).count();
        let ragged =
            delimiter != BLANKS && ((short >= 2 && 5 * short >= head.rows.len()) || short == head.rows.len());
        scan.facts.form = match (iaga, mentions(b"TOA5")) {
            (true, _) => "IAGA-2002".into(),
            (_, true) => "Campbell TOA5".into(),
            _ => describe(delimiter, marks, channel.is_some()),
        };
        Ok(Self {
            delimiter,
            marks,
            time: head.time.clone(),
            offset: offset.or(iaga.then_some(0)),
            roles,
            fields,
            channel,
            label,
            least_cells: if ragged { last_key + 1 } else { needed },
            iaga,
            header: header
                .filter(|_| source.columns.is_empty())
                .map(|header| header.names)
                .unwrap_or_default(),
            preamble: above
                .iter()
                .map(|line| line.cells.iter().map(|cell| cell.to_vec()).collect())
                .collect(),
        })
    }
}

fn unit(Field { column, name, .. }: &Field, header: Option<&TableHeader>, iaga: bool) -> Option<String> {
    let written = header
        .and_then(|header| header.units.get(*column))
        .map(|unit| unit.trim_matches(['(', ')', '[', ']']));
    let magnetic = iaga.then(|| if name.ends_with(['D', 'I']) { "arcmin" } else { "nT" });
    written
        .filter(|unit| !unit.is_empty() && *unit != "-")
        .or(names::unit(name))
        .or(magnetic)
        .map(String::from)
}

fn describe(delimiter: u8, marks: Marks, long: bool) -> String {
    let between = match delimiter {
        b',' => "commas",
        b';' => "semicolons",
        b'\t' => "tabs",
        b'|' => "bars",
        _ => "blanks",
    };
    let comma = if marks.has_decimal_comma() { " and decimal commas" } else { "" };
    format!("{} text with {between}{comma}", if long { "long" } else { "wide" })
}

/// A name for each cell of a row.
fn column_names(head: &Head, header: Option<&TableHeader>, scan: &mut Scan) -> Result<Vec<String>, Stop> {
    let (stated, width) = (&scan.source.columns, head.width());
    let first = &head.lines[head.rows[0]];
    let filled = |row: &[&[u8]]| {
        row.iter().rposition(|cell| Marks::UNKNOWN.parse(cell).is_number()).map_or(0, |last| last + 1)
    };
    let overrun = |names: usize| 2 * head.cells().filter(|row| filled(row) > names).count() > head.rows.len();
    let reaches_time = |names: &[String]| head.time.parts.iter().all(|part| part.column < names.len());
    if !stated.is_empty() {
        let mut names = head.aligned(stated.iter().map(|name| name.trim().into()).collect());
        // `columns` may leave out a time that is found without its names.
        let time_named = head
            .time
            .parts
            .iter()
            .any(|part| names.get(part.column).is_some_and(|name| names::is_time(name)));
        if stated.len() + head.time.parts.len() == width && !time_named && !head.time.is_from_year_down() {
            let mut values = stated.iter().cloned();
            names = (0..width)
                .map(|i| if head.time.holds(i) { String::new() } else { values.next().unwrap_or_default() })
                .collect();
        }
        if overrun(names.len()) || !reaches_time(&names) || head.cells().all(|row| row.len() < names.len()) {
            let line = first.cursor.line;
            return Err(format!(
                "`columns` has {} names, but line {line} has {width} cells; write \"\" for a cell to skip",
                stated.len()
            )
            .into());
        }
        return Ok(names);
    }
    if let Some(TableHeader { line, names, .. }) = header {
        if overrun(names.len())
            || !reaches_time(names)
            || (head.delimiter() == BLANKS && names.len() != width)
        {
            return Err(format!(
                "the header on line {line} has {} names, but line {} has {width} cells; name the cells with `columns`, \
                 or set `delimiter`",
                names.len(),
                first.cursor.line
            )
            .into());
        }
        return Ok(names.clone());
    }
    let split = ["year", "month", "day", "hour", "minute"];
    let joined = if head.time.parts.len() == 1 { &["time"][..] } else { &["date", "time"] };
    let time_names = if head.time.is_from_year_down() { &split } else { joined };
    let name = |i: usize| match head.time.parts.iter().position(|part| part.column == i) {
        Some(part) => time_names.get(part).copied().unwrap_or("").to_string(),
        None => format!("column{}", i + 1),
    };
    let mut proposed: Vec<String> = (0..width).map(name).collect();
    // Rows that share a minute, with a sixth number that could be a second.
    let is_second = |row: &[&[u8]]| {
        row.get(5)
            .and_then(|cell| fast_float2::parse::<f64, _>(cell).ok())
            .is_some_and(|s| (0.0..61.0).contains(&s))
    };
    let shared = head.cells().zip(head.cells().skip(1)).any(|(a, b)| a.get(..5) == b.get(..5));
    if head.time.is_from_year_down()
        && head.time.parts.len() == 5
        && width > 6
        && shared
        && head.cells().all(is_second)
    {
        proposed[5] = "second".into();
    }
    if scan.purpose == Purpose::Store {
        let shown: Vec<String> = proposed.iter().take(8).map(|name| format!("\"{name}\"")).collect();
        let (line, more) = (first.cursor.line, if width > 8 { ", ..." } else { "" });
        let row = excerpt(&first.cells.join(&head.delimiter()));
        return Err(format!(
            "it has no header above line {line}, {row}; name its {width} cells, as columns = [{}{more}]",
            shown.join(", ")
        )
        .into());
    }
    if proposed.iter().any(|name| name == "second") {
        scan.retry(|source| source.columns = proposed.clone());
    }
    scan.facts.proposal.columns = proposed.clone();
    Ok(proposed)
}

/// The column that names each row's channel, if the table is long.
fn channel_column(
    head: &Head,
    names: &[String],
    textual: &[bool],
    scan: &mut Scan,
) -> Result<Option<usize>, Stop> {
    if let Some(stated) = &scan.source.channel_column {
        return Ok(Some(names::find(names, "channel_column", stated)?));
    }
    if let Some(column) = names::channel_column(names, |i| textual[i]) {
        return Ok(Some(column));
    }
    // Rows of one time that differ in a word are different series, and would overwrite each other.
    let same_time = |(a, b): &(&[&[u8]], &[&[u8]])| {
        head.time.parts.iter().all(|part| a.get(part.column) == b.get(part.column))
    };
    let pairs: Vec<_> = head.cells().zip(head.cells().skip(1)).filter(same_time).collect();
    let labels = |i: &usize| {
        textual[*i]
            || names::is_label(&names[*i])
            || ["channel", "sensor", "id"].contains(&names::bare(&names[*i]).as_str())
    };
    let tells_apart = |i: &usize| pairs.iter().all(|(a, b)| a.get(*i) != b.get(*i));
    let column =
        (0..names.len()).filter(labels).find(tells_apart).filter(|_| 3 * pairs.len() >= head.rows.len());
    let Some(column) = column else { return Ok(None) };
    let name = &names[column];
    if scan.purpose == Purpose::Store {
        return Err(format!("rows with the same time differ in `{name}`; if that names the series, set channel_column = \"{name}\"").into());
    }
    scan.facts.proposal.channel_column = Some(name.clone());
    Ok(Some(column))
}
