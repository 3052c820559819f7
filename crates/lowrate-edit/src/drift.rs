//! Checking a request to take a drift out, and measuring the drift from a hand measurement.

use std::ops::Range;

use lowrate_config::Channel;
use lowrate_signal::span::meet;
use lowrate_store::ledger::{Action, Edit, RawCount, RawCounts};

use crate::{
    DriftSize, Editor, Entry, Kind, Level, Method, Outcome, Result, edits, refuse,
    repeats::refuse_repeat,
    rounded,
    samples::{View, is_slow, spacing},
};

impl Editor<'_> {
    pub(crate) fn drift(
        &self,
        channel: &Channel,
        range: &Range<i64>,
        size: DriftSize,
        keep: bool,
        entries: &[Entry],
    ) -> Result<Outcome> {
        let id = &channel.id;
        if channel.counter().is_some() {
            return refuse(format!(
                "`{id}` is a counter, and a ramp would be counted as rain; use an offset"
            ));
        }
        if range.is_empty() {
            return refuse(format!(
                "a drift must end after it begins, and the range {} does not",
                self.shown(range)
            ));
        }
        let (DriftSize::Amount(number) | DriftSize::Reading(number)) = size;
        if !number.is_finite() {
            return refuse("the amount or the reading must be a finite number");
        }
        let mut edits = edits(entries);
        edits.retain(|edit| edit.channel == *id);
        let view = View::new(self.config, &edits)?;
        self.check_near_data(&view, channel, range, Level::Minute)?;
        let entry = Entry {
            level: Some(Level::Minute),
            count: Some(view.value_times(channel, Level::Minute, range.clone())?.len() as u32),
            on_samples: is_slow(channel, range.start),
            keep: Some(keep),
            ..Entry::new(Kind::Drift, id, range.clone())
        };
        refuse_repeat(&entry, entries)?;
        refuse_overlap(range, size, &edits)?;

        let entry = match size {
            DriftSize::Amount(amount) => Entry { amount: Some(amount), method: Some(Method::Given), ..entry },
            DriftSize::Reading(reading) => {
                let count = self.count_at(&view, channel, range.end, &edits)?;
                let raw = Some(RawCounts { before: count, after: count });
                let entry = Entry {
                    amount: Some(0.0),
                    method: Some(Method::Reading),
                    reading: Some(reading),
                    raw,
                    ..entry
                };
                edits.extend(entry.edit());
                let amounts = lowrate_stages::amounts_in_force(&self.config.observatory, &edits);
                Entry { amount: amounts.get(&entry.id).copied(), ..entry }
            }
        };
        Ok(view.with_raw_counts(channel, entry, entries)?.into())
    }

    /// A warning for each drift whose amount is another with the entries `new` than with `old`.
    pub(crate) fn moved_drifts(&self, old: &[Entry], new: &[Entry]) -> Vec<String> {
        let observatory = &self.config.observatory;
        let [before, after] =
            [old, new].map(|entries| lowrate_stages::amounts_in_force(observatory, &edits(entries)));
        let warning = |drift: &Entry| {
            let (before, after) = (rounded(*before.get(&drift.id)?, 6), rounded(*after.get(&drift.id)?, 6));
            let (id, unit) = (drift.id, &observatory.channel(&drift.channel)?.unit);
            (before != after).then(|| format!(
                "the drift of entry {id} changes from {before} to {after} {unit}, so that the series still passes \
                 through its hand measurement"
            ))
        };
        old.iter().filter(|entry| entry.kind == Kind::Drift).filter_map(warning).collect()
    }

    /// What the sensor read at `time`. No later sample is used, since the sensor may have been reset then.
    fn count_at(&self, view: &View, channel: &Channel, time: i64, edits: &[Edit]) -> Result<RawCount> {
        let step = spacing(channel, time);
        let unbroken_since = |sample: i64| {
            let breaks = |edit: &Edit| edit.voids_minutes() && edit.from <= time && sample < edit.to;
            // Constants that begin at `time` are those of the sensor after the visit.
            channel.epoch_at(sample) == channel.epoch_at(time - 1) && !edits.iter().any(breaks)
        };
        let mut samples = view.measured(channel, time - 3 * step..time + 1)?;
        samples.retain(|sample| unbroken_since(sample.time));
        match samples[..] {
            [.., last] if time - last.time > step.max(180) => {}
            [.., earlier, last] => {
                let rate = (last.count - earlier.count) / (last.time - earlier.time) as f64;
                return Ok(RawCount { count: last.count + rate * (time - last.time) as f64, ..last });
            }
            [only] => return Ok(only),
            [] => {}
        }
        refuse(format!(
            "`{}` has no measured value at {}, or just before it, to compare the reading with; run `pipeline run` \
             if its data have not been read yet, or give the amount",
            channel.id,
            self.time(time)
        ))
    }
}

/// A series cannot be made to meet a hand measurement while another ramp passes over it.
fn refuse_overlap(range: &Range<i64>, size: DriftSize, edits: &[Edit]) -> Result<()> {
    for edit in edits.iter().filter(|edit| meet(&(edit.from..edit.to), range)) {
        if let Action::Drift { reading, .. } = edit.action
            && (reading.is_some() || matches!(size, DriftSize::Reading(_)))
        {
            return refuse(format!(
                "the range overlaps the drift of entry {}; begin where that one ends, or undo it first",
                edit.id
            ));
        }
    }
    Ok(())
}
