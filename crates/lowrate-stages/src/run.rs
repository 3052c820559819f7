//! The controller: one pass over the stages, for a run, a dry run or a look at what is stale.

use std::{sync::Arc, time::Instant};

use lowrate_config::{Config, Observatory, some_of, time::Clock};
use lowrate_store::{DAY, Folder, Store, StoreError, Writer, ledger};

use crate::{
    Error, Observer, Reader, Reason, Request, Result, Stage, Summary, Unobserved, catalog::Catalog, channels,
    daily, events, files::Files, fingerprint::Fingerprint, hourly, ingest, log, mend::Edits, minute,
    physical,
};

/// What the stages share.
pub(crate) struct Run<'a> {
    pub(crate) config: &'a Config,
    pub(crate) observatory: &'a Observatory,
    pub(crate) request: &'a Request,
    pub(crate) observer: &'a dyn Observer,
    pub(crate) store: &'a Store,
    /// `None` in a dry run.
    pub(crate) writer: Option<&'a Writer>,
    /// The clock when the run began, in seconds since 1970.
    pub(crate) now: i64,
    pub(crate) catalog: Catalog,
    /// What `ingest` has taken in, to be recorded once its files are on the disk.
    pub(crate) deliveries: Option<ingest::Deliveries>,
    pub(crate) edits: Arc<Edits>,
    pub(crate) summary: Summary,
}

/// Brings the store up to date, as far as `request` asks.
pub fn run(config: &Config, request: &Request, observer: &dyn Observer) -> Result<Summary> {
    let (started, now) = (Instant::now(), chrono::Utc::now().timestamp());
    let store = Store::open(&config.store)?;
    let writer = (!request.dry_run).then(|| Writer::lock(&store)).transpose()?;
    let pool = rayon::ThreadPoolBuilder::new().num_threads(request.threads.unwrap_or(0)).build();
    let pool = pool.map_err(|error| Error::Threads(error.to_string()))?;
    let mut summary = Summary::default();
    let outcome = pool.install(|| {
        let mut run = Run::new(config, request, observer, &store, writer.as_ref(), now)?;
        let outcome = run.stages();
        // What was made before a failure need not be examined again.
        let saved = run.save();
        summary = run.summary.without_repeats();
        outcome.and(saved)
    });
    let logged = match &writer {
        Some(_) if matches!(outcome, Err(Error::Store(StoreError::Newer { .. }))) => Ok(()),
        Some(writer) => {
            log::append(writer, now, started.elapsed(), request.only, outcome.as_ref().err(), &summary)
        }
        None => Ok(()),
    };
    outcome.and(logged).map(|()| summary)
}

/// What a run would make, found without reading source files or Parquet data.
///
/// The `ingest` entry has no days; `source_files` counts the files that wait.
pub fn stale(config: &Config) -> Result<Summary> {
    let store = Store::open(&config.store)?;
    let request = Request { dry_run: true, ..Request::default() };
    let mut run = Run::new(config, &request, &Unobserved, &store, None, chrono::Utc::now().timestamp())?;
    ingest::count_waiting(&mut run)?;
    Stage::ALL[1..].iter().try_for_each(|&stage| run.stage(stage))?;
    run.report_unusable();
    Ok(run.summary)
}

impl<'a> Run<'a> {
    fn new(
        config: &'a Config,
        request: &'a Request,
        observer: &'a dyn Observer,
        store: &'a Store,
        writer: Option<&'a Writer>,
        now: i64,
    ) -> Result<Self> {
        let observatory = &config.observatory;
        let (catalog, damaged) = Catalog::scan(store, writer.is_some())?;
        let in_force = ledger::edits_in_force(store.root())?;
        let edits = Arc::new(Edits::new(observatory, &in_force));
        let mut run = Self {
            config,
            observatory,
            request,
            observer,
            store,
            writer,
            now,
            catalog,
            deliveries: None,
            edits,
            summary: Summary::default(),
        };
        damaged.into_iter().try_for_each(|error| run.discard(error))?;
        run.warn_of_lost_edits(&in_force);
        Ok(run)
    }

    fn warn_of_lost_edits(&mut self, in_force: &[ledger::Edit]) {
        let orphans = in_force.iter().filter(|edit| self.observatory.channel_index(&edit.channel).is_none());
        let orphans = some_of(orphans.map(|edit| format!("{} ({})", edit.id, edit.channel)));
        if !orphans.is_empty() {
            self.summary.warnings.push(format!(
                "edits are not applied, as no channel has their id any more: {orphans}; enter them under the new id, \
                 and undo these"
            ));
        }
        let path = self.store.root().join(ledger::FILE);
        let is_edited =
            |&folder: &Folder| self.catalog.parts(folder).values().any(|part| part.made_from.edits != 0);
        if !path.exists() && Folder::ALL[2..].iter().any(is_edited) {
            self.summary.warnings.push(format!(
                "{} is gone, so edited values are made again without their edits; restore it from a backup",
                path.display()
            ));
        }
    }

    fn stages(&mut self) -> Result<()> {
        let stages: Vec<Stage> =
            Stage::ALL.into_iter().filter(|&stage| self.request.includes(stage)).collect();
        if !self.request.includes(Stage::Ingest) {
            ingest::bar_missing(self);
        }
        let mut next = 0;
        let mut met = Vec::new();
        while let Some(&stage) = stages.get(next) {
            next += 1;
            match self.stage(stage) {
                // Damage that left no trace in the file system shows when the file is read.
                Err(Error::Store(StoreError::Damaged { path, cause })) if !met.contains(&path) => {
                    let file =
                        self.locate(&path).filter(|&(folder, _)| self.request.includes(Stage::of(folder)));
                    met.push(path.clone());
                    self.save()?;
                    let error = StoreError::Damaged { path, cause };
                    let Some((folder, first_day)) = file else { return Err(error.into()) };
                    self.catalog
                        .condemn(folder, first_day, error)
                        .map(|error| self.discard(error))
                        .transpose()?;
                    next = stages.partition_point(|&earlier| earlier < Stage::of(folder));
                }
                outcome => outcome?,
            }
        }
        self.report_unusable();
        channels::run(self)
    }

    fn stage(&mut self, stage: Stage) -> Result<()> {
        self.summary.stage(stage).skipped = 0;
        self.check_stop()?;
        match stage {
            Stage::Ingest => ingest::run(self),
            Stage::Minute => minute::run(self),
            Stage::Physical => physical::run(self),
            Stage::Hourly => hourly::run(self),
            Stage::Daily => daily::run(self),
            Stage::Events => {
                self.writer.map(|writer| self.catalog.land(writer)).transpose()?;
                events::run(self)
            }
        }
    }

    /// Waits until all that was made is on the disk, and records it.
    fn save(&mut self) -> Result<()> {
        let Some(writer) = self.writer else { return Ok(()) };
        let deliveries = self.deliveries.take();
        let (recorded, cached) = rayon::join(
            || deliveries.map(|mut all| all.save(writer)).transpose(),
            || self.catalog.save(writer),
        );
        recorded?;
        cached.and_then(|()| Ok(writer.sync()?))
    }

    fn locate(&self, path: &std::path::Path) -> Option<(Folder, i64)> {
        let files =
            Folder::ALL.into_iter().flat_map(|f| self.catalog.files(f).keys().map(move |&day| (f, day)));
        files.into_iter().find(|&(folder, day)| self.store.path(folder, day) == path)
    }

    /// Removes a damaged derived file at once, so that nobody reads it while it waits to be remade.
    fn discard(&mut self, error: StoreError) -> Result<()> {
        if let (Some(writer), StoreError::Damaged { path, .. }) = (self.writer, &error) {
            writer.remove(path)?;
        }
        self.summary.warnings.push(format!("{error}; it is derived, so a run makes it again"));
        Ok(())
    }

    fn report_unusable(&mut self) {
        let damage = self.catalog.unusable(i64::MIN..i64::MAX).map(|(_, damage)| {
            format!(
                "{damage}; that day is left as it is. Restore the file from a backup; or, with no such file in the \
                 store, a run reads the day's source files again, and `run --force` gives up a day that has none"
            )
        });
        self.summary.problems.extend(damage);
    }

    pub(crate) fn clock(&self) -> Clock {
        self.observatory.clock
    }

    pub(crate) fn check_stop(&self) -> Result<()> {
        if self.observer.should_stop() { Err(Error::Interrupted) } else { Ok(()) }
    }

    /// Reads what is stored now. Each unit of work takes its own, so that open files do not pile up.
    pub(crate) fn reader(&self) -> Reader<'a> {
        let unusable = self.catalog.unusable(i64::MIN..i64::MAX).map(|(day, _)| day).collect();
        let files = Files::new(self.store, self.clock(), unusable);
        Reader { observatory: self.observatory, files, edits: self.edits.clone(), live: None }
    }

    /// Whether to make `day` of `folder` now, given what it should be made from.
    ///
    /// A stale day that lies outside the range is counted, and in a dry run one inside it is planned.
    pub(crate) fn is_due(&mut self, folder: Folder, day: i64, wanted: &Fingerprint) -> bool {
        let reason = match self.catalog.parts(folder).get(&day) {
            Some(part) => part.made_from.differs(wanted),
            None => Some(self.catalog.why_absent(folder, day)),
        };
        let start = day * DAY - if folder == Folder::Daily { self.clock().offset() } else { 0 };
        if !self.request.covers(start) {
            self.summary.stage(Stage::of(folder)).skipped += usize::from(reason.is_some());
            return false;
        }
        let Some(reason) = reason.or(self.request.force.then_some(Reason::Forced)) else { return false };
        if self.writer.is_none() {
            self.summary.plan(Stage::of(folder), folder.file(day), reason);
            let counts =
                folder == Folder::Hourly && self.observatory.channels.iter().any(|c| c.counter().is_some());
            self.catalog.set_pending(folder, day, counts);
        }
        self.writer.is_some()
    }

    /// `days`, and the days of `folder` that were made before and may have to go, in order.
    pub(crate) fn candidates(&self, folder: Folder, days: impl Iterator<Item = i64>) -> Vec<i64> {
        let mut all: Vec<i64> = days.chain(self.catalog.parts(folder).keys().copied()).collect();
        all.sort();
        all.dedup();
        all
    }
}
