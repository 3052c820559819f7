//! The results of `pipeline edit`, for people. Times are observatory time.

use std::io;

use lowrate_config::Observatory;
use lowrate_edit::{Change, Effect, Entry, Fill, Kind, Listed, Method, Outcome, Review, Suggestion, rounded};
use lowrate_signal::flags::{EXTRAPOLATED, INTERPOLATED, REJECTED};

use crate::output::{self, plural};

fn unit<'a>(observatory: &'a Observatory, channel: &str) -> &'a str {
    observatory.find(channel).map_or("", |info| &info.unit)
}

/// What an entry does, after its kind.
fn detail(observatory: &Observatory, entry: &Entry) -> String {
    let what = match (entry.amount, entry.method, entry.cancels, &entry.suggestion) {
        (Some(amount), Some(method), ..) => {
            format!("{} {}, {method}", rounded(amount, 6), unit(observatory, &entry.channel))
        }
        (_, Some(Method::None), ..) => "no fill".into(),
        (_, Some(method), ..) => format!("{method} fill"),
        (_, _, Some(id), _) => return format!("cancels {id}"),
        (.., Some(id)) => return format!("of {id}"),
        _ => return String::new(),
    };
    match entry.level.zip(entry.count) {
        Some((level, count)) => format!("{what}, {}", plural(count as usize, &format!("{level} value"))),
        None => what,
    }
}

pub(super) fn ledger(observatory: &Observatory, entries: &[Listed]) -> io::Result<()> {
    if entries.is_empty() {
        return output::line("No entries.");
    }
    let time = |time| observatory.clock.format(time);
    let row = |Listed { entry, undone_by, .. }: &Listed| {
        vec![
            entry.id.to_string(),
            entry.channel.clone(),
            undone_by.map_or(entry.kind.to_string(), |id| format!("{} (undone by {id})", entry.kind)),
            time(entry.from),
            if entry.to == entry.from { String::new() } else { time(entry.to) },
            detail(observatory, entry),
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
        let (from, evidence) = (observatory.clock.format(found.from), format!("{}{needs}", found.evidence));
        vec![found.id.clone(), found.channel.clone(), edit, from, found.count.to_string(), evidence]
    };
    output::table(&["id", "channel", "edit", "from", "minutes", "evidence"], found.iter().map(row))?;
    output::line(
        "\nTake one with `pipeline edit accept ID`, or turn it down with `pipeline edit dismiss ID`.",
    )
}

pub(super) fn reviews(observatory: &Observatory, reviews: &[Review]) -> io::Result<()> {
    if observatory.groups.is_empty() {
        return output::line("The constants file has no [[group]].");
    }
    let time = |time| observatory.clock.format(time);
    let rows =
        observatory.groups.iter().map(|group| match reviews.iter().find(|review| review.group == group.id) {
            Some(review) => {
                vec![group.id.clone(), time(review.until), review.author.clone(), time(review.entered)]
            }
            None => vec![group.id.clone(), "never".into()],
        });
    output::table(&["group", "reviewed up to", "by", "entered"], rows)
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
            Kind::Review => format!("up to {}", time(*to)),
            _ if from == to => format!("at {}", time(*to)),
            _ => format!("from {} to {}", time(*from), time(*to)),
        };
        output::line(format_args!("{head}: {kind}, {channel} {when}"))?;
        let parts = [
            Some(detail(observatory, entry)).filter(|detail| !detail.is_empty()),
            uncertainty.map(|error| format!("standard error {}", rounded(error, 2))),
            effect
                .as_ref()
                .filter(|_| *kind != Kind::Undo)
                .map(|effect| format!("{} made up, {} null", effect.made_up, effect.null)),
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
    let step = effect.values.get(1).map_or(0, |second| second.time - effect.values[0].time);
    let unbroken = effect.values.chunk_by(|a, b| b.time - a.time == step);
    let parts: Vec<Vec<_>> = unbroken.map(|part| part.iter().map(row).collect()).collect();
    output::table(&["time", "now", "then", "flag"], parts.join(&vec!["...".to_owned()]))
}
