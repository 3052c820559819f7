//! The tidal fit of one channel.

use lowrate_config::Config;
use lowrate_stages::{
    Reader,
    tides::{self, Analysed},
};
use serde::Deserialize;

use crate::{
    failure::{Failure, Result},
    site::Site,
    trace::find,
    window,
};

#[derive(Deserialize)]
pub(super) struct FitQuery {
    channel: String,
    from: i64,
    to: i64,
}

/// What `pipeline tides --json` gives for that span.
pub(super) fn fit(_: &Site, config: &Config, query: FitQuery) -> Result<Analysed> {
    let (info, span) = (find(&config.observatory, &query.channel)?, window::span(query.from, query.to)?);
    let analysed = tides::analyse(&Reader::stored(config)?, info, span)?;
    analysed.map_err(|cause| Failure::request(format_args!("no tide is fitted to this span: {cause}")))
}
