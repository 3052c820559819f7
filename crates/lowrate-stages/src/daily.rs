//! The `daily` stage. Its unit of work is a date of the observatory.

use lowrate_config::{Channel, DailyRule};
use lowrate_signal::{Series, mean};
use lowrate_store::{Folder, Grid};
use rayon::prelude::*;

use crate::{
    Level, Reader, Result, Stage,
    fingerprint::Fingerprint,
    level::{days_over, widened},
    period_file::PeriodFile,
    reader::Reduced,
    recipe::Inputs,
    run::Run,
};

/// The hours before and after a midnight that can affect its date's value.
fn reach(channel: &Channel) -> (usize, usize) {
    match &channel.daily {
        DailyRule::Lowpass(filter) => (filter.margin(), filter.margin().max(24)),
        _ => (0, 24),
    }
}

pub(crate) fn run(run: &mut Run) -> Result<()> {
    let channels = &run.observatory.channels;
    let inputs = Inputs::of(Folder::Daily, run.observatory, &run.catalog);
    // One more day, as dates and UTC days are not the same.
    let margin =
        days_over(3600 * channels.iter().map(|channel| reach(channel).1).max().unwrap_or(0) as i64) + 1;
    let bridge =
        |channel: &Channel| if let DailyRule::Lowpass(filter) = channel.daily { filter.bridge } else { 0 };
    let spill = 1 + channels.iter().map(bridge).max().unwrap_or(0) as i64 / 24;
    let edits = run.edits.timeline(run.observatory, Level::Daily, &inputs.timeline, margin);
    let dates = inputs.days().flat_map(|day| day - 1..=day + spill);
    let mut due = Vec::new();
    for date in
        run.candidates(Folder::Daily, dates.chain(run.edits.days_filled(run.observatory, Level::Daily)))
    {
        let (input, constants) = inputs.at(date);
        let wanted = Fingerprint {
            input,
            constants,
            margin: inputs.timeline.around(date, margin),
            edits: edits.before(date + 1),
        };
        if run.is_due(Folder::Daily, date, &wanted) {
            due.push((date, wanted));
        }
    }
    let Some(writer) = run.writer else { return Ok(()) };
    run.observer.begin(Stage::Daily, due.len(), "days");
    for year in due.chunk_by(|a, b| Folder::Daily.period(a.0) == Folder::Daily.period(b.0)) {
        let reader = run.reader();
        let mut file = PeriodFile::load(run, &reader, Level::Daily, year[0].0)?;
        for dates in year.chunk_by(|a, b| a.0 + 1 == b.0) {
            run.check_stop()?;
            let first = dates[0].0;
            let grid = Level::Daily.grid_of(run.clock(), first..first + dates.len() as i64);
            let measured = (0..channels.len())
                .into_par_iter()
                .map(|index| reader.make(index, Level::Daily, grid).map(Some));
            let measured: Vec<_> = measured.collect::<Result<_>>()?;
            file.put(
                run,
                first,
                &dates.iter().map(|(_, wanted)| (*wanted, 0)).collect::<Vec<_>>(),
                &measured,
            );
            dates.iter().for_each(|_| run.observer.advance());
        }
        file.finish(run, writer, String::new)?;
    }
    Ok(())
}

/// A channel's daily values, mended.
pub(crate) fn values(reader: &Reader, index: usize, grid: Grid) -> Result<Reduced> {
    let channel = &reader.observatory.channels[index];
    let (before, after) = reach(channel);
    let unedited = |grid: Grid| -> Result<Reduced> {
        let hours = widened(Grid { step: 3600, len: 24 * grid.len, ..grid }, before, after - 23);
        let Reduced { own: input, increment } = reader.input(index, Level::Hourly, hours)?;
        let midnights = (before..).step_by(24).take(grid.len);
        let own = midnights.clone().map(|at| match &channel.daily {
            DailyRule::Midnight => input.at(at),
            DailyRule::Mean { hours, min_coverage } => {
                mean::mean(hours.clone().map(|hour| input.at(at + hour)), *min_coverage)
            }
            // Each date has its own window, so that its bits do not depend on the dates made with it.
            DailyRule::Lowpass(filter) => {
                filter.read(&input.slice(at - before..at + after + 1), before..before + 1).at(0)
            }
        });
        let sums = |hourly: Series| {
            midnights.clone().map(|at| mean::sum((1..=24).map(|hour| hourly.at(at + hour)))).collect()
        };
        Ok(Reduced { own: own.collect(), increment: increment.map(sums) })
    };
    if channel.counter().is_some() {
        return unedited(grid);
    }
    let own =
        reader.edits.mend(reader.observatory, index, Level::Daily, grid, &|grid| Ok(unedited(grid)?.own))?;
    Ok(Reduced { own, increment: None })
}
