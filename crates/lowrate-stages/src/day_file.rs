//! Making the files that hold one day each, several at a time, while earlier ones go to the disk.

use std::sync::mpsc;

use lowrate_store::{Draft, Folder, Stamp, Stat, Writer, long};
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

/// Runs `make` on each task and commits the files. `record` gets each result, with the new file's `Stat`.
pub(crate) fn make_all<Task: Sync, T: Send>(
    run: &mut Run,
    writer: &Writer,
    tasks: &[Task],
    channels: usize,
    make: impl Fn(&Run, &Task) -> Result<Made<T>> + Sync,
    mut record: impl FnMut(&mut Run, T, Option<Stat>) -> Result<()>,
) -> Result<()> {
    for batch in tasks.chunks(BATCH) {
        let shared: &Run = run;
        let (sender, receiver) = mpsc::sync_channel::<Made<T>>(2);
        let mut done = Vec::new();
        let (made, committed) = std::thread::scope(|scope| {
            let committer = scope.spawn(|| -> Result<()> {
                for (draft, result) in receiver {
                    done.push((result, draft.map(|draft| writer.commit(draft)).transpose()?));
                    shared.observer.advance();
                }
                Ok(())
            });
            // If the committer has gone, its error is the one to report.
            let one = |task| {
                shared
                    .check_stop()
                    .and_then(|()| make(shared, task))
                    .map_err(Some)
                    .and_then(|made| sender.send(made).map_err(|_| None))
            };
            let made = if channels < CHANNELS_A_THREAD * rayon::current_num_threads() {
                batch.par_iter().try_for_each(one)
            } else {
                batch.iter().try_for_each(one)
            };
            drop(sender);
            (made, committer.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
        });
        done.into_iter().try_for_each(|(result, stat)| record(run, result, stat))?;
        committed?;
        if let Err(Some(error)) = made {
            return Err(error);
        }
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
    let stage = Stage::of(folder);
    run.observer.begin(stage, due.len(), "days");
    let make = |run: &Run, &(day, made_from): &(i64, Fingerprint)| {
        let rows = channels(run, day, &made_from)?;
        let part = Part { made_from, digest: of_set(rows.iter().map(long::Encoded::digest)), state: 0 };
        let same = run.catalog.parts(folder).get(&day).is_some_and(|old| old.digest == part.digest);
        if rows.is_empty() || (same && !run.request.force) {
            return Ok((None, (day, part, Vec::new())));
        }
        let stamp = Stamp { made_from: catalog::stamp_of([(day, part)].into_iter()), state: String::new() };
        let grid = Level::Minute.grid_of(run.clock(), day..day + 1);
        let draft = long::write(writer.draft(&run.store.path(folder, day))?, folder, grid, 0, &rows, stamp)?;
        Ok((Some(draft), (day, part, rows.iter().map(|rows| rows.name().to_owned()).collect())))
    };
    let record = |run: &mut Run, (day, part, names): (i64, Part, Vec<String>), stat: Option<Stat>| {
        run.summary.stage(stage).days += 1;
        if let Some(stat) = stat {
            run.catalog.set_file(folder, day, stat, names.iter().map(|name| catalog::named_channel(name)));
            run.summary.stage(stage).written += 1;
        } else if part.digest == 0 {
            remove(run, writer, folder, day)?;
        }
        run.catalog.set_part(folder, day, part);
        Ok(())
    };
    make_all(run, writer, due, run.observatory.channels.len(), make, record)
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
