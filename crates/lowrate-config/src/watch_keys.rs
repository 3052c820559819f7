//! Reading and checking the keys of a `[[watch]]`.

use std::collections::{BTreeMap, BTreeSet};

use glob::Pattern;

use crate::{
    Channel, Lag, Observatory, SeriesInfo, Station, Watch, error::advice, some_of, stations::Stations,
    table::Table,
};

const USUAL_LAGS: [u32; 4] = [3, 12, 48, 168];
/// Ninety days. A night reads this much more of each channel.
const LONGEST_LAG: u32 = 2160;
const MOST_LAGS: usize = 16;

pub(crate) fn read(table: &Table, observatory: &Observatory) -> Option<Watch> {
    let id = table.id("\"Tokai\"");
    if id.as_ref().is_some_and(|id| id.contains('/')) {
        table.fault("id", "a watch's `id` cannot contain `/`, because that sign separates the parts of the names of its scores");
    }
    let stations_needed = table.within("stations", 1, 1_000_000).unwrap_or(1);
    let alarm_level = table.within("alarm_level", 1, 3).unwrap_or(2);
    let max_age_hours = table.within("max_age_hours", 1, 720).unwrap_or(36);
    let lags = read_lags(table);
    let series = read_channels(table, observatory)?;

    let mut by_station: BTreeMap<&str, Vec<&SeriesInfo>> = BTreeMap::new();
    let stations = Stations::of(observatory);
    for &info in &series {
        by_station.entry(stations.of_series(info)).or_default().push(info);
    }
    check_stations(table, observatory, &by_station, stations_needed);
    let units: BTreeSet<&str> = series.iter().map(|info| info.unit.as_str()).collect();
    if table.has("limits") && units.len() > 1 {
        let units = some_of(units);
        table.fault(
            "limits",
            format!(
                "`limits` has one unit, but the channels are in {units}; write a [[watch]] for each unit"
            ),
        );
    }

    let station = |(id, series): (&str, Vec<&SeriesInfo>)| Station {
        id: id.into(),
        channels: series.iter().map(|info| info.id.clone()).collect(),
        rain: stations.rain_at(id),
    };
    let stations = by_station.into_iter().map(station).collect();
    Some(Watch { id: id?, stations, stations_needed, lags, alarm_level, max_age_hours })
}

/// The series that `channels` names, in order of id. `None` if a name matches nothing.
fn read_channels<'a>(table: &Table, observatory: &'a Observatory) -> Option<Vec<&'a SeriesInfo>> {
    table.need("channels", "[\"*.areal\", \"IWT.TILT.N\"]");
    let names: Vec<String> =
        table.get_if("channels", "a list of one or more ids or globs", |names: &Vec<_>| !names.is_empty())?;
    let mut found = Vec::new();
    let mut all_match = true;
    for name in &names {
        match matching(observatory, name) {
            Ok(series) => found.extend(series),
            Err(fault) => {
                table.fault("channels", fault);
                all_match = false;
            }
        }
    }
    found.sort_by_key(|info| &info.id);
    found.dedup_by_key(|info| &info.id);
    all_match.then_some(found)
}

fn matching<'a>(observatory: &'a Observatory, name: &str) -> Result<Vec<&'a SeriesInfo>, String> {
    if let Some(info) = observatory.find(name) {
        return Ok(vec![info]);
    }
    let pattern = Pattern::new(name).map_err(|error| format!("`{name}` is not a glob: {}", error.msg))?;
    let found: Vec<_> = observatory.series.iter().filter(|info| pattern.matches(&info.id)).collect();
    if found.is_empty() {
        let ids: Vec<&str> = observatory.series.iter().map(|info| info.id.as_str()).collect();
        return Err(format!("the watch names `{name}`, which matches no channel; {}", advice(name, &ids)));
    }
    Ok(found)
}

fn read_lags(table: &Table) -> Vec<Lag> {
    let are_lags = |lags: &Vec<u32>| {
        (1..=MOST_LAGS).contains(&lags.len()) && lags.iter().all(|lag| (1..=LONGEST_LAG).contains(lag))
    };
    let some_lags = format!("1 to {MOST_LAGS} lags, in whole hours from 1 to {LONGEST_LAG}");
    let lags = table.get_if("lags", &format!("{some_lags}, as in [3, 12, 48, 168]"), are_lags);

    let hours = |key: &String| key.parse::<u32>().ok().filter(|hours| hours.to_string() == *key);
    let are_limits = |limits: &BTreeMap<String, f64>| {
        limits.keys().map(hours).collect::<Option<Vec<u32>>>().is_some_and(|lags| are_lags(&lags))
            && limits.values().all(|limit| limit.is_normal() && *limit > 0.0)
    };
    let must = format!("{some_lags}, each with a noise level over 0, as in {{ 12 = 3.0 }}");
    let limits = table.get_if("limits", &must, are_limits);
    if table.has("lags") && table.has("limits") {
        table.fault("limits", "`limits` names its own lags; remove `lags` or `limits`");
    }

    let by_hours: BTreeMap<u32, Option<f64>> = match limits {
        Some(limits) => limits.iter().filter_map(|(key, &limit)| Some((hours(key)?, Some(limit)))).collect(),
        None => lags.unwrap_or(USUAL_LAGS.into()).into_iter().map(|hours| (hours, None)).collect(),
    };
    by_hours.into_iter().map(|(hours, limit)| Lag { hours, limit }).collect()
}

/// Refuses a watch that can never have the stations that it needs.
fn check_stations(
    table: &Table,
    observatory: &Observatory,
    stations: &BTreeMap<&str, Vec<&SeriesInfo>>,
    needed: usize,
) {
    let is_ever_hourly = |channel: &&Channel| channel.setups.iter().any(|setup| !setup.is_daily());
    let has_hourly_values = |info: &&SeriesInfo| observatory.inputs(info).iter().all(is_ever_hourly);
    let usable = stations.values().filter(|series| series.iter().any(has_hourly_values)).count();
    if needed > stations.len() {
        let (count, names) = (stations.len(), some_of(stations.keys()));
        table.fault(
            "stations",
            format!(
                "the watch could never raise an alarm: `stations` is {needed}, but its channels belong to {count} ({names}); \
                 lower `stations`, add channels, or give each station a [[group]] of its own"
            ),
        );
    } else if needed > usable {
        table.fault(
            "channels",
            format!(
                "the watch could never raise an alarm: `stations` is {needed}, but {usable} have hourly values; a channel \
                 with an `interval` of a day or more cannot be watched"
            ),
        );
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tests::{CONSTANTS, JOB, load};

    const TILTMETERS: &str = r#"[[channel]]
id = "A.N"
kind = "tilt"
[[channel]]
id = "A.E"
kind = "tilt"
[[channel]]
id = "B.N"
kind = "tilt"
[[channel]]
id = "C.N"
kind = "tilt"
interval = 86400
"#;

    /// The watch whose keys begin on line 3.
    fn watch(keys: &str) -> Result<Watch, String> {
        let constants = format!("[[watch]]\nid = \"W\"\n{keys}\n{CONSTANTS}{TILTMETERS}");
        Ok(load(JOB, constants)?.observatory.watches.remove(0))
    }

    #[test]
    fn a_station_is_a_group_or_what_ids_begin_with() {
        // The group G names only Y.areal, but the other strains and the gauges are the same instrument.
        let watch = watch("channels = [\"Y.gamma*\", \"S2\", \"[AB].*\", \"A.N\"]\nstations = 3").unwrap();
        let named = |station: &Station| format!("{}: {}", station.id, station.channels.join(" "));
        let stations: Vec<String> = watch.stations.iter().map(named).collect();
        assert_eq!(stations, ["A: A.E A.N", "B: B.N", "G: S2 Y.gamma1 Y.gamma2"]);
        assert_eq!(watch.lags.iter().map(|lag| lag.hours).collect::<Vec<_>>(), USUAL_LAGS);
        assert_eq!((watch.stations_needed, watch.alarm_level, watch.has_limits()), (3, 2, false));
    }

    #[test]
    fn a_strainmeter_is_one_station_whatever_its_gauges_are_called_or_grouped_with() {
        let without_group = CONSTANTS.split("[[group]]").next().unwrap();
        let named_apart = without_group.replace("\"S1\"", "\"S1.X\"").replace("\"S2\"", "\"S2.X\"");
        let grouped_apart = format!("{without_group}[[group]]\nid = \"First gauges\"\nchannels = [\"S1\"]\n");
        for constants in [named_apart, grouped_apart] {
            let constants = constants + "[[watch]]\nid = \"W\"\nchannels = [\"S*\", \"Y.*\"]\n";
            let stations = load(JOB, constants).unwrap().observatory.watches.remove(0).stations;
            assert_eq!(stations.iter().map(|station| &station.id).collect::<Vec<_>>(), ["Y"]);
        }
    }

    #[test]
    fn limits_give_the_lags() {
        let watch = watch("channels = [\"A.*\"]\nlimits = { 12 = 3.0, 3 = 1 }").unwrap();
        assert_eq!(watch.lags, [Lag { hours: 3, limit: Some(1.0) }, Lag { hours: 12, limit: Some(3.0) }]);
    }

    #[test]
    fn a_watch_that_could_never_alarm_is_refused_with_its_line() {
        let cases = [
            ("channels = [\"A.*\", \"*.arael\"]", ":3: the watch names `*.arael`, which matches no channel"),
            ("channels = [\"A.[\"]", ":3: `A.[` is not a glob"),
            ("channels = []", ":3: `channels` must be a list of one or more"),
            ("", ":1: `channels` is missing"),
            (
                "channels = [\"A.*\", \"B.N\"]\nstations = 3",
                ":4: the watch could never raise an alarm: `stations` is 3, but its channels belong to 2 (A, B)",
            ),
            (
                "channels = [\"?.N\"]\nstations = 3",
                ":3: the watch could never raise an alarm: `stations` is 3, but 2 have",
            ),
            ("channels = [\"A.N\"]\nstations = 0", ":4: `stations` must be from 1"),
            ("channels = [\"A.N\"]\nalarm_level = 4", ":4: `alarm_level` must be from 1 to 3"),
            ("channels = [\"A.N\"]\nlags = []", ":4: `lags` must be 1 to 16 lags"),
            ("channels = [\"A.N\"]\nlags = [0]", ":4: `lags` must be"),
            ("channels = [\"A.N\"]\nlimits = {}", ":4: `limits` must be"),
            ("channels = [\"A.N\"]\nlimits = { 12 = inf }", ":4: `limits` must be"),
            ("channels = [\"A.N\"]\nlimits = { 12h = 1 }", ":4: `limits` must be"),
            ("channels = [\"A.N\"]\nlimits = { 3 = 1 }\nlags = [3]", ":4: `limits` names its own lags"),
            (
                "channels = [\"A.N\", \"S3\"]\nlimits = { 3 = 1 }",
                ":4: `limits` has one unit, but the channels are in",
            ),
            ("channels = [\"A.N\"]\n[[watch]]\nid = \"W\"\nchannels = [\"B.N\"]", ":5: duplicate id `W`"),
        ];
        for (keys, expected) in cases {
            let message = watch(keys).unwrap_err();
            assert!(message.contains(expected), "{keys}: {message}");
        }
    }
}
