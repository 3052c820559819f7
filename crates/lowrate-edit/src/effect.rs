//! What an entry does to the values.

use std::ops::Range;

use lowrate_signal::{
    Series,
    flags::{EXTRAPOLATED, INTERPOLATED},
};
use lowrate_stages::Reader;
use lowrate_store::{
    Grid,
    ledger::{in_force, rfc3339},
};
use serde::Serialize;

use crate::{Editor, Entry, Kind, Level, Method, Outcome, Request, Result, draft::overlap, edits};

/// The values shown on each side of a range.
const BESIDE: usize = 3;
/// The values shown at each end of a long range.
const ENDS: usize = 8;

/// What becomes of the values in an entry's range, at its level.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Effect {
    /// How many are interpolated or extrapolated.
    pub made_up: usize,
    /// How many are null.
    pub null: usize,
    /// The values in and beside the range, less the middle of a long one.
    pub values: Vec<Change>,
}

/// One value without and with an entry. NaN is null.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Change {
    /// Its time.
    #[serde(with = "rfc3339")]
    pub time: i64,
    /// The value without the entry.
    pub old: f64,
    /// The value with it.
    pub new: f64,
    /// Its flags with it.
    pub flags: u8,
}

/// A series without and with some entries that have not been made.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Preview {
    /// The entries.
    pub outcomes: Vec<Outcome>,
    /// The times of the values.
    pub grid: Grid,
    /// The values with the ledger as it is.
    pub old: Series,
    /// The values with the entries added.
    pub new: Series,
}

impl Editor<'_> {
    /// How `requests` would change a measured or derived channel at `level` over `span`. Nothing is changed.
    pub fn preview(
        &self,
        requests: &[Request],
        channel: &str,
        level: Level,
        span: Range<i64>,
    ) -> Result<Preview> {
        self.inputs_of(channel)?;
        let outcomes = self.plan(requests, None)?;
        let mut entries = self.entries()?;
        let (grid, old) = self.reader(&entries)?.read(channel, level.into(), span.clone())?;
        entries.extend(outcomes.iter().map(|outcome| outcome.entry.clone()));
        let (_, new) = self.reader(&entries)?.read(channel, level.into(), span)?;
        Ok(Preview { outcomes, grid, old, new })
    }

    pub(crate) fn reader(&self, entries: &[Entry]) -> Result<Reader<'_>> {
        Ok(Reader::with_edits(self.config, &edits(entries))?)
    }

    /// Adds its effect and warnings to `outcome`. `entries` hold its batch; `readers` are without and with that.
    pub(crate) fn assess(
        &self,
        outcome: &mut Outcome,
        readers: &[Reader; 2],
        entries: &[Entry],
    ) -> Result<()> {
        let entry = &outcome.entry;
        // An edit of a channel that has left the configuration can still be undone.
        let Some(level) = entry.level.filter(|_| self.config.observatory.channel(&entry.channel).is_some())
        else {
            return Ok(());
        };
        let beside = BESIDE as i64 * lowrate_stages::Level::from(level).step();
        let span = entry.from - beside..entry.to + beside;
        let (grid, old) = readers[0].read(&entry.channel, level.into(), span.clone())?;
        let (_, new) = readers[1].read(&entry.channel, level.into(), span)?;
        let rows = grid.rows(entry.from..entry.to);
        let change = |row| Change {
            time: grid.time(row),
            old: old.values[row],
            new: new.values[row],
            flags: new.flags[row],
        };
        let effect = Effect {
            made_up: new.flags[rows.clone()]
                .iter()
                .filter(|flags| *flags & (INTERPOLATED | EXTRAPOLATED) != 0)
                .count(),
            null: new.values[rows].iter().filter(|value| value.is_nan()).count(),
            values: (0..grid.len)
                .filter(|row| (grid.len - 1 - row).min(*row) < BESIDE + ENDS)
                .map(change)
                .collect(),
        };
        if effect.null > 0 && outcome.entry.suggestion.is_none() {
            outcome.warnings.extend(self.why_null(entry, level, effect.null));
        }
        let others = in_force(entries).filter(|other| other.id != entry.id && overlap(entry, other));
        for other in others.filter(|_| entry.suggestion.is_none()) {
            outcome.warnings.push(match (entry.kind, other.kind) {
                (Kind::Undo, kind) => format!("entry {}, an overlapping {kind}, is still in force", other.id),
                (Kind::Offset, Kind::Offset) => {
                    format!("it overlaps the offset of entry {}; they add up", other.id)
                }
                (_, kind) if other.level == entry.level => {
                    format!(
                        "it overlaps the {kind} of entry {}; in common values the new entry decides",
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
            (Kind::Offset, _) if count - null == limits.extrapolated => {
                format!(
                    "at most {} are forecast; a gap over the same range may fill them",
                    limits.extrapolated
                )
            }
            (Kind::Offset, _) => {
                format!("a forecast needs {} earlier values for each that it makes", rules.history_ratio)
            }
            _ if count > limits.interpolated && !counter => {
                let coarser =
                    if level == Level::Daily { "" } else { "; a coarser level may still be filled" };
                format!("at most {} are interpolated{coarser}", limits.interpolated)
            }
            (_, Method::Linear) => {
                "a line needs a value on each side; the range should cover the whole hole".into()
            }
            _ => format!(
                "the fit needs {} values before the gap and {} after",
                rules.min_before, rules.min_after
            ),
        };
        Some(format!("{null} of the {count} {level} values are left null: {cause}"))
    }
}
