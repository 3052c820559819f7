//! What the observatory has, and whether anything has changed.

use std::collections::HashSet;

use lowrate_config::{Config, Group, Origin, SeriesInfo};
use lowrate_query::{Tiltmeter, select};
use lowrate_stages::log;
use lowrate_store::{Store, ledger};
use serde::Deserialize;
use serde_json::{Value, json};

use super::Nothing;
use crate::{apply, changes, failure::Result, site::Site};

pub(super) fn describe(site: &Site, config: &Config, _: Nothing) -> Result<Value> {
    let observatory = &config.observatory;
    let watched: HashSet<&str> = observatory
        .watches
        .iter()
        .flat_map(|watch| &watch.stations)
        .flat_map(|station| &station.channels)
        .map(String::as_str)
        .collect();
    let channel = |info: &SeriesInfo| {
        let made_from = observatory.inputs(info);
        let counter = matches!(info.origin, Origin::Measured(_)) && made_from[0].counter().is_some();
        json!({
            "id": info.id,
            "title": info.title,
            "kind": info.kind,
            "unit": info.unit,
            "inputs": made_from.iter().map(|channel| &channel.id).collect::<Vec<_>>(),
            "corrected": observatory.is_corrected(info),
            "watched": watched.contains(info.id.as_str()),
            "increment": counter.then(|| made_from[0].increment_id()),
        })
    };
    let tiltmeter = |meter: Tiltmeter| json!({ "id": meter.id, "channels": meter.components.iter().map(|info| &info.id).collect::<Vec<_>>() });
    let strainmeter = |meter: &lowrate_config::Strainmeter| {
        let gauges: Vec<_> = meter.gauges.iter().map(|&gauge| &observatory.channels[gauge].id).collect();
        json!({ "id": meter.id, "channels": gauges })
    };
    let group = |group: &Group| {
        let configured = observatory.groups.iter().any(|configured| configured.id == group.id);
        json!({ "id": group.id, "title": group.title, "channels": group.channels, "configured": configured })
    };
    Ok(json!({
        "name": observatory.name,
        "offset": observatory.clock.offset(),
        "writes": site.writes,
        "extrapolated": observatory.editing.limits.map(|limits| limits.extrapolated),
        "channels": observatory.series.iter().map(channel).collect::<Vec<_>>(),
        "groups": observatory.all_groups().iter().map(group).collect::<Vec<_>>(),
        "tiltmeters": Tiltmeter::all(observatory).into_iter().map(tiltmeter).collect::<Vec<_>>(),
        "strainmeters": observatory.strainmeters.iter().map(strainmeter).collect::<Vec<_>>(),
    }))
}

#[derive(Deserialize)]
pub(super) struct Name {
    name: String,
}

/// The ids of the channels that an id, a glob or an instrument's id stands for, as in `export`.
pub(super) fn matching(_: &Site, config: &Config, query: Name) -> Result<Vec<String>> {
    let selected = select(&config.observatory, &[query.name], &[""; 0])?;
    Ok(selected.into_iter().map(|info| info.id.clone()).collect())
}

/// Cheap enough to ask every few seconds. The page loads anew whatever has another stamp.
pub(super) fn pulse(site: &Site, config: &Config, _: Nothing) -> Result<Value> {
    let (loaded, store) = (site.config.loaded(), Store::open(&config.store)?);
    let last_run = log::last(&store);
    let applying = site.applier.state(last_run.as_ref());
    let entries = ledger::entries(&config.store)?.len();
    Ok(json!({
        "configuration": loaded.digest.to_string(),
        "fault": loaded.fault,
        "entries": entries,
        "run": last_run.as_ref().map(apply::stamp),
        "store": changes::stamp(&config.store).to_string(),
        "running": store.is_being_written(),
        "applying": applying,
    }))
}
