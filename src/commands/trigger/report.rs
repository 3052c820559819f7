//! What replays showed: as text and as JSON.

use std::io;

use chrono::{DateTime, SecondsFormat, SubsecRound};
use lowrate_signal::trigger::replay::{Replay, Settings};
use serde::{Serialize, Serializer};
use serde_json::json;

use super::case::Case;
use crate::output;

/// Nanoseconds since 1970, shown in UTC to the millisecond.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Time(pub(super) i64);

impl Time {
    pub(super) fn text(self) -> String {
        DateTime::from_timestamp_nanos(self.0).round_subsecs(3).to_rfc3339_opts(SecondsFormat::Millis, true)
    }

    fn since(self, start: Self) -> f64 {
        (self.0 - start.0) as f64 / 1e9
    }
}

impl Serialize for Time {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.text())
    }
}

/// Each method's first firing.
#[derive(Clone, Copy, Serialize)]
struct Fired {
    sta_lta: Option<Time>,
    level: Option<Time>,
    lta_level: Option<Time>,
}

#[derive(Clone, Copy, Serialize)]
struct Earliest {
    method: &'static str,
    time: Time,
}

impl Fired {
    fn earliest(self) -> Option<Earliest> {
        let methods = [("sta_lta", self.sta_lta), ("level", self.level), ("lta_level", self.lta_level)];
        let fired = methods.into_iter().filter_map(|(method, time)| Some(Earliest { method, time: time? }));
        fired.min_by_key(|earliest| earliest.time)
    }
}

/// One waveform under one set of settings.
#[derive(Serialize)]
pub(super) struct Verdict {
    file: String,
    channel: String,
    unit: Option<String>,
    start: Time,
    rate: f64,
    seconds: f64,
    settings: Settings,
    fired: Fired,
    earliest: Option<Earliest>,
    peak_ratio: f64,
    peak_time: Time,
    margin: f64,
    held_ratio: f64,
    peak_amplitude: f64,
    peak_lta: f64,
    missed_strong_motion: bool,
}

impl Verdict {
    pub(super) fn new(Case { file, waveform }: &Case, settings: &Settings, replay: &Replay) -> Self {
        let after = |sample: usize| (sample as f64 * 1e9 / waveform.rate).round() as i64;
        let time = |sample| Time(waveform.start_ns.saturating_add(after(sample)));
        let fired = Fired {
            sta_lta: replay.fired.sta_lta.map(time),
            level: replay.fired.level.map(time),
            lta_level: replay.fired.lta_level.map(time),
        };
        Self {
            file: file.clone(),
            channel: waveform.name.clone(),
            unit: waveform.unit.clone(),
            start: time(0),
            rate: waveform.rate,
            seconds: waveform.samples.len() as f64 / waveform.rate,
            settings: *settings,
            fired,
            earliest: fired.earliest(),
            peak_ratio: replay.peak_ratio.value,
            peak_time: time(replay.peak_ratio.sample),
            margin: replay.peak_ratio.value - settings.ratio,
            held_ratio: replay.held_ratio,
            peak_amplitude: replay.peak_amplitude,
            peak_lta: replay.peak_lta,
            missed_strong_motion: fired.sta_lta.is_none() && (replay.strong || fired.earliest().is_some()),
        }
    }

    fn heading(&self) -> String {
        let Self { file, channel, seconds, rate, .. } = self;
        format!("{file}: {channel}, {seconds:.1} s at {rate} Hz from {}", self.start.text())
    }

    fn print(&self) -> io::Result<()> {
        let at = |time: Time| format!("{} (+{:.2} s)", time.text(), time.since(self.start));
        let fires =
            |time: Option<Time>| time.map_or("does not fire".into(), |time| format!("fires at {}", at(time)));
        let Self { settings, fired, peak_ratio, margin, .. } = self;
        let mut rows = vec![("STA/LTA", fires(fired.sta_lta))];
        rows.extend(settings.level.map(|_| ("level", fires(fired.level))));
        rows.extend(settings.lta_level.map(|_| ("LTA level", fires(fired.lta_level))));
        if let Some(Earliest { method, time }) = self.earliest.filter(|_| rows.len() > 1) {
            rows.push(("earliest", format!("{method} at {}", at(time))));
        }
        let (peak_at, threshold) = (at(self.peak_time), settings.ratio);
        let unit = self.unit.as_deref().unwrap_or("counts");
        rows.extend([
            (
                "peak ratio",
                format!("{peak_ratio:.2} at {peak_at}, {margin:+.2} from the threshold of {threshold}"),
            ),
            ("peak amplitude", format!("{} {unit}", rounded(self.peak_amplitude))),
            ("peak LTA", format!("{} {}", rounded(self.peak_lta), motion_unit(unit, settings))),
        ]);
        output::line(self.heading())?;
        rows.iter().try_for_each(|(name, text)| output::line(format_args!("  {name:16}{text}")))
    }
}

/// Four significant digits.
fn rounded(value: f64) -> f64 {
    lowrate_config::rounded(value, 4)
}

pub(super) fn motion_unit(unit: &str, settings: &Settings) -> String {
    if settings.integrate { format!("{unit}·s") } else { unit.into() }
}

/// Reports one set of settings. The top of the JSON sums up all the waveforms.
pub(super) fn replays(verdicts: &[Verdict], as_json: bool) -> io::Result<()> {
    for verdict in verdicts.iter().filter(|verdict| verdict.missed_strong_motion) {
        let Verdict { file, channel, held_ratio, settings, .. } = verdict;
        let advice = if verdict.earliest.is_some() { "" } else { "; try --level or --lta-level" };
        output::warning(format_args!(
            "{file}: {channel}: the motion is strong, but STA/LTA does not fire; the highest ratio that lasts for {} steps is {held_ratio:.2}{advice}",
            settings.count
        ));
    }
    if !as_json {
        return verdicts.iter().try_for_each(Verdict::print);
    }
    let first = |method: fn(&Fired) -> Option<Time>| verdicts.iter().filter_map(|v| method(&v.fired)).min();
    let fired =
        Fired { sta_lta: first(|f| f.sta_lta), level: first(|f| f.level), lta_level: first(|f| f.lta_level) };
    let peak = verdicts.iter().max_by(|a, b| a.peak_ratio.total_cmp(&b.peak_ratio));
    output::json(&json!({
        "fired": fired,
        "earliest": fired.earliest(),
        "peak_ratio": peak.map(|peak| peak.peak_ratio),
        "margin": peak.map(|peak| peak.margin),
        "replays": verdicts,
    }))
}

/// Reports each of `all_settings` against each waveform. `cases` has a list for each waveform.
pub(super) fn sweep(
    all_settings: &[Settings],
    cases: &[Vec<Option<Verdict>>],
    as_json: bool,
) -> io::Result<()> {
    if as_json {
        return output::json(&json!({ "replays": cases.iter().flatten().flatten().collect::<Vec<_>>() }));
    }
    let mut header: Vec<String> =
        ["every", "lag", "sta", "lta", "ratio", "count", "level", "lta-level", "fired"]
            .map(Into::into)
            .into();
    for (number, verdict) in (1..).zip(cases.iter().filter_map(|case| case.iter().flatten().next())) {
        output::line(format_args!("[{number}] {}", verdict.heading()))?;
        header.push(format!("[{number}]"));
    }
    output::line(
        "\nEach cell gives the seconds from the start to the first firing, or `no`. The peak ratio is in brackets.\n",
    )?;
    let cell = |verdict: &Verdict| {
        let when =
            verdict.earliest.map_or("no".into(), |first| format!("+{:.2}", first.time.since(verdict.start)));
        format!("{when} ({:.2})", verdict.peak_ratio)
    };
    let rows = all_settings.iter().enumerate().map(|(index, settings)| {
        let Settings { every, lag, sta, lta, ratio, count, level, lta_level, .. } = *settings;
        let numbers = [every as f64, lag as f64, sta, lta, ratio, count as f64].map(Some);
        let numbers =
            numbers.into_iter().chain([level, lta_level]).map(|x| x.map_or("-".into(), |x| x.to_string()));
        let verdicts = cases.iter().map(|case| case[index].as_ref());
        let fired = verdicts.clone().flatten().filter(|verdict| verdict.earliest.is_some()).count();
        let cells = verdicts.map(|verdict| verdict.map_or("-".into(), cell));
        numbers.chain([format!("{fired}/{}", cases.len())]).chain(cells).collect()
    });
    output::table(&header.iter().map(String::as_str).collect::<Vec<_>>(), rows)
}
