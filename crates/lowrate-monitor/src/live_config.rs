//! The configuration as it is on disk now.

use std::{
    hash::{DefaultHasher, Hash, Hasher},
    path::PathBuf,
    sync::{Arc, Mutex, PoisonError},
    time::{Duration, Instant},
};

use axum::http::StatusCode;
use lowrate_config::Config;

use crate::failure::{Failure, Result};

/// How long a reading of the configuration serves requests that change nothing.
const FRESH: Duration = Duration::from_secs(2);

pub(crate) struct LiveConfig {
    pub(crate) job_file: PathBuf,
    loaded: Mutex<Loaded>,
}

/// The last valid configuration.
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

impl LiveConfig {
    /// `config` is what `job_file` holds now.
    pub(crate) fn new(job_file: PathBuf, config: Config) -> Self {
        Self { job_file, loaded: Mutex::new(Loaded::new(config)) }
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
        let refuse = |fault| {
            Failure::new(StatusCode::CONFLICT, format_args!("correct the configuration first: {fault}"))
        };
        loaded.fault.map_or(Ok(loaded.config), |fault| Err(refuse(fault)))
    }
}
