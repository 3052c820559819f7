//! The `ingest` stage: source files into `second`.
//!
//! Files are read in batches. Each batch is spooled, then merged a day at a time, then recorded as delivered;
//! a run that dies before that does the batch again, with the same result.

mod batch;
mod deliveries;
mod discover;
mod fringe;
mod intake;
mod merge;
mod paint;
mod spool;
mod spread;
mod survey;

use std::collections::{BTreeSet, HashSet};

use deliveries::{Deliveries, Delivery};
use discover::{Discovered, SourceFile, barren_message, discover};
use intake::Wanted;
use lowrate_config::some_of;
use lowrate_store::{Dataset, Day, Store, StoreError};
pub use survey::{DamagedSource, damaged_sources, survey};

use crate::{
    error::Result,
    plan::{
        context::Run,
        findings::{Findings, RESTORE},
        stage::Stage,
    },
    state,
};

pub(crate) const STAGE: Stage = Stage {
    name: "ingest",
    reads: &[],
    output: Some(Dataset::SECOND),
    applies_edits: false,
    run,
    verify,
    #[cfg(test)]
    windows: |_| Vec::new(),
};

/// What there is to do.
struct Backlog<'a> {
    found: Discovered<'a>,
    deliveries: Deliveries,
    wanted: Wanted<'a>,
    /// Days that `second` has held, and whose file is gone.
    missing: BTreeSet<Day>,
}

impl<'a> Backlog<'a> {
    fn new(run: &mut Run<'a>) -> Result<Self> {
        let (mut found, deliveries) = rayon::join(|| discover(run.config), || Deliveries::load(run.store));
        let mut deliveries = match deliveries {
            Err(error @ StoreError::Damaged { .. }) => {
                run.summary.warnings.push(format!("{error}; every source file is taken as a new delivery"));
                Deliveries { changed: true, ..Deliveries::default() }
            }
            deliveries => deliveries?,
        };
        run.summary.problems.append(&mut found.problems);
        deliveries.note_present(found.files.iter().map(|file| &file.key), run.now);
        let stored = run.catalog.files(Dataset::SECOND);
        let mut missing = BTreeSet::new();
        if !stored.keys().eq(&deliveries.stored_days) {
            missing.extend(deliveries.stored_days.iter().filter(|day| !stored.contains_key(day)));
            let known = deliveries.stored_days.len();
            deliveries.stored_days.extend(stored.keys());
            deliveries.changed |= deliveries.stored_days.len() > known;
        }
        Ok(Self { found, deliveries, wanted: Wanted::new(run.observatory), missing })
    }

    /// The files to read: first those that are only read again, as they came, then the new ones by path.
    fn due(&self, run: &Run) -> Vec<usize> {
        let is_wanted_again = |delivery: &Delivery| {
            let asked = |day: &Day| (run.force || self.missing.contains(day)) && run.covers(*day);
            (run.force && delivery.days.is_empty())
                || delivery.days.iter().any(|(day, _)| asked(day))
                || delivery.passed_over.iter().any(|name| self.wanted.find(name).is_some())
        };
        let order = |(index, file): (usize, &SourceFile)| match self.deliveries.files.get(&file.key) {
            Some(delivery) if delivery.stat == Some(file.stat) => {
                is_wanted_again(delivery).then_some((delivery.number, index))
            }
            _ => Some((u64::MAX, index)),
        };
        let mut due: Vec<_> = self.found.files.iter().enumerate().filter_map(order).collect();
        due.sort();
        due.into_iter().map(|(_, index)| index).collect()
    }

    /// Gives up the missing days that `--force` covers, and bars the rest.
    fn settle_missing(&mut self, run: &mut Run) {
        for &day in &self.missing {
            let path = run.store.path(Dataset::SECOND, day);
            if run.catalog.channel_set(Dataset::SECOND, day).is_some() {
                run.summary.warnings.push(format!(
                    "{} was missing; a run makes it again from the source files that are still there, which may be fewer than it held",
                    path.display()
                ));
            } else if run.force && run.covers(day) {
                self.deliveries.changed |= self.deliveries.stored_days.remove(&day);
                run.summary
                    .warnings
                    .push(format!("{} is missing and is given up, with all made from it", path.display()));
            } else {
                bar(run, day);
            }
        }
    }

    fn remark(&mut self, run: &mut Run) {
        let summary = &mut run.summary;
        for source in &run.config.sources {
            if !self.found.barren.iter().any(|barren| std::ptr::eq(*barren, source)) {
                self.deliveries.changed |= self.deliveries.fruitful.insert(source.path.clone());
            } else if self.deliveries.fruitful.contains(&source.path) {
                summary.remarks.push(barren_message(source));
            } else {
                summary.warnings.push(barren_message(source));
            }
        }
        if run.config.sources.is_empty() {
            summary.remarks.push("the job file has no [[source]], so nothing is ingested".into());
        }
        let present = || self.deliveries.files.iter().filter(|(_, delivery)| delivery.gone_since.is_none());
        let passed_over: BTreeSet<&String> =
            present().flat_map(|(_, delivery)| &delivery.passed_over).collect();
        if !passed_over.is_empty() {
            let (count, names) = (passed_over.len(), some_of(&passed_over));
            summary.remarks.push(format!(
                "inputs faster than 1 Hz that no channel takes are passed over ({count}): {names}"
            ));
        }
        let mut held: HashSet<String> = survey::held_names(&run.catalog);
        held.extend(passed_over.into_iter().cloned());
        summary.remarks.extend(survey::unheld_message(run.observatory, &held));
        let damaged =
            some_of(present().filter(|(_, delivery)| !delivery.damage.is_empty()).map(|(key, _)| &key.0));
        if !damaged.is_empty() && summary.problems.is_empty() {
            summary
                .remarks
                .push(format!("source files are still damaged: {damaged}; `pipeline status` says where"));
        }
    }

    /// Warns of files that were stored under settings that no source has any more.
    fn warn_of_new_settings(&self, run: &mut Run, due: &[usize]) {
        let was_stored_otherwise = |(name, settings): &(String, u64)| {
            let mut all = self.deliveries.files.range((name.clone(), 0)..=(name.clone(), u64::MAX));
            !self.deliveries.files.contains_key(&(name.clone(), *settings))
                && all.any(|(_, old)| old.gone_since.is_some() && !old.days.is_empty())
        };
        let files = some_of(
            due.iter()
                .map(|&index| &self.found.files[index].key)
                .filter(|key| was_stored_otherwise(key))
                .map(|key| &key.0),
        );
        if !files.is_empty() {
            run.summary.warnings.push(format!(
                "the source settings changed, so these files are read again: {files}. What the old settings stored at \
                 other times or under other names stays; to drop it, delete those days from second/ and run with --force"
            ));
        }
    }
}

fn run(run: &mut Run) -> Result<()> {
    let mut backlog = Backlog::new(run)?;
    let due = backlog.due(run);
    backlog.warn_of_new_settings(run, &due);
    let mut notes = batch::Notes::default();
    let mut rest = &due[..];
    // Even with no file to read, an earlier run may have left columns to widen.
    let outcome = loop {
        match batch::take_in(run, &mut backlog, rest, &mut notes) {
            Ok(taken) if taken < rest.len() => rest = &rest[taken..],
            outcome => break outcome,
        }
    };
    notes.report(run);
    outcome?;
    backlog.settle_missing(run);
    backlog.remark(run);
    let mut deliveries = backlog.deliveries;
    run.pending.push(Box::new(move |writer| deliveries.save(writer)));
    Ok(())
}

/// Checks that `second` has every day that it has held.
fn verify(store: &Store, findings: &mut Findings) -> Result<()> {
    let (days, listing) = (stored_days(store), store.list(Dataset::SECOND)?);
    for &day in days.iter().flatten().filter(|day| !listing.files.contains_key(day)) {
        findings.fault(&store.path(Dataset::SECOND, day), "it is missing", RESTORE);
    }
    let path = state::path(store, deliveries::FILE);
    if path.exists() {
        findings.add(&path, days.map(drop), "a run replaces it, reading every source file again")?;
    }
    Ok(())
}

/// The days that `second` should hold.
fn stored_days(store: &Store) -> lowrate_store::Result<BTreeSet<Day>> {
    Deliveries::load(store).map(|deliveries| deliveries.stored_days)
}

/// Counts the files that wait, and bars the days that are missing, without reading any.
pub(crate) fn count_waiting(run: &mut Run) -> Result<()> {
    let mut backlog = Backlog::new(run)?;
    run.summary.source_files = backlog.due(run).len();
    backlog.settle_missing(run);
    Ok(())
}

/// For a run that leaves `ingest` out: bars the days that are missing, so that nothing made from them is dropped.
pub(crate) fn bar_missing(run: &mut Run) {
    for day in stored_days(run.store).unwrap_or_default() {
        if run.catalog.channel_set(Dataset::SECOND, day).is_none() {
            bar(run, day);
        }
    }
}

fn bar(run: &mut Run, day: Day) {
    run.catalog.mark_unusable(day, format!("{} is missing", run.store.path(Dataset::SECOND, day).display()));
}
