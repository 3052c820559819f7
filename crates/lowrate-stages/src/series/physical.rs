//! Values in physical units, from counts.

use lowrate_config::{Channel, Epoch, MinuteRule};
use lowrate_signal::{
    Series,
    flags::{INTERPOLATED, PARTIAL, SUSPECT},
    median::Minutes,
    slow::Quantity,
};
use lowrate_store::{Day, Grid};
use serde::Serialize;

use super::{
    edits::{self, Mend},
    epochs::{Dated, Epochs, by_epoch},
    seconds::Input,
};
use crate::{error::Result, files::Files};

/// What gives a channel's seconds in physical units.
#[derive(Debug, PartialEq, Serialize)]
pub(crate) struct SecondConstants {
    pub(crate) input: Input,
    calibration: Epoch,
}

impl SecondConstants {
    pub(crate) fn of(channel: &Channel) -> Vec<Dated<Self>> {
        by_epoch(channel, |epoch| Self { input: Input::of(channel), calibration: *epoch })
    }
}

/// A channel's seconds, calibrated. Edits never touch them.
pub(crate) fn seconds(files: &Files, epochs: &[Dated<SecondConstants>], grid: Grid) -> Result<Series> {
    let mut values = Vec::with_capacity(grid.len);
    for (span, constants) in epochs.spans(grid.span()) {
        let counts = constants.input.read(files, span)?;
        let calibrated = |(&count, &present): (&f64, &bool)| {
            if present { constants.calibration.calibrate(count) } else { f64::NAN }
        };
        values.extend(counts.values.iter().zip(&counts.present).map(calibrated));
    }
    Ok(Series::unflagged(values))
}

/// What gives a channel's minutes in physical units.
#[derive(Debug, PartialEq, Serialize)]
pub(crate) struct PhysicalConstants {
    calibration: Epoch,
    interval: u32,
    rule: MinuteRule,
}

impl PhysicalConstants {
    pub(crate) fn of(channel: &Channel) -> Vec<Dated<Self>> {
        by_epoch(channel, |epoch| Self {
            calibration: *epoch,
            interval: channel.interval,
            rule: channel.minute,
        })
    }

    fn is_amount(&self) -> bool {
        matches!(self.rule, MinuteRule::Placed { quantity: Quantity::Amount, .. })
    }

    /// How many samples a minute value rests on when none is lost.
    fn expected_samples(&self) -> u16 {
        let seconds = match self.rule {
            MinuteRule::Median(rule) => rule.window as u32,
            MinuteRule::Placed { .. } if self.is_amount() => 60,
            MinuteRule::Placed { .. } => 0,
        };
        (seconds / self.interval) as u16
    }
}

/// The minute values of the channel `id`, calibrated and mended.
pub(crate) fn minutes(
    files: &Files,
    id: &str,
    epochs: &[Dated<PhysicalConstants>],
    mends: &[Mend],
    grid: Grid,
) -> Result<Series> {
    let unedited = |grid| {
        let mut series = calibrated(epochs, grid, files.minutes(id, grid)?);
        flag_mixed_epochs(files, id, epochs, grid, &mut series)?;
        Ok(series)
    };
    edits::mended(mends, grid, &unedited)
}

fn calibrated(epochs: &[Dated<PhysicalConstants>], grid: Grid, minutes: Minutes) -> Series {
    let mut series = Series::unflagged(minutes.counts);
    for (rows, constants) in epochs.rows(grid) {
        let (values, samples) = (&mut series.values[rows.clone()], &minutes.samples[rows.clone()]);
        let (epoch, expected) = (constants.calibration, constants.expected_samples());
        for ((flags, count), &samples) in series.flags[rows].iter_mut().zip(&*values).zip(samples) {
            let doubt = if samples == 0 { INTERPOLATED } else { PARTIAL * u8::from(samples < expected) };
            *flags = doubt * u8::from(!count.is_nan());
        }
        if constants.is_amount() {
            // A minute's count is a sum, and `b` belongs to each of its samples.
            for (sum, &samples) in values.iter_mut().zip(samples) {
                *sum = epoch.a * *sum + epoch.b * f64::from(samples);
            }
        } else {
            values.iter_mut().for_each(|count| *count = epoch.calibrate(*count));
        }
    }
    series
}

/// Flags an epoch's first value if its median is a count from before the epoch, as after a change of gain.
fn flag_mixed_epochs(
    files: &Files,
    id: &str,
    epochs: &[Dated<PhysicalConstants>],
    grid: Grid,
    series: &mut Series,
) -> Result<()> {
    for pair in epochs.windows(2).filter(|pair| matches!(pair[1].value.rule, MinuteRule::Median(_))) {
        let (old, new) = (&pair[0].value.calibration, &pair[1].value.calibration);
        let first_two = Grid { start: (new.from + 59).div_euclid(60) * 60, step: 60, len: 2 };
        // Within one day, so that this needs no margin.
        if grid.span().contains(&first_two.start) && Day::of(first_two.time(1)) == Day::of(first_two.start) {
            let counts = files.minutes(id, first_two)?.counts;
            let misfit = |epoch: &Epoch| (epoch.calibrate(counts[0]) - new.calibrate(counts[1])).abs();
            if misfit(new) > 4.0 * (misfit(old) + new.a.abs()) {
                series.flags[grid.rows(first_two.span()).start] |= SUSPECT;
            }
        }
    }
    Ok(())
}
