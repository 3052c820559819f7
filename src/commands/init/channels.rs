//! From the series in the files to the constants file's channels.

use std::{
    collections::{HashMap, HashSet},
    fmt::Write,
    io,
};

use lowrate_config::{some_of, time::Clock};
use lowrate_formats::{InputSurvey, WinChannel};

use super::{CONSTANTS_FILE, quoted, sources::Group};
use crate::{commands::inspect::rate_text, output};

/// The seconds that a minute value needs: half of the median's window.
const SHORTEST_SECONDS: f64 = 90.0;
/// The longest `interval`: a week.
const LONGEST_INTERVAL: f64 = 7.0 * 86_400.0;
/// Columns that count a logger's rows.
const ROW_COUNTERS: [&str; 8] = ["record", "#", "no", "no.", "index", "row", "番号", "recnbr"];
/// The rows of the table that is printed.
const SHOWN: usize = 20;

const INTRODUCTION: &str = "\
# Each [[channel]] is one series. `source` is its name in the files, where that is not its `id`.
# Its values are a * count + b, with a = 1 and b = 0 unless you give them.
# A `kind` brings a unit and the rules for hourly and daily values: generic, tilt, cross-section,
# groundwater, radon, acoustic-emission, pressure, temperature, relative-temperature,
# water-temperature, flow-rate, rain-counter or flow-counter.
# Change anything later: the next run makes again what it affects.
";

/// A series over all its files.
pub(super) struct Planned {
    id: String,
    /// Its `name` has its source's prefix.
    input: InputSurvey,
    /// The seconds that its samples cover.
    seconds: f64,
}

impl Planned {
    fn add(&mut self, more: &InputSurvey) {
        let input = &mut self.input;
        if more.samples > input.samples {
            (input.rate, input.regular) = (more.rate.or(input.rate), more.regular);
        }
        input.unit = input.unit.take().or(more.unit.clone());
        input.range = input.range.into_iter().chain(more.range).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
        input
            .no_data
            .extend(more.no_data.iter().filter(|count| !input.no_data.contains(count)).collect::<Vec<_>>());
        input.spans.extend(more.span());
        (input.samples, input.rises, input.falls) =
            (input.samples + more.samples, input.rises + more.rises, input.falls + more.falls);
        self.seconds += more.rate.map_or(0.0, |rate| more.samples as f64 / rate);
    }

    fn interval(&self) -> u32 {
        // An irregular sample goes to its minute, as a slow one does.
        let seconds = self.input.rate.filter(|_| self.input.regular).map_or(60.0, f64::recip);
        seconds.round().clamp(1.0, LONGEST_INTERVAL) as u32
    }

    /// The kind that its unit leaves no doubt about.
    fn kind(&self) -> &'static str {
        match self.input.unit.as_deref().map(str::to_lowercase).as_deref() {
            Some("hpa" | "mbar" | "mb") => "pressure",
            Some("°c" | "℃" | "degc" | "deg c" | "deg_c") => "temperature",
            Some("µrad" | "μrad" | "urad") => "tilt",
            _ => "generic",
        }
    }

    /// The lines that would make it a rain gauge, if it looks like one.
    fn rain_advice(&self) -> Option<&'static str> {
        let InputSurvey { name, range, rises, falls, regular, .. } = &self.input;
        let named = ["rain", "precip", "prcp", "tip", "雨量", "降水"]
            .iter()
            .any(|word| name.to_lowercase().contains(word));
        let total = *rises > 10 * falls;
        match range.is_some_and(|(low, _)| low >= 0.0) {
            true if total && !regular => Some(
                "# If it counts a bucket's tips, a row for each: set kind = \"rain-counter\", and add\n\
                 # a = 0.2  # mm a tip\n# reset = \"to-zero\"\n# max_gap_minutes = 527040  # no row means no rain, for up to a year\n",
            ),
            true if named && total => Some(
                "# If it is a running total of rain: set kind = \"rain-counter\", and add\n# reset = \"to-zero\"\n",
            ),
            true if named => Some(
                "# If it is rain: set kind = \"rain-counter\", and add\n\
                 # reset = \"each-sample\"  # for amounts since the last sample; \"to-zero\" for a running total\n",
            ),
            _ => None,
        }
    }
}

/// The channels, in the files' order. It adds to `unknown` what the files do not say.
pub(super) fn plan(groups: &[Group], table: &[WinChannel], unknown: &mut Vec<String>) -> Vec<Planned> {
    let (mut planned, mut index) = (Vec::<Planned>::new(), HashMap::new());
    let table: HashMap<&str, &WinChannel> = table.iter().map(|line| (line.number.as_str(), line)).collect();
    for (group, file) in groups.iter().flat_map(|group| group.files.iter().map(move |file| (group, file))) {
        for input in file
            .survey
            .inputs
            .iter()
            .filter(|input| !ROW_COUNTERS.contains(&input.name.to_lowercase().as_str()))
        {
            let name = format!("{}{}", group.prefix, input.name);
            let at = *index.entry(name.clone()).or_insert(planned.len());
            if at == planned.len() {
                let mut new =
                    InputSurvey { name, samples: 0, rises: 0, falls: 0, spans: Vec::new(), ..input.clone() };
                let mut id = short_name(&new.name).to_string();
                if let Some(line) = table.get(input.name.as_str()) {
                    id = format!("{}.{}", line.station, line.component);
                    (new.gain, new.unit) = (line.gain, line.gain.map(|_| line.unit.clone()));
                }
                planned.push(Planned { id, input: new, seconds: 0.0 });
            }
            planned[at].add(input);
        }
    }
    let empty: Vec<Planned> = planned.extract_if(.., |channel| channel.input.range.is_none()).collect();
    let mut ids = HashSet::from(["time".to_string()]);
    for channel in &mut planned {
        let input = &mut channel.input;
        // With a row to a file, only the files' times show the interval.
        input.spans.sort();
        let steps = input.spans.windows(2).map(|pair| pair[1].0 - pair[0].0).filter(|&step| step > 0);
        input.rate = input.rate.or(steps.min().map(|step| 1e9 / step as f64));
        let numbered = (2..).map(|number| format!("{}_{number}", channel.id));
        let candidates = [channel.id.clone(), input.name.clone()].into_iter().chain(numbered);
        let clean = |id: String| id.replace(char::is_control, "").trim().to_string();
        channel.id = candidates
            .map(clean)
            .find(|id| !id.is_empty() && ids.insert(id.to_lowercase()))
            .unwrap_or_default();
    }

    let mut tell = |channels: &[Planned],
                    test: &dyn Fn(&Planned) -> bool,
                    sentence: &dyn Fn(String) -> String| {
        let ids = some_of(channels.iter().filter(|channel| test(channel)).map(|channel| channel.id.as_str()));
        unknown.extend((!ids.is_empty()).then(|| sentence(ids)));
    };
    tell(&planned, &|channel| channel.input.gain.is_none(), &|_| {
        format!(
            "What each channel measures. Values are as in the files until you set `kind`, `a` and `b` in {CONSTANTS_FILE}."
        )
    });
    tell(&planned, &|channel| channel.input.unit.is_none(), &|ids| format!("The unit of {ids}."));
    tell(&planned, &|channel| !channel.input.no_data.is_empty(), &|ids| {
        format!("Whether the `missing` counts of {ids} do mean no data.")
    });
    tell(&planned, &|channel| channel.rain_advice().is_some(), &|ids| {
        format!("Whether {ids} is rain. It gets hourly amounts only as a counter; {CONSTANTS_FILE} says how.")
    });
    tell(&planned, &|channel| !channel.input.regular || channel.input.rate.is_none(), &|ids| {
        format!(
            "The interval of {ids}. Each sample goes to its minute, and hours with none on the hour are null."
        )
    });
    tell(&planned, &|channel| channel.interval() < 60 && channel.seconds < SHORTEST_SECONDS, &|ids| {
        format!(
            "More of {ids}. Under {SHORTEST_SECONDS} s is no usable series: it is stored, but gives no minute value."
        )
    });
    tell(&empty, &|_| true, &|ids| format!("Any value of {ids}. With none, no channel is written."));
    planned
}

/// `level` for `level (m)`.
fn short_name(name: &str) -> &str {
    name.split(['(', '[', '（', ',']).next().map(str::trim).filter(|short| !short.is_empty()).unwrap_or(name)
}

/// A number as TOML takes it.
fn number(value: f64) -> String {
    if value.fract() == 0.0 && value.abs() < 1e15 { format!("{value}") } else { format!("{value:?}") }
}

/// The constants file.
pub(super) fn text(name: &str, clock: Option<Clock>, channels: &[Planned]) -> String {
    let check = if clock.is_none() { "CHECK: " } else { "" };
    let mut text = format!(
        "[observatory]\nname = {}\nutc_offset = \"{}\"  # {check}where your hours and days begin\n\n{INTRODUCTION}",
        quoted(name),
        clock.unwrap_or_default()
    );
    if channels.is_empty() {
        text += "\n# [[channel]]\n# id = \"WELL1\"\n# kind = \"groundwater\"\n# source = \"level\"\n# interval = 600\n";
    }
    for channel in channels {
        let input = &channel.input;
        let _ = writeln!(text, "\n[[channel]]\nid = {}\nkind = \"{}\"", quoted(&channel.id), channel.kind());
        if input.name != channel.id {
            let _ = writeln!(text, "source = {}", quoted(&input.name));
        }
        let _ = match &input.unit {
            Some(_) if channel.kind() != "generic" => Ok(()),
            Some(unit) => writeln!(text, "unit = {}", quoted(unit)),
            None => writeln!(text, "# unit = \"\"  # the files do not say"),
        };
        if let Some(gain) = input.gain {
            let _ = writeln!(text, "a = {}", number(gain));
        }
        let why = match input.rate {
            Some(_) if input.is_fast() => {
                format!("each second of its {} is reduced to its median", rate_text(input))
            }
            Some(_) if input.regular => "seconds between samples".into(),
            _ => "CHECK: the files show no regular interval".into(),
        };
        let _ = writeln!(text, "interval = {}  # {why}", channel.interval());
        if !input.no_data.is_empty() {
            let counts: Vec<String> = input.no_data.iter().map(|&count| number(count)).collect();
            let _ = writeln!(
                text,
                "missing = [{}]  # CHECK: far from its other counts, so likely no data",
                counts.join(", ")
            );
        }
        text += channel.rain_advice().unwrap_or("");
    }
    text
}

pub(super) fn show(channels: &[Planned]) -> io::Result<()> {
    let row = |Planned { id, input, .. }: &Planned| {
        let missing: Vec<String> = input.no_data.iter().map(|&count| number(count)).collect();
        vec![
            id.clone(),
            rate_text(input),
            input.samples.to_string(),
            input.unit.clone().unwrap_or("?".into()),
            missing.join(", "),
        ]
    };
    output::table(&["channel", "rate", "samples", "unit", "missing"], channels.iter().take(SHOWN).map(row))?;
    match channels.len().saturating_sub(SHOWN) {
        0 => Ok(()),
        more => output::line(format_args!("and {more} more")),
    }
}
