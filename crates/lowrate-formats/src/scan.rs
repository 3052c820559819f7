//! One pass over a file: its reader finds samples at their own times, and a receiver takes them.

use std::{cell::OnceCell, collections::BTreeMap, io, sync::Arc};

use lowrate_config::{Format, Source, encoding, time::Zone};

use crate::{
    block::Column,
    input::Input,
    report::{Report, Stop},
    time::{
        stamp::{self, Precision, Stamp},
        zones,
    },
};

/// The most columns or channels in one file.
pub(crate) const MAX_NAMES: usize = 20_000;

/// What a reader needs to know besides the file.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    /// The settings of the file's `[[source]]`.
    pub source: &'a Source,
    /// The clock, in seconds since 1970. Times far ahead of it are faults.
    pub now: i64,
    /// Whether a channel takes this input name. Only those are reduced from faster rates.
    pub configured: &'a (dyn Fn(&str) -> bool + Sync),
    /// The counts that mean no data in an input at a second. They take no part in the median of a fast second.
    pub missing: &'a (dyn Fn(&str, i64) -> Vec<f64> + Sync),
}

impl<'a> Context<'a> {
    /// For a file that no channel takes.
    pub(crate) fn unconfigured(source: &'a Source, now: i64) -> Self {
        Self { source, now, configured: &|_| false, missing: &|_, _| Vec::new() }
    }
}

/// What the list of readers knows of one format.
pub(crate) struct FormatReader {
    /// The `format` of a source that it serves.
    pub(crate) format: Format,
    pub(crate) recognise: fn(&FileStart) -> Fit,
    pub(crate) read: fn(&Input, &mut Scan) -> Result<(), Stop>,
}

/// The beginning of a file, by which its format is recognised.
pub(crate) struct FileStart<'a> {
    pub(crate) bytes: &'a [u8],
    text: OnceCell<String>,
}

impl<'a> FileStart<'a> {
    pub(crate) fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, text: OnceCell::new() }
    }

    /// Its bytes as text with `\n` line ends. A file with a binary signature is spared the decoding.
    pub(crate) fn text(&self) -> &str {
        self.text.get_or_init(|| {
            let (encoding, mark) = encoding::detect(self.bytes);
            encoding::with_plain_line_ends(&encoding.decode_without_bom_handling(&self.bytes[mark..]).0)
        })
    }

    /// Whether it has bytes that no 8-bit text has. Without them, the search for binary records is spared.
    pub(crate) fn has_control_bytes(&self) -> bool {
        self.bytes.iter().copied().fold(u8::MAX, u8::min) < b'\t'
    }

    /// Its lines that are not blank, without blanks at their ends.
    pub(crate) fn lines(&self) -> impl Iterator<Item = &str> {
        self.text().lines().map(str::trim).filter(|line| !line.is_empty())
    }
}

/// How well the beginning of a file fits a format.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Fit {
    No,
    /// It is read in this format only if its source says so.
    IfStated,
    /// It may be a damaged file of this format.
    Possible,
    Likely,
    /// It has the format's signature.
    Certain,
}

impl Fit {
    pub(crate) fn by_signature(has_signature: bool) -> Self {
        if has_signature { Self::Certain } else { Self::No }
    }
}

/// The counts of a record. One that is not finite is absent.
#[derive(Clone, Copy)]
pub(crate) enum Values<'a> {
    I32(&'a [i32]),
    F64(&'a [f64]),
}

impl Values<'_> {
    pub(crate) fn len(self) -> usize {
        match self {
            Self::I32(values) => values.len(),
            Self::F64(values) => values.len(),
        }
    }

    pub(crate) fn get(self, index: usize) -> f64 {
        match self {
            Self::I32(values) => values[index].into(),
            Self::F64(values) => values[index],
        }
    }

    pub(crate) fn slice(self, range: std::ops::Range<usize>) -> Self {
        match self {
            Self::I32(values) => Self::I32(&values[range]),
            Self::F64(values) => Self::F64(&values[range]),
        }
    }
}

/// Evenly spaced samples of one input.
#[derive(Clone, Copy)]
pub(crate) struct Record<'a> {
    pub(crate) name: &'a Arc<str>,
    /// The first sample's time, in nanoseconds since 1970.
    pub(crate) start: i64,
    /// Samples a second; over zero.
    pub(crate) rate: f64,
    /// At least one.
    pub(crate) values: Values<'a>,
    /// As [`crate::Block::quality`].
    pub(crate) quality: u8,
}

impl Record<'_> {
    /// The time of a sample, in nanoseconds since 1970.
    pub(crate) fn time(&self, index: usize) -> i64 {
        self.start.saturating_add((index as f64 * 1e9 / self.rate).round() as i64)
    }
}

/// Rows of a table, in the file's order.
pub(crate) struct Rows {
    /// In nanoseconds since 1970.
    pub(crate) times: Vec<i64>,
    pub(crate) columns: Vec<Column>,
}

/// Takes samples whose times have passed the clock's checks.
pub(crate) trait Receiver {
    /// Whether records of this input are worth decoding.
    fn wants(&mut self, _name: &str, _rate: f64) -> bool {
        true
    }

    fn record(&mut self, record: Record) -> io::Result<()>;

    fn rows(&mut self, rows: Rows) -> io::Result<()>;
}

/// What a pass is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    Store,
    /// Times may count from the start of the file.
    Waveform,
    /// A file that needs a setting is read with the likeliest one, which is proposed.
    Survey,
}

/// What a file says about itself.
#[derive(Default)]
pub(crate) struct Facts {
    pub(crate) format: Option<Format>,
    /// Its form, for people.
    pub(crate) form: String,
    /// Whether some of its times carry no zone.
    pub(crate) local_times: bool,
    /// Whether some of its times are more than a date.
    pub(crate) times_of_day: bool,
    /// The zone that it states, or that its times carry. Of several offsets it is the least, which is standard time.
    pub(crate) zone: Option<Zone>,
    pub(crate) logger: Logger,
    /// Counts by which its kind of logger marks no data, though they could be data.
    pub(crate) likely_no_data: &'static [f64],
    /// Whether its kind of logger gives each row the time at which the row's period ends.
    pub(crate) stamps_end: bool,
    /// Columns that are neither read nor text.
    pub(crate) left_out: Vec<String>,
    pub(crate) units: BTreeMap<Arc<str>, String>,
    /// What one count is in its unit, where the file says.
    pub(crate) gains: BTreeMap<Arc<str>, f64>,
    /// Columns of text, and channels of log messages.
    pub(crate) textual: Vec<String>,
    /// Settings that the file needs, or that spare its siblings a refusal.
    pub(crate) proposal: Proposal,
    /// Settings to survey it with after this pass: with the proposal, or with a guess at what it leaves open.
    pub(crate) retry: Option<Source>,
}

/// Where a file says that it comes from.
#[derive(Clone, Debug, Default, PartialEq, Eq, serde::Serialize)]
pub struct Logger {
    /// The logger's serial number.
    pub serial: Option<String>,
    /// The name of its site or station.
    pub site: Option<String>,
}

/// Keys for the `[[source]]` of a file and of others like it.
#[derive(Clone, Debug, Default, PartialEq, Eq, serde::Serialize)]
pub struct Proposal {
    /// Names for the columns of a table with no header.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub columns: Vec<String>,
    /// The order of day and month that this file settles.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub time_format: Option<String>,
    /// The column that seems to name each row's channel.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub channel_column: Option<String>,
    /// The likeliest code page of text that is not Unicode.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub encoding: Option<&'static str>,
}

/// A pass in progress.
pub(crate) struct Scan<'a> {
    pub(crate) source: &'a Source,
    pub(crate) now: i64,
    pub(crate) configured: &'a (dyn Fn(&str) -> bool + Sync),
    pub(crate) purpose: Purpose,
    pub(crate) receiver: &'a mut dyn Receiver,
    pub(crate) report: Report,
    pub(crate) facts: Facts,
}

impl Scan<'_> {
    /// An input's name in the store.
    pub(crate) fn name(&self, in_file: &str) -> Arc<str> {
        format!("{}{in_file}", self.source.prefix).into()
    }

    /// Has a survey read the file again with changed settings.
    pub(crate) fn retry(&mut self, change: impl FnOnce(&mut Source)) {
        change(self.facts.retry.insert(self.source.clone()));
    }

    /// Stops at a `place` from which rows are of another series, by their label in `column`.
    pub(crate) fn several_series(&mut self, place: &str, column: &str) -> Stop {
        if self.purpose != Purpose::Survey {
            let advice = format!("if that names the series, set channel_column = \"{column}\"");
            return format!("{place}: `{column}` changes, and series must not be mixed; {advice}").into();
        }
        self.facts.proposal.channel_column = Some(column.into());
        self.retry(|source| source.channel_column = Some(column.into()));
        Stop::Retry
    }

    /// Notes what these stamps show of all the file's times.
    pub(crate) fn observe(&mut self, stamps: &[Stamp]) {
        for stamp in stamps {
            self.facts.local_times |= stamp.offset.is_none();
            self.facts.times_of_day |= stamp.precision != Precision::Date;
            self.report.bare_dates = !self.facts.times_of_day;
        }
        if let Some(least) = stamps.iter().filter_map(|stamp| stamp.offset).min() {
            match self.facts.zone {
                Some(Zone::Fixed(clock)) if clock.offset() <= least.into() => {}
                _ => self.facts.zone = zones::fixed(least),
            }
        }
    }

    /// Passes on a record that begins at `byte`, unless its times are a clock fault.
    pub(crate) fn record(&mut self, record: Record, byte: u64) -> Result<(), Stop> {
        let len = record.values.len();
        if len == 0 {
            return Ok(());
        }
        let record =
            Record { start: record.start.saturating_add(stamp::clock_offset(self.source)), ..record };
        match [0, len - 1].iter().find_map(|&i| stamp::clock_fault(record.time(i), self.now)) {
            Some(fault) => self.report.note(fault, len as u64, || {
                format!("{} from {}, at byte {byte}", record.name, stamp::show(record.start))
            }),
            None => self.receiver.record(record).map_err(Stop::Sink)?,
        }
        Ok(())
    }

    pub(crate) fn rows(&mut self, rows: Rows) -> Result<(), Stop> {
        if rows.times.is_empty() { Ok(()) } else { self.receiver.rows(rows).map_err(Stop::Sink) }
    }
}

pub(crate) fn too_many_names() -> Stop {
    format!("it has over {MAX_NAMES} columns or channels, the limit for one file").into()
}
