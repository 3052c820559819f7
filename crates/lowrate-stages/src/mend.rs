//! Working the ledger's edits into series.
//!
//! Offsets add up, and are taken off minute values whatever their level, so they reach every coarser one.
//! Values are made up only at an edit's own level, from values with all offsets applied and all voided ranges
//! removed: never from other made-up ones. Where ranges overlap, the later entry decides.

use std::ops::Range;

use lowrate_config::{Observatory, editing::Limits};
use lowrate_signal::{
    Series,
    flags::{EXTRAPOLATED, INTERPOLATED, REJECTED},
    lowpass, repair,
};
use lowrate_store::{
    Grid,
    ledger::{Action, Edit, Fill},
};

use crate::{
    Level, Result,
    fingerprint::{Timeline, hash, mix},
    level::widened,
};

/// Gives a channel's values at one level, before that level's edits.
type Unedited<'a> = &'a dyn Fn(Grid) -> Result<Series>;

/// The edits in force, by channel and in order of entry.
#[derive(Debug)]
pub(crate) struct Edits(Vec<Vec<Edit>>);

/// How the values of an edit's range are made up.
struct Repair {
    /// The values that it may make.
    made: Grid,
    /// The values that it looks at, before and after those.
    before: usize,
    after: usize,
}

fn limits(observatory: &Observatory, level: Level) -> Limits {
    observatory.editing.limits[level as usize - 1]
}

/// Whether the edit voids its range at `level`.
fn voids(edit: &Edit, level: Level) -> bool {
    Level::from(edit.level) == level
        || (level == Level::Minute && matches!(edit.action, Action::Offset { .. }))
}

/// What the edit may make up at `level`, if anything.
fn repair_of(observatory: &Observatory, index: usize, edit: &Edit, level: Level) -> Option<Repair> {
    let (limits, counter) = (limits(observatory, level), observatory.channels[index].counter().is_some());
    let range = level.grid(observatory.clock, edit.from..edit.to);
    let repair = match edit.action {
        _ if Level::from(edit.level) != level => return None,
        // A forecast of a counter would be rain that never fell.
        Action::Offset { .. } if counter => return None,
        Action::Offset { .. } => Repair {
            made: range.part(0..range.len.min(limits.extrapolated)),
            before: observatory.editing.history,
            after: 0,
        },
        Action::Gap { fill: Fill::None, .. } => return None,
        Action::Gap { fill, .. } if range.len > limits.interpolated && !(counter && fill == Fill::Linear) => {
            return None;
        }
        Action::Gap { before, after, .. } => Repair {
            made: range,
            before: before.unwrap_or(limits.before),
            after: after.unwrap_or(limits.after),
        },
    };
    Some(repair).filter(|repair| repair.made.len > 0)
}

impl Edits {
    /// Edits of ids that are no measured channel are left out.
    pub(crate) fn new(observatory: &Observatory, edits: &[Edit]) -> Self {
        let mut by_channel = vec![Vec::new(); observatory.channels.len()];
        for edit in edits {
            if let Some(index) = observatory.channel_index(&edit.channel) {
                by_channel[index].push(edit.clone());
            }
        }
        Self(by_channel)
    }

    fn all(&self) -> impl Iterator<Item = (usize, &Edit)> {
        self.0.iter().enumerate().flat_map(|(index, edits)| edits.iter().map(move |edit| (index, edit)))
    }

    /// A channel's values at `level`, with that level's edits.
    pub(crate) fn mend(
        &self,
        observatory: &Observatory,
        index: usize,
        level: Level,
        grid: Grid,
        unedited: Unedited,
    ) -> Result<Series> {
        let cleaned = |grid| Ok(self.cleaned(index, level, grid, unedited(grid)?));
        let mut series = cleaned(grid)?;
        for edit in self.0[index].iter().filter(|edit| voids(edit, level)) {
            void(&mut series, grid.rows(edit.from..edit.to));
            let Some(repair) = repair_of(observatory, index, edit, level) else { continue };
            let rows = grid.rows(repair.made.span());
            if rows.is_empty() {
                continue;
            }
            let (values, flag) = made_up(observatory, edit, &repair, &cleaned)?;
            for (row, &value) in
                rows.zip(&values[repair.made.rows(grid.span())]).filter(|(_, value)| !value.is_nan())
            {
                (series.values[row], series.flags[row]) = (value, flag);
            }
        }
        Ok(series)
    }

    /// `series` less its offsets and its voided ranges.
    fn cleaned(&self, index: usize, level: Level, grid: Grid, mut series: Series) -> Series {
        if level == Level::Minute && !self.0[index].is_empty() {
            series.values.iter_mut().zip(self.shift(index, grid)).for_each(|(value, shift)| *value -= shift);
        }
        for edit in self.0[index].iter().filter(|edit| voids(edit, level)) {
            void(&mut series, grid.rows(edit.from..edit.to));
        }
        series
    }

    /// The sum of the offsets in force at each time, added in order of entry.
    fn shift(&self, index: usize, grid: Grid) -> Vec<f64> {
        let mut shift = vec![0.0; grid.len];
        for edit in &self.0[index] {
            if let Action::Offset { amount } = edit.action {
                shift[grid.rows(edit.to..grid.span().end)].iter_mut().for_each(|shift| *shift += amount);
            }
        }
        shift
    }

    /// For each minute of a counter: the offset in force, and whether it lies in a gap.
    pub(crate) fn on_counter(&self, index: usize, grid: Grid) -> (Vec<f64>, Vec<bool>) {
        let mut filled = vec![false; grid.len];
        self.0[index].iter().for_each(|edit| filled[grid.rows(edit.from..edit.to)].fill(true));
        (self.shift(index, grid), filled)
    }

    /// The days on which edits may give `level` values, even with no input.
    pub(crate) fn days_filled<'a>(
        &'a self,
        observatory: &'a Observatory,
        level: Level,
    ) -> impl Iterator<Item = i64> + 'a {
        let repairs = self.all().filter_map(move |(index, edit)| repair_of(observatory, index, edit, level));
        repairs.flat_map(move |repair| level.days(observatory.clock, repair.made.span()))
    }

    /// A timeline whose sum up to and including a day is the hash of the edits that touch that day at `level`.
    ///
    /// It covers what their made-up values rest on: `inputs`, with `margin` days on each side, and other edits.
    pub(crate) fn timeline(
        &self,
        observatory: &Observatory,
        level: Level,
        inputs: &Timeline,
        margin: i64,
    ) -> Timeline {
        let days = |span: Range<i64>| level.days(observatory.clock, span);
        let rules = &observatory.editing;
        let rules = hash(&(
            limits(observatory, level),
            rules.order_fraction,
            rules.history,
            rules.history_ratio,
            rules.degree,
            rules.min_before,
            rules.min_after,
        ));
        let mut terms = Vec::new();
        for (index, edits) in self.0.iter().enumerate() {
            let counted = level == Level::Hourly && observatory.channels[index].counter().is_some();
            let reach = |edit: &Edit| {
                let lasting =
                    matches!(edit.action, Action::Offset { .. }) && (level == Level::Minute || counted);
                let (touched, slack) = (days(edit.from..edit.to), if counted { margin } else { 0 });
                (voids(edit, level) || counted)
                    .then(|| touched.start - slack..if lasting { i64::MAX } else { touched.end + slack })
            };
            let touching: Vec<_> =
                edits.iter().filter_map(|edit| Some((edit, reach(edit)?, hash(edit)))).collect();
            let begun: Timeline = touching.iter().map(|(_, days, hash)| (days.start, *hash)).collect();
            let ended: Timeline = touching.iter().map(|(_, days, hash)| (days.end, *hash)).collect();
            for (edit, touched, hash) in touching {
                terms.extend([(touched.start, hash), (touched.end, hash.wrapping_neg())]);
                if let Some(Repair { made, before, after }) = repair_of(observatory, index, edit, level) {
                    let (seen, made) = (days(widened(made, before, after).span()), days(made.span()));
                    let others = begun.before(seen.end).wrapping_sub(ended.before(seen.start + 1));
                    let basis =
                        mix([hash, rules, others, inputs.over(seen.start - margin..seen.end + margin)]);
                    terms.extend([(made.start, basis), (made.end, basis.wrapping_neg())]);
                }
            }
        }
        terms.into_iter().collect()
    }
}

fn void(series: &mut Series, rows: Range<usize>) {
    series.values[rows.clone()].fill(f64::NAN);
    series.flags[rows].fill(REJECTED);
}

/// The values of `repair.made`, NaN where they cannot be made, and their flag.
fn made_up(
    observatory: &Observatory,
    edit: &Edit,
    repair: &Repair,
    cleaned: Unedited,
) -> Result<(Vec<f64>, u8)> {
    let (rules, made) = (&observatory.editing, repair.made);
    let before = cleaned(widened(made.part(0..0), repair.before, 0))?.values;
    let after = cleaned(widened(made.part(made.len..made.len), 0, repair.after))?.values;
    let held = |values: &[f64]| values.iter().filter(|value| !value.is_nan()).count();
    let (mut values, flag) = match edit.action {
        Action::Offset { .. } => {
            // A hole just before the range is forecast across, so it counts among the values made.
            let skipped = before.iter().rev().take_while(|value| value.is_nan()).count();
            let count =
                if held(&before) >= (skipped + made.len) * rules.history_ratio { made.len } else { 0 };
            (repair::forecast(&before, count, rules.order_fraction), EXTRAPOLATED)
        }
        Action::Gap { fill: Fill::Linear, .. } => {
            let mut line = [&before[..], &vec![f64::NAN; made.len], &after].concat();
            lowpass::bridge(&mut line, usize::MAX);
            (line.split_off(before.len()), INTERPOLATED)
        }
        Action::Gap { .. } if held(&before) < rules.min_before || held(&after) < rules.min_after => {
            (Vec::new(), 0)
        }
        Action::Gap { .. } => (repair::polynomial(&before, made.len, &after, rules.degree), INTERPOLATED),
    };
    values.resize(made.len, f64::NAN);
    Ok((values, flag))
}
