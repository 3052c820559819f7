//! From ids, globs and groups to channels.

use std::collections::HashSet;

use glob::Pattern;
use lowrate_config::{Observatory, SeriesInfo, encoding::normalised, nearest, tensor_ids};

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
    let groups = observatory.all_groups();
    let id = spelt_as_known(id, groups.iter().map(|group| group.id.as_str()));
    let Some(group) = groups.iter().find(|group| group.id == id) else {
        let ids: Vec<&str> = groups.iter().map(|group| group.id.as_str()).collect();
        return Err(Error::Request(format!("there is no group `{id}`; {}", advice(id, &ids))));
    };
    Ok(group.channels.iter().filter_map(|id| observatory.find(id)).collect())
}

fn matching<'a>(observatory: &'a Observatory, name: &str) -> Result<Vec<&'a SeriesInfo>> {
    match observatory.find(name) {
        Some(info) => Ok(vec![info]),
        None => matching_loosely(observatory, name),
    }
}

/// The channels of an instrument, of a glob, or of an id in another Unicode form.
fn matching_loosely<'a>(observatory: &'a Observatory, name: &str) -> Result<Vec<&'a SeriesInfo>> {
    let tiltmeters = Tiltmeter::all(observatory);
    let strainmeters = observatory.strainmeters.iter().map(|meter| meter.id.as_str());
    let meters = strainmeters.clone().chain(tiltmeters.iter().map(|meter| meter.id.as_str()));
    let name = spelt_as_known(name, meters);
    if strainmeters.clone().any(|id| id == name) {
        return Ok(tensor(observatory, name).into());
    }
    if let Some(meter) = tiltmeters.iter().find(|meter| meter.id == name) {
        return Ok(meter.components.clone());
    }
    let ids: Vec<&str> = observatory.series.iter().map(|info| info.id.as_str()).collect();
    match matches(name, &ids) {
        Ok(ids) => Ok(ids.into_iter().filter_map(|id| observatory.find(id)).collect()),
        Err(_) if observatory.all_groups().iter().any(|group| group.id == name) => Err(Error::Request(
            format!("no channel matches `{name}`; for the group of that name, give --group {name}"),
        )),
        Err(error) => Err(error),
    }
}

/// Those of `ids` that `name`, an id or a glob, matches. It is an error if there is none.
pub fn matches<'a>(name: &str, ids: &[&'a str]) -> Result<Vec<&'a str>> {
    let name = spelt_as_known(name, ids.iter().copied());
    if let Some(id) = ids.iter().find(|id| **id == name) {
        return Ok(vec![id]);
    }
    let pattern = Pattern::new(name)
        .map_err(|error| Error::Request(format!("`{name}` is not a valid pattern: {}", error.msg)))?;
    let mut found: Vec<&str> = ids.iter().copied().filter(|id| pattern.matches(id)).collect();
    if found.is_empty()
        && let Ok(pattern) = Pattern::new(&normalised(name))
    {
        found = ids.iter().copied().filter(|id| pattern.matches(&normalised(id))).collect();
    }
    if found.is_empty() {
        return Err(Error::Request(format!("no channel matches `{name}`; {}", advice(name, ids))));
    }
    Ok(found)
}

/// The one of `known` that `name` spells, perhaps in another Unicode form or width; or else `name` itself.
///
/// A terminal may send composed letters where the constants file has decomposed ones, and both look the same.
pub fn spelt_as_known<'a>(name: &'a str, known: impl IntoIterator<Item = &'a str>) -> &'a str {
    let wanted = normalised(name);
    let alike: Vec<&str> = known.into_iter().filter(|id| normalised(id) == wanted).collect();
    match alike[..] {
        [only] => only,
        _ => name,
    }
}

/// The areal strain, gamma1 and gamma2 of the strainmeter `id`.
pub(crate) fn tensor<'a>(observatory: &'a Observatory, id: &str) -> [&'a SeriesInfo; 3] {
    tensor_ids(id).map(|id| observatory.find(&id).expect("each strainmeter has its three strains"))
}

fn advice(name: &str, ids: &[&str]) -> String {
    const LISTED: usize = 8;
    match nearest(name, ids.iter().copied()) {
        Some(near) => format!("did you mean `{near}`?"),
        None if ids.is_empty() => "there are none".into(),
        None if ids.len() <= LISTED => format!("use one of: {}", ids.join(", ")),
        None => format!("use one of: {} and {} more", ids[..LISTED].join(", "), ids.len() - LISTED),
    }
}
