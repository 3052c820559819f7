//! What a run is asked to do, and who watches it.

use std::{fmt, ops::Range};

use lowrate_config::time::Clock;
use lowrate_store::Folder;
use serde::{Deserialize, Serialize};

/// A step of the pipeline.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[allow(missing_docs)]
pub enum Stage {
    Ingest,
    Minute,
    Physical,
    Hourly,
    Daily,
    Events,
}

impl Stage {
    /// All, in the order in which they run.
    pub const ALL: [Self; 6] =
        [Self::Ingest, Self::Minute, Self::Physical, Self::Hourly, Self::Daily, Self::Events];

    /// Its name on the command line.
    pub fn name(self) -> &'static str {
        ["ingest", "minute", "physical", "hourly", "daily", "events"][self as usize]
    }

    /// The stage that fills `folder`.
    pub(crate) fn of(folder: Folder) -> Self {
        Self::ALL[folder as usize]
    }

    fn needs(self, other: Self) -> bool {
        other < self && (self != Self::Events || other <= Self::Minute)
    }
}

impl fmt::Display for Stage {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(self.name())
    }
}

/// The options of a run. The default brings everything up to date.
#[derive(Clone, Debug)]
pub struct Request {
    /// The stage to bring up to date; all when `None`.
    pub stage: Option<Stage>,
    /// Whether the stages that it needs are left as they are.
    pub only: bool,
    /// Days that lie wholly outside these seconds are left as they are.
    pub span: Range<i64>,
    /// Whether days that are up to date are made too.
    pub force: bool,
    /// Whether the run only says what it would make.
    pub dry_run: bool,
    /// The worker threads; one a core when `None`.
    pub threads: Option<usize>,
}

impl Default for Request {
    fn default() -> Self {
        Self { stage: None, only: false, span: Clock::ALL_TIME, force: false, dry_run: false, threads: None }
    }
}

impl Request {
    pub(crate) fn includes(&self, stage: Stage) -> bool {
        self.stage.is_none_or(|wanted| wanted == stage || (!self.only && wanted.needs(stage)))
    }

    /// Whether the day that begins at `start` is among those asked for.
    pub(crate) fn covers(&self, start: i64) -> bool {
        start < self.span.end && start + lowrate_store::DAY > self.span.start
    }
}

/// Follows a run, and may stop it.
pub trait Observer: Sync {
    /// A step of `total` `units` ("files", "days") begins.
    fn begin(&self, _stage: Stage, _total: usize, _units: &'static str) {}

    /// One unit is done.
    fn advance(&self) {}

    /// Asked between units. On `true` the run ends with [`crate::Error::Interrupted`].
    fn should_stop(&self) -> bool {
        false
    }
}

/// Watches nothing.
pub struct Unobserved;

impl Observer for Unobserved {}
