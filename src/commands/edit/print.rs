//! The results of `pipeline edit`, for people. Times are observatory time.

use std::io;

use lowrate_config::{Group, Observatory, time::Clock};
use lowrate_edit::{
    Change, Effect, Entry, Fill, Kind, Level, Listed, Method, NetOffset, Outcome, Review, Side, Suggestion,
    rounded,
};
use lowrate_signal::flags::{EXTRAPOLATED, INTERPOLATED, REJECTED};

use crate::output::{self, plural};

fn unit<'a>(observatory: &'a Observatory, channel: &str) -> &'a str {
    observatory.find(channel).map_or("", |info| &info.unit)
}

/// What an entry does, after its kind.
fn detail(observatory: &Observatory, entry: &Entry) -> String {
    let what = match (entry.amount, entry.method, entry.cancels, &entry.suggestion) {
        (Some(amount), Some(method), ..) => {
            let unit = unit(observatory, &entry.channel);
            let method =
                entry.reading.map_or(method.to_string(), |value| format!("from a reading of {value} {unit}"));
            let side = if entry.side == Some(Side::Before) { ", moves the earlier values" } else { "" };
            let keep = if entry.keep == Some(true) { ", kept afterwards" } else { "" };
            format!("{} {unit}, {method}{side}{keep}", rounded(amount, 6))
        }
        (_, Some(Method::None), ..) => "no fill".into(),
        (_, Some(method), ..) => format!("{method} fill"),
        (_, _, Some(id), _) => return format!("cancels {id}"),
        (.., Some(id)) if entry.kind == Kind::Explanation => return format!("verdict on the anomaly {id}"),
        (.., Some(id)) => return format!("for the suggestion {id}"),
        _ => return String::new(),
    };
    match entry.level.zip(entry.count) {
        Some((Level::Minute, count)) if entry.on_samples => {
            format!("{what}, {}", plural(count as usize, "sample"))
        }
        Some((level, count)) => format!("{what}, {}", plural(count as usize, &format!("{level} value"))),
        None => what,
    }
}

pub(super) fn ledger(observatory: &Observatory, entries: &[Listed]) -> io::Result<()> {
    if entries.is_empty() {
        return output::line("No entries.");
    }
    let time = |time| observatory.clock.format(time);
    let row = |Listed { entry, undone_by, amount_now, .. }: &Listed| {
        let unit = unit(observatory, &entry.channel);
        let now = amount_now.map_or(String::new(), |now| format!("; now {} {unit}", rounded(now, 6)));
        vec![
            entry.id.to_string(),
            entry.channel.clone(),
            undone_by.map_or(entry.kind.to_string(), |id| format!("{} (undone by {id})", entry.kind)),
            time(entry.from),
            if entry.to == entry.from { String::new() } else { time(entry.to) },
            detail(observatory, entry) + &now,
            entry.proposed_by.to_string(),
            entry.author.clone(),
            entry.note.clone().unwrap_or_default(),
        ]
    };
    let header = ["id", "channel", "kind", "from", "to", "what", "proposed by", "author", "note"];
    output::table(&header, entries.iter().map(row))
}

pub(super) fn suggestions(observatory: &Observatory, found: &[Suggestion]) -> io::Result<()> {
    if found.is_empty() {
        return output::line("Nothing to suggest.");
    }
    let row = |found: &Suggestion| {
        let edit = match found.fill {
            Some(Fill::None) => "gap, no fill".into(),
            Some(fill) => format!("gap, {fill}"),
            None => found.kind.to_string(),
        };
        let needs = found.needs.as_ref().map_or(String::new(), |id| format!("; needs {id}"));
        let pair = found.pair.as_ref().map_or(String::new(), |id| format!("; a pair with {id}"));
        let (from, evidence) =
            (observatory.clock.format(found.from), format!("{}{needs}{pair}", found.evidence));
        vec![found.id.clone(), found.channel.clone(), edit, from, found.count.to_string(), evidence]
    };
    output::table(&["id", "channel", "edit", "from", "values", "evidence"], found.iter().map(row))?;
    output::line("\nAccept one with `pipeline edit accept ID`, or reject it with `pipeline edit dismiss ID`.")
}

/// A line for each channel that has offsets among `found`.
pub(super) fn net_offsets(observatory: &Observatory, found: &[Suggestion]) -> Vec<String> {
    let line = |(channel, net): (&str, NetOffset)| {
        let paired =
            if net.paired > 0 { format!(", {} of them in pairs", net.paired) } else { String::new() };
        let (amount, unit) = (rounded(net.amount, 4), unit(observatory, channel));
        format!("Net offset of {channel}: {amount} {unit}, from {}{paired}", plural(net.offsets, "offset"))
    };
    lowrate_edit::net_offsets(found).into_iter().map(line).collect()
}

/// The spans of a review, in words.
pub(super) fn reviewed(observatory: &Observatory, review: &Review) -> String {
    let time = |time| observatory.clock.format(time);
    let spans = review.spans.iter().map(|span| {
        if span.start == Clock::ALL_TIME.start {
            format!("up to {}", time(span.end))
        } else {
            format!("from {} to {}", time(span.start), time(span.end))
        }
    });
    spans.collect::<Vec<_>>().join(", and ")
}

pub(super) fn reviews(observatory: &Observatory, reviews: &[Review]) -> io::Result<()> {
    let row = |group: Group| match reviews.iter().find(|review| review.group == group.id) {
        Some(review) => {
            let entered = observatory.clock.format(review.entered);
            vec![group.id, reviewed(observatory, review), review.author.clone(), entered]
        }
        None => vec![group.id, "never".into()],
    };
    output::table(&["group", "reviewed", "by", "entered"], observatory.all_groups().into_iter().map(row))
}

pub(super) fn outcomes(observatory: &Observatory, outcomes: &[Outcome], dry_run: bool) -> io::Result<()> {
    if outcomes.is_empty() {
        return output::line("Nothing to accept.");
    }
    let time = |time| observatory.clock.format(time);
    for Outcome { entry, uncertainty, effect, .. } in outcomes {
        let Entry { id, kind, channel, from, to, .. } = entry;
        let head = if dry_run { "Would enter".into() } else { format!("Entry {id}") };
        let when = match kind {
            Kind::Review if from == to => format!("up to {}", time(*to)),
            _ if from == to => format!("at {}", time(*to)),
            _ => format!("from {} to {}", time(*from), time(*to)),
        };
        output::line(format_args!("{head}: {kind}, {channel} {when}"))?;
        let parts = [
            Some(detail(observatory, entry)).filter(|detail| !detail.is_empty()),
            uncertainty.map(|error| format!("standard error {}", rounded(error, 2))),
            effect
                .as_ref()
                .filter(|_| !matches!(kind, Kind::Undo | Kind::Drift))
                .map(|effect| format!("{} filled, {} null", effect.filled, effect.null)),
        ];
        let parts: Vec<String> = parts.into_iter().flatten().collect();
        if !parts.is_empty() {
            output::line(format_args!("  {}", parts.join("; ")))?;
        }
        if let Some(effect) = effect.as_ref().filter(|_| dry_run && outcomes.len() == 1) {
            values(observatory, effect)?;
        }
    }
    Ok(())
}

fn values(observatory: &Observatory, effect: &Effect) -> io::Result<()> {
    let shown = |value: f64| if value.is_nan() { "null".into() } else { rounded(value, 10).to_string() };
    let row = |change: &Change| {
        let names = [(INTERPOLATED, "interpolated"), (EXTRAPOLATED, "extrapolated"), (REJECTED, "rejected")];
        let flag = names.iter().find(|(bit, _)| change.flags & bit != 0).map_or("", |(_, name)| name);
        vec![observatory.clock.format(change.time), shown(change.old), shown(change.new), flag.into()]
    };
    let mut rows: Vec<_> = effect.values.iter().map(row).collect();
    if effect.left_out > 0 {
        rows.insert(rows.len() / 2, vec!["...".to_owned()]);
    }
    output::table(&["time", "old value", "new value", "flag"], rows)
}
