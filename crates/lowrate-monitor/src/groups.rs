//! The groups that the page steps through: those of the constants file, then the channels that they leave out.

use std::collections::{BTreeMap, HashSet};

use lowrate_config::Observatory;
use serde::Serialize;

/// The most channels of a group that we make up.
const MOST_CHANNELS: usize = 12;

#[derive(Debug, Serialize)]
pub(crate) struct Group<'a> {
    id: String,
    title: Option<&'a str>,
    channels: Vec<&'a str>,
    /// Whether the constants file has it. The ledger records the reviews of no others.
    configured: bool,
}

/// Channels in no group go with those whose ids begin alike, which is usually their station.
pub(crate) fn all(observatory: &Observatory) -> Vec<Group<'_>> {
    let configured = observatory.groups.iter().map(|group| Group {
        id: group.id.clone(),
        title: group.title.as_deref(),
        channels: group.channels.iter().map(String::as_str).collect(),
        configured: true,
    });
    let mut groups: Vec<Group> = configured.collect();
    let members = groups.iter().flat_map(|group| &group.channels).filter_map(|id| observatory.find(id));
    let grouped: HashSet<&str> =
        members.flat_map(|info| observatory.inputs(info)).map(|channel| channel.id.as_str()).collect();
    let mut stations: BTreeMap<&str, Vec<&str>> = BTreeMap::new();
    for id in
        observatory.channels.iter().map(|channel| channel.id.as_str()).filter(|id| !grouped.contains(id))
    {
        stations.entry(station(id)).or_default().push(id);
    }
    for (station, channels) in stations {
        for (index, part) in channels.chunks(MOST_CHANNELS).enumerate() {
            let mut id = match index {
                0 => station.to_owned(),
                _ => format!("{station} ({})", index + 1),
            };
            while groups.iter().any(|group| group.id == id) {
                id += " (rest)";
            }
            groups.push(Group { id, title: None, channels: part.to_vec(), configured: false });
        }
    }
    groups
}

/// What comes before the first dot; of a SEED id, the network and the station.
fn station(id: &str) -> &str {
    match id.match_indices('.').map(|(at, _)| at).collect::<Vec<_>>()[..] {
        [_, second, _] => &id[..second],
        [first, ..] if first > 0 => &id[..first],
        _ => "Channels",
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_station_is_read_from_an_id() {
        assert_eq!(
            ["ST07.TN", "IWT.TILT.N", "IU.ANMO.00.LHZ", "air"].map(station),
            ["ST07", "IWT", "IU.ANMO", "Channels"]
        );
    }
}
