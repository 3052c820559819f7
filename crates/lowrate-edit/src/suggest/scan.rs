//! Turning the faults of one stretch of one channel into suggestions.

use std::ops::Range;

use lowrate_config::{Channel, MinuteRule, Observatory, editing::EditingRules};
use lowrate_signal::{
    counter::{CounterRule, Reset},
    flags::EXTRAPOLATED,
    suggest::{self, Fault, Finding, REACH, Step, runs},
};
use lowrate_store::ledger::{Action, Edit};

use super::{Cause, Suggestion, id};
use crate::{
    Fill, Kind, Level, Result, rounded,
    samples::{Samples, View, spacing},
};

pub(super) struct Scan<'a> {
    view: &'a View<'a>,
    rules: &'a EditingRules,
    channel: &'a Channel,
    /// The channel's edits that void minute values, in order of entry.
    edits: Vec<&'a Edit>,
    /// Where its suggestions begin.
    stretch: Range<i64>,
    samples: Samples,
}

/// Minutes that are missing or bad.
struct Flaw {
    range: Range<i64>,
    cause: Cause,
    evidence: String,
}

impl<'a> Scan<'a> {
    pub(super) fn new(
        view: &'a View<'a>,
        observatory: &'a Observatory,
        channel: &'a Channel,
        edits: &'a [Edit],
        stretch: Range<i64>,
    ) -> Result<Self> {
        let voids = |edit: &Edit| edit.level == Level::Minute || matches!(edit.action, Action::Offset { .. });
        let edits = edits.iter().filter(|edit| edit.channel == channel.id && voids(edit)).collect();
        let margin = REACH as i64 * spacing(channel);
        let mut samples =
            view.samples(channel, spacing(channel), stretch.start - margin..stretch.end + margin)?;
        samples.drop_calibration(channel, observatory.clock);
        Ok(Self { view, rules: &observatory.editing, channel, edits, stretch, samples })
    }

    pub(super) fn suggestions(&self) -> Result<Vec<Suggestion>> {
        let mut found = match self.channel.counter() {
            Some(rule) => self.holes().filter_map(|hole| self.uncounted(rule, hole)).collect(),
            None => self.repairs()?,
        };
        found.retain(|suggestion| self.stretch.contains(&suggestion.from));
        Ok(found)
    }

    fn repairs(&self) -> Result<Vec<Suggestion>> {
        let (mut offsets, mut flaws) = (Vec::new(), self.still_stuck()?);
        for Finding { span, fault } in suggest::find(self.samples.record(), &self.rules.suggest) {
            let range = self.samples.range(&span);
            match fault {
                Fault::Step(step) => offsets.extend(self.offset(range, step)),
                Fault::Disturbed { ratio } => {
                    let evidence =
                        format!("off course by up to {ratio:.0} times the usual scatter, then back on it");
                    flaws.push(Flaw { range, cause: Cause::Disturbed, evidence });
                }
                Fault::Stuck => flaws.push(self.stuck(range.start, self.samples.time(span.end - 1))?),
            }
        }
        flaws.extend(self.holes().map(|range| Flaw {
            range,
            cause: Cause::Missing,
            evidence: "no values".into(),
        }));
        for offset in &offsets {
            let range = offset.from..offset.to;

            // An offset voids its whole range, and forecasts only the start of a long one.
            if offset.count as usize > self.rules.limits[0].extrapolated {
                flaws.push(Flaw {
                    range,
                    cause: Cause::Step,
                    evidence: "too many values to forecast".into(),
                });
            } else {
                flaws.retain(|flaw| flaw.range.start < range.start || flaw.range.end > range.end);
            }
        }
        let gaps: Vec<_> = merged(flaws).into_iter().filter_map(|flaw| self.gap(flaw, &offsets)).collect();
        Ok([offsets, gaps].concat())
    }

    fn suggestion(&self, kind: Kind, Flaw { range, cause, evidence }: Flaw) -> Suggestion {
        Suggestion {
            id: id::of(&self.channel.id, kind, &range),
            channel: self.channel.id.clone(),
            kind,
            level: Level::Minute,
            from: range.start,
            to: range.end,
            count: ((range.end - range.start) / 60) as u32,
            amount: None,
            uncertainty: None,
            fill: None,
            cause,
            evidence,
            needs: None,
        }
    }

    fn offset(&self, range: Range<i64>, Step { amount, uncertainty, .. }: Step) -> Option<Suggestion> {
        // A clean jump spoils no sample, but the median's window before it held both levels.
        let range = range.start.min(range.end - 60)..range.end;
        // What an offset leaves is its author's choice.
        let decided = |edit: &&Edit| {
            matches!(edit.action, Action::Offset { .. }) && edit.from <= range.end && range.start <= edit.to
        };
        if self.edits.iter().any(decided) {
            return None;
        }
        let recalibrated = self.channel.epoch_at(range.start - 60) != self.channel.epoch_at(range.end);
        let evidence = format!(
            "the level changes by {} ± {} {}{}",
            rounded(amount, 4),
            rounded(uncertainty, 2),
            self.channel.unit,
            if recalibrated { " where new constants begin; check those first" } else { " and stays changed" }
        );
        let suggestion = self.suggestion(Kind::Offset, Flaw { range, cause: Cause::Step, evidence });
        Some(Suggestion { amount: Some(amount), uncertainty: Some(uncertainty), ..suggestion })
    }

    fn gap(&self, flaw: Flaw, offsets: &[Suggestion]) -> Option<Suggestion> {
        let offset = offsets.iter().rfind(|offset| meet(&flaw.range, &(offset.from..offset.to)));
        let voided = offset.is_some_and(|offset| (offset.from..offset.to) == flaw.range);
        let (fill, needs) = match self.fillable(&flaw.range) {
            true => (Fill::Polynomial, offset.map(|offset| offset.id.clone())),
            false if flaw.cause <= Cause::Step || voided => return None,
            false => (Fill::None, None),
        };
        Some(Suggestion { fill: Some(fill), needs, ..self.suggestion(Kind::Gap, flaw) })
    }

    fn fillable(&self, range: &Range<i64>) -> bool {
        let (limits, Samples { minutes, mended, .. }) = (self.rules.limits[0], &self.samples);
        let held = |span| mended.values[minutes.rows(span)].iter().filter(|value| !value.is_nan()).count();
        (range.end - range.start) / 60 <= limits.interpolated as i64
            && held(range.start - 60 * limits.before as i64..range.start) >= self.rules.min_before
            && held(range.end..range.end + 60 * limits.after as i64) >= self.rules.min_after
    }

    /// The runs of null or forecast minutes that hold a null, have values on both sides, and no gap has decided.
    fn holes(&self) -> impl Iterator<Item = Range<i64>> {
        let Samples { minutes, mended, .. } = &self.samples;
        let null = |row: usize| mended.values[row].is_nan();
        let decided = |row: usize| {
            let last = self.edits.iter().rfind(|edit| (edit.from..edit.to).contains(&minutes.time(row)));
            last.is_some_and(|edit| matches!(edit.action, Action::Gap { .. }))
        };
        runs(minutes.len, move |row| null(row) || mended.flags[row] & EXTRAPOLATED != 0)
            .filter(move |rows| rows.start > 0 && rows.end < minutes.len && rows.clone().any(null))
            .filter(move |rows| {
                rows.len() * 60 <= REACH * spacing(self.channel) as usize && !rows.clone().any(decided)
            })
            .map(|rows| minutes.time(rows.start)..minutes.time(rows.end))
    }

    /// The stuck run that begins at `from` and holds the minute `last`. It may go on beyond what was read.
    fn stuck(&self, from: i64, last: i64) -> Result<Flaw> {
        let count = self.view.counts(self.channel, last..last + 60)?[0];
        // The median mixes the run into the minute on each side.
        let mixed = if matches!(self.channel.minute, MinuteRule::Median(_)) { 60 } else { 0 };
        let range = from - mixed..self.view.last_repeat(self.channel, last, true)? + 60 + mixed;
        let cause = if count == 0.0 { Cause::ZeroFilled } else { Cause::Stuck };
        let evidence = format!("the count stays at {count}");
        Ok(Flaw { range: self.view.with_joined(self.channel, &range)?, cause, evidence })
    }

    /// The rest of stuck runs that a gap voided while they were still going on.
    fn still_stuck(&self) -> Result<Vec<Flaw>> {
        let least = self.rules.suggest.stuck_samples as i64 * spacing(self.channel);
        let voided = |time: i64| self.edits.iter().any(|edit| (edit.from..edit.to).contains(&time));
        let mut flaws = Vec::new();
        for edit in self.edits.iter().filter(|edit| edit.to - edit.from >= least) {
            let next = (edit.to + 59).div_euclid(60) * 60;
            if !self.stretch.contains(&next) || voided(next) {
                continue;
            }
            let counts = self.view.counts(self.channel, next - least..next + 60)?;
            let repeats = counts.len() as i64 > least / 60 && counts.iter().all(|count| *count == counts[0]);
            // A run that began before any edit is that of a quiet channel.
            if repeats && voided(self.view.last_repeat(self.channel, next, false)? + spacing(self.channel)) {
                let Flaw { range, cause, evidence } = self.stuck(next, next)?;
                flaws.push(Flaw { range: next..range.end, cause, evidence });
            }
        }
        Ok(flaws)
    }

    /// A straight line for a counter's hole that is too long to be counted across, unless the counter fell.
    fn uncounted(&self, rule: &CounterRule, range: Range<i64>) -> Option<Suggestion> {
        let Samples { minutes, mended, .. } = &self.samples;
        let rows = minutes.rows(range.clone());
        let rise = mended.values[rows.end] - mended.values[rows.start - 1];
        let epoch = self.channel.epoch_at(range.end);
        let scale = epoch.scale.filter(|_| epoch == self.channel.epoch_at(range.start - 60))?;
        let powered = mended.values[rows.start - 1] >= scale.zero - scale.step / 2.0;
        let long = rows.len() as i64 > rule.max_gap_minutes;
        if rule.reset == Reset::EachSample || !long || !powered || rise < -scale.step / 2.0 {
            return None;
        }
        let rise = if scale.step > 0.0 { (rise / scale.step).round().abs() * scale.step } else { rise };
        let evidence =
            format!("no readings, so a rise of {} {} is not counted", rounded(rise, 4), self.channel.unit);
        let suggestion = self.suggestion(Kind::Gap, Flaw { range, cause: Cause::Missing, evidence });
        Some(Suggestion { fill: Some(Fill::Linear), ..suggestion })
    }
}

fn meet(a: &Range<i64>, b: &Range<i64>) -> bool {
    a.start < b.end && b.start < a.end
}

/// Joins flaws that overlap or touch.
fn merged(mut flaws: Vec<Flaw>) -> Vec<Flaw> {
    flaws.sort_by_key(|flaw| flaw.range.start);
    let mut joined: Vec<Flaw> = Vec::new();
    for flaw in flaws {
        match joined.last_mut() {
            Some(last) if flaw.range.start <= last.range.end => {
                last.range.end = last.range.end.max(flaw.range.end);
                if flaw.cause > last.cause {
                    (last.cause, last.evidence) = (flaw.cause, flaw.evidence);
                }
            }
            _ => joined.push(flaw),
        }
    }
    joined
}
