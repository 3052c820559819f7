//! The `physical` stage: minute values in physical units, mended, with strain.

use lowrate_config::{Channel, Epoch, MinuteRule};
use lowrate_signal::{
    Series,
    flags::{INTERPOLATED, PARTIAL, SUSPECT},
    median::Minutes,
    slow::Quantity,
};
use lowrate_store::{Folder, Grid, day_of, long};
use rayon::prelude::*;

use crate::{
    Level, Reader, Result, day_file,
    fingerprint::Fingerprint,
    reader::{Reduced, derive},
    recipe::Inputs,
    run::Run,
};

pub(crate) fn run(run: &mut Run) -> Result<()> {
    let inputs = Inputs::of(Folder::Physical, run.observatory, &run.catalog);
    let edits = run.edits.timeline(run.observatory, Level::Minute, &inputs.timeline, 0);
    let mut due = Vec::new();
    for day in run.candidates(
        Folder::Physical,
        inputs.days().chain(run.edits.days_filled(run.observatory, Level::Minute)),
    ) {
        let (input, constants) = inputs.at(day);
        let wanted = Fingerprint { input, constants, margin: 0, edits: edits.before(day + 1) };
        if run.is_due(Folder::Physical, day, &wanted) {
            due.push((day, wanted));
        }
    }
    day_file::make_days(run, Folder::Physical, &due, make_day)
}

fn make_day(run: &Run, day: i64, _: &Fingerprint) -> Result<Vec<long::Encoded>> {
    let (reader, observatory) = (run.reader(), run.observatory);
    let grid = Level::Minute.grid_of(run.clock(), day..day + 1);
    let counts = reader.files.long(Folder::Minute, day)?;
    let measured = observatory.channels.par_iter().enumerate().map(|(index, channel)| {
        let reduced = reader.make(index, Level::Minute, grid)?;
        let has_rows = counts.as_ref().is_some_and(|file| file.holds(&channel.id));
        Ok((has_rows || reduced.own.values.iter().any(|value| !value.is_nan())).then_some(reduced))
    });
    let measured: Vec<Option<Reduced>> = measured.collect::<Result<_>>()?;
    let encode = |info| {
        let series = derive(observatory, info, &measured)?;
        Some(long::Encoded::new(Folder::Physical, &info.id, &series.values, &series.flags))
    };
    Ok(observatory.series.par_iter().filter_map(encode).collect())
}

/// A channel's minute values, calibrated and mended.
pub(crate) fn minutes(reader: &Reader, index: usize, grid: Grid) -> Result<Series> {
    let channel = &reader.observatory.channels[index];
    let unedited = |grid| {
        let mut series = calibrated(channel, grid, reader.files.minutes(&channel.id, grid)?);
        flag_mixed_epochs(reader, channel, grid, &mut series)?;
        Ok(series)
    };
    reader.edits.mend(reader.observatory, index, Level::Minute, grid, &unedited)
}

/// Flags an epoch's first value if its median is a count from before the epoch, as after a change of gain.
fn flag_mixed_epochs(reader: &Reader, channel: &Channel, grid: Grid, series: &mut Series) -> Result<()> {
    for pair in channel.epochs.windows(2).filter(|_| matches!(channel.minute, MinuteRule::Median(_))) {
        let (old, new) = (&pair[0], &pair[1]);
        let first = Level::Minute.grid(reader.observatory.clock, new.from..new.from + 120);
        // Within the day, which is all that its fingerprint covers.
        if grid.span().contains(&first.start) && day_of(first.time(1)) == day_of(first.start) {
            let counts = reader.files.minutes(&channel.id, first)?.counts;
            let misfit = |epoch: &Epoch| (epoch.calibrate(counts[0]) - new.calibrate(counts[1])).abs();
            if misfit(new) > 4.0 * (misfit(old) + new.a.abs()) {
                series.flags[grid.rows(first.span()).start] |= SUSPECT;
            }
        }
    }
    Ok(())
}

/// A channel's seconds, calibrated.
pub(crate) fn seconds(reader: &Reader, index: usize, grid: Grid) -> Result<Series> {
    let channel = &reader.observatory.channels[index];
    let mut counts = reader.second_counts(channel, grid.span())?;
    for (rows, epoch) in epochs(channel, grid) {
        for (value, present) in counts.values[rows.clone()].iter_mut().zip(&counts.present[rows]) {
            *value = if *present { epoch.calibrate(*value) } else { f64::NAN };
        }
    }
    Ok(Series::unflagged(counts.values))
}

/// Each epoch, with the rows of `grid` that it governs.
fn epochs(channel: &Channel, grid: Grid) -> impl Iterator<Item = (std::ops::Range<usize>, &Epoch)> {
    let ends = channel.epochs[1..].iter().map(|epoch| epoch.from).chain([grid.span().end]);
    channel
        .epochs
        .iter()
        .zip(ends)
        .map(move |(epoch, end)| (grid.rows(epoch.from.max(grid.start)..end), epoch))
}

fn calibrated(channel: &Channel, grid: Grid, Minutes { mut counts, samples }: Minutes) -> Series {
    let (window, amounts) = match channel.minute {
        MinuteRule::Median(rule) => (rule.window as u32, false),
        MinuteRule::Placed { quantity, .. } => {
            (if quantity == Quantity::Amount { 60 } else { 0 }, quantity == Quantity::Amount)
        }
    };
    let expected = (window / channel.interval) as u16;
    let flags = counts.iter().zip(&samples).map(|(count, &samples)| {
        let flags = if samples == 0 { INTERPOLATED } else { PARTIAL * u8::from(samples < expected) };
        flags * u8::from(!count.is_nan())
    });
    let flags = flags.collect();
    for (rows, epoch) in epochs(channel, grid) {
        if amounts {
            // A minute's count is a sum, and `b` belongs to each of its samples.
            let sums = counts[rows.clone()].iter_mut().zip(&samples[rows]);
            sums.for_each(|(sum, &samples)| *sum = epoch.a * *sum + epoch.b * f64::from(samples));
        } else {
            counts[rows].iter_mut().for_each(|count| *count = epoch.calibrate(*count));
        }
    }
    Series { values: counts, flags }
}
