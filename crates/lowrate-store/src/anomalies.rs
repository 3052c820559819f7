//! `anomalies.parquet`: one row an anomaly, in order of start.

use std::{ops::Range, path::PathBuf, sync::Arc};

use arrow_array::{
    Array, ArrayRef, ArrowPrimitiveType, BooleanArray, Float64Array, RecordBatch, StringArray, UInt8Array,
    UInt32Array,
    cast::AsArray,
    types::{Float64Type, UInt8Type, UInt32Type},
};
use lowrate_signal::span::meet;
use serde::Serialize;

use crate::{Result, Store, StoreError, Writer, ledger::rfc3339, table};

/// The table's name, in the store's root.
pub const FILE: &str = "anomalies.parquet";

/// A row of the table. Times are seconds since 1970, and RFC 3339 when serialised.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Anomaly {
    /// Its name, which it keeps while it goes on.
    pub id: String,
    /// The watch that found it.
    pub watch: String,
    /// Its channel; `None` for the network.
    pub channel: Option<String>,
    /// Its first hour over 1.
    #[serde(serialize_with = "rfc3339::serialize")]
    pub start: i64,
    /// One hour after its last.
    #[serde(serialize_with = "rfc3339::serialize")]
    pub end: i64,
    /// Its highest hour.
    #[serde(serialize_with = "rfc3339::serialize")]
    pub peak: i64,
    /// 1, 2 or 3.
    pub level: u8,
    /// The score at the peak.
    pub score: f64,
    /// The lag of `change`.
    pub lag_hours: u32,
    /// The change of the first of `channels` at the peak, less drift.
    pub change: f64,
    /// That channel's noise level at that lag.
    pub noise: f64,
    /// The channels that were over 1, first those that make the peak. If none was, those that make the peak.
    pub channels: Vec<String>,
    /// What to check first.
    pub hints: Vec<String>,
    /// Whether the next scores may still add to it.
    pub open: bool,
}

impl Anomaly {
    /// Its channel; for the network's, its watch.
    pub fn subject(&self) -> &str {
        self.channel.as_deref().unwrap_or(&self.watch)
    }

    /// Whether any of it lies within `span`.
    pub fn overlaps(&self, span: Range<i64>) -> bool {
        meet(&(self.start..self.end), &span)
    }
}

/// Where the table lies.
pub fn path(store: &Store) -> PathBuf {
    store.root().join(FILE)
}

/// Which rows to read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    /// Those of networks, which are far fewer.
    Networks,
    /// Those of channels too.
    All,
}

/// The rows of the table.
pub fn read(store: &Store, scope: Scope) -> Result<Vec<Anomaly>> {
    let path = path(store);
    let mut rows = Vec::new();
    for batch in table::read(&path)? {
        let read = rows_of(&batch, scope);
        rows.extend(read.ok_or_else(|| StoreError::damaged(&path, "its rows are not anomalies"))?);
    }
    Ok(rows)
}

/// Writes the table, unless it already holds just these rows and `force` is false. Returns whether it wrote.
pub fn update(writer: &Writer, rows: &[Anomaly], force: bool) -> Result<bool> {
    let (path, batch) = (path(writer.store()), batch_of(rows));
    match table::read(&path) {
        Ok(stored) if !force && table::same_rows(&stored, &batch) => Ok(false),
        Err(error @ StoreError::Newer { .. }) => Err(error),
        _ => table::write(writer, &path, &batch, "scores/").map(|_| true),
    }
}

fn batch_of(rows: &[Anomaly]) -> RecordBatch {
    let text = |field: fn(&Anomaly) -> Option<&str>| -> ArrayRef {
        Arc::new(rows.iter().map(field).collect::<StringArray>())
    };
    let times = |field: fn(&Anomaly) -> i64| table::times(rows.iter().map(field));
    let numbers = |field: fn(&Anomaly) -> f64| -> ArrayRef {
        Arc::new(Float64Array::from_iter_values(rows.iter().map(field)))
    };
    let lists = |field: fn(&Anomaly) -> &[String]| table::lists(rows.iter().map(field));
    let columns: [(&str, ArrayRef); 14] = [
        ("id", text(|row| Some(&row.id))),
        ("watch", text(|row| Some(&row.watch))),
        ("channel", text(|row| row.channel.as_deref())),
        ("start", times(|row| row.start)),
        ("end", times(|row| row.end)),
        ("peak", times(|row| row.peak)),
        ("level", Arc::new(UInt8Array::from_iter_values(rows.iter().map(|row| row.level)))),
        ("score", numbers(|row| row.score)),
        ("lag_hours", Arc::new(UInt32Array::from_iter_values(rows.iter().map(|row| row.lag_hours)))),
        ("change", numbers(|row| row.change)),
        ("noise", numbers(|row| row.noise)),
        ("channels", lists(|row| &row.channels)),
        ("hints", lists(|row| &row.hints)),
        ("open", Arc::new(rows.iter().map(|row| Some(row.open)).collect::<BooleanArray>())),
    ];
    table::of_columns(columns)
}

fn rows_of(batch: &RecordBatch, scope: Scope) -> Option<Vec<Anomaly>> {
    let channels = batch.column_by_name("channel")?;
    let wanted = (0..batch.num_rows()).filter(|&row| scope == Scope::All || channels.is_null(row));
    wanted.map(|row| anomaly(batch, row)).collect()
}

fn anomaly(batch: &RecordBatch, row: usize) -> Option<Anomaly> {
    fn cell<T: ArrowPrimitiveType>(batch: &RecordBatch, name: &str, row: usize) -> Option<T::Native> {
        Some(batch.column_by_name(name)?.as_primitive_opt::<T>()?.value(row))
    }
    let column = |name| batch.column_by_name(name).filter(|column| column.is_valid(row));
    let text = |name| Some(column(name)?.as_string_opt::<i32>()?.value(row).to_owned());
    let time = |name| table::time_at(batch, name, row);
    let number = |name| cell::<Float64Type>(batch, name, row);
    let list = |name| table::list_at(batch, name, row);
    Some(Anomaly {
        id: text("id")?,
        watch: text("watch")?,
        channel: text("channel"),
        start: time("start")?,
        end: time("end")?,
        peak: time("peak")?,
        level: cell::<UInt8Type>(batch, "level", row)?,
        score: number("score")?,
        lag_hours: cell::<UInt32Type>(batch, "lag_hours", row)?,
        change: number("change")?,
        noise: number("noise")?,
        channels: list("channels")?,
        hints: list("hints")?,
        open: column("open")?.as_boolean_opt()?.value(row),
    })
}
