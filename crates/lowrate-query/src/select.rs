//! From ids, globs and groups to channels.

use std::collections::HashSet;

use glob::Pattern;
use lowrate_config::{Observatory, SeriesInfo, nearest};

use crate::{Error, Result, Tiltmeter};

/// The channels of `groups`, then those that `names` match, in the order given and each once.
///
/// A name is a channel's id, the id of a strainmeter or [`Tiltmeter`], or a glob. Each must match something.
pub fn select<'a>(
    observatory: &'a Observatory,
    names: &[impl AsRef<str>],
    groups: &[impl AsRef<str>],
) -> Result<Vec<&'a SeriesInfo>> {
    let mut selected = Vec::new();
    for id in groups {
        selected.extend(group(observatory, id.as_ref())?);
    }
    for name in names {
        selected.extend(matching(observatory, name.as_ref())?);
    }
    let mut seen = HashSet::new();
    selected.retain(|info| seen.insert(&info.id));
    Ok(selected)
}

fn group<'a>(observatory: &'a Observatory, id: &str) -> Result<Vec<&'a SeriesInfo>> {
    let Some(group) = observatory.groups.iter().find(|group| group.id == id) else {
        let ids: Vec<&str> = observatory.groups.iter().map(|group| group.id.as_str()).collect();
        return Err(Error::Request(format!("there is no group `{id}`; {}", advice(id, &ids))));
    };
    Ok(group.channels.iter().filter_map(|id| observatory.find(id)).collect())
}

fn matching<'a>(observatory: &'a Observatory, name: &str) -> Result<Vec<&'a SeriesInfo>> {
    if let Some(info) = observatory.find(name) {
        return Ok(vec![info]);
    }
    if let Some(meter) = observatory.strainmeters.iter().find(|meter| meter.id == name) {
        return Ok(tensor(observatory, &meter.id).into());
    }
    if let Some(meter) = Tiltmeter::all(observatory).into_iter().find(|meter| meter.id == name) {
        return Ok(meter.components);
    }
    let pattern = Pattern::new(name)
        .map_err(|error| Error::Request(format!("`{name}` is not a glob: {}", error.msg)))?;
    let matches: Vec<_> = observatory.series.iter().filter(|info| pattern.matches(&info.id)).collect();
    if !matches.is_empty() {
        return Ok(matches);
    }
    let advice = if observatory.groups.iter().any(|group| group.id == name) {
        format!("for the group of that name, give --group {name}")
    } else {
        advice(name, &observatory.series.iter().map(|info| info.id.as_str()).collect::<Vec<_>>())
    };
    Err(Error::Request(format!("no channel matches `{name}`; {advice}")))
}

/// The areal strain, gamma1 and gamma2 of the strainmeter `id`.
pub(crate) fn tensor<'a>(observatory: &'a Observatory, id: &str) -> [&'a SeriesInfo; 3] {
    ["areal", "gamma1", "gamma2"].map(|part| {
        observatory.find(&format!("{id}.{part}")).expect("each strainmeter has its three strains")
    })
}

fn advice(name: &str, ids: &[&str]) -> String {
    const LISTED: usize = 8;
    match nearest(name, ids.iter().copied()) {
        Some(near) => format!("did you mean `{near}`?"),
        None if ids.is_empty() => "the constants file has none".into(),
        None if ids.len() <= LISTED => format!("there are {}", ids.join(", ")),
        None => format!("there are {} and {} more", ids[..LISTED].join(", "), ids.len() - LISTED),
    }
}
