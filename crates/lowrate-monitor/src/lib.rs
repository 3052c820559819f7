//! lowrate's web page for reviewing and mending series.
//!
//! The page in `web/` is embedded as it is written. A released route under `/api` keeps working; this crate's
//! items are not a stable interface.

mod api;
mod apply;
mod assets;
mod changes;
mod command;
mod drawing;
mod failure;
mod guard;
mod live_config;
mod site;
mod trace;
mod window;

use std::{env, io, net::TcpListener, path::PathBuf, sync::Arc};

use axum::middleware;
pub use guard::{Policy, Writes};
use lowrate_config::Config;

use crate::{live_config::LiveConfig, site::Site};

/// The requests that read the store at one time. Each may hold hundreds of files open.
const READERS: usize = 4;

/// Serves the page on `listener` until the process ends. `config` is what `job_file` holds now.
///
/// Downloads are made by this process's own program, which must be `pipeline`. It runs in another folder, so
/// `job_file` must be an absolute path.
pub fn serve(listener: TcpListener, policy: Policy, job_file: PathBuf, config: Config) -> io::Result<()> {
    let site = Arc::new(Site::new(LiveConfig::new(job_file, config), env::current_exe()?, policy.writes()));
    // A store that cannot be read is reported by the page.
    if site.writes != Writes::Refused
        && let Ok(staleness) = site.staleness()
    {
        site.applier.resume(&staleness.plan);
    }
    let router = api::routes()
        .fallback(assets::serve)
        .layer(middleware::from_fn_with_state(Arc::new(policy), guard::guard))
        .with_state(site);
    listener.set_nonblocking(true)?;
    let mut runtime = tokio::runtime::Builder::new_current_thread();
    runtime
        .enable_all()
        .max_blocking_threads(READERS)
        .build()?
        .block_on(async { axum::serve(tokio::net::TcpListener::from_std(listener)?, router).await })
}
