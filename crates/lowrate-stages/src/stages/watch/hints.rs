//! Reading the series that the hints of a channel's change rest on.

use lowrate_signal::flags::{EDGE, PROVISIONAL};
use lowrate_store::{Dataset, Grid, long::Rows};
use lowrate_watch::{
    hints::{self, Hint},
    score::Change,
};

use super::constants::Watched;
use crate::{error::Result, files::Files, series::corrected::RESPONSE_COLUMN};

/// A channel, up to the hour in which a change ends.
pub(super) struct Evidence<'a> {
    pub(super) channel: &'a Watched,
    /// Its watched values. They begin with `grid`, and may go on after it.
    pub(super) rows: &'a Rows,
    /// The hours up to that one.
    pub(super) grid: Grid,
    /// The flags of its score in that hour.
    pub(super) score_flags: u8,
}

impl Evidence<'_> {
    /// The hints of `change`, but for `event`: the table of anomalies adds that one.
    pub(super) fn hints(&self, change: &Change, files: &Files) -> Result<Vec<Hint>> {
        let values = &self.rows.values[..self.grid.len];
        let hourly = |id: &str| files.rows(Dataset::HOURLY, id, self.grid).map(|rows| rows.values);
        let mut found = Vec::new();
        for id in &self.channel.rain {
            if hints::is_rainy(&hourly(id)?, change) {
                found.push(Hint::Rain);
            }
        }
        for id in &self.channel.inputs {
            let input = hourly(id)?;
            if hints::is_stuck(&input, change) || hints::had_gap(&input, change) {
                found.push(Hint::Input);
            }
        }
        if !self.channel.inputs.is_empty()
            && hints::comes_from_response(
                values,
                &self.rows.further[RESPONSE_COLUMN][..self.grid.len],
                change,
            )
        {
            found.push(Hint::Input);
        }
        if hints::is_step(values, change) {
            found.push(Hint::Step);
        }
        // The next data change the last values of a filter.
        if self.score_flags & (PROVISIONAL | EDGE) != 0 {
            found.push(Hint::Provisional);
        }
        Ok(found)
    }
}
