//! Taking samples out of `second`.

use lowrate_config::Config;
use lowrate_store::{Store, Writer};

pub use crate::stages::ingest::withdraw::{Action, Outcome, Request};
use crate::{
    error::{Error, Result},
    plan::context::Observer,
    run,
    stages::ingest,
};

/// Adds the request to the ledger, and takes its samples out of `second`. The next run makes the values again.
pub fn withdraw(config: &Config, request: &Request, observer: &dyn Observer) -> Result<Outcome> {
    let store = Store::open(&config.store)?;
    if !store.root().is_dir() {
        return Err(Error::Refused(format!("there is no store at {}", store.root().display())));
    }
    let writer = (!request.dry_run).then(|| Writer::lock(&store)).transpose()?;
    let now = chrono::Utc::now().timestamp();
    let mut run = run::begin(config, &run::Request::default(), observer, &store, writer.as_ref(), now)?;
    let outcome = ingest::withdraw::withdraw(&mut run, request)?;
    let saved = run::save(&mut run);
    saved.map_err(|cause| Error::WithdrawalUnfinished { entry: outcome.entry.id, cause: Box::new(cause) })?;
    Ok(outcome)
}
