//! Small Parquet tables, such as `channels.parquet`, written and read whole by the `parquet` crate.

use std::{fs::File, path::Path, sync::Arc};

use arrow_array::{ArrayRef, BooleanArray, Float64Array, RecordBatch, StringArray, UInt16Array, UInt32Array};
use parquet::{
    arrow::{ArrowWriter, arrow_reader::ParquetRecordBatchReaderBuilder},
    file::{metadata::KeyValue, properties::WriterProperties},
};

use crate::{
    FORMAT_VERSION, Result, Stat, StoreError, Writer,
    footer::{self, MADE_FROM_KEY, VERSION_KEY},
};

/// The name of the table of channels, in the store's root.
pub const CHANNELS: &str = "channels.parquet";

/// The footer entries that every file has, for writers that use the `parquet` crate.
pub fn footer_entries(made_from: &str) -> Vec<KeyValue> {
    let entries = [(VERSION_KEY, FORMAT_VERSION.to_string()), (MADE_FROM_KEY, made_from.into())];
    entries.map(|(key, value)| KeyValue::new(key.into(), value)).into()
}

/// Writes `batch` as the file `target`.
pub fn write(writer: &Writer, target: &Path, batch: &RecordBatch, made_from: &str) -> Result<Stat> {
    let failed = footer::failed(target);
    let properties =
        WriterProperties::builder().set_key_value_metadata(Some(footer_entries(made_from))).build();
    let mut file =
        ArrowWriter::try_new(writer.draft(target)?, batch.schema(), Some(properties)).map_err(failed)?;
    file.write(batch).map_err(failed)?;
    writer.commit(file.into_inner().map_err(failed)?)
}

/// The rows of the file at `path`, and what it was made from.
pub fn read(path: &Path) -> Result<(Vec<RecordBatch>, String)> {
    let file = File::open(path).map_err(StoreError::io("read", path))?;
    let builder =
        ParquetRecordBatchReaderBuilder::try_new(file).map_err(|error| StoreError::damaged(path, error))?;
    let entries = builder.metadata().file_metadata().key_value_metadata().cloned().unwrap_or_default();
    let entry =
        |key: &str| entries.iter().find(|entry| entry.key == key).and_then(|entry| entry.value.as_deref());
    footer::check_version(path, entry(VERSION_KEY))?;
    let batches = builder.build().map_err(|error| StoreError::damaged(path, error))?;
    let batches =
        batches.collect::<std::result::Result<_, _>>().map_err(|error| StoreError::damaged(path, error))?;
    Ok((batches, entry(MADE_FROM_KEY).unwrap_or_default().into()))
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
    RecordBatch::try_from_iter_with_nullable(columns.map(|(name, column)| (name, column, true)))
        .expect("the columns have one length")
}
