//! Daily values, from hourly values. A day is a date of the observatory.

use lowrate_config::{Channel, DailyRule};
use lowrate_signal::{Series, mean};
use lowrate_store::Grid;
use serde::Serialize;

use super::edits::{self, Mend, Values};
use crate::error::Result;

#[derive(Debug, PartialEq, Serialize)]
pub(crate) struct DailyConstants {
    pub(crate) rule: DailyRule,
    /// The channel of a counter's amounts.
    pub(crate) increment_id: Option<String>,
}

impl DailyConstants {
    pub(crate) fn of(channel: &Channel) -> Self {
        Self { rule: channel.daily.clone(), increment_id: channel.counter().map(|_| channel.increment_id()) }
    }
}

/// The hours before a midnight that can affect its date's value.
fn hours_before(rule: &DailyRule) -> usize {
    if let DailyRule::Lowpass(filter) = rule { filter.margin() } else { 0 }
}

/// The hours after a midnight that can affect its date's value. They are never fewer than those before.
pub(crate) fn hours_after(rule: &DailyRule) -> usize {
    hours_before(rule).max(24)
}

/// The hours of the dates of `grid`, from 00:00 to 23:00.
fn hours_of(grid: Grid) -> Grid {
    Grid { step: 3600, len: 24 * grid.len, ..grid }
}

/// A channel's daily values, mended.
pub(crate) fn values(rule: &DailyRule, mends: &[Mend], grid: Grid, hourly: Values) -> Result<Series> {
    let (before, after) = (hours_before(rule), hours_after(rule));
    let unedited = |grid: Grid| {
        let input = hourly(hours_of(grid).widened(before, after - 23))?;
        let value = |midnight: usize| match rule {
            DailyRule::Midnight => input.at(midnight),
            DailyRule::Mean { hours, min_coverage } => {
                mean::mean(hours.clone().map(|hour| input.at(midnight + hour)), *min_coverage)
            }
            // Each date has its own window, so that its bits do not depend on the dates made with it.
            DailyRule::Lowpass(filter) => {
                filter.read(&input.slice(midnight - before..midnight + after + 1), before..before + 1).at(0)
            }
        };
        Ok((before..).step_by(24).take(grid.len).map(value).collect())
    };
    edits::mended(mends, grid, &unedited)
}

/// A counter's amount on each date: the sum of its hourly amounts from 01:00 to 24:00.
pub(crate) fn increments(grid: Grid, hourly: Values) -> Result<Series> {
    let input = hourly(Grid { start: grid.start + 3600, ..hours_of(grid) })?;
    Ok((0..grid.len).map(|date| mean::sum((0..24).map(|hour| input.at(24 * date + hour)))).collect())
}
