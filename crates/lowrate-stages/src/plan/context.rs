//! What the stages of one run share.

use std::{
    collections::{HashMap, HashSet},
    ops::Range,
};

use lowrate_config::{Config, Observatory, time::Clock};
use lowrate_signal::span::meet;
use lowrate_store::{
    Dataset, Day, Store, Writer,
    ledger::{Edit, Entry},
};

use super::{
    catalog::Catalog,
    fingerprint::{Fingerprint, Reason},
    summary::{StageSummary, Summary},
};
use crate::{
    error::{Error, Result},
    level::Level,
};

/// Follows a run, and may stop it.
pub trait Observer: Sync {
    /// A step of `total` `units` ("files", "days") of the stage named `stage` begins.
    fn begin(&self, _stage: &'static str, _total: usize, _units: &'static str) {}

    /// One unit is done.
    fn advance(&self) {}

    /// Asked between units. On `true` the run ends with [`Error::Interrupted`].
    fn should_stop(&self) -> bool {
        false
    }
}

/// Watches nothing.
pub struct Unobserved;

impl Observer for Unobserved {}

/// Something to record once all that the run has made is on the disk.
pub(crate) type PendingRecord = Box<dyn FnOnce(&Writer) -> lowrate_store::Result<()> + Send + Sync>;

/// The days of a dataset on which a run has made only some channels again.
#[derive(Default)]
pub(crate) struct PartlyRemade {
    pub(super) ids: HashSet<String>,
    /// The hash of each day's rows before that.
    pub(super) digests_before: HashMap<Day, u64>,
}

/// A run under way.
pub(crate) struct Run<'a> {
    pub(crate) config: &'a Config,
    pub(crate) observatory: &'a Observatory,
    /// Days that lie wholly outside these seconds are left as they are.
    pub(crate) span: Range<i64>,
    /// Whether days that are up to date are made too.
    pub(crate) force: bool,
    pub(crate) observer: &'a dyn Observer,
    pub(crate) store: &'a Store,
    /// `None` in a dry run.
    pub(crate) writer: Option<&'a Writer>,
    /// The clock when the run began, in seconds since 1970.
    pub(crate) now: i64,
    pub(crate) catalog: Catalog,
    /// Every entry of the ledger.
    pub(crate) ledger: Vec<Entry>,
    /// The edits in force, in order of entry.
    pub(crate) edits: Vec<Edit>,
    /// The name of the stage that is at work.
    pub(crate) stage: &'static str,
    pub(crate) partly_remade: HashMap<Dataset, PartlyRemade>,
    pub(crate) pending: Vec<PendingRecord>,
    pub(crate) summary: Summary,
}

impl Run<'_> {
    pub(crate) fn clock(&self) -> Clock {
        self.observatory.clock
    }

    pub(crate) fn check_stop(&self) -> Result<()> {
        if self.observer.should_stop() { Err(Error::Interrupted) } else { Ok(()) }
    }

    /// Tells the observer that the stage begins a step of `total` `units`.
    pub(crate) fn begin(&self, total: usize, units: &'static str) {
        self.observer.begin(self.stage, total, units);
    }

    /// The account of the stage that is at work.
    pub(crate) fn account(&mut self) -> &mut StageSummary {
        self.summary.stage(self.stage)
    }

    /// Whether the UTC day is among those asked for.
    pub(crate) fn covers(&self, day: Day) -> bool {
        meet(&self.span, &day.span())
    }

    /// Why `day` of `dataset` is stale, if it is not made from `wanted`.
    pub(super) fn why_stale(&self, dataset: Dataset, day: Day, wanted: &Fingerprint) -> Option<Reason> {
        match self.catalog.days(dataset).get(&day) {
            Some(record) => record.made_from.differs(wanted),
            None => Some(self.catalog.why_absent(dataset, day)),
        }
    }

    /// Why this run is to make `day` of `dataset`, if it is.
    pub(super) fn why_due(&self, dataset: Dataset, day: Day, wanted: &Fingerprint) -> Option<Reason> {
        if !meet(&self.span, &Level::of(dataset).span(self.clock(), day.alone())) {
            return None;
        }
        self.why_stale(dataset, day, wanted).or(self.force.then_some(Reason::Forced))
    }

    /// Whether to make `day` of `dataset` now.
    ///
    /// A stale day that lies outside the range is counted, and in a dry run one inside it is planned.
    pub(super) fn is_due(
        &mut self,
        dataset: Dataset,
        day: Day,
        wanted: &Fingerprint,
        keeps_state: bool,
    ) -> bool {
        if !self.force && self.why_stale(dataset, day, wanted).is_none() {
            return false;
        }
        let Some(reason) = self.why_due(dataset, day, wanted) else {
            self.account().skipped += usize::from(self.why_stale(dataset, day, wanted).is_some());
            return false;
        };
        if self.writer.is_none() {
            let span = Level::of(dataset).span(self.clock(), day.alone());
            self.account().plan(dataset.file(day), reason, span);
            self.catalog.set_pending(dataset, day, keeps_state);
        }
        self.writer.is_some()
    }
}
