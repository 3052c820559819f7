//! Reading a request's URL.

use axum::{extract::Query, http::Uri};
use lowrate_query::Level;
use serde::{Deserialize, de::DeserializeOwned};

use crate::failure::{Failure, Result};

/// What a route reads from its URL.
pub(super) trait FromUri: Sized {
    fn from_uri(uri: &Uri) -> Result<Self>;
}

impl<Q: DeserializeOwned> FromUri for Q {
    fn from_uri(uri: &Uri) -> Result<Self> {
        let Query(query) = Query::try_from_uri(uri).map_err(|error| Failure::request(error.body_text()))?;
        Ok(query)
    }
}

/// A route's own query, and the chart's settings from the same URL. Serde cannot flatten a URL's numbers and flags.
pub(super) struct WithOptions<Q> {
    pub(super) query: Q,
    pub(super) options: ChartOptions,
}

impl<Q: DeserializeOwned> FromUri for WithOptions<Q> {
    fn from_uri(uri: &Uri) -> Result<Self> {
        Ok(Self { query: Q::from_uri(uri)?, options: ChartOptions::from_uri(uri)? })
    }
}

/// The settings of a chart, which its download shares.
#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct ChartOptions {
    pub(super) level: Option<Level>,
    /// Asks for tilt and strain along this direction.
    pub(super) azimuth: Option<f64>,
    pub(super) daily_bars: bool,
    pub(super) unedited: bool,
    pub(super) detrend: bool,
    pub(super) overlay: bool,
    /// Gives corrected values of the channels that have them.
    pub(super) corrected: bool,
    /// Adds the tide and the response that are taken out of those.
    pub(super) parts: bool,
    /// Adds the scores of the channels that are watched.
    pub(super) scores: bool,
}
