//! A `[[watch]]`: the channels that are watched for anomalies together.

use serde::Serialize;

/// Channels that are watched for anomalies together.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Watch {
    /// Its name.
    pub id: String,
    /// Its stations, in order of id. Each watched channel belongs to one.
    pub stations: Vec<Station>,
    /// How many stations must agree: the key `stations`.
    pub stations_needed: usize,
    /// The lags over which changes are taken, shortest first.
    pub lags: Vec<Lag>,
    /// The level from which an anomaly of the network is an alarm.
    pub alarm_level: u8,
    /// How long it may go without a score before it has lost its stations.
    pub max_age_hours: u32,
}

/// A station of a watch.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Station {
    /// Its name.
    pub id: String,
    /// The ids of its watched channels, in order.
    pub channels: Vec<String>,
    /// The ids of its amounts of rain. With no gauge of its own, those of a small observatory.
    pub rain: Vec<String>,
}

/// A lag of a watch.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Lag {
    /// Its length.
    pub hours: u32,
    /// The fixed noise level that `limits` gives it, in the channels' unit.
    pub limit: Option<f64>,
}

impl Watch {
    /// Whether its noise levels are fixed by `limits`.
    pub fn has_limits(&self) -> bool {
        self.lags.iter().any(|lag| lag.limit.is_some())
    }
}
