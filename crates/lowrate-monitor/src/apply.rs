//! Applying edits at once, by runs of the stages that they touch. Source files are never read.

use std::{
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    thread,
    time::Duration,
};

use chrono::Utc;
use lowrate_config::Config;
use lowrate_stages::{Error, Observer, Reason, Request, Stage, Summary, Work, log};
use lowrate_store::{Store, StoreError, ledger};
use serde::Serialize;

use crate::live_config::LiveConfig;

/// The most days of a stage, stale for other causes than edits, that are made along the way.
const MOST_OTHER_DAYS: usize = 31;
const RETRY: Duration = Duration::from_secs(1);

fn stages() -> impl Iterator<Item = Stage> {
    Stage::all().filter(|stage| stage.follows_edits())
}

fn work_of(plan: &Summary, stage: Stage) -> &[Work] {
    plan.stages.get(stage.name()).map_or(&[], |planned| &planned.plan)
}

/// Whether an edit may be why `work` waits. After the first stage, an edit also comes as a change of the input.
fn may_be_of_edits(stage: Stage, work: &Work) -> bool {
    let is_first = stages().next() == Some(stage);
    work.reason == Reason::Edits || (!is_first && matches!(work.reason, Reason::Input | Reason::Margin))
}

/// Whether the store shows edits that were never applied, or only in part.
fn has_unapplied_edits(config: &Config, plan: &Summary) -> bool {
    let has_edits =
        ledger::entries(&config.store).is_ok_and(|all| all.iter().any(|entry| entry.level.is_some()));
    let first_stale = stages().find(|&stage| !work_of(plan, stage).is_empty());
    has_edits
        && first_stale
            .is_some_and(|stage| work_of(plan, stage).iter().any(|work| may_be_of_edits(stage, work)))
}

/// What has become of the edits entered in the page.
#[derive(Clone, Debug, Default, Serialize)]
#[serde(tag = "state", rename_all = "lowercase")]
pub(crate) enum Applying {
    #[default]
    Done,
    Running {
        stage: &'static str,
        done: usize,
        total: usize,
    },
    /// Another run holds the store. They are applied when it ends.
    Waiting,
    /// They are left to the next `pipeline run`.
    Left {
        cause: String,
        #[serde(skip)]
        since: i64,
        /// The run that was then the last. The log has whole seconds, so `since` alone cannot tell it from a later one.
        #[serde(skip)]
        after: Option<String>,
    },
}

impl Applying {
    fn begun() -> Self {
        Self::Running { stage: stages().next().map_or("", Stage::name), done: 0, total: 0 }
    }

    fn left(config: &Config, cause: impl ToString) -> Self {
        let last = Store::open(&config.store).ok().and_then(|store| log::last(&store));
        Self::Left {
            cause: cause.to_string(),
            since: Utc::now().timestamp(),
            after: last.as_ref().map(stamp),
        }
    }
}

/// What tells one run of the log from another.
pub(crate) fn stamp(run: &log::LoggedRun) -> String {
    format!("{} {}", run.started, run.seconds)
}

#[derive(Default)]
struct Progress {
    state: Applying,
    /// Whether an edit was entered after the present attempt read the ledger.
    again: bool,
}

pub(crate) struct Applier {
    config: Arc<LiveConfig>,
    progress: Mutex<Progress>,
}

impl Applier {
    pub(crate) fn new(config: Arc<LiveConfig>) -> Self {
        Self { config, progress: Mutex::default() }
    }

    fn progress(&self) -> MutexGuard<'_, Progress> {
        self.progress.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Edits that were left count as applied once a later run has finished.
    pub(crate) fn state(&self, last_run: Option<&log::LoggedRun>) -> Applying {
        let finished = last_run.filter(|run| run.ending != log::Ending::Failed);
        match self.progress().state.clone() {
            Applying::Left { since, after, .. }
                if finished
                    .is_some_and(|run| run.started.timestamp() >= since && Some(stamp(run)) != after) =>
            {
                Applying::Done
            }
            state => state,
        }
    }

    /// Applies what the ledger holds, in the background: an old offset changes every day since.
    pub(crate) fn start(self: &Arc<Self>) {
        let mut progress = self.progress();
        progress.again = true;
        if matches!(progress.state, Applying::Done | Applying::Left { .. }) {
            progress.state = Applying::begun();
            let applier = Arc::clone(self);
            thread::spawn(move || applier.work());
        }
    }

    /// Goes on where an earlier server was stopped. `plan` is the work that the store waits for.
    pub(crate) fn resume(self: &Arc<Self>, plan: &Summary) {
        if has_unapplied_edits(&self.config.loaded().config, plan) {
            self.start();
        }
    }

    fn work(&self) {
        loop {
            self.progress().again = false;
            let outcome = match self.config.current().map(|config| self.attempt(&config)) {
                Ok(Ok(outcome)) => outcome,
                Ok(Err(Error::Store(StoreError::Locked { .. }))) => {
                    self.progress().state = Applying::Waiting;
                    thread::sleep(RETRY);
                    continue;
                }
                Ok(Err(error)) => Applying::left(&self.config.loaded().config, error),
                Err(failure) => Applying::left(&self.config.loaded().config, failure.message),
            };
            let mut progress = self.progress();
            if !progress.again {
                progress.state = outcome;
                return;
            }
        }
    }

    fn attempt(&self, config: &Config) -> Result<Applying, Error> {
        // After a change of constants, a click must not set off the remaking of twenty years.
        let plan = lowrate_stages::stale(config)?;
        for stage in stages() {
            let others: Vec<&Work> =
                work_of(&plan, stage).iter().filter(|work| !may_be_of_edits(stage, work)).collect();
            let days: usize = others.iter().map(|work| work.days).sum();
            if days > MOST_OTHER_DAYS {
                let (file, reason) = (&others[0].file, others[0].reason);
                let cause = format!(
                    "{days} days of `{stage}` are also out of date for another reason ({file}: {reason})"
                );
                return Ok(Applying::left(config, cause));
            }
        }
        for stage in stages() {
            lowrate_stages::run(
                config,
                &Request { stage: Some(stage), only: true, ..Request::default() },
                self,
            )?;
        }
        Ok(Applying::Done)
    }
}

impl Observer for Applier {
    fn begin(&self, stage: &'static str, total: usize, _units: &'static str) {
        self.progress().state = Applying::Running { stage, done: 0, total };
    }

    fn advance(&self) {
        if let Applying::Running { done, .. } = &mut self.progress().state {
            *done += 1;
        }
    }
}
