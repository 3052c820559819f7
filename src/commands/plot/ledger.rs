//! What the ledger and the constants say about how a channel is drawn.

use std::ops::Range;

use lowrate_config::{Config, MinuteRule, Observatory};
use lowrate_figures::{
    is_filled,
    stack::{Mark, MarkKind},
};
use lowrate_query::{Channel, Level};
use lowrate_signal::flags::INTERPOLATED;
use lowrate_store::ledger::{self, Entry, Kind};

use super::Request;

/// The ledger's entries that are in force.
pub(super) struct Ledger<'a> {
    entries: Vec<Entry>,
    observatory: &'a Observatory,
    hide_filled: bool,
}

impl<'a> Ledger<'a> {
    pub(super) fn read(request: &Request<'a>) -> anyhow::Result<Self> {
        let Config { store, observatory, .. } = request.config;
        let entries = ledger::in_force(&ledger::entries(store)?).cloned().collect();
        Ok(Self { entries, observatory, hide_filled: request.args.hide_interpolated })
    }

    fn entries_of(&self, channel: &Channel) -> impl Iterator<Item = &Entry> {
        self.entries
            .iter()
            .filter(|entry| entry.channel == channel.id || channel.measured.contains(&entry.channel))
    }

    /// The offsets and valve openings of `channel` and of those that it is made from.
    pub(super) fn marks(&self, channel: &Channel, level: Level, span: &Range<i64>) -> Vec<Mark> {
        let mark = |entry: &Entry| {
            let kind = match entry.kind {
                Kind::Offset if level != Level::Second => MarkKind::Offset,
                Kind::ValveOpen => MarkKind::ValveOpen,
                _ => return None,
            };
            span.contains(&entry.from).then_some(Mark { time: entry.from as f64, kind })
        };
        let mut marks: Vec<Mark> = self.entries_of(channel).filter_map(mark).collect();
        marks.sort_by(|a, b| a.time.total_cmp(&b.time));
        marks.dedup();
        marks
    }

    /// From a value of `channel` with its time and flags, to the value and flags that are drawn.
    ///
    /// A slow logger's minutes between two samples are flagged as interpolated, but they are only the line from
    /// one to the next. They count as made up only where an edit filled them.
    pub(super) fn shown(
        &self,
        channel: &Channel,
        level: Level,
    ) -> impl Fn(i64, f64, u8) -> (f64, u8) + use<> {
        let mut measured = channel.measured.iter().filter_map(|id| self.observatory.channel(id));
        let slow = measured.any(|channel| matches!(channel.minute, MinuteRule::Placed { .. }));
        let edits = self.entries_of(channel).filter(|entry| entry.edit().is_some());
        let near = level.step() - 1;
        let edited: Vec<Range<i64>> = edits.map(|entry| entry.from - near..entry.to + near).collect();
        let hide_filled = self.hide_filled;
        move |time, value, mut flags| {
            if slow && flags & INTERPOLATED != 0 && !edited.iter().any(|span| span.contains(&time)) {
                flags &= !INTERPOLATED;
            }
            if hide_filled && is_filled(flags) { (f64::NAN, 0) } else { (value, flags) }
        }
    }
}
