//! What the lines above a table declare, as `Serial number: 501` or `# missing value = -9999`.

use std::collections::HashMap;

use lowrate_config::{encoding::folded, time::Zone};

use crate::{
    names,
    scan::Logger,
    time::{calendar, zones},
};

// Keys in lower case, with only their letters.
const SERIAL: &str = "serialnumber serialno serial sn loggerserialnumber loggersn loggerid deviceserialnumber \
    devicesn instrumentserialnumber seriennummer シリアル番号 製造番号";
const SITE: &str = "location locationname site sitename siteid station stationname stationid well wellname wellid \
    messstelle standort stazione 観測点 観測点名 観測所 観測所名 地点 地点名";
const NO_DATA: &str = "missing missingvalue missingvalues missingdata missingdatavalue missingvaluecode missingdataflag \
    nodata nodatavalue novalue fillvalue nullvalue null undetval undefinedvalue errorvalue 欠測 欠測値";
/// Diver loggers keep their zone as the instrument's number.
const ZONE: &str = "timezone tz zone utcoffset offsetfromutc zeitzone タイムゾーン instrumentnumber";
const UNIT: &str = "unit units einheit 単位";

#[derive(Default)]
pub(super) struct Preamble {
    pub(super) logger: Logger,
    pub(super) no_data: Vec<f64>,
    pub(super) zone: Option<Zone>,
    /// By the names of their columns.
    pub(super) units: HashMap<String, String>,
}

/// A line as a key and its value, which may be empty.
struct Setting<'a> {
    key: String,
    value: &'a str,
}

fn trimmed(text: &str) -> &str {
    text.trim_matches(|c: char| c.is_whitespace() || "\"',;|=:#%!*".contains(c))
}

impl<'a> Setting<'a> {
    fn of(line: &'a str) -> Self {
        let line = line.trim_start_matches(|c: char| c.is_whitespace() || "\"#%!*;/".contains(c));
        let (key, value) = line.split_once([':', '：', '=', '\t', ',', ';']).unwrap_or((line, ""));
        // A unit may be `%`.
        let value = if value.trim_matches([' ', '"', ',', ';', '\t']) == "%" { "%" } else { trimmed(value) };
        Self { key: names::bare(key).chars().filter(|c| c.is_alphabetic()).collect(), value }
    }

    fn is_one_of(&self, keys: &str) -> bool {
        keys.split_whitespace().any(|key| key == self.key)
    }
}

impl Preamble {
    /// `lines` stand above the header, or above the rows if there is none. `names` are those of the columns.
    pub(super) fn read(lines: &[String], names: &[String]) -> Self {
        let by_folded: HashMap<String, &String> = names.iter().map(|name| (folded(name), name)).collect();
        let mut preamble = Self::default();
        // The column that the last lines have been about.
        let mut subject: Option<&String> = None;
        for (i, line) in lines.iter().enumerate() {
            let mut setting = Setting::of(line);
            if setting.value.is_empty() && line.contains(':') {
                let next = lines.get(i + 1).filter(|next| !next.contains([':', '=']));
                setting.value = next.map_or("", |next| trimmed(next));
            }
            let value = Some(setting.value.to_string()).filter(|value| !value.is_empty());
            if setting.is_one_of(SERIAL) {
                preamble.logger.serial = preamble.logger.serial.or(value);
            } else if setting.is_one_of(SITE) {
                preamble.logger.site = preamble.logger.site.or(value);
            } else if setting.is_one_of(NO_DATA) {
                preamble.no_data.extend(no_data_value(setting.value));
            } else if setting.is_one_of(ZONE) {
                preamble.zone = preamble.zone.or(zone(&setting));
            } else if setting.is_one_of(UNIT) {
                preamble.units.extend(subject.take().map(String::from).zip(value));
            } else if let Some(name) =
                [trimmed(line), setting.value].iter().find_map(|text| by_folded.get(&folded(text)))
            {
                subject = Some(*name).filter(|name| !name.is_empty());
            }
        }
        preamble
    }
}

/// `Missing values: 3` is a tally, so the number must be one that could stand for no data.
fn no_data_value(text: &str) -> Option<f64> {
    let written = text.split_whitespace().next()?.replace(',', ".");
    let value: f64 = written.parse().ok()?;
    let is_code = ["999", "888", "99.9", "32767", "65535"].iter().any(|digits| written.contains(digits));
    (!(0.0..1e20).contains(&value) || is_code).then_some(value)
}

/// Only a value that is wholly a zone: `(UTC-08:00) Pacific Time` may have summer time.
fn zone(setting: &Setting) -> Option<Zone> {
    let (key, value) = (&setting.key, setting.value);
    if let Ok(hours) = value.parse::<f64>() {
        let is_offset =
            key.contains("offset") || (key.starts_with("timezone") && value.starts_with(['+', '-']));
        return zones::fixed((hours * 3600.0).round() as i32).filter(|_| is_offset && hours.abs() <= 14.0);
    }
    match calendar::offset(value.as_bytes()) {
        Some(offset) => zones::fixed(offset),
        None => value.parse().ok().filter(|_| value.contains('/')),
    }
}
