//! What the lines above a table declare, as `Serial number: 501` or `# missing value = -9999`.

use std::collections::HashMap;

use lowrate_config::{encoding::folded, time::Zone};

use crate::{
    facts::Logger,
    names,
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
    /// The seconds by which its times are ahead of UTC.
    pub(super) offset: Option<i32>,
    /// A zone that it names in words.
    pub(super) place: Option<Zone>,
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
    pub(super) fn read(lines: &[String], names: &[String], source_zone: Zone) -> Self {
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
                preamble.offset = preamble.offset.or(offset(&setting));
                preamble.place = preamble.place.or(place(setting.value, source_zone));
            } else if setting.is_one_of(UNIT) {
                preamble.units.extend(subject.take().map(String::from).zip(value));
            } else if let Some(name) =
                [trimmed(line), setting.value].iter().find_map(|text| by_folded.get(&folded(text)))
            {
                subject = Some(*name).filter(|name| !name.is_empty());
            } else {
                preamble.read_sentence(line, source_zone);
            }
        }
        preamble
    }

    /// Takes what a line such as `All times are in UTC+10` or `Missing data are -888.8` says.
    fn read_sentence(&mut self, line: &str, source_zone: Zone) {
        let lower = line.to_lowercase();
        let last_word =
            line.split_whitespace().next_back().unwrap_or("").trim_matches(['.', ',', ';', '"', '(', ')']);
        let is_about_times = ["times are", "times in", "timestamps are", "timestamps in"]
            .iter()
            .any(|words| lower.contains(words));
        if is_about_times && !["local", " not ", " or ", " to "].iter().any(|word| lower.contains(word)) {
            self.offset = self
                .offset
                .or(calendar::offset(last_word.as_bytes()).filter(|_| !last_word.starts_with(['+', '-'])));
            self.place = self.place.or(place(last_word, source_zone));
        }
        if ["missing", "no data", "no-data", "欠測"].iter().any(|words| lower.contains(words)) {
            let words = line
                .split(|c: char| !c.is_ascii_digit() && c != '.' && c != '-')
                .map(|word| word.trim_end_matches('.'));
            // A sentence may hold any number, so only one that is plainly a code is taken.
            let is_code = |word: &&str| {
                let digits: Vec<u8> = word.bytes().filter(u8::is_ascii_digit).collect();
                let is_long = digits.len() >= if word.starts_with('-') { 3 } else { 4 };
                is_long && digits[0] >= b'7' && digits.iter().all(|&digit| digit == digits[0])
            };
            self.no_data.extend(words.filter(is_code).filter_map(|word| word.parse::<f64>().ok()));
        }
    }
}

/// `Missing values: 3` is a tally, so the number must be one that could stand for no data.
fn no_data_value(text: &str) -> Option<f64> {
    let written = text.split_whitespace().next()?.replace(',', ".");
    let value: f64 = written.parse().ok()?;
    let is_code = ["999", "888", "99.9", "32767", "65535"].iter().any(|digits| written.contains(digits));
    (!(0.0..1e20).contains(&value) || is_code).then_some(value)
}

/// Only of a value that is wholly a zone: `(UTC-08:00) Pacific Time` may have summer time.
fn offset(setting: &Setting) -> Option<i32> {
    let (key, value) = (&setting.key, setting.value);
    let Ok(hours) = value.parse::<f64>() else { return calendar::offset(value.as_bytes()) };
    let is_offset = key.contains("offset") || (key.starts_with("timezone") && value.starts_with(['+', '-']));
    (is_offset && hours.abs() <= 14.0).then_some((hours * 3600.0).round() as i32)
}

/// The zone of a value such as `Europe/Rome` or `CET`.
fn place(value: &str, source_zone: Zone) -> Option<Zone> {
    if value.contains('/') {
        return value.parse().ok();
    }
    zones::abbreviated(value, source_zone).filter(|_| value.chars().all(|c| c.is_ascii_uppercase()))
}
