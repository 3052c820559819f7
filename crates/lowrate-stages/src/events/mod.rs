//! The `events` stage, and the import of tapes into the same catalogue.
//!
//! The stage runs the trigger over the stale days, then brings the records into line with what it found,
//! then the catalogue into line with the records. Its files in `state/` are caches: losing them costs only time.

mod capture;
mod detect;
mod import;
mod shelf;

pub use import::{ImportOptions, Imported, ImportedEvent, Outcome, import_tapes};
use lowrate_store::{Store, StoreError, events};
use serde::de::DeserializeOwned;

use crate::{Result, Stage, run::Run, state};
use detect::Days;
use shelf::Shelf;

/// Raise it when the rules give other events or values than before: every day is then made again.
const RULE_VERSION: u64 = 1;

pub(crate) fn run(run: &mut Run) -> Result<()> {
    let points: u32 = run.observatory.channels.iter().map(|channel| u32::from(channel.points)).sum();
    let listed = events::list(run.store)?;
    if points == 0 && listed.is_empty() && !events::catalogue_path(run.store).exists() {
        return Ok(());
    }
    let needed = run.observatory.events.vote.start_points;
    if (1..needed).contains(&points) {
        run.summary.remarks.push(format!(
            "no event can open: the channels have {points} points in all, and it takes {needed}; \
             lower `start_points` under [events]"
        ));
    }
    let mut days = Days::load(run.store)?;
    let mut shelf = Shelf::scan(run.store, listed, run.writer, &mut run.summary)?;
    let outcome = update(run, &mut days, &mut shelf, points > 0);
    // What was made before a failure need not be made again.
    let saved = run.writer.map_or(Ok(()), |writer| days.save(writer).and_then(|()| shelf.save(writer)));
    outcome.and(saved)
}

fn update(run: &mut Run, days: &mut Days, shelf: &mut Shelf, has_voters: bool) -> Result<()> {
    days.update(run)?;
    let stale = capture::update(run, &days.events(), shelf)?;
    let reason = shelf.why_unlisted(has_voters, run.request.force);
    let Some(writer) = run.writer else {
        let planned = run.summary.stage(Stage::Events).plan.iter().any(|work| work.file == events::CATALOGUE);
        if let Some(reason) = reason.filter(|_| !planned) {
            run.summary.plan(Stage::Events, events::CATALOGUE.into(), reason);
        }
        return Ok(());
    };
    let made = run.summary.stage(Stage::Events);
    if reason.is_some() {
        *if shelf.list(writer, has_voters)? { &mut made.written } else { &mut made.removed } += 1;
    }
    // Last, so that the catalogue never names a record that has gone.
    for id in stale {
        writer.remove(&events::record_path(run.store, &id))?;
        made.removed += 1;
    }
    Ok(())
}

/// A cache in `state/`, unless it is absent or damaged.
fn cached<T: DeserializeOwned>(store: &Store, name: &str) -> Result<Option<T>> {
    match state::load(store, name) {
        Err(StoreError::Damaged { .. }) => Ok(None),
        loaded => Ok(loaded?),
    }
}
