//! Corrected values, from hourly values. The numerics are in `lowrate-tides`.

use std::collections::HashMap;

use lowrate_config::{CorrectionInput, Observatory, SeriesInfo};
use lowrate_signal::Series;
use lowrate_store::{Grid, long::Rows};
use lowrate_tides::{Corrected, Hours, Input, InputRule};

use super::{
    derived::{self, WeightedSum},
    epochs::{Dated, by_epoch},
};
use crate::error::Result;

/// The places of `tide` and `response` among the further columns of `corrected`.
pub(crate) const TIDE_COLUMN: usize = 0;
pub(crate) const RESPONSE_COLUMN: usize = 1;

/// Corrected values as they are stored.
pub(crate) fn rows_of(corrected: Corrected) -> Rows {
    Rows { further: vec![corrected.tide, corrected.response], ..corrected.series.into() }
}

/// The times at which a sensor that `info` is made from was turned or replaced, in order.
pub(crate) fn sensor_changes(observatory: &Observatory, info: &SeriesInfo) -> Vec<i64> {
    let mut times = Vec::new();
    for channel in observatory.inputs(info) {
        let epochs = by_epoch(channel, |setup| (setup.azimuth, setup.source.clone()));
        times.extend(epochs[1..].iter().map(|epoch| epoch.from));
    }
    times.sort_unstable();
    times.dedup();
    times
}

pub(crate) fn hours_of(grid: Grid) -> Hours {
    Hours { start: grid.start, len: grid.len }
}

pub(crate) fn rule_of(input: &CorrectionInput) -> InputRule {
    InputRule { counter: input.counter, may_rest: input.may_rest, lag_hours: input.lag_hours as usize }
}

/// The inputs at the hours of `grid`. `hourly` gives the values of the channel with an id.
pub(crate) fn inputs<'a>(
    inputs: impl IntoIterator<Item = &'a CorrectionInput>,
    grid: Grid,
    hourly: impl Fn(&str, Grid) -> Result<Series>,
) -> Result<Vec<Input>> {
    let prepare = |input: &CorrectionInput| {
        let rule = rule_of(input);
        Ok(Input::new(
            rule,
            &hourly(&input.channel, grid.widened(rule.hours_before(), InputRule::HOURS_AFTER))?,
        ))
    };
    inputs.into_iter().map(prepare).collect()
}

/// The corrected values of a weighted sum, from those of its terms.
pub(crate) fn sum(epochs: &[Dated<WeightedSum>], grid: Grid, terms: &HashMap<&str, Corrected>) -> Corrected {
    let taken_out =
        |part: fn(&Corrected) -> &[f64]| derived::of_parts(epochs, grid, |id| terms.get(id).map(part));
    Corrected {
        series: derived::values(epochs, grid, |id| terms.get(id).map(|term| &term.series)),
        tide: taken_out(|term| &term.tide),
        response: taken_out(|term| &term.response),
    }
}
