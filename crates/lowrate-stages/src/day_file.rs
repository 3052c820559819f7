//! Making the files that hold one day each, several at a time.

use lowrate_store::{Draft, Folder, Stamp, Writer, long};
use rayon::prelude::*;

use crate::{
    Level, Result, Stage,
    catalog::{self, Part},
    fingerprint::{Fingerprint, of_set},
    run::Run,
};

/// With this many channels a thread, one day keeps all threads busy, and more at once would only take memory.
const CHANNELS_A_THREAD: usize = 16;
/// The most days made before the catalog takes them in, which bounds the memory that their rosters need.
const BATCH: usize = 64;

/// A day's file, if it is to change, and what the catalog must learn.
pub(crate) type Made<T> = (Option<Draft>, T);

/// Runs `make` on each day and commits the files. `record` gets each result, and whether there is a new file.
pub(crate) fn make_all<Task: Sync, T: Send>(
    run: &mut Run,
    folder: Folder,
    tasks: &[(i64, Task)],
    channels: usize,
    make: impl Fn(&Run, i64, &Task) -> Result<Made<T>> + Sync,
    mut record: impl FnMut(&mut Run, i64, T, bool) -> Result<()>,
) -> Result<()> {
    let Some(writer) = run.writer else { return Ok(()) };
    let stage = Stage::of(folder);
    run.observer.begin(stage, tasks.len(), "days");
    let is_narrow = channels < CHANNELS_A_THREAD * rayon::current_num_threads();
    for batch in tasks.chunks(if is_narrow { BATCH } else { 1 }) {
        let one = |(day, task): &(i64, Task)| -> Result<_> {
            run.check_stop()?;
            let (draft, result) = make(run, *day, task)?;
            let written = draft.map(|draft| writer.commit_soon(draft, folder, *day)).transpose()?.is_some();
            run.observer.advance();
            Ok((*day, result, written))
        };
        let mut outcome = Ok(());
        // The catalog must learn of every file that was written, even beside one that failed.
        for made in batch.par_iter().map(one).collect::<Vec<_>>() {
            outcome = outcome.and(made.and_then(|(day, result, written)| {
                run.summary.stage(stage).days += 1;
                run.summary.stage(stage).written += usize::from(written);
                record(run, day, result, written)
            }));
        }
        outcome?;
    }
    Ok(())
}

/// Makes the due days of `minute` or `physical`. `channels` gives a day's rows in order of name.
pub(crate) fn make_days(
    run: &mut Run,
    folder: Folder,
    due: &[(i64, Fingerprint)],
    channels: impl Fn(&Run, i64, &Fingerprint) -> Result<Vec<long::Encoded>> + Sync,
) -> Result<()> {
    let Some(writer) = run.writer else { return Ok(()) };
    let make = |run: &Run, day: i64, &made_from: &Fingerprint| {
        let rows = channels(run, day, &made_from)?;
        let part = Part { made_from, digest: of_set(rows.iter().map(long::Encoded::digest)), state: 0 };
        let same = run.catalog.parts(folder).get(&day).is_some_and(|old| old.digest == part.digest);
        if rows.is_empty() || (same && !run.request.force) {
            return Ok((None, (part, Vec::new())));
        }
        let stamp = Stamp { made_from: catalog::stamp_of([(day, part)].into_iter()), state: String::new() };
        let grid = Level::Minute.grid_of(run.clock(), day..day + 1);
        let draft = long::write(writer.draft(&run.store.path(folder, day))?, folder, grid, 0, &rows, stamp)?;
        Ok((Some(draft), (part, rows.iter().map(|rows| rows.name().to_owned()).collect())))
    };
    let record = |run: &mut Run, day: i64, (part, names): (Part, Vec<String>), written: bool| {
        if written {
            run.catalog.set_file(folder, day, names.iter().map(|name| catalog::named_channel(name)));
        } else if part.digest == 0 {
            remove(run, writer, folder, day)?;
        }
        run.catalog.set_part(folder, day, part);
        Ok(())
    };
    make_all(run, folder, due, run.observatory.channels.len(), make, record)
}

/// Removes the derived file that holds `day`, if there is one.
pub(crate) fn remove(run: &mut Run, writer: &Writer, folder: Folder, day: i64) -> Result<()> {
    if run.catalog.roster(folder, day).is_some() {
        writer.remove(&run.store.path(folder, day))?;
        run.catalog.clear_file(folder, day);
        run.summary.stage(Stage::of(folder)).removed += 1;
    }
    Ok(())
}
