//! A table as Polars frames, a bounded batch at a time.

use std::{collections::HashSet, iter::repeat_n};

use lowrate_config::time::Clock;
use lowrate_signal::Series;
use lowrate_stages::Level;
use lowrate_store::{DAY, Grid, date_of, day_of};
use polars::prelude::{
    Column, DataFrame, Float64Chunked, Int32Chunked, Int64Chunked, IntoColumn, NewChunkedArray,
    StringChunked, TimeUnit, TimeZone, UInt8Chunked,
};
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

impl Table<'_> {
    /// All of its values in memory. `time` is in UTC, and a missing value is null.
    pub fn frame(&self, shape: Shape) -> Result<DataFrame> {
        let mut all = self.heading(shape, Audience::Program)?;
        self.batches(shape, Audience::Program, |batch| Ok(all.vstack_mut_owned(batch).map(drop)?))?;
        all.rechunk_mut();
        Ok(all)
    }

    /// Its columns, with no row.
    pub(crate) fn heading(&self, shape: Shape, audience: Audience) -> Result<DataFrame> {
        let channels = if shape == Shape::Long { &self.channels()[..1] } else { self.channels() };
        let pieces: Vec<_> =
            channels.iter().map(|channel| (channel, self.grid.part(0..0), Series::default())).collect();
        self.assemble(shape, audience, &pieces)
    }

    pub(crate) fn batches(
        &self,
        shape: Shape,
        audience: Audience,
        mut take: impl FnMut(DataFrame) -> Result<()>,
    ) -> Result<()> {
        let mut batch = |channels: &[Channel], part: Grid| {
            let read = |channel| Ok((channel, part, self.source.read(channel, part.span())?));
            let pieces: Vec<_> = channels.par_iter().map(read).collect::<Result<_>>()?;
            take(self.assemble(shape, audience, &pieces)?)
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
        pieces: &[(&Channel, Grid, Series)],
    ) -> Result<DataFrame> {
        let text = |text: &str| if audience == Audience::Spreadsheet { inert(text) } else { text.into() };
        let grid = pieces[0].1;
        let mut columns =
            self.time_columns(grid, if shape == Shape::Long { pieces.len() } else { 1 }, audience);
        if shape == Shape::Long {
            let labels = |name: &str, label: fn(&Channel) -> &str| {
                let labels: Vec<String> = pieces.iter().map(|piece| text(label(piece.0))).collect();
                let rows = labels.iter().flat_map(|label| repeat_n(label.as_str(), grid.len));
                StringChunked::from_iter_values(name.into(), rows).into_column()
            };
            let all: Series = pieces.iter().flat_map(|piece| piece.2.iter()).collect();
            columns.extend([
                labels("channel", |channel| &channel.id),
                values("value", &all),
                labels("unit", |channel| &channel.unit),
                flags("flags", &all),
            ]);
        } else {
            for (channel, _, series) in pieces {
                let name = text(&channel.id);
                columns.push(values(&name, series));
                columns
                    .extend((shape == Shape::WideWithFlags).then(|| flags(&format!("{name}.flags"), series)));
            }
        }
        let mut names = HashSet::new();
        if let Some(twice) = columns.iter().map(Column::name).find(|name| !names.insert(*name)) {
            return Err(Error::Request(format!(
                "a wide table would have two columns `{twice}`; ask for a long one"
            )));
        }
        Ok(DataFrame::new_infer_height(columns)?)
    }

    /// The times of `grid`, `repeats` times over.
    fn time_columns(&self, grid: Grid, repeats: usize, audience: Audience) -> Vec<Column> {
        let clock = self.source.config.observatory.clock;
        let times = || (0..repeats).flat_map(|_| (0..grid.len).map(|row| grid.time(row)));
        let daily = self.source.level == Level::Daily;
        if audience == Audience::Program {
            let micros =
                Int64Chunked::from_vec("time".into(), times().map(|time| time * 1_000_000).collect());
            let time = micros.into_datetime(TimeUnit::Microseconds, Some(TimeZone::UTC)).into_column();
            let days = || times().map(|time| day_of(time + clock.offset()) as i32).collect();
            let date = daily.then(|| Int32Chunked::from_vec("date".into(), days()).into_date().into_column());
            return [time].into_iter().chain(date).collect();
        }
        // A spreadsheet takes a time with a zone for text, and a program must not have to guess the zone.
        let local = local_times(grid, clock);
        let zone = if clock.offset() == 0 { "Z".into() } else { clock.to_string() };
        let column = |name: &str, texts: Vec<String>| {
            StringChunked::from_iter_values(name.into(), (0..repeats).flat_map(|_| &texts)).into_column()
        };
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
    let mut date = (i64::MIN, String::new());
    let texts = (0..grid.len).map(|row| {
        let local = grid.time(row) + clock.offset();
        if date.0 != day_of(local) {
            date = (day_of(local), date_of(day_of(local)).to_string());
        }
        let second = local.rem_euclid(DAY);
        (date.1.clone(), format!("{:02}:{:02}:{:02}", second / 3600, second / 60 % 60, second % 60))
    });
    texts.collect()
}

fn values(name: &str, series: &Series) -> Column {
    let values = series.values.iter().map(|value| (!value.is_nan()).then_some(*value));
    Float64Chunked::from_iter_options(name.into(), values).into_column()
}

fn flags(name: &str, series: &Series) -> Column {
    UInt8Chunked::from_vec(name.into(), series.flags.clone()).into_column()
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
