//! Parquet tables: a time with one column a channel, or time, channel and counts.

mod arrays;
mod table;

use std::{
    collections::{BTreeMap, HashSet},
    sync::Arc,
};

use arrow_array::RecordBatch;
use arrow_schema::DataType;
use lowrate_config::Format;
use table::ParquetFile;

use crate::{
    block::Column,
    input::Input,
    names,
    report::Stop,
    scan::{FileStart, Fit, FormatReader, MAX_NAMES, Rows, Scan, too_many_names},
    time::{stamp::Stamp, timekeeper::Timekeeper},
};

struct BatchReader<'a> {
    table: &'a ParquetFile,
    /// The column that names each row's channel, in a long table.
    channel: Option<usize>,
    values: Vec<usize>,
    /// The columns that are decoded, in order.
    wanted: &'a [usize],
    timekeeper: Timekeeper,
    seen: HashSet<Arc<str>>,
}

pub(super) const READER: FormatReader = FormatReader { format: Format::Parquet, recognise, read };

fn recognise(start: &FileStart) -> Fit {
    if start.bytes.starts_with(b"PAR1") { Fit::Certain } else { Fit::IfStated }
}

fn read(input: &Input, scan: &mut Scan) -> Result<(), Stop> {
    let mut table = ParquetFile::open(input, scan)?;
    let channel = match &scan.source.channel_column {
        Some(stated) => Some(names::find(&table.names, "channel_column", stated)?),
        None => names::channel_column(&table.names, |i| *table.data_type(i) == DataType::Utf8),
    };
    scan.facts.form = format!("{} Parquet", if channel.is_some() { "long" } else { "wide" });
    let values = value_columns(&table, channel, scan)?;
    table.settle_spelling(scan)?;
    let mut wanted: Vec<usize> = values.iter().copied().chain(channel).chain([table.time]).collect();
    wanted.sort();
    wanted.dedup();
    let timekeeper = Timekeeper::new(scan.source, scan.now, "row");
    let mut reader =
        BatchReader { table: &table, channel, values, wanted: &wanted, timekeeper, seen: HashSet::new() };
    table.each_batch(&wanted, |first, batch| match batch {
        Ok(batch) => reader.batch(first, &batch, scan),
        Err(cause) => {
            scan.report.damaged(|| format!("its row group is left out from row {first} on: {cause}"));
            Ok(())
        }
    })
}

fn value_columns(table: &ParquetFile, channel: Option<usize>, scan: &mut Scan) -> Result<Vec<usize>, Stop> {
    let label = table.names.iter().position(|name| channel.is_none() && names::is_label(name));
    label.map_or(Ok(()), |label| table.check_label(label, scan))?;
    let valued = channel.and(table.names.iter().position(|name| names::is_value(name)));
    // pandas stores an unnamed index as `__index_level_0__`.
    let is_key = |i: usize| {
        i == table.time || Some(i) == channel.or(label) || table.names[i].starts_with("__index_level_")
    };
    let others = (0..table.names.len()).filter(|&i| !is_key(i) && valued.is_none_or(|valued| valued == i));
    let (values, rest): (Vec<usize>, Vec<usize>) = others.partition(|&i| table.data_type(i).is_numeric());
    for column in rest {
        let name = scan.name(&table.names[column]);
        if (scan.configured)(&name) || channel.is_some() && valued.is_some() {
            scan.report.damaged(|| format!("its column `{name}` does not hold numbers"));
        }
        scan.facts.textual.push(name.to_string());
    }
    Ok(values)
}

impl BatchReader<'_> {
    /// Passes on a batch whose first row has the number `first`.
    fn batch(&mut self, first: u64, batch: &RecordBatch, scan: &mut Scan) -> Result<(), Stop> {
        let Self { table, wanted, .. } = *self;
        let array = |column: usize| batch.column(wanted.partition_point(|&other| other < column)).as_ref();
        let stamps = table.stamps(array(table.time));
        let valid: Vec<Stamp> = stamps.iter().flatten().copied().collect();
        scan.observe(&valid);
        if self.timekeeper.needs_order(&valid) {
            self.timekeeper.repeats = Some(table.repeats(scan)?);
        }
        let texts = |column| arrays::texts(array(column)).ok_or("its channels are not named by text");
        let channels = self.channel.map(texts).transpose()?;
        // Each channel's rows and times. A wide table is one group.
        let mut groups = BTreeMap::<Option<&str>, (Vec<usize>, Vec<i64>)>::new();
        for (row, stamp) in stamps.into_iter().enumerate() {
            let (place, channel) =
                (first + row as u64, channels.as_ref().map(|channels| channels[row].as_str()));
            let Some(stamp) = stamp.filter(|_| channel != Some("")) else {
                let lack = if channel == Some("") { "channel" } else { "time that can be read" };
                scan.report.damaged(|| format!("row {place} is left out: it has no {lack}"));
                continue;
            };
            if let Some(time) = self.timekeeper.instant(stamp, place, &mut scan.report) {
                let (rows, times) = groups.entry(channel).or_default();
                rows.push(row);
                times.push(time);
            }
        }
        let numbers = |&i: &usize| Some((table.names[i].as_str(), arrays::numbers(array(i))?));
        let numbers: Vec<_> = self.values.iter().filter_map(numbers).collect();
        for (channel, (rows, times)) in groups {
            let mut columns = Vec::new();
            for &(column, (count_type, ref values)) in &numbers {
                let long =
                    |channel| names::in_long_table(channel, Some(column).filter(|_| numbers.len() > 1));
                let name = scan.name(&channel.map_or(column.into(), long));
                if self.seen.insert(name.clone()) {
                    scan.facts.units.extend(names::unit(column).map(|unit| (name.clone(), unit.to_string())));
                }
                columns.push(Column::of(
                    name,
                    count_type,
                    &rows.iter().map(|&row| values[row]).collect::<Vec<_>>(),
                ));
            }
            if self.seen.len() > MAX_NAMES {
                return Err(too_many_names());
            }
            scan.rows(Rows { times, columns })?;
        }
        Ok(())
    }
}
