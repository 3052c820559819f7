//! What an entry does to the values.

use lowrate_signal::flags::{EXTRAPOLATED, INTERPOLATED};
use lowrate_stages::Reader;
use lowrate_store::ledger::in_force;

use crate::{
    Change, Editor, Effect, Entry, Kind, Level, Method, Outcome, Result, edits,
    repeats::overlap,
    samples::{View, spacing},
};

/// The values shown on each side of a range.
const BESIDE: usize = 3;
/// The values shown at each end of a long range.
const ENDS: usize = 8;

impl Editor<'_> {
    pub(crate) fn reader(&self, entries: &[Entry]) -> Result<Reader<'_>> {
        Ok(Reader::with_edits(self.config, &edits(entries))?)
    }

    /// Adds its effect and warnings to `outcome`. `entries` hold its batch; `readers` are without and with that.
    pub(crate) fn assess(
        &self,
        outcome: &mut Outcome,
        unedited: &View,
        readers: &[Reader; 2],
        entries: &[Entry],
    ) -> Result<()> {
        let entry = &outcome.entry;
        // An edit of a channel that has left the configuration can still be undone.
        let (Some(level), Some(channel)) = (entry.level, self.config.observatory.channel(&entry.channel))
        else {
            return Ok(());
        };
        let step = if level == Level::Minute { spacing(channel, entry.from) } else { 0 };
        let beside = BESIDE as i64 * step.max(lowrate_stages::Level::from(level).step());
        let span = entry.from - beside..entry.to + beside;
        let (grid, old) = readers[0].read(&entry.channel, level.into(), span.clone())?;
        let (_, new) = readers[1].read(&entry.channel, level.into(), span.clone())?;
        let change = |time: i64| {
            let row = grid.rows(time..time + 1).start;
            Change { time, old: old.values[row], new: new.values[row], flags: new.flags[row] }
        };
        let mut values: Vec<Change> =
            unedited.value_times(channel, level, span)?.into_iter().map(change).collect();
        let inside = || values.iter().filter(|change| (entry.from..entry.to).contains(&change.time));
        let is_filled = |change: &&Change| change.flags & (INTERPOLATED | EXTRAPOLATED) != 0;
        let (filled, null) = match entry.kind {
            Kind::Drift => (0, 0),
            _ => (inside().filter(is_filled).count(), inside().filter(|change| change.new.is_nan()).count()),
        };
        let left_out = values.len().saturating_sub(2 * (BESIDE + ENDS));
        if left_out > 0 {
            values.drain(BESIDE + ENDS..BESIDE + ENDS + left_out);
        }
        let effect = Effect { filled, null, values, left_out };
        if effect.null > 0 && outcome.entry.suggestion.is_none() {
            outcome.warnings.extend(self.why_null(entry, level, effect.null));
        }
        let others = in_force(entries).filter(|other| other.id != entry.id && overlap(entry, other));
        for other in others.filter(|_| entry.suggestion.is_none()) {
            outcome.warnings.push(match (entry.kind, other.kind) {
                (Kind::Undo, kind) => format!("entry {}, an overlapping {kind}, is still in force", other.id),
                (Kind::Offset, Kind::Offset) | (Kind::Drift, Kind::Drift) => {
                    format!("it overlaps the {} of entry {}; their amounts add up", other.kind, other.id)
                }
                (_, kind) if other.level == entry.level => {
                    format!(
                        "it overlaps the {kind} of entry {}; where they overlap, the new entry decides the values",
                        other.id
                    )
                }
                _ => continue,
            });
        }
        outcome.effect = Some(effect);
        Ok(())
    }

    /// Why an edit that was meant to fill its range leaves `null` values, if it was.
    fn why_null(&self, entry: &Entry, level: Level, null: usize) -> Option<String> {
        let rules = &self.config.observatory.editing;
        let (limits, count) = (rules.limits[level as usize], entry.count? as usize);
        let counter = self.config.observatory.channel(&entry.channel)?.counter().is_some();
        let cause = match (entry.kind, entry.method?) {
            (_, Method::None) => return None,
            (Kind::Offset, _) if counter => return None,
            (Kind::Offset, _) if count.saturating_sub(null) == limits.extrapolated => {
                let advice = if count <= limits.interpolated {
                    "; a gap over the same range may fill them".into()
                } else {
                    self.coarser_fill(entry, level)
                };
                format!("at most {} are forecast{advice}", limits.extrapolated)
            }
            (Kind::Offset, _) => {
                format!(
                    "a forecast needs {} earlier values for each value that it makes",
                    rules.history_ratio
                )
            }
            _ if count > limits.interpolated && !counter => {
                format!("at most {} are interpolated{}", limits.interpolated, self.coarser_fill(entry, level))
            }
            (_, Method::Linear) => {
                "a line needs a value on each side; the range should cover the whole hole".into()
            }
            _ => format!(
                "the fit needs {} values before the gap and {} after",
                rules.min_before, rules.min_after
            ),
        };
        let values = if entry.on_samples && level == Level::Minute {
            "samples".into()
        } else {
            format!("{level} values")
        };
        Some(format!("{null} of the {count} {values} are left null: {cause}"))
    }

    /// Advice to fill the entry's range at a coarser level than `level`, if the limit of one allows that.
    fn coarser_fill(&self, entry: &Entry, level: Level) -> String {
        let observatory = &self.config.observatory;
        let fits = |coarser: &Level| {
            let count =
                lowrate_stages::Level::from(*coarser).grid(observatory.clock, entry.from..entry.to).len;
            *coarser > level
                && (1..=observatory.editing.limits[*coarser as usize].interpolated).contains(&count)
        };
        let coarser = [Level::Hourly, Level::Daily].into_iter().find(fits);
        coarser.map_or(String::new(), |coarser| {
            format!("; a gap over the same range may fill the coarser level `{coarser}`")
        })
    }
}
