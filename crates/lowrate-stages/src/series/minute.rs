//! Minute values in counts, from seconds.

use lowrate_config::{Channel, MinuteRule};
use lowrate_signal::{
    median::{self, MedianRule, Minutes, Rollover},
    slow, with_count_type,
};
use lowrate_store::{Grid, second};
use serde::Serialize;

use super::{
    epochs::{Dated, Epochs, by_epoch},
    seconds::{CountBuffer, Input},
};
use crate::{error::Result, files::Files, level::times_of};

#[derive(Debug, PartialEq, Serialize)]
pub(crate) struct MinuteConstants {
    pub(crate) input: Input,
    interval: u32,
    pub(crate) rule: MinuteRule,
    /// Where a sawtooth counter wraps.
    rollover: Option<Rollover>,
}

impl MinuteConstants {
    pub(crate) fn of(channel: &Channel) -> Vec<Dated<Self>> {
        by_epoch(channel, |epoch| Self {
            input: Input::of(channel),
            interval: channel.interval,
            rule: channel.minute,
            rollover: epoch.rollover(),
        })
    }

    /// The seconds on each side of a minute that can affect it.
    pub(crate) fn margin(&self) -> i64 {
        match self.rule {
            MinuteRule::Median(rule) => rule.window as i64 / 2,
            // Whole minutes of samples at both ends of a join.
            MinuteRule::Placed { reach, .. } => reach + 120,
        }
    }

    /// Whether there can be values on a day that holds none of the samples.
    pub(crate) fn spills(&self) -> bool {
        match self.rule {
            MinuteRule::Median(rule) => {
                let beyond_the_day = rule.window as f64 / 2.0 - 60.0;
                beyond_the_day >= rule.min_fraction * rule.window as f64 - f64::from(self.interval)
            }
            MinuteRule::Placed { .. } => true,
        }
    }
}

/// What a thread keeps from channel to channel.
#[derive(Default)]
pub(crate) struct Buffers {
    seconds: CountBuffer,
    pages: second::Encoded,
}

/// A channel's counts at the minutes of `grid`.
pub(crate) fn values(
    files: &Files,
    epochs: &[Dated<MinuteConstants>],
    grid: Grid,
    buffers: &mut Buffers,
) -> Result<Minutes> {
    let mut minutes = Minutes::default();
    for (rows, constants) in epochs.rows(grid) {
        let grid = grid.part(rows);
        let part = match constants.rule {
            MinuteRule::Median(rule) => medians(files, constants, &rule, grid, buffers)?,
            MinuteRule::Placed { quantity, reach } => {
                let span = grid.start - constants.margin()..grid.span().end + constants.margin();
                let samples = constants.input.samples(files, span)?;
                let first = grid.start.div_euclid(60);
                slow::minute_values(
                    &samples,
                    first..first + grid.len as i64,
                    constants.interval,
                    reach,
                    quantity,
                )
            }
        };
        minutes.counts.extend(part.counts);
        minutes.samples.extend(part.samples);
    }
    Ok(minutes)
}

fn medians(
    files: &Files,
    constants: &MinuteConstants,
    rule: &MedianRule,
    grid: Grid,
    buffers: &mut Buffers,
) -> Result<Minutes> {
    let span = grid.start - constants.margin()..times_of(grid).end - 1 + constants.margin();
    let Some(count_type) = constants.input.count_type(files, span.clone())? else {
        return Ok(Minutes::null(grid.len));
    };
    with_count_type!(count_type, T => {
        let seconds = buffers.seconds.samples::<T>();
        constants.input.read_into(files, span, seconds, &mut buffers.pages)?;
        Ok(median::minute_values(seconds, grid.len, constants.interval, rule, |_| constants.rollover))
    })
}
