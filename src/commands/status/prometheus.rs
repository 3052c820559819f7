//! The status in Prometheus's text format.

use lowrate_stages::{Stage, log::Ending};

use super::{ChannelStatus, Status};

/// A gauge's values, each with its labels.
type Samples = Vec<(String, f64)>;

pub(super) fn text(status: &Status) -> String {
    let by_channel = |value: fn(&ChannelStatus) -> Option<f64>| {
        status.channels.iter().filter_map(|row| Some((label("channel", &row.channel), value(row)?))).collect()
    };
    let single = |value: Option<f64>| value.map(|value| (String::new(), value)).into_iter().collect();
    let stale = |stage: Stage| {
        (label("stage", stage.name()), status.stale.get(stage.name()).map_or(0.0, |&days| days as f64))
    };
    let run = status.last_run.as_ref();
    let gauges: [(&str, &str, Samples); 10] = [
        // 0 rather than absent, so that an alarm on age also fires for a channel that never spoke.
        (
            "channel_last_timestamp_seconds",
            "Time of the last minute value; 0 if there is none.",
            by_channel(|row| Some(row.last_time.unwrap_or(0) as f64)),
        ),
        (
            "channel_completeness_ratio",
            "Share of the minutes from the first value to the last that have one.",
            by_channel(|row| row.completeness),
        ),
        (
            "channel_silent",
            "1 if the last value is older than --max-age, or else than 2 days and 2 intervals.",
            by_channel(|row| Some(u8::from(row.silent).into())),
        ),
        (
            "stale_days",
            "Days that the next run will make.",
            Stage::all().filter(|&stage| stage != Stage::INGEST).map(stale).collect(),
        ),
        (
            "waiting_source_files",
            "Source files that the next run will read.",
            single(Some(stale(Stage::INGEST).1)),
        ),
        (
            "damaged_source_files",
            "Source files that could not be read in full.",
            single(Some(status.damaged_sources.len() as f64)),
        ),
        (
            "store_problems",
            "Damaged or missing files of the store, and edits that cannot be applied.",
            single(Some(status.problems.len() as f64)),
        ),
        (
            "last_run_timestamp_seconds",
            "When the last run began.",
            single(run.map(|run| run.started.timestamp() as f64)),
        ),
        ("last_run_duration_seconds", "How long the last run took.", single(run.map(|run| run.seconds))),
        (
            "last_run_success",
            "1 if the last run did everything.",
            single(run.map(|run| u8::from(run.ending == Ending::Done).into())),
        ),
    ];
    let mut text = String::new();
    for (name, help, samples) in gauges {
        text += &format!("# HELP lowrate_{name} {help}\n# TYPE lowrate_{name} gauge\n");
        text.extend(samples.iter().map(|(labels, value)| format!("lowrate_{name}{labels} {value}\n")));
    }
    text
}

/// Ids hold no control characters, so these two are all that need escaping.
fn label(name: &str, value: &str) -> String {
    format!("{{{name}=\"{}\"}}", value.replace('\\', "\\\\").replace('"', "\\\""))
}
