//! An open Parquet file: its columns and its batches.

use std::{
    fs::File,
    io,
    panic::{AssertUnwindSafe, catch_unwind},
};

use arrow_array::RecordBatch;
use arrow_schema::DataType;
use parquet::{
    arrow::{
        ProjectionMask,
        arrow_reader::{ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReaderBuilder},
    },
    basic::Type as PhysicalType,
    file::metadata::RowGroupMetaData,
};

use super::arrays;
use crate::{
    input::{Input, unreadable},
    report::Stop,
    scan::{MAX_NAMES, Scan, too_many_names},
    time::search::SEARCHED,
};

/// The cells that are decoded at a time.
const BATCH_CELLS: usize = 1 << 20;
/// The most cells in a file: a few bytes can stand for any number.
const MAX_CELLS: u64 = 1 << 32;

pub(super) struct ParquetFile {
    file: File,
    metadata: ArrowReaderMetadata,
    pub(super) names: Vec<String>,
}

/// Runs a call into the Parquet library, which panics on some corrupt files.
/// The inner error is the file's own.
fn guarded<T, E: ToString>(call: impl FnOnce() -> Result<T, E>) -> Result<Result<T, String>, Stop> {
    let Ok(outcome) = catch_unwind(AssertUnwindSafe(call)) else { return Ok(Err("it is corrupt".into())) };
    match outcome.map_err(|error| error.to_string()) {
        // The library keeps only the words of an error. Number 22 is a seek to a corrupt offset.
        Err(cause) if cause.contains("(os error ") && !cause.contains("(os error 22)") => {
            Err(Stop::System(format!("cannot read it: {cause}")))
        }
        outcome => Ok(outcome),
    }
}

impl ParquetFile {
    pub(super) fn open(input: &Input) -> Result<Self, Stop> {
        let mut file = File::open(&input.path).map_err(unreadable)?;
        if input.gzip {
            // Parquet is read from its end.
            file = tempfile::tempfile().map_err(unreadable)?;
            io::copy(&mut input.reader()?, &mut file).map_err(unreadable)?;
        }
        // Without Arrow's own schema, dictionaries and long strings all read as plain strings.
        let options = ArrowReaderOptions::new().with_skip_arrow_metadata(true);
        let metadata = guarded(|| ArrowReaderMetadata::load(&file, options))?.map_err(|cause| {
            format!("the Parquet footer cannot be read, so the file is cut short or corrupt: {cause}")
        })?;
        let fields = metadata.schema().fields();
        if fields.len() > MAX_NAMES {
            return Err(too_many_names());
        }
        let groups = metadata.metadata().row_groups().iter();
        let rows = groups.fold(0u64, |rows, group| rows.saturating_add(group.num_rows().unsigned_abs()));
        if rows.saturating_mul(fields.len() as u64) > MAX_CELLS {
            return Err(format!("the file has over {MAX_CELLS} cells, which is the limit; split it").into());
        }
        let names: Vec<String> = fields.iter().map(|field| field.name().trim().into()).collect();
        let mut sorted: Vec<&String> = names.iter().collect();
        sorted.sort();
        if let Some(pair) = sorted.windows(2).find(|pair| pair[0] == pair[1]) {
            return Err(format!("two columns are named `{}`; rename one of them", pair[0]).into());
        }
        Ok(Self { file, metadata, names })
    }

    pub(super) fn data_type(&self, column: usize) -> &DataType {
        self.metadata.schema().field(column).data_type()
    }

    /// Gives `take` each batch of the `columns`, or why it cannot be read, with the number of its first row.
    pub(super) fn each_batch(
        &self,
        columns: &[usize],
        take: impl FnMut(u64, Result<RecordBatch, String>) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        self.each_batch_up_to(usize::MAX, columns, take)
    }

    /// As [`Self::each_batch`], until `most_rows` have been decoded.
    fn each_batch_up_to(
        &self,
        mut most_rows: usize,
        columns: &[usize],
        mut take: impl FnMut(u64, Result<RecordBatch, String>) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        let mut first = 1u64;
        for (index, group) in self.metadata.metadata().row_groups().iter().enumerate() {
            let (file, mut row) = (self.file.try_clone().map_err(unreadable)?, first);
            let len = file.metadata().map_err(unreadable)?.len();
            let reader = guarded(|| {
                // The library allocates what the footer claims.
                let inside = |(start, bytes): (u64, u64)| start.saturating_add(bytes) <= len;
                let sane = |column: &parquet::file::metadata::ColumnChunkMetaData| {
                    let start = column.dictionary_page_offset().unwrap_or(column.data_page_offset());
                    start >= 0 && column.compressed_size() >= 0 && inside(column.byte_range())
                };
                if !group.columns().iter().all(sane) {
                    return Err("the footer places it outside the file".to_string());
                }
                ParquetRecordBatchReaderBuilder::new_with_metadata(file, self.metadata.clone())
                    .with_projection(ProjectionMask::roots(
                        self.metadata.parquet_schema(),
                        columns.iter().copied(),
                    ))
                    .with_row_groups(vec![index])
                    .with_batch_size((BATCH_CELLS / columns.len().max(8)).max(64).min(most_rows))
                    .build()
                    .map_err(|error| error.to_string())
            })?;
            first += group.num_rows().unsigned_abs();
            let mut reader = match reader {
                Ok(reader) => reader,
                Err(cause) => {
                    take(row, Err(cause))?;
                    continue;
                }
            };
            while let Some(batch) = guarded(|| reader.next().transpose())?.transpose() {
                let rows = batch.as_ref().map_or(0, RecordBatch::num_rows);
                take(row, batch)?;
                row += rows as u64;
                most_rows = most_rows.saturating_sub(rows);
                if most_rows == 0 {
                    return Ok(());
                }
                if rows == 0 {
                    break;
                }
            }
        }
        Ok(())
    }

    /// Refuses a wide table whose rows are from several stations.
    pub(super) fn check_label(&self, column: usize, scan: &mut Scan) -> Result<(), Stop> {
        let mut label = None;
        self.each_batch(&[column], |first, batch| {
            let texts = batch.ok().and_then(|batch| arrays::texts(batch.column(0))).unwrap_or_default();
            let differs =
                |text: &String| !text.is_empty() && label.get_or_insert_with(|| text.clone()) != text;
            match texts.iter().position(differs) {
                Some(row) => {
                    Err(scan.several_series(&format!("row {}", first + row as u64), &self.names[column]))
                }
                None => Ok(()),
            }
        })
    }

    /// The cells of its first rows as text, in the columns in which a time is looked for.
    pub(super) fn first_rows(&self, count: usize) -> Result<Vec<Vec<String>>, Stop> {
        let columns: Vec<usize> = (0..self.names.len().min(SEARCHED)).collect();
        let mut rows = Vec::new();
        self.each_batch_up_to(count, &columns, |_, batch| {
            if let Ok(batch) = batch {
                let texts = arrays::texts_by_column(&batch);
                rows.extend(
                    (0..batch.num_rows()).map(|row| texts.iter().map(|column| column[row].clone()).collect()),
                );
            }
            Ok(())
        })?;
        Ok(rows)
    }

    /// Whether a column holds instants in UTC although its type does not say so. Spark and Hive write them as INT96.
    pub(super) fn is_utc(&self, column: usize) -> bool {
        let file = self.metadata.metadata().file_metadata();
        let field = &file.schema().get_fields()[column];
        let is_int96 = field.is_primitive() && field.get_physical_type() == PhysicalType::INT96;
        let mut keys = file.key_value_metadata().into_iter().flatten();
        let is_from_spark = file.created_by().is_some_and(|writer| writer.contains("parquet-mr"))
            || keys.any(|entry| entry.key.starts_with("org.apache.spark"));
        (is_int96 && is_from_spark) || matches!(self.data_type(column), DataType::Timestamp(_, Some(_)))
    }

    /// Whether the footer says that a column holds nothing but nulls.
    pub(super) fn is_all_null(&self, column: usize) -> bool {
        let schema = self.metadata.parquet_schema();
        let leaf = (0..schema.num_columns()).find(|&leaf| schema.get_column_root_idx(leaf) == column);
        let is_null = |group: &RowGroupMetaData| {
            let nulls = leaf.and_then(|leaf| group.columns().get(leaf)?.statistics()?.null_count_opt());
            nulls == Some(group.num_rows().unsigned_abs())
        };
        *self.data_type(column) == DataType::Null || self.metadata.metadata().row_groups().iter().all(is_null)
    }
}
