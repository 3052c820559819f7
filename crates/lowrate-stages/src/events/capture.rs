//! The 1 Hz records of the events that the trigger found.

use std::{collections::BTreeMap, ops::Range};

use lowrate_config::{Channel, Observatory, Origin as Source, SeriesInfo};
use lowrate_store::{
    DAY, Folder, Writer, day_of,
    events::{self, Column, Encoded, Event, Origin, RecordWriter},
};
use rayon::prelude::*;

use super::{
    RULE_VERSION,
    shelf::{Entry, Shelf},
};
use crate::{
    Level, Reason, Result, Stage,
    fingerprint::{Fingerprint, hash, mix, of_set},
    run::Run,
};

/// The channels in memory at once, for each thread, and each for a day at most.
const CHANNELS_A_THREAD: usize = 8;

/// Makes the records that are stale. Those of events that are no more leave the shelf, and their ids are returned.
pub(super) fn update(
    run: &mut Run,
    found: &BTreeMap<&str, &Event>,
    shelf: &mut Shelf,
) -> Result<Vec<String>> {
    let (constants, mut due) = (Constants::of(run.observatory), Vec::new());
    for &event in found.values() {
        let digest = |day| run.catalog.parts(Folder::Second).get(&day).map_or(0, |part| part.digest);
        let wanted = Fingerprint {
            input: of_set(days(event).map(|day| mix([day as u64, digest(day)]))),
            constants: constants.over(event.start..event.end),
            ..Fingerprint::default()
        };
        let reason = match shelf.get(&event.id) {
            None => Some(shelf.why_absent(&event.id)),
            Some(entry) if entry.event != *event => Some(Reason::Input),
            Some(entry) => entry.fingerprint.map_or(Some(Reason::Input), |made| made.differs(&wanted)),
        };
        if is_blocked(run, event) {
            continue;
        } else if is_asked(run, event) {
            due.extend(
                reason.or(run.request.force.then_some(Reason::Forced)).map(|why| (event, wanted, why)),
            );
        } else if reason.is_some() {
            // The days of the trigger may have been counted already.
            let skipped = &mut run.summary.stage(Stage::Events).skipped;
            *skipped = (*skipped).max(1);
        }
    }
    if run.writer.is_some() && !due.is_empty() {
        run.observer.begin(Stage::Events, due.len(), "events");
    }
    for (event, wanted, reason) in due {
        if let Some(writer) = run.writer {
            let written = make(run, writer, event, wanted, shelf)?;
            run.summary.stage(Stage::Events).written += usize::from(written);
            run.observer.advance();
        } else {
            run.summary.plan(Stage::Events, events::record_file(&event.id), reason);
        }
    }
    Ok(shelf.take(|event| {
        event.origin == Origin::Trigger
            && !found.contains_key(event.id.as_str())
            && run.request.covers(day_of(event.trigger) * DAY)
            && !is_blocked(run, event)
    }))
}

fn days(event: &Event) -> Range<i64> {
    day_of(event.start)..day_of(event.end - 1) + 1
}

fn is_asked(run: &Run, event: &Event) -> bool {
    days(event).any(|day| run.request.covers(day * DAY))
}

/// A record made while the seconds were whole is better than any that can be made now.
fn is_blocked(run: &Run, event: &Event) -> bool {
    run.catalog.any_unusable(days(event))
}

/// Every series but the counters and their increments.
fn recorded(observatory: &Observatory) -> impl Iterator<Item = &SeriesInfo> {
    observatory.series.iter().filter(|info| match info.origin {
        Source::Measured(index) => observatory.channels[index].counter().is_none(),
        Source::Increment(_) => false,
        Source::Strain { .. } => true,
    })
}

/// The constants that records use, as hashes.
struct Constants {
    always: u64,
    /// The epochs of the channels that have several, each with the seconds in which it is in force.
    epochs: Vec<(Range<i64>, u64)>,
}

impl Constants {
    fn of(observatory: &Observatory) -> Self {
        let (mut always, mut epochs) = (vec![RULE_VERSION], Vec::new());
        for info in recorded(observatory) {
            if let Source::Strain { meter, weights } = &info.origin {
                let gauges = observatory.strainmeters[*meter].gauges.iter();
                let gauges: Vec<_> = gauges.map(|&gauge| &observatory.channels[gauge].id).collect();
                always.push(hash(&(&info.id, &info.unit, gauges, weights)));
            } else if let Source::Measured(index) = info.origin {
                let Channel { id, unit, source, valid, missing, epochs: own, .. } =
                    &observatory.channels[index];
                always.push(hash(&(id, unit, source, valid, missing)));
                let ends = own[1..].iter().map(|next| next.from).chain([i64::MAX]);
                let spans = own.iter().zip(ends).map(|(e, end)| (e.from..end, hash(&(id, e.from, e.a, e.b))));
                if own.len() == 1 { always.extend(spans.map(|span| span.1)) } else { epochs.extend(spans) }
            }
        }
        Self { always: of_set(always), epochs }
    }

    fn over(&self, span: Range<i64>) -> u64 {
        let in_force = self.epochs.iter().filter(|(own, _)| own.start < span.end && span.start < own.end);
        of_set(in_force.map(|(_, hash)| *hash).chain([self.always]))
    }
}

/// Works a record out, and tells whether it had to be written.
fn make(run: &Run, writer: &Writer, event: &Event, wanted: Fingerprint, shelf: &mut Shelf) -> Result<bool> {
    let series: Vec<&SeriesInfo> = recorded(run.observatory).collect();
    let columns = series.iter().map(|info| Column { name: info.id.clone(), unit: info.unit.clone() });
    let mut record = RecordWriter::new(writer, event.clone(), columns.collect())?;
    for day in days(event) {
        let (reader, span) = (run.reader(), event.start.max(day * DAY)..event.end.min((day + 1) * DAY));
        record.begin_part(span.clone())?;
        for batch in series.chunks(CHANNELS_A_THREAD * rayon::current_num_threads()) {
            run.check_stop()?;
            let encode = |info: &&SeriesInfo| {
                Ok(Encoded::new(&reader.read(&info.id, Level::Second, span.clone())?.1.values))
            };
            let encoded: Vec<Encoded> = batch.par_iter().map(encode).collect::<Result<_>>()?;
            encoded.iter().try_for_each(|column| record.push(column))?;
        }
    }
    // The footer names the values and not whole days' counts, so that it is the same in any order of delivery.
    let made_from = format!("{{\"rule\":{RULE_VERSION},\"values\":\"{:016x}\"}}", record.digest());
    let same = shelf.get(&event.id).filter(|old| old.made_from == made_from && !run.request.force);
    let kept = same.map(|old| old.stat);
    let stat = kept.map_or_else(|| record.commit(made_from.clone()), Ok)?;
    shelf.put(Entry { event: event.clone(), stat, made_from, fingerprint: Some(wanted) });
    Ok(kept.is_none())
}
