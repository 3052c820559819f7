//! What a scored day leaves for later noise levels, and for the table of anomalies.

use std::collections::BTreeMap;

use lowrate_watch::{
    anomaly::Episode,
    noise::{DayMaximum, DaySteps},
};
use serde::{Deserialize, Serialize};

/// By the id of each watch that has a value on the day.
pub(super) type DayNote = BTreeMap<String, WatchNote>;

/// One day of one watch.
#[derive(PartialEq, Serialize, Deserialize)]
pub(super) struct WatchNote {
    /// The lags that its channels' maxima are of.
    pub(super) lag_hours: Vec<u32>,
    /// The greatest score that enough stations reached at once.
    pub(super) agreed: DayMaximum,
    /// The channels that have a value.
    pub(super) channels: Vec<ChannelNote>,
}

/// What the watches have found on a day, by the id of each that has a value.
pub(super) type DayFindings = BTreeMap<String, WatchFindings>;

/// What one watch has found on one day.
#[derive(Default, PartialEq, Serialize, Deserialize)]
pub(super) struct WatchFindings {
    /// The time of the last value of any channel.
    pub(super) last_value: Option<i64>,
    /// The parts of anomalies that lie in the day.
    pub(super) episodes: Vec<Found>,
}

/// One day of one channel.
#[derive(PartialEq, Serialize, Deserialize)]
pub(super) struct ChannelNote {
    pub(super) id: String,
    /// The greatest change at each lag.
    pub(super) maxima: Vec<DayMaximum>,
    pub(super) steps: DaySteps,
    pub(super) has_provisional_value: bool,
}

/// An episode, and whose it is.
#[derive(PartialEq, Serialize, Deserialize)]
pub(super) struct Found {
    /// `None` for the network.
    pub(super) channel: Option<String>,
    pub(super) episode: Episode,
}
