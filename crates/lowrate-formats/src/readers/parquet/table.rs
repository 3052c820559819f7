//! An open Parquet file: its columns, its times and its batches.

use std::{
    fs::File,
    io,
    panic::{AssertUnwindSafe, catch_unwind},
};

use arrow_array::{Array, RecordBatch};
use arrow_schema::DataType;
use parquet::arrow::{
    ProjectionMask,
    arrow_reader::{ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReaderBuilder},
};

use super::arrays;
use crate::{
    input::{Input, unreadable},
    names,
    report::{Stop, excerpt},
    scan::{MAX_NAMES, Purpose, Scan, too_many_names},
    time::{
        calendar, order::DateOrderVotes, pattern::Pattern, repeats::Repeats, spelling::Spelling, stamp::Stamp,
    },
};

/// The cells that are decoded at a time.
const BATCH_CELLS: usize = 1 << 20;
/// The most cells in a file: a few bytes can stand for any number.
const MAX_CELLS: u64 = 1 << 32;

pub(super) struct ParquetFile {
    file: File,
    metadata: ArrowReaderMetadata,
    pub(super) names: Vec<String>,
    /// The column of the time.
    pub(super) time: usize,
    /// How its times are written, if they are text or bare numbers.
    spelling: Option<Spelling>,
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
    pub(super) fn open(input: &Input, scan: &Scan) -> Result<Self, Stop> {
        let mut file = File::open(&input.path).map_err(unreadable)?;
        if input.gzip {
            // Parquet is read from its end.
            file = tempfile::tempfile().map_err(unreadable)?;
            io::copy(&mut input.reader()?, &mut file).map_err(unreadable)?;
        }
        // Without Arrow's own schema, dictionaries and long strings all read as plain strings.
        let options = ArrowReaderOptions::new().with_skip_arrow_metadata(true);
        let metadata = guarded(|| ArrowReaderMetadata::load(&file, options))?.map_err(|cause| {
            format!("its Parquet footer cannot be read, so it is cut short or corrupt: {cause}")
        })?;
        let fields = metadata.schema().fields();
        if fields.len() > MAX_NAMES {
            return Err(too_many_names());
        }
        let groups = metadata.metadata().row_groups().iter();
        let rows = groups.fold(0u64, |rows, group| rows.saturating_add(group.num_rows().unsigned_abs()));
        if rows.saturating_mul(fields.len() as u64) > MAX_CELLS {
            return Err(format!("it has over {MAX_CELLS} cells, the limit for one file").into());
        }
        let names: Vec<String> = fields.iter().map(|field| field.name().trim().into()).collect();
        let mut sorted: Vec<&String> = names.iter().collect();
        sorted.sort();
        if let Some(pair) = sorted.windows(2).find(|pair| pair[0] == pair[1]) {
            return Err(format!("two of its columns are named `{}`", pair[0]).into());
        }
        let rank = |i: &usize| match (fields[*i].data_type(), names::is_time(&names[*i])) {
            (DataType::Timestamp(..), named) => 1 - u8::from(named),
            (DataType::Date32, _) => 3,
            (_, named) => 4 - 2 * u8::from(named),
        };
        let time = match &scan.source.time_columns[..] {
            [] => (0..names.len()).min_by_key(rank).filter(|i| rank(i) < 4),
            [stated] => Some(names::find(&names, "time_columns", stated)?),
            _ => return Err("`time_columns` must name one column of a Parquet file".into()),
        };
        let time =
            time.ok_or("none of its columns is a timestamp; name the one with the time in `time_columns`")?;
        Ok(Self { file, metadata, names, time, spelling: None })
    }

    pub(super) fn data_type(&self, column: usize) -> &DataType {
        self.metadata.schema().field(column).data_type()
    }

    /// Gives `take` each batch of the `columns`, or why it cannot be read, with the number of its first row.
    pub(super) fn each_batch(
        &self,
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
                    .with_batch_size((BATCH_CELLS / columns.len().max(8)).max(64))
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

    fn each_time(&self, mut take: impl FnMut(u64, &dyn Array)) -> Result<(), Stop> {
        // The main pass reports what cannot be read.
        self.each_batch(&[self.time], |first, batch| {
            batch.iter().for_each(|batch| take(first, batch.column(0)));
            Ok(())
        })
    }

    pub(super) fn settle_spelling(&mut self, scan: &mut Scan) -> Result<(), Stop> {
        if matches!(self.data_type(self.time), DataType::Timestamp(..) | DataType::Date32) {
            return Ok(());
        }
        if let Some(format) = &scan.source.time_format {
            self.spelling = Some(Spelling::Pattern(Pattern::new(format)));
            return Ok(());
        }
        let (mut spelling, mut example, mut votes) = (None, None, DateOrderVotes::new(scan.now));
        let short = scan.purpose == Purpose::Waveform;
        self.each_time(|first, array| {
            for (row, text) in (first..).zip(arrays::texts(array).unwrap_or_default()) {
                let counted = || calendar::epoch(text.as_bytes(), short).map(|_| Spelling::Epoch { short });
                spelling = spelling.take().or_else(|| Spelling::of(text.as_bytes()).or_else(counted));
                votes.push(row, text.as_bytes());
                example.get_or_insert(text);
            }
        })?;
        self.spelling = match (spelling, example) {
            (Some(Spelling::Calendar(_)), _) => {
                let (order, format) = votes.result("row")?;
                scan.facts.proposal.time_format = format;
                Some(Spelling::Calendar(Some(order)))
            }
            (None, Some(example)) => {
                let (name, example) = (&self.names[self.time], excerpt(example.as_bytes()));
                return Err(format!(
                    "{example} in its column `{name}` is not a time; set `time_format` or `time_columns`"
                )
                .into());
            }
            (spelling, _) => spelling,
        };
        Ok(())
    }

    pub(super) fn stamps(&self, array: &dyn Array) -> Vec<Option<Stamp>> {
        let parsed = || {
            Some(
                arrays::texts(array)?
                    .iter()
                    .map(|text| self.spelling.as_ref()?.parse(text.as_bytes()))
                    .collect(),
            )
        };
        let mut stamps = arrays::stamps(array).or_else(parsed).unwrap_or_else(|| vec![None; array.len()]);
        let offset = calendar::zone_in_name(&self.names[self.time]);
        stamps.iter_mut().flatten().for_each(|stamp| *stamp = stamp.at_offset(offset));
        stamps
    }

    pub(super) fn repeats(&self, scan: &Scan) -> Result<Repeats, Stop> {
        let mut repeats = Repeats::new(scan.source.timezone);
        self.each_time(|first, array| {
            let stamps = (first..).zip(self.stamps(array));
            stamps
                .filter_map(|(row, stamp)| Some((row, stamp?)))
                .for_each(|(row, stamp)| repeats.push(row, stamp));
        })?;
        Ok(repeats.finish())
    }
}
