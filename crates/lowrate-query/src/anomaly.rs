//! What is drawn of an anomaly, in the monitor and by `plot --anomaly`.

use std::ops::Range;

use lowrate_config::Observatory;
use lowrate_store::{DAY, anomalies::Anomaly};

use crate::{Channel, Level, Result, Viewer};

/// The most series that are drawn, and the most inputs of their corrections.
const MOST_SERIES: usize = 4;
const MOST_INPUTS: usize = 4;
/// Enough quiet time to judge a change by.
const LEAST_LEAD: i64 = 14 * DAY;
const AFTERMATH: i64 = 7 * DAY;

/// The scores of an anomaly, the series that make its peak as they were watched, and what those are corrected by.
///
/// A channel that has left the configuration is left out.
pub fn anomaly_channels(observatory: &Observatory, anomaly: &Anomaly) -> Vec<Channel> {
    let series: Vec<_> =
        anomaly.channels.iter().filter_map(|id| observatory.find(id)).take(MOST_SERIES).collect();
    let mut channels = Vec::new();
    if anomaly.channel.is_none() {
        channels.push(Channel::score(&anomaly.watch, None));
    }
    channels.extend(series.iter().map(|info| Channel::score(&anomaly.watch, Some(&info.id))));
    channels
        .extend(series.iter().map(|info| Channel::stored(observatory, info).corrected_if_any(observatory)));
    let most = channels.len() + MOST_INPUTS;
    let inputs = series.iter().flat_map(|info| observatory.correction_inputs(info));
    for info in inputs.filter_map(|input| observatory.find(&input.channel)) {
        if channels.len() < most && channels.iter().all(|known| known.id != info.id) {
            channels.push(Channel::stored(observatory, info));
        }
    }
    channels
}

/// An anomaly with the time before it, and as much time after it as the store has.
pub fn anomaly_span(viewer: &Viewer, anomaly: &Anomaly) -> Result<Range<i64>> {
    let lead = LEAST_LEAD.max(3 * 3600 * i64::from(anomaly.lag_hours));
    let end = (anomaly.end + AFTERMATH).min(viewer.extent(Level::Minute)?.end);
    Ok(anomaly.start - lead..end.max(anomaly.end))
}
