//! What the ledger and the constants say about a channel: its marks, and which of its values are drawn in red.

use std::ops::Range;

use lowrate_config::{Observatory, Setup};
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
    Drift,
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
            Kind::Drift => MarkKind::Drift,
            _ => continue,
        };
        if channel.measured.contains(&entry.channel) {
            let Entry { channel, from, to, id, amount, note, .. } = entry.clone();
            marks.push(Mark { kind, channel, from, to, id: Some(id), amount, note });
        }
    }
    for sensor in channel.sensors(observatory) {
        for pair in sensor.setups.windows(2).filter(|pair| span.contains(&pair[1].from)) {
            let (from, note) = (pair[1].from, Some(changes(&pair[0], &pair[1])));
            marks.push(Mark {
                kind: MarkKind::Epoch,
                channel: sensor.id.clone(),
                from,
                to: from,
                id: None,
                amount: None,
                note,
            });
        }
    }
    marks.sort_by_key(|mark| mark.from);
    marks
}

/// The constants that an epoch changes, in the words of the constants file.
fn changes(old: &Setup, new: &Setup) -> String {
    if new.is_closed {
        return "the channel is closed".into();
    }
    let (calibration, mut said) = (new.calibration, Vec::new());
    if calibration != old.calibration {
        said.push(match calibration.is_linear() {
            true => format!("a = {}, b = {}", calibration.a, calibration.b),
            false => "a new polynomial".into(),
        });
    }
    if new.source != old.source {
        said.push(format!("source = {}", new.source));
    }
    if new.interval != old.interval {
        said.push(format!("interval = {}", new.interval));
    }
    if let Some(azimuth) = new.azimuth.filter(|_| new.azimuth != old.azimuth) {
        said.push(format!("azimuth = {azimuth}"));
    }
    if new.valid != old.valid || new.missing != old.missing {
        said.push("`valid` or `missing` is changed".into());
    }
    said.join(", ")
}

/// Sets [`FILLED`] on the values of `series` that replace lost ones.
pub(crate) fn flag_filled(
    observatory: &Observatory,
    entries: &[Entry],
    channel: &Channel,
    grid: Grid,
    series: &mut Series,
) {
    // A score replaces no lost value, though it keeps the flags of the values that it is made from.
    if channel.is_score() {
        return;
    }
    let mut flag = |rows: Range<usize>| {
        for flags in &mut series.flags[rows] {
            if *flags & (INTERPOLATED | EXTRAPOLATED) != 0 {
                *flags |= FILLED;
            }
        }
    };
    for stretch in channel.stretches(observatory, &grid.span()) {
        if stretch.interval < Level::Minute.step() {
            flag(grid.rows(stretch.span));
        }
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
