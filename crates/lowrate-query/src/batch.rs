//! The columns of a table, a bounded batch of rows at a time.

use std::{collections::HashSet, iter::repeat_n};

use lowrate_config::time::Clock;
use lowrate_signal::Series;
use lowrate_stages::Level;
use lowrate_store::{DAY, Day, Grid};
use rayon::prelude::*;

use crate::{
    Channel, Error, Result, Table,
    table::{BATCH_ROWS, parts},
};

/// The most values in a batch of a wide table.
const BATCH_VALUES: usize = 1 << 22;

/// How a table's values are laid out. At the daily level, `date` follows `time`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Shape {
    /// `time`, `channel`, `value`, `unit` and `flags`, one channel after another.
    Long,
    /// `time`, and a column of values for each channel.
    Wide,
    /// As `Wide`, with a column `ID.flags` after each channel.
    WideWithFlags,
}

/// Who is to read a frame.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Audience {
    /// A program, which gets typed times and names as they are.
    Program,
    /// A spreadsheet, which gets times as text and nothing that it would run.
    Spreadsheet,
}

/// A column of a batch.
pub(crate) struct Column {
    pub(crate) name: String,
    pub(crate) cells: Cells,
}

pub(crate) enum Cells {
    /// Microseconds since 1970.
    Times(Vec<i64>),
    /// Days since 1970.
    Dates(Vec<i32>),
    Texts(Texts),
    /// NaN is null.
    Values(Vec<f64>),
    Flags(Vec<u8>),
}

/// Each of `texts` `each` times in a row, and all of that `rounds` times over.
pub(crate) struct Texts {
    texts: Vec<String>,
    each: usize,
    rounds: usize,
}

impl Texts {
    pub(crate) fn iter(&self) -> impl Iterator<Item = &str> {
        (0..self.rounds).flat_map(|_| &self.texts).flat_map(|text| repeat_n(text.as_str(), self.each))
    }
}

fn column(name: impl Into<String>, cells: Cells) -> Column {
    Column { name: name.into(), cells }
}

impl Table<'_> {
    /// Its columns, with no row.
    pub(crate) fn heading(&self, shape: Shape, audience: Audience) -> Result<Vec<Column>> {
        let channels = if shape == Shape::Long { &self.channels()[..1] } else { self.channels() };
        let pieces: Vec<_> =
            channels.iter().map(|channel| (channel, self.grid.part(0..0), Series::default())).collect();
        self.assemble(shape, audience, pieces)
    }

    pub(crate) fn batches(
        &self,
        shape: Shape,
        audience: Audience,
        mut take: impl FnMut(Vec<Column>) -> Result<()>,
    ) -> Result<()> {
        let mut batch = |channels: &[Channel], part: Grid| {
            let read = |channel| Ok((channel, part, self.source.read(channel, part.span())?));
            let pieces: Vec<_> = channels.par_iter().map(read).collect::<Result<_>>()?;
            take(self.assemble(shape, audience, pieces)?)
        };
        if shape == Shape::Long {
            // Short channels share a batch, so that a file does not get thousands of tiny row groups.
            let mut together = self.channels().chunks((BATCH_ROWS / self.grid.len.max(1)).max(1));
            together.try_for_each(|channels| {
                parts(self.grid, BATCH_ROWS).try_for_each(|part| batch(channels, part))
            })
        } else {
            let rows = (BATCH_VALUES / self.channels().len()).clamp(1, BATCH_ROWS);
            parts(self.grid, rows).try_for_each(|part| batch(self.channels(), part))
        }
    }

    fn assemble(
        &self,
        shape: Shape,
        audience: Audience,
        pieces: Vec<(&Channel, Grid, Series)>,
    ) -> Result<Vec<Column>> {
        let text = |text: &str| if audience == Audience::Spreadsheet { inert(text) } else { text.into() };
        let grid = pieces[0].1;
        let mut columns =
            self.time_columns(grid, if shape == Shape::Long { pieces.len() } else { 1 }, audience);
        if shape == Shape::Long {
            let labels = |name: &str, label: fn(&Channel) -> &str| {
                let texts = pieces.iter().map(|(channel, ..)| text(label(channel))).collect();
                column(name, Cells::Texts(Texts { texts, each: grid.len, rounds: 1 }))
            };
            let all: Series = pieces.iter().flat_map(|(.., series)| series.iter()).collect();
            columns.extend([
                labels("channel", |channel| &channel.id),
                column("value", Cells::Values(all.values)),
                labels("unit", |channel| &channel.unit),
                column("flags", Cells::Flags(all.flags)),
            ]);
        } else {
            for (channel, _, series) in pieces {
                let name: String = text(&channel.id);
                columns.push(column(&name, Cells::Values(series.values)));
                if shape == Shape::WideWithFlags {
                    columns.push(column(format!("{name}.flags"), Cells::Flags(series.flags)));
                }
            }
        }
        let mut names = HashSet::new();
        if let Some(twice) = columns.iter().map(|column| &column.name).find(|name| !names.insert(*name)) {
            return Err(Error::Request(format!(
                "a wide table would have two columns `{twice}`; ask for a long table instead"
            )));
        }
        Ok(columns)
    }

    /// The times of `grid`, `repeats` times over.
    fn time_columns(&self, grid: Grid, repeats: usize, audience: Audience) -> Vec<Column> {
        let clock = self.source.config.observatory.clock;
        let times = || (0..repeats).flat_map(|_| (0..grid.len).map(|row| grid.time(row)));
        let daily = self.source.level == Level::Daily;
        if audience == Audience::Program {
            let time = column("time", Cells::Times(times().map(|time| time * 1_000_000).collect()));
            let days = || times().map(|time| Day::of(time + clock.offset()).number() as i32).collect();
            let date = daily.then(|| column("date", Cells::Dates(days())));
            return [time].into_iter().chain(date).collect();
        }
        // A spreadsheet takes a time with a zone for text, and a program must not have to guess the zone.
        let local = local_times(grid, clock);
        let zone = if clock.offset() == 0 { "Z".into() } else { clock.to_string() };
        let column =
            |name: &str, texts| column(name, Cells::Texts(Texts { texts, each: 1, rounds: repeats }));
        let time =
            column("time", local.iter().map(|(date, time)| [date, "T", time, &zone].concat()).collect());
        let plain = if daily {
            column("date", local.into_iter().map(|(date, _)| date).collect())
        } else {
            column("local_time", local.iter().map(|(date, time)| [date, " ", time].concat()).collect())
        };
        vec![time, plain]
    }
}

/// The date and the time of day of each row.
fn local_times(grid: Grid, clock: Clock) -> Vec<(String, String)> {
    let mut date = (None, String::new());
    let texts = (0..grid.len).map(|row| {
        let local = grid.time(row) + clock.offset();
        if date.0 != Some(Day::of(local)) {
            date = (Some(Day::of(local)), Day::of(local).to_string());
        }
        let second = local.rem_euclid(DAY);
        (date.1.clone(), format!("{:02}:{:02}:{:02}", second / 3600, second / 60 % 60, second % 60))
    });
    texts.collect()
}

/// `text` with an apostrophe wherever a spreadsheet could see a formula begin.
///
/// That is at its start, and after what some locales take for the end of a cell.
pub(crate) fn inert(text: &str) -> String {
    let cell = |cell: &str| {
        let runs =
            cell.trim_start_matches([' ', '"']).starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']);
        format!("{}{cell}", if runs { "'" } else { "" })
    };
    text.split_inclusive([';', '\t', '\r', '\n']).map(cell).collect()
}
