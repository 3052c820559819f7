//! What the ledger and the constants say about a channel: its marks, and which of its values are drawn in red.

use std::ops::Range;

use lowrate_config::{MinuteRule, Observatory};
use lowrate_signal::{
    Series,
    flags::{EXTRAPOLATED, INTERPOLATED},
    thin::FILLED,
};
use lowrate_stages::Level;
use lowrate_store::{
    Grid,
    ledger::{Entry, Kind},
};
use serde::Serialize;

use crate::Channel;

/// What a mark stands for: an entry of the ledger, or a change of constants.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum MarkKind {
    Offset,
    Gap,
    ValveOpen,
    Note,
    Epoch,
}

/// Something that happened to a measured channel, or was done to its values.
#[derive(Clone, Debug, Serialize)]
pub struct Mark {
    pub kind: MarkKind,
    pub channel: String,
    pub from: i64,
    pub to: i64,
    /// The number of its entry.
    pub id: Option<i64>,
    pub amount: Option<f64>,
    pub note: Option<String>,
}

/// The measured channels behind `channel`.
pub(crate) fn sensors<'a>(
    observatory: &'a Observatory,
    channel: &Channel,
) -> impl Iterator<Item = &'a lowrate_config::Channel> {
    channel.measured.iter().filter_map(|id| observatory.channel(id))
}

/// Whether its samples are a minute or more apart, so that most of its minutes are only the line between them.
pub(crate) fn is_slow(observatory: &Observatory, channel: &Channel) -> bool {
    sensors(observatory, channel).any(|sensor| matches!(sensor.minute, MinuteRule::Placed { .. }))
}

/// The marks of `channel` that meet `span`, in order of time. `entries` are those in force.
pub(crate) fn marks(
    observatory: &Observatory,
    entries: &[Entry],
    channel: &Channel,
    level: Level,
    span: &Range<i64>,
) -> Vec<Mark> {
    let mut marks = Vec::new();
    for entry in entries.iter().filter(|entry| entry.from < span.end && entry.to >= span.start) {
        let kind = match entry.kind {
            Kind::ValveOpen => MarkKind::ValveOpen,
            Kind::Note => MarkKind::Note,
            // Edits never touch seconds.
            _ if level == Level::Second => continue,
            Kind::Offset => MarkKind::Offset,
            Kind::Gap => MarkKind::Gap,
            _ => continue,
        };
        if channel.measured.contains(&entry.channel) {
            let Entry { channel, from, to, id, amount, note, .. } = entry.clone();
            marks.push(Mark { kind, channel, from, to, id: Some(id), amount, note });
        }
    }
    for sensor in sensors(observatory, channel) {
        marks.extend(sensor.epochs.iter().filter(|epoch| span.contains(&epoch.from)).map(|epoch| Mark {
            kind: MarkKind::Epoch,
            channel: sensor.id.clone(),
            from: epoch.from,
            to: epoch.from,
            id: None,
            amount: None,
            note: Some(format!("a = {}, b = {}", epoch.a, epoch.b)),
        }));
    }
    marks.sort_by_key(|mark| mark.from);
    marks
}

/// Sets [`FILLED`] on the values of `series` that stand in for lost ones.
pub(crate) fn flag_filled(
    observatory: &Observatory,
    entries: &[Entry],
    channel: &Channel,
    grid: Grid,
    series: &mut Series,
) {
    let mut flag = |rows: Range<usize>| {
        for flags in &mut series.flags[rows] {
            if *flags & (INTERPOLATED | EXTRAPOLATED) != 0 {
                *flags |= FILLED;
            }
        }
    };
    if !is_slow(observatory, channel) {
        return flag(0..grid.len);
    }
    // A slow channel's minutes are interpolated as a rule, so only those within an edit count. A daily value stands
    // at the start of its inputs, and an hourly amount at their end.
    let (early, late) = (grid.step - 1, if channel.is_amount() { grid.step } else { 0 });
    for entry in entries.iter().filter(|entry| matches!(entry.kind, Kind::Offset | Kind::Gap)) {
        if channel.measured.contains(&entry.channel) {
            flag(grid.rows(entry.from - early..entry.to + late));
        }
    }
}
