//! Parquet tables: a time with one column a channel, or time, channel and counts.

mod arrays;

use std::{
    collections::BTreeMap,
    fs::File,
    io,
    panic::{AssertUnwindSafe, catch_unwind},
    sync::Arc,
};

use arrow_array::{Array, RecordBatch};
use arrow_schema::DataType;
use parquet::arrow::{
    ProjectionMask,
    arrow_reader::{ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReaderBuilder},
};

use crate::{
    Column,
    clock::{Stamp, Timekeeper},
    dates::{Ballot, Spelling},
    input::{Input, unreadable},
    names,
    repeats::Repeats,
    report::excerpt,
    scan::{MAX_NAMES, Purpose, Rows, Scan, Stop, too_many_names},
    stamp::{self, Pattern},
};

/// The cells that are decoded at a time.
const BATCH_CELLS: usize = 1 << 20;
/// The most cells in a file: a few bytes can stand for any number.
const MAX_CELLS: u64 = 1 << 32;

struct Table {
    file: File,
    metadata: ArrowReaderMetadata,
    names: Vec<String>,
    time: usize,
    /// How its times are written, if they are text or bare numbers.
    spelling: Option<Spelling>,
}

/// Runs a call into the Parquet library, which panics on some corrupt files.
fn guarded<T, E: ToString>(call: impl FnOnce() -> Result<T, E>) -> Result<T, String> {
    catch_unwind(AssertUnwindSafe(call))
        .map_err(|_| "it is corrupt".to_string())?
        .map_err(|error| error.to_string())
}

pub(crate) fn read(input: &Input, scan: &mut Scan) -> Result<(), Stop> {
    scan.facts.form = "Parquet".into();
    let mut table = Table::open(input, scan)?;
    let fields = table.metadata.schema().fields().clone();
    let is_text = |i: usize| fields[i].data_type() == &DataType::Utf8;
    let channel = match &scan.source.channel_column {
        Some(stated) => Some(names::find(&table.names, "channel_column", stated)?),
        None => names::channel_column(&table.names, is_text),
    };
    let valued = channel.and(table.names.iter().position(|name| names::is_value(name)));
    // pandas stores an unnamed index as `__index_level_0__`.
    let others = (0..fields.len())
        .filter(|&i| i != table.time && Some(i) != channel && !table.names[i].starts_with("__index_level_"));
    let (values, rest): (Vec<usize>, Vec<usize>) = others
        .filter(|&i| valued.is_none_or(|valued| valued == i))
        .partition(|&i| fields[i].data_type().is_numeric());
    for name in rest.iter().map(|&i| scan.name(&table.names[i])).collect::<Vec<_>>() {
        if (scan.configured)(&name) {
            scan.report.damaged(|| format!("its column `{name}` does not hold numbers"));
        }
        scan.facts.textual.push(name.to_string());
    }
    scan.facts.form = format!("{} Parquet", if channel.is_some() { "long" } else { "wide" });
    table.settle_spelling(scan)?;

    let mut timekeeper = Timekeeper { zone: scan.source.timezone, now: scan.now, unit: "row", repeats: None };
    let mut seen = std::collections::HashSet::new();
    let mut wanted: Vec<usize> = values.iter().copied().chain(channel).chain([table.time]).collect();
    wanted.sort();
    wanted.dedup();
    table.each_batch(&wanted, |first, batch| {
        let batch = match batch {
            Ok(batch) => batch,
            Err(cause) => {
                scan.report.damaged(|| format!("its row group is left out from row {first} on: {cause}"));
                return Ok(());
            }
        };
        let array = |column: usize| batch.column(wanted.partition_point(|&other| other < column)).as_ref();
        let stamps = table.stamps(array(table.time));
        let sound: Vec<Stamp> = stamps.iter().flatten().copied().collect();
        scan.facts.local_times |= sound.iter().any(|stamp| !stamp.zoned);
        if timekeeper.needs_order(&sound) {
            timekeeper.repeats = Some(table.repeats(scan)?);
        }
        let channels = channel
            .map(|column| arrays::texts(array(column)).ok_or("its channels are not named by text"))
            .transpose()?;
        let mut groups = BTreeMap::<&str, (Vec<usize>, Vec<i64>)>::new();
        for (row, stamp) in stamps.into_iter().enumerate() {
            let (place, channel) =
                (first + row as u64, channels.as_ref().map(|channels| channels[row].as_str()));
            let Some(stamp) = stamp.filter(|_| channel != Some("")) else {
                let lack = if channel == Some("") { "channel" } else { "time that can be read" };
                scan.report.damaged(|| format!("row {place} is left out: it has no {lack}"));
                continue;
            };
            if let Some(time) = timekeeper.instant(stamp, place, &mut scan.report) {
                let (rows, times) = groups.entry(channel.unwrap_or("")).or_default();
                rows.push(row);
                times.push(time);
            }
        }
        let numbers: Vec<_> = values
            .iter()
            .filter_map(|&i| Some((table.names[i].as_str(), arrays::numbers(array(i))?)))
            .collect();
        for (channel, (rows, times)) in groups {
            let mut columns = Vec::new();
            for (column, (count_type, values)) in &numbers {
                let name: Arc<str> = match channel {
                    "" => scan.name(column),
                    _ => {
                        scan.name(&names::in_long_table(channel, Some(*column).filter(|_| numbers.len() > 1)))
                    }
                };
                if seen.insert(name.clone()) {
                    scan.facts.units.extend(names::unit(column).map(|unit| (name.clone(), unit.to_string())));
                }
                columns.push(Column::of(
                    name,
                    *count_type,
                    &rows.iter().map(|&row| values[row]).collect::<Vec<_>>(),
                ));
            }
            if seen.len() > MAX_NAMES {
                return Err(too_many_names());
            }
            scan.rows(Rows { times, columns })?;
        }
        Ok(())
    })
}

impl Table {
    fn open(input: &Input, scan: &Scan) -> Result<Self, Stop> {
        let mut file = File::open(&input.path).map_err(unreadable)?;
        if input.gzip {
            // Parquet is read from its end.
            file = tempfile::tempfile().map_err(unreadable)?;
            io::copy(&mut input.reader()?, &mut file).map_err(unreadable)?;
        }
        // Without Arrow's own schema, dictionaries and long strings all read as plain strings.
        let options = ArrowReaderOptions::new().with_skip_arrow_metadata(true);
        let metadata = guarded(|| ArrowReaderMetadata::load(&file, options)).map_err(|cause| {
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

    /// Gives `take` each batch of the `columns`, or why it cannot be read, with the number of its first row.
    fn each_batch(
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
            });
            first += group.num_rows().unsigned_abs();
            let mut reader = match reader {
                Ok(reader) => reader,
                Err(cause) => {
                    take(row, Err(cause))?;
                    continue;
                }
            };
            while let Some(batch) = guarded(|| reader.next().transpose()).transpose() {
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

    fn each_time(&self, mut take: impl FnMut(u64, &dyn Array)) -> Result<(), Stop> {
        // The main pass reports what cannot be read.
        self.each_batch(&[self.time], |first, batch| {
            batch.iter().for_each(|batch| take(first, batch.column(0)));
            Ok(())
        })
    }

    fn settle_spelling(&mut self, scan: &mut Scan) -> Result<(), Stop> {
        if matches!(
            self.metadata.schema().field(self.time).data_type(),
            DataType::Timestamp(..) | DataType::Date32
        ) {
            return Ok(());
        }
        if let Some(format) = &scan.source.time_format {
            self.spelling = Some(Spelling::Pattern(Pattern::new(format)));
            return Ok(());
        }
        let (mut spelling, mut example, mut ballot) = (None, None, Ballot::new(scan.now));
        let short = scan.purpose == Purpose::Waveform;
        self.each_time(|first, array| {
            for (row, text) in (first..).zip(arrays::texts(array).unwrap_or_default()) {
                let counted = || stamp::epoch(text.as_bytes(), short).map(|_| Spelling::Epoch { short });
                spelling = spelling.take().or_else(|| Spelling::of(text.as_bytes()).or_else(counted));
                ballot.push(row, text.as_bytes());
                example.get_or_insert(text);
            }
        })?;
        self.spelling = match (spelling, example) {
            (Some(Spelling::Calendar(_)), _) => {
                let (order, format) = ballot.result("row")?;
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

    fn stamps(&self, array: &dyn Array) -> Vec<Option<Stamp>> {
        let parsed = || {
            Some(
                arrays::texts(array)?
                    .iter()
                    .map(|text| self.spelling.as_ref()?.parse(text.as_bytes()))
                    .collect(),
            )
        };
        let mut stamps = arrays::stamps(array).or_else(parsed).unwrap_or_else(|| vec![None; array.len()]);
        let offset = stamp::zone_in_name(&self.names[self.time]);
        stamps.iter_mut().flatten().for_each(|stamp| *stamp = stamp.at_offset(offset));
        stamps
    }

    fn repeats(&self, scan: &Scan) -> Result<Repeats, Stop> {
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
