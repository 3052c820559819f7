//! Delimited tables, wide or long, with Campbell TOA5 and IAGA-2002.

mod cells;
mod chunks;
mod head;
mod layout;
mod number;
mod rows;
mod tail;

use std::{collections::HashMap, sync::Arc};

use cells::Cursor;
use chunks::{Chunk, Chunks};
use head::Head;
use layout::Layout;
use rayon::prelude::*;
use rows::{Piece, REMARKS};
use tail::Tail;

use crate::{
    block::Column,
    input::Input,
    names,
    report::{HALF_WRITTEN, Stop, excerpt},
    scan::{MAX_NAMES, Purpose, Rows, Scan, too_many_names},
    time::{order::DateOrderVotes, repeats::Repeats, spelling::Spelling, timekeeper::Timekeeper},
};

/// A file that changed within this many seconds may be in the middle of a write.
const FRESH_SECONDS: i64 = 600;
/// The most chunks that are parsed at once.
const MOST_CHUNKS: usize = 4;

struct TableReader<'a> {
    input: &'a Input,
    layout: Layout,
    /// Where the first row begins in the first chunk: its byte and its line.
    start: (usize, u64),
    timekeeper: Timekeeper,
    /// Lines with numbers but no time since the last row.
    timeless: Vec<(u64, String)>,
    /// In a long table: each channel as written, and the names of its inputs.
    channels: HashMap<Vec<u8>, Vec<Arc<str>>>,
}

pub(crate) fn read(input: &Input, scan: &mut Scan) -> Result<(), Stop> {
    let mut chunks = Chunks::new(input, scan.source)?;
    let Some(first) = chunks.next()? else { return Ok(()) };
    let Some(head) = find_head(&first, scan)? else { return Ok(()) };
    let layout = Layout::new(&head, scan)?;
    if chunks.encoding != encoding_rs::UTF_8 {
        scan.facts.form += &format!(", {}", chunks.encoding.name());
    }
    let Cursor { at, line, .. } = head.lines[head.first()].cursor;
    let timekeeper = Timekeeper::new(scan.source, scan.now, "line");
    let (timeless, channels) = Default::default();
    let mut reader = TableReader { input, layout, start: (at, line), timekeeper, timeless, channels };
    if head.cells().any(|row| head.time.spelling.needs_order(head.time.join(row, &mut Vec::new()))) {
        reader.settle_order(scan)?;
    }
    let (mut batch, mut next) = (vec![first], Ok(()));
    while !batch.is_empty() {
        while next.is_ok() && batch.len() < rayon::current_num_threads().min(MOST_CHUNKS) {
            match chunks.next() {
                Ok(Some(chunk)) => batch.push(chunk),
                Ok(None) => break,
                Err(stop) => next = Err(stop),
            }
        }
        reader.chunks(&batch, scan)?;
        batch.clear();
        std::mem::replace(&mut next, Ok(()))?;
        batch.extend(chunks.next()?);
    }
    for (line, text) in reader.timeless {
        scan.report.note(REMARKS, 1, || format!("line {line}, {text}"));
    }
    Ok(())
}

/// The head, or nothing for a file that has no rows yet.
fn find_head<'a>(first: &'a Chunk, scan: &mut Scan) -> Result<Option<Head<'a>>, Stop> {
    let find = |text| Head::find(text, scan.source, scan.purpose == Purpose::Waveform);
    let whole = memchr::memrchr(b'\n', &first.text[..first.text.len() - 1]).map_or(0, |end| end + 1);
    // A half-written row says nothing about the others.
    let whole = if first.open_end { &first.text[..whole] } else { &first.text };
    if let Some(head) = find(whole).or_else(|| first.open_end.then(|| find(&first.text)).flatten()) {
        return Ok(Some(head));
    }
    scan.facts.form = "text with no rows".into();
    head::no_rows(if whole.is_empty() { &first.text } else { whole }, scan.source)
        .map_or(Ok(None), |fault| Err(fault.into()))
}

impl TableReader<'_> {
    fn cursor<'a>(&self, chunk: &'a Chunk) -> Cursor<'a> {
        let (at, line) = if chunk.line == 1 { self.start } else { (0, chunk.line) };
        Cursor { text: &chunk.text, at, line, delimiter: self.layout.delimiter }
    }

    /// A pass of its own over the times of the whole file.
    fn each_time(&self, scan: &Scan, mut take: impl FnMut(u64, &[u8])) -> Result<(), Stop> {
        let (mut chunks, mut joined) = (Chunks::new(self.input, scan.source)?, Vec::new());
        loop {
            let chunk = match chunks.next() {
                Ok(Some(chunk)) => chunk,
                Err(stop @ Stop::System(_)) => return Err(stop),
                // The main pass reports what else stops this one.
                _ => return Ok(()),
            };
            let (mut cursor, mut cells) = (self.cursor(&chunk), Vec::new());
            while !cursor.is_done() {
                let line = cursor.line;
                cursor.row(&mut cells, self.layout.roles.len());
                if cells.len() >= self.layout.least_cells {
                    take(line, self.layout.time.join(&cells, &mut joined));
                }
            }
        }
    }

    fn settle_order(&mut self, scan: &mut Scan) -> Result<(), Stop> {
        let mut votes = DateOrderVotes::new(scan.now);
        self.each_time(scan, |line, time| votes.push(line, time))?;
        let guess = |_: &String| scan.retry(|source| source.time_format = Some(votes.likeliest()));
        let (order, format) = votes.result("line").inspect_err(guess)?;
        self.layout.time.spelling = Spelling::Calendar(Some(order));
        scan.facts.proposal.time_format = format;
        Ok(())
    }

    fn chunks(&mut self, batch: &[Chunk], scan: &mut Scan) -> Result<(), Stop> {
        let mut cursors: Vec<Cursor> = batch.iter().map(|chunk| self.cursor(chunk)).collect();
        if let Some(last) = cursors.last_mut().filter(|_| batch.last().is_some_and(|chunk| chunk.open_end)) {
            self.trim_tail(last, scan);
        }
        let layout = &self.layout;
        let pieces: Vec<Piece> = cursors.par_iter_mut().map(|cursor| rows::parse(layout, cursor)).collect();
        for (piece, mut cursor) in pieces.into_iter().zip(cursors) {
            self.deliver(piece, scan)?;
            while !cursor.is_done() {
                self.deliver(rows::parse(&self.layout, &mut cursor), scan)?;
            }
        }
        Ok(())
    }

    /// Takes a last line with no line end off the cursor, unless it is a whole row.
    fn trim_tail(&self, cursor: &mut Cursor, scan: &mut Scan) {
        if cursor.is_done() {
            return;
        }
        let (tail, start) = tail::judge(&self.layout, *cursor);
        let line = cursor.line + memchr::memchr_iter(b'\n', &cursor.text[cursor.at..start]).count() as u64;
        let place = || format!("line {line}, {}", excerpt(&cursor.text[start..]));
        let fresh = !self.input.gzip && scan.now.saturating_sub(self.input.modified).abs() < FRESH_SECONDS;
        match tail {
            Tail::Whole if !self.input.cut => return,
            Tail::Doubtful if !fresh && !self.input.cut => {
                let words =
                    "last rows with no line end stored, though their last cell is shorter than those above";
                return scan.report.note(words, 1, place);
            }
            _ => scan.report.note(HALF_WRITTEN, 1, place),
        }
        scan.report.unfinished = tail == Tail::Doubtful && fresh;
        cursor.text = &cursor.text[..start];
    }

    fn deliver(&mut self, mut piece: Piece, scan: &mut Scan) -> Result<(), Stop> {
        scan.report.absorb(std::mem::take(&mut piece.report));
        self.timeless.append(&mut piece.timeless);
        let last_row = piece.lines.last().copied().unwrap_or(0);
        for (line, text) in self.timeless.extract_if(.., |(line, _)| *line < last_row) {
            scan.report.damaged(|| format!("line {line} is left out: it has no time: {text}"));
        }
        // So many lines are no footer.
        if let Some((line, text)) = self.timeless.first().filter(|_| self.timeless.len() > 100) {
            scan.report
                .damaged(|| format!("the lines from {line} on are left out: they have no time: {text}"));
            self.timeless.clear();
        }
        piece.stamps.iter_mut().for_each(|stamp| *stamp = stamp.at_offset(self.layout.offset));
        scan.observe(&piece.stamps);
        if self.timekeeper.needs_order(&piece.stamps) {
            let mut repeats = Repeats::new(self.timekeeper.zone);
            let spelling = &self.layout.time.spelling;
            self.each_time(scan, |line, time| {
                spelling.parse(time).into_iter().for_each(|stamp| repeats.push(line, stamp))
            })?;
            self.timekeeper.repeats = Some(repeats.finish());
        }
        let placed = |row: usize| {
            Some((row, self.timekeeper.instant(piece.stamps[row], piece.lines[row], &mut scan.report)?))
        };
        let (kept, times): (Vec<usize>, Vec<i64>) = (0..piece.stamps.len()).filter_map(placed).unzip();
        if self.layout.channel.is_none() {
            let names: Vec<Arc<str>> = self.layout.fields.iter().map(|field| field.name.clone()).collect();
            scan.rows(select(&piece, &kept, times, &names))?;
        } else {
            self.deliver_long(&piece, &kept, &times, scan)?;
        }
        if let Some((line, label)) = piece.relabelled.zip(self.layout.label.as_ref()) {
            return Err(scan.several_series(&format!("line {line}"), &label.name));
        }
        if piece.ambiguous {
            let mark = if self.layout.delimiter == b';' { ',' } else { '.' };
            scan.retry(|source| source.decimal = Some(mark));
        }
        piece.fatal.map_or(Ok(()), |fault| Err(fault.into()))
    }

    fn deliver_long(
        &mut self,
        piece: &Piece,
        kept: &[usize],
        times: &[i64],
        scan: &mut Scan,
    ) -> Result<(), Stop> {
        let (mut index, mut groups) = (HashMap::new(), Vec::<(Vec<usize>, Vec<i64>)>::new());
        for (&row, &time) in kept.iter().zip(times) {
            let group = *index.entry(piece.channels[row]).or_insert(groups.len());
            groups.resize_with(groups.len().max(group + 1), Default::default);
            groups[group].0.push(row);
            groups[group].1.push(time);
        }
        let fields = &self.layout.fields;
        for (rows, times) in groups {
            if self.channels.len() * fields.len() > MAX_NAMES {
                return Err(too_many_names());
            }
            let channel = piece.channels[rows[0]];
            let names = self.channels.entry(channel.to_vec()).or_insert_with(|| {
                let name = |column| scan.name(&names::in_long_table(&cells::name(channel), column));
                fields.iter().map(|field| name(Some(&*field.name).filter(|_| fields.len() > 1))).collect()
            });
            let mut rows = select(piece, &rows, times, names);
            // One channel's decimals must not make another's counts real.
            rows.columns.iter_mut().for_each(Column::narrow);
            scan.rows(rows)?;
        }
        Ok(())
    }
}

/// Some of a piece's rows, in order, under these names.
fn select(piece: &Piece, rows: &[usize], times: Vec<i64>, names: &[Arc<str>]) -> Rows {
    let column = |(field, (name, values)): (usize, (&Arc<str>, &Vec<f64>))| match rows.len() == values.len() {
        true => piece.column(field, name, values),
        false => piece.column(field, name, &rows.iter().map(|&row| values[row]).collect::<Vec<_>>()),
    };
    Rows { times, columns: names.iter().zip(&piece.values).enumerate().map(column).collect() }
}
