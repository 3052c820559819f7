//! What the requests share: the configuration as it is on disk now, what is stale, and the runs that apply edits.

use std::{
    hash::{DefaultHasher, Hash, Hasher},
    path::PathBuf,
    sync::{Arc, Mutex, PoisonError},
    time::{Duration, Instant},
};

use axum::http::StatusCode;
use lowrate_config::Config;
use lowrate_query::Staleness;

use crate::{
    Writes,
    apply::Applier,
    changes::{self, Cached},
    failure::{Failure, Result},
};

/// How long a reading of the configuration serves requests that change nothing.
const FRESH: Duration = Duration::from_secs(2);

pub(crate) struct Site {
    pub(crate) job_file: PathBuf,
    /// The `pipeline` binary.
    pub(crate) program: PathBuf,
    staleness: Cached<Staleness>,
    loaded: Mutex<Loaded>,
    pub(crate) writes: Writes,
    pub(crate) applier: Applier,
}

/// The last sound configuration.
#[derive(Clone)]
pub(crate) struct Loaded {
    pub(crate) config: Arc<Config>,
    /// Changes whenever any setting does.
    pub(crate) digest: u64,
    /// What is wrong with the files now, if anything.
    pub(crate) fault: Option<String>,
    at: Instant,
}

impl Loaded {
    fn new(config: Config) -> Self {
        let mut hasher = DefaultHasher::new();
        format!("{config:?}").hash(&mut hasher);
        Self { config: Arc::new(config), digest: hasher.finish(), fault: None, at: Instant::now() }
    }
}

impl Site {
    pub(crate) fn new(job_file: PathBuf, program: PathBuf, config: Config, writes: Writes) -> Self {
        let (loaded, applier) = (Mutex::new(Loaded::new(config)), Applier::default());
        Self { job_file, program, staleness: Cached::default(), loaded, writes, applier }
    }

    /// What is out of date now. The planner is asked again when the store, the ledger or the constants change.
    pub(crate) fn staleness(&self) -> Result<Arc<Staleness>> {
        let loaded = self.loaded();
        let stamps = [loaded.digest, changes::stamp(&loaded.config.store)];
        self.staleness.get(stamps, || Ok(Staleness::of(&loaded.config)?))
    }

    fn load(&self, fresh: Duration) -> Loaded {
        let mut loaded = self.loaded.lock().unwrap_or_else(PoisonError::into_inner);
        if loaded.at.elapsed() >= fresh {
            match Config::load(&self.job_file) {
                Ok(config) => *loaded = Loaded::new(config),
                Err(error) => (loaded.fault, loaded.at) = (Some(error.to_string()), Instant::now()),
            }
        }
        loaded.clone()
    }

    /// For reading: a file that is half edited must not blank the page.
    pub(crate) fn loaded(&self) -> Loaded {
        self.load(FRESH)
    }

    /// For writing: nothing may be entered or made with constants that are no longer those on disk.
    pub(crate) fn current(&self) -> Result<Arc<Config>> {
        let loaded = self.load(Duration::ZERO);
        let refuse =
            |fault| Failure::new(StatusCode::CONFLICT, format_args!("mend the configuration first: {fault}"));
        loaded.fault.map_or(Ok(loaded.config), |fault| Err(refuse(fault)))
    }
}
