//! What the requests share: the configuration, what is out of date, and the runs that apply edits.

use std::{path::PathBuf, sync::Arc};

use lowrate_query::Staleness;

use crate::{
    Writes,
    apply::Applier,
    changes::{self, Cached},
    failure::Result,
    live_config::LiveConfig,
};

pub(crate) struct Site {
    pub(crate) config: Arc<LiveConfig>,
    /// The `pipeline` binary.
    pub(crate) program: PathBuf,
    staleness: Cached<Staleness>,
    pub(crate) writes: Writes,
    pub(crate) applier: Arc<Applier>,
}

impl Site {
    pub(crate) fn new(config: LiveConfig, program: PathBuf, writes: Writes) -> Self {
        let config = Arc::new(config);
        let applier = Arc::new(Applier::new(Arc::clone(&config)));
        Self { config, program, staleness: Cached::default(), writes, applier }
    }

    /// What is out of date now. The planner is asked again when the store, the ledger or the constants change.
    pub(crate) fn staleness(&self) -> Result<Arc<Staleness>> {
        let loaded = self.config.loaded();
        let stamps = [loaded.digest, changes::stamp(&loaded.config.store)];
        self.staleness.get(stamps, || Ok(Staleness::of(&loaded.config)?))
    }
}
