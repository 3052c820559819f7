//! Files of time series.

use chrono::{DateTime, SecondsFormat};
use lowrate_config::time::{Clock, Zone};
use lowrate_formats::{InputSurvey, Span, Survey};
use serde_json::{Value, json};

use super::summary::FileSummary;

/// The gaps of one input that JSON lists.
const LISTED_GAPS: usize = 100;

fn time(nanoseconds: i64) -> String {
    DateTime::from_timestamp_nanos(nanoseconds).to_rfc3339_opts(SecondsFormat::AutoSi, true)
}

/// A number to six digits, or whole.
pub(super) fn number(value: f64) -> String {
    match value.abs() {
        1e6..1e15 => format!("{value:.0}"),
        0.0 | 1e-4..1e6 => lowrate_edit::rounded(value, 6).to_string(),
        _ => format!("{value:.3e}"),
    }
}

/// As `100 Hz` or `every 10 min`.
pub(in crate::commands) fn rate_text(input: &InputSurvey) -> String {
    let Some(rate) = input.rate else { return "-".into() };
    let seconds = (1000.0 / rate).round() / 1000.0;
    match [(86_400.0, "d"), (3600.0, "h"), (60.0, "min")].iter().find(|(unit, _)| seconds % unit == 0.0) {
        _ if !input.regular => "irregular".into(),
        _ if rate >= 1.0 => format!("{} Hz", number(rate)),
        _ if seconds > 2.0 * 86_400.0 => format!("every {} d", (seconds / 8640.0).round() / 10.0),
        Some((unit, name)) => format!("every {} {name}", seconds / unit),
        None => format!("every {seconds} s"),
    }
}

/// The times of the samples on either side of each gap.
fn gaps(input: &InputSurvey) -> impl Iterator<Item = Span> {
    input
        .spans
        .windows(2)
        .filter(|_| input.regular)
        .map(|pair| Span { first: pair[0].last, last: pair[1].first })
}

fn row(input: &InputSurvey) -> Vec<String> {
    let or_dash = |text: Option<String>| text.unwrap_or("-".into());
    let longest = gaps(input).map(|gap| gap.last - gap.first).max().map(|nanoseconds| {
        let lost = nanoseconds as f64 / 1e9 - input.rate.map_or(0.0, f64::recip);
        let rounded = if lost < 60.0 { (lost * 1000.0).round() / 1000.0 } else { lost.round() };
        let length = humantime::format_duration(std::time::Duration::from_millis((rounded * 1000.0) as u64));
        format!("{} (longest {length})", gaps(input).count())
    });
    vec![
        input.name.clone(),
        rate_text(input),
        or_dash(input.span().map(|span| time(span.first))),
        or_dash(input.span().map(|span| time(span.last))),
        input.samples.to_string(),
        longest.unwrap_or(if input.regular { "0" } else { "-" }.into()),
        or_dash(input.range.map(|range| format!("{} to {}", number(range.low), number(range.high)))),
        input.unit.clone().filter(|_| input.gain.is_none()).unwrap_or_default(),
    ]
}

fn object(input: &InputSurvey) -> Value {
    let listed =
        gaps(input).take(LISTED_GAPS).map(|gap| json!({"after": time(gap.first), "before": time(gap.last)}));
    json!({
        "name": input.name,
        "type": input.count_type,
        "unit": input.unit,
        "gain": input.gain,
        "rate_hz": input.rate,
        "regular": input.regular,
        "first": input.span().map(|span| time(span.first)),
        "last": input.span().map(|span| time(span.last)),
        "samples": input.samples,
        "gap_count": gaps(input).count(),
        "gaps": listed.collect::<Vec<_>>(),
        "min": input.range.map(|range| range.low),
        "max": input.range.map(|range| range.high),
        "sum": input.sum,
        "likely_missing": input.no_data,
    })
}

pub(super) fn summary(survey: Survey, zone: Zone) -> FileSummary {
    let Survey {
        format,
        form,
        local_times,
        zone: own_zone,
        logger,
        inputs,
        textual,
        left_out,
        proposal,
        guessed,
        report,
        ..
    } = survey;
    let mut remarks = Vec::new();
    let usable = inputs.iter().any(|input| input.samples > 0);
    if !usable && report.damage.is_empty() {
        remarks.push("The file holds no usable series.".into());
    }
    if usable && local_times {
        remarks.push(format!(
            "The file states no time zone, so its times are read as {zone}. --timezone changes that."
        ));
    }
    if let Some(zone) = own_zone.filter(|&zone| zone != Zone::Fixed(Clock::default())) {
        remarks.push(format!("The file states its own time zone, {zone}."));
    }
    let origin = [("Site", &logger.site), ("Serial number", &logger.serial)];
    remarks.extend(origin.iter().filter_map(|(what, value)| Some(format!("{what}: {}", value.as_ref()?))));
    if usable && guessed {
        remarks.push(
            "The file needs a setting, which the error names. This table was made with a guess for that \
            setting."
                .into(),
        );
    }
    if !proposal.columns.is_empty() {
        remarks.push(
            "The file has no header, so its source needs `columns`. `pipeline init` writes that key for you."
                .into(),
        );
    }
    if let Some(column) = &proposal.channel_column {
        remarks.push(format!(
            "The file seems to hold several series, so its source needs channel_column = \"{column}\"."
        ));
    }
    if let Some(encoding) = proposal.encoding {
        remarks.push(format!(
            "The text encoding seems to be {encoding}. If the names look wrong, set `encoding`."
        ));
    }
    if !textual.is_empty() {
        remarks.push(format!("Columns that hold text, not numbers: {}", textual.join(", ")));
    }
    if !left_out.is_empty() {
        remarks.push(format!("Columns that are left out: {}", left_out.join(", ")));
    }
    for input in inputs.iter().filter(|input| !input.no_data.is_empty()) {
        let counts: Vec<String> = input.no_data.iter().map(|&count| number(count)).collect();
        remarks.push(format!(
            "{} contains {}, which probably means no data.",
            input.name,
            counts.join(" and ")
        ));
    }
    FileSummary {
        header: &["channel", "rate", "first", "last", "samples", "gaps", "counts", "unit"],
        rows: inputs.iter().map(row).collect(),
        remarks,
        warnings: report.notes.iter().map(ToString::to_string).collect(),
        json: json!({
            "format": format,
            "form": form,
            "timezone": local_times.then_some(zone),
            "channels": inputs.iter().map(object).collect::<Vec<_>>(),
            "text": textual,
            "left_out": left_out,
            "stated_zone": own_zone,
            "logger": logger,
            "proposed": proposal,
        }),
        title: if form.is_empty() { "not read".into() } else { form },
        damage: report.damage,
    }
}
