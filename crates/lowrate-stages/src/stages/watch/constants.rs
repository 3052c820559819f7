//! The constants that scores depend on. A watch's `alarm_level` and `max_age_hours` are not among them.

use std::collections::BTreeMap;

use lowrate_config::{Lag, Observatory, SeriesInfo, Watch};
use lowrate_store::Dataset;
use lowrate_watch::change::history_hours;
use serde::Serialize;

use crate::{
    plan::constants::{Constants, History},
    series::epochs::Dated,
};

/// What the channels of a watch share.
#[derive(Serialize)]
pub(super) struct Rules {
    pub(super) id: String,
    pub(super) lags: Vec<Lag>,
    pub(super) stations_needed: usize,
    /// Whether the score that the stations agree on is divided by a noise level of its own.
    pub(super) has_network_level: bool,
}

impl Rules {
    fn of(watch: &Watch) -> Self {
        Self {
            id: watch.id.clone(),
            lags: watch.lags.clone(),
            stations_needed: watch.stations_needed,
            has_network_level: !watch.has_limits() && watch.stations.len() > 1,
        }
    }

    pub(super) fn lag_hours(&self) -> Vec<u32> {
        self.lags.iter().map(|lag| lag.hours).collect()
    }

    /// The hours before a day that its scores and hints depend on.
    pub(super) fn history_hours(&self) -> usize {
        self.lags.iter().map(|lag| history_hours(lag.hours as usize)).max().unwrap_or(0)
    }
}

/// The constants of a watched channel.
#[derive(Serialize)]
pub(super) struct Watched {
    /// Its station, and the watches that it is in.
    pub(super) station: String,
    pub(super) watches: Vec<String>,
    pub(super) is_corrected: bool,
    /// The series that its correction takes out.
    pub(super) inputs: Vec<String>,
    /// The series of the amounts of rain near it.
    pub(super) rain: Vec<String>,
}

impl Watched {
    fn of(observatory: &Observatory, info: &SeriesInfo, station: &lowrate_config::Station) -> Self {
        let is_corrected = observatory.is_corrected(info);
        let inputs = if is_corrected { observatory.correction_inputs(info) } else { Vec::new() };
        let inputs: Vec<String> = inputs.into_iter().map(|input| input.channel.clone()).collect();
        let mut rain = inputs.clone();
        rain.retain(|id| observatory.find(id).is_some_and(SeriesInfo::is_rain));
        if rain.is_empty() {
            rain.clone_from(&station.rain);
        }
        Self { station: station.id.clone(), watches: Vec::new(), is_corrected, inputs, rain }
    }

    /// Where the values that are watched lie.
    pub(super) fn dataset(&self) -> Dataset {
        if self.is_corrected { Dataset::CORRECTED } else { Dataset::HOURLY }
    }
}

/// The watches, and their channels in order of id.
pub(super) fn of(observatory: &Observatory) -> Constants<Vec<Rules>, Watched> {
    let mut channels = BTreeMap::<&str, Watched>::new();
    for watch in &observatory.watches {
        for station in &watch.stations {
            for info in station.channels.iter().filter_map(|id| observatory.find(id)) {
                let channel =
                    channels.entry(&info.id).or_insert_with(|| Watched::of(observatory, info, station));
                channel.watches.push(watch.id.clone());
            }
        }
    }
    let history = |(id, channel): (&str, Watched)| {
        History::new(id, vec![id.into()], vec![Dated { from: i64::MIN, value: channel }])
    };
    Constants::new(observatory.watches.iter().map(Rules::of).collect(), channels.into_iter().map(history))
}
