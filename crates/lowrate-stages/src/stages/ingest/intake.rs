//! Reading one source file, up to the point where its days can be merged.

use std::{collections::HashMap, fs::File, io, os::unix::fs::FileExt, sync::Arc};

use lowrate_config::{Channel, Observatory, encoding::folded};
use lowrate_formats::{Context, FrameFile, Note, Report};
use lowrate_signal::CountType;
use lowrate_store::Day;
use rayon::prelude::*;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::{
    discover::SourceFile,
    spool::{Packer, Parcel, Share, Spool},
};
use crate::plan::fingerprint::of_set;

/// The input names that channels take.
pub(super) struct Wanted<'a> {
    /// With the channels that take each.
    exact: HashMap<&'a str, Vec<&'a Channel>>,
    /// By their loose form; `None` where two share one.
    loose: HashMap<String, Option<&'a str>>,
}

impl<'a> Wanted<'a> {
    pub(super) fn new(observatory: &'a Observatory) -> Self {
        let mut exact: HashMap<&str, Vec<&Channel>> = HashMap::new();
        for channel in &observatory.channels {
            exact.entry(&channel.source).or_default().push(channel);
        }
        let mut by_loose = HashMap::new();
        for &name in exact.keys() {
            by_loose.entry(folded(name)).and_modify(|only| *only = None).or_insert(Some(name));
        }
        Self { exact, loose: by_loose }
    }

    /// The configured name that `name` is, up to letter case, Unicode form, width and blanks at its ends.
    pub(super) fn find(&self, name: &str) -> Option<&'a str> {
        let exact = self.exact.get_key_value(name).map(|(name, _)| *name);
        exact.or_else(|| *self.loose.get(&folded(name))?)
    }

    /// The counts that mean no data to every channel that takes the input `name`.
    pub(super) fn missing(&self, name: &str) -> Vec<f64> {
        let Some(channels) = self.find(name).map(|name| &self.exact[name]) else { return Vec::new() };
        let is_shared = |count: &f64| channels.iter().all(|channel| channel.missing.contains(count));
        channels[0].missing.iter().copied().filter(is_shared).collect()
    }

    /// Gives a file's names their configured spelling, unless the file itself tells two such names apart.
    fn respell(&self, names: &mut [(Arc<str>, CountType)], notes: &mut Vec<Note>) {
        if names.iter().all(|(name, _)| self.exact.contains_key(&**name)) {
            return;
        }
        let mut uses: HashMap<String, usize> = HashMap::new();
        names.iter().for_each(|(name, _)| *uses.entry(folded(name)).or_default() += 1);
        for (name, _) in names.iter_mut().filter(|(name, _)| uses[&folded(name)] == 1) {
            if let Some(spelt) = self.find(name).filter(|spelt| *spelt != &**name) {
                let first = format!("`{name}` as `{spelt}`");
                notes.push(Note {
                    what: "names taken for a channel's in another letter case, width or Unicode form",
                    count: 1,
                    first,
                });
                *name = spelt.into();
            }
        }
    }
}

/// A file that has been read.
pub(super) struct Intake {
    pub(super) parcel: Parcel,
    /// Set where the file is its own spool.
    pub(super) frames: Option<FrameFile>,
    pub(super) report: Report,
}

/// An error is the spool's; the file's own faults are in the report.
pub(super) fn read(file: &SourceFile, wanted: &Wanted, spool: &Spool, now: i64) -> io::Result<Intake> {
    let frames = FrameFile::open(&file.path, file.source, now);
    let mut intake = match frames.and_then(|frames| Some((frames_parcel(file, &frames).ok()?, frames))) {
        Some((parcel, frames)) => Intake { parcel, frames: Some(frames), report: Report::default() },
        None => {
            let mut packer = Packer::new(spool);
            let context = Context {
                source: file.source,
                now,
                configured: &|name| wanted.find(name).is_some(),
                missing: &|name, _| wanted.missing(name),
            };
            let report = lowrate_formats::read(&file.path, context, &mut packer)?;
            Intake { parcel: packer.parcel, frames: None, report }
        }
    };
    wanted.respell(&mut intake.parcel.names, &mut intake.report.notes);
    if intake.parcel.names.iter().any(|(name, _)| &**name == "time") {
        intake
            .report
            .damage
            .push("an input named `time` cannot be stored; give the source a `prefix`".into());
    }
    Ok(intake)
}

fn frames_parcel(file: &SourceFile, frames: &FrameFile) -> io::Result<Parcel> {
    const PIECE: u64 = 256 << 10;
    let source = file.source;
    let name = |column: &String| {
        if column.is_empty() { "".into() } else { format!("{}{column}", source.prefix).into() }
    };
    let mut parcel = Parcel {
        names: source.columns.iter().map(|column| (name(column), CountType::U16)).collect(),
        ..Parcel::default()
    };
    let (opened, seconds) = (File::open(&file.path)?, &frames.seconds);
    let offset = |time: i64| {
        (time.clamp(seconds.start, seconds.end) - seconds.start) as u64 * 2 * source.columns.len() as u64
    };
    for day in Day::each(Day::holding(seconds.clone())).filter(|_| !seconds.is_empty()) {
        let (start, end) = (offset(day.start()), offset(day.span().end));
        let pieces =
            (0..(end - start).div_ceil(PIECE)).into_par_iter().map_init(Vec::new, |buffer, piece| {
                let at = start + piece * PIECE;
                buffer.resize((end - at).min(PIECE) as usize, 0);
                opened.read_exact_at(buffer, at).map(|()| xxh3_64_with_seed(buffer, at))
            });
        let digest = pieces.try_reduce(|| 0, |a, b| Ok(of_set([a, b])))?;
        parcel.days.insert(day, Share { digest, ..Share::default() });
    }
    Ok(parcel)
}
