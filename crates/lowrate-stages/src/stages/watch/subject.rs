//! The series of `scores/`: their names, and reading them.

use std::ops::Range;

use lowrate_config::Config;
use lowrate_signal::Series;
use lowrate_store::{Dataset, Grid, Store};

use crate::{error::Result, files::Files, level::Level};

/// What a watch has a score of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Subject<'a> {
    /// Its network.
    Network,
    /// The station of this id.
    Station(&'a str),
    /// The channel of this id.
    Channel(&'a str),
}

impl Subject<'_> {
    /// The `channel` of its rows.
    pub(super) fn name(self, watch: &str) -> String {
        match self {
            Self::Network => format!("{watch}/network"),
            Self::Station(id) => format!("{watch}/station/{id}"),
            Self::Channel(id) => format!("{watch}/channel/{id}"),
        }
    }
}

/// The hours within `span`, and the scores that the watch of the id `watch` gave `subject` then.
pub fn scores(config: &Config, watch: &str, subject: Subject, span: Range<i64>) -> Result<(Grid, Series)> {
    let clock = config.observatory.clock;
    let (files, grid) = (Files::new(&Store::open(&config.store)?, clock), Level::Hourly.grid(clock, span));
    Ok((grid, files.series(Dataset::SCORES, &subject.name(watch), grid)?))
}
