//! One pass over a file: its reader finds samples at their own times, and a receiver takes them.

use std::{collections::BTreeMap, io, path::Path, sync::Arc};

use lowrate_config::{Format, Source};

use crate::{Column, Context, Report, detect, frames, input::Input, knet, miniseed, parquet, text, win};

/// The most columns or channels in one file.
pub(crate) const MAX_NAMES: usize = 20_000;

/// Why a pass ends early.
pub(crate) enum Stop {
    /// The rest of the file cannot be read.
    Fault(String),
    /// A survey must begin again with other settings.
    Retry,
    /// The receiver failed.
    Sink(io::Error),
}

impl From<String> for Stop {
    fn from(fault: String) -> Self {
        Self::Fault(fault)
    }
}

impl From<&str> for Stop {
    fn from(fault: &str) -> Self {
        Self::Fault(fault.into())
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

    /// Passes on a record that begins at `byte`, unless its times are a clock fault.
    pub(crate) fn record(&mut self, record: Record, byte: u64) -> Result<(), Stop> {
        let len = record.values.len();
        if len == 0 {
            return Ok(());
        }
        match [0, len - 1].iter().find_map(|&i| crate::clock::fault(record.time(i), self.now)) {
            Some(fault) => self.report.note(fault, len as u64, || {
                format!("{} from {}, at byte {byte}", record.name, crate::clock::show(record.start))
            }),
            None => self.receiver.record(record).map_err(Stop::Sink)?,
        }
        Ok(())
    }

    pub(crate) fn rows(&mut self, rows: Rows) -> Result<(), Stop> {
        if rows.times.is_empty() { Ok(()) } else { self.receiver.rows(rows).map_err(Stop::Sink) }
    }

    fn read(&mut self, path: &Path) -> Result<(), Stop> {
        let input = Input::open(path, &mut self.report)?;
        if input.len == 0 {
            // A logger has opened it and written nothing yet.
            self.facts.form = "empty".into();
            return Ok(());
        }
        let head = input.head(detect::HEAD_BYTES)?;
        let format = detect::format(&head, self.source.format)?;
        self.facts.format = Some(format);
        let read = match format {
            Format::Frames => frames::read(&input, self),
            Format::Miniseed => miniseed::read(&input, self),
            Format::Win => win::read(&input, self),
            Format::Parquet => parquet::read(&input, self),
            _ if knet::recognises(&head) => knet::read(&input, self),
            _ => text::read(&input, self),
        };
        if self.facts.form.is_empty() {
            self.facts.form = format.to_string();
        }
        if input.gzip {
            self.facts.form += ", gzipped";
        }
        read
    }
}

pub(crate) fn too_many_names() -> Stop {
    format!("it has over {MAX_NAMES} columns or channels, the limit for one file").into()
}

/// Reads a file into `receiver`. An error is the receiver's own.
pub(crate) fn scan(
    path: &Path,
    Context { source, now, configured }: Context,
    purpose: Purpose,
    receiver: &mut dyn Receiver,
) -> io::Result<(Report, Facts)> {
    let (report, facts) = Default::default();
    let mut scan = Scan { source, now, configured, purpose, receiver, report, facts };
    match scan.read(path) {
        Ok(()) | Err(Stop::Retry) => {}
        Err(Stop::Fault(fault)) => scan.report.damage.push(fault),
        Err(Stop::Sink(error)) => return Err(error),
    }
    Ok((scan.report, scan.facts))
}
