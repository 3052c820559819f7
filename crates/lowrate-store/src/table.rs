//! Small Parquet tables, such as `channels.parquet`, written and read whole by the `parquet` crate.

use std::{fs, path::Path, sync::Arc};

use arrow_array::{
    ArrayRef, BooleanArray, Float64Array, RecordBatch, StringArray, TimestampMicrosecondArray, UInt16Array,
    UInt32Array,
    builder::{ListBuilder, StringBuilder},
    cast::AsArray,
    types::TimestampMicrosecondType,
};
use bytes::Bytes;
use parquet::{
    arrow::{ArrowWriter, arrow_reader::ParquetRecordBatchReader},
    file::properties::WriterProperties,
};

use crate::{
    Result, Stat, StoreError, Writer,
    footer::{self, MICROS},
    seal,
};

/// The name of the table of channels, in the store's root.
pub const CHANNELS: &str = "channels.parquet";

/// Writes `batch` as the file `target`. `source` says what it is made from.
pub fn write(writer: &Writer, target: &Path, batch: &RecordBatch, source: &str) -> Result<Stat> {
    let failed = footer::failed(target);
    let entries = seal::entries(serde_json::json!({ "sources": [source] }).to_string(), []);
    let properties = WriterProperties::builder().set_key_value_metadata(Some(entries)).build();
    let mut file = ArrowWriter::try_new(Vec::new(), batch.schema(), Some(properties)).map_err(failed)?;
    file.write(batch).map_err(failed)?;
    let mut bytes = file.into_inner().map_err(failed)?;
    seal::seal(&mut bytes);
    writer.write(target, &bytes)
}

/// The rows of the file at `path`, once all of it is checked.
pub fn read(path: &Path) -> Result<Vec<RecordBatch>> {
    let mut bytes = fs::read(path).map_err(StoreError::io("read", path))?;
    seal::check(path, &mut bytes)?;
    let batches = ParquetRecordBatchReader::try_new(Bytes::from(bytes), 1 << 16);
    let batches = batches.map_err(|error| StoreError::damaged(path, error))?;
    batches.map(|batch| batch.map_err(|error| StoreError::damaged(path, error))).collect()
}

/// A table in memory.
pub type Rows = RecordBatch;

/// Whether the batches that were read hold exactly `rows`.
pub fn same_rows(batches: &[RecordBatch], rows: &Rows) -> bool {
    let mut at = 0;
    let next_matches = |batch: &RecordBatch| {
        at += batch.num_rows();
        at <= rows.num_rows()
            && batch.columns() == rows.slice(at - batch.num_rows(), batch.num_rows()).columns()
    };
    batches.iter().all(next_matches) && at == rows.num_rows()
}

/// The table of these named columns, which have one length.
pub(crate) fn of_columns<const N: usize>(columns: [(&str, ArrayRef); N]) -> Rows {
    RecordBatch::try_from_iter_with_nullable(columns.map(|(name, column)| (name, column, true)))
        .expect("the columns have one length")
}

/// A column of times, from seconds since 1970.
pub(crate) fn times(seconds: impl Iterator<Item = i64>) -> ArrayRef {
    let micros = seconds.map(|time| time * MICROS);
    Arc::new(TimestampMicrosecondArray::from_iter_values(micros).with_timezone("UTC"))
}

/// A cell of a column that [`times`] made.
pub(crate) fn time_at(rows: &Rows, column: &str, row: usize) -> Option<i64> {
    Some(rows.column_by_name(column)?.as_primitive_opt::<TimestampMicrosecondType>()?.value(row) / MICROS)
}

/// A column with a list of names in each row.
pub(crate) fn lists<'a>(rows: impl Iterator<Item = &'a [String]>) -> ArrayRef {
    let mut lists = ListBuilder::new(StringBuilder::new());
    rows.for_each(|names| lists.append_value(names.iter().map(Some)));
    Arc::new(lists.finish())
}

/// A cell of a column that [`lists`] made.
pub(crate) fn list_at(rows: &Rows, column: &str, row: usize) -> Option<Vec<String>> {
    let names = rows.column_by_name(column)?.as_list_opt::<i32>()?.value(row);
    Some(names.as_string_opt::<i32>()?.iter().flatten().map(String::from).collect())
}

/// A row of `channels.parquet`. Each field is the column of the same name.
#[derive(Clone, Debug)]
#[allow(missing_docs)]
pub struct ChannelRow<'a> {
    pub channel: &'a str,
    pub kind: &'a str,
    pub unit: &'a str,
    pub item: Option<u16>,
    pub relative: bool,
    pub derived: bool,
    pub source: Option<&'a str>,
    pub interval: Option<u32>,
    pub azimuth: Option<f64>,
    pub utc_offset: &'a str,
}

/// The table of channels.
pub fn channels(rows: &[ChannelRow]) -> RecordBatch {
    let text = |field: for<'a> fn(&ChannelRow<'a>) -> Option<&'a str>| -> ArrayRef {
        Arc::new(rows.iter().map(field).collect::<StringArray>())
    };
    let truth = |field: fn(&ChannelRow) -> bool| -> ArrayRef {
        Arc::new(rows.iter().map(|row| Some(field(row))).collect::<BooleanArray>())
    };
    let columns: [(&str, ArrayRef); 10] = [
        ("channel", text(|row| Some(row.channel))),
        ("kind", text(|row| Some(row.kind))),
        ("unit", text(|row| Some(row.unit))),
        ("item", Arc::new(rows.iter().map(|row| row.item).collect::<UInt16Array>())),
        ("relative", truth(|row| row.relative)),
        ("derived", truth(|row| row.derived)),
        ("source", text(|row| row.source)),
        ("interval", Arc::new(rows.iter().map(|row| row.interval).collect::<UInt32Array>())),
        ("azimuth", Arc::new(rows.iter().map(|row| row.azimuth).collect::<Float64Array>())),
        ("utc_offset", text(|row| Some(row.utc_offset))),
    ];
    of_columns(columns)
}
