//! One batch of source files, from reading them to recording them as delivered.

use std::collections::{BTreeMap, HashSet};

use lowrate_store::{Dataset, Day, StoreError, Writer};
use rayon::prelude::*;

use super::{
    Backlog,
    deliveries::Delivery,
    discover::SourceFile,
    intake::{self, Intake},
    merge::{Columns, Layer, Merged, merge},
    paint::Conflicts,
    spool::Spool,
};
use crate::{
    error::Result,
    plan::{
        catalog::{DayRecord, Member},
        context::Run,
        day_file,
        fingerprint::Reason,
    },
};

/// A batch ends once its spool takes this much disk, or its index this much memory.
const SPOOL_BYTES: u64 = 2 << 30;
const INDEX_BYTES: usize = 32 << 20;
/// The most files, and bytes of files, that are read side by side before those limits are looked at.
const SIDE_BY_SIDE: (usize, u64) = (64, 256 << 20);

/// Warnings, added up over a run.
#[derive(Default)]
pub(super) struct Notes {
    by_cause: BTreeMap<&'static str, (u64, String)>,
    conflicts: Conflicts,
}

impl Notes {
    pub(super) fn report(self, run: &mut Run) {
        let notes = self
            .by_cause
            .into_iter()
            .map(|(what, (count, first))| format!("{count} {what} (first: {first})"));
        run.summary.warnings.extend(notes);
        if let Some((time, name, file)) = self.conflicts.first {
            run.summary.warnings.push(format!(
                "{} samples were delivered again with another value, and the later one wins (first: `{name}` at {}, from {file})",
                self.conflicts.count,
                run.clock().format(time)
            ));
        }
    }
}

/// A file that has been read, with the column of each of its names.
struct Taken<'a> {
    file: &'a SourceFile<'a>,
    intake: Intake,
    columns: Vec<Option<usize>>,
}

/// Takes in the first files of `due`, and returns how many.
pub(super) fn take_in(
    run: &mut Run,
    backlog: &mut Backlog,
    due: &[usize],
    notes: &mut Notes,
) -> Result<usize> {
    let spool = Spool::new(run.writer.filter(|_| !due.is_empty()).map(Writer::scratch).transpose()?);
    let mut columns = Columns::default();
    for member in run.catalog.channel_sets(Dataset::SECOND).into_iter().flat_map(|r| run.catalog.members(r)) {
        columns.add(member.name, member.count_type);
    }
    let files: Vec<&SourceFile> = due.iter().map(|&index| &backlog.found.files[index]).collect();
    let mut taken = Vec::new();
    for (file, intake) in files.iter().zip(read(run, backlog, &files, &spool)?) {
        let column = |(name, count_type): &(std::sync::Arc<str>, _)| {
            (!matches!(&**name, "" | "time")).then(|| columns.add(name, *count_type))
        };
        taken.push(Taken { file, columns: intake.parcel.names.iter().map(column).collect(), intake });
    }

    let mut days: BTreeMap<Day, Vec<Layer>> =
        too_narrow(run, &columns).map(|day| (day, Vec::new())).collect();
    let mut records = Vec::new();
    for taken in &taken {
        let old = backlog.deliveries.files.get(&taken.file.key);
        let changed = old.is_none_or(|old| old.stat != Some(taken.file.stat));
        let mut record = record_of(taken, old);
        for (&day, share) in &taken.intake.parcel.days {
            let gave = old.and_then(|old| old.gave(day));
            let differs = gave != Some(share.digest);
            let is_barred = !run.covers(day) || run.catalog.any_unusable(day.alone());
            if differs && is_barred {
                record.stat = None;
                record.days.extend(gave.map(|digest| (day, digest)));
                run.account().skipped += 1;
                continue;
            }
            record.days.push((day, share.digest));
            if !is_barred && (differs || run.force || backlog.missing.contains(&day)) {
                let Taken { file, intake, columns } = taken;
                let (is_new, frames) = (differs && changed, intake.frames.as_ref());
                days.entry(day).or_default().push(Layer {
                    path: &file.path,
                    name: &file.key.0,
                    is_new,
                    columns,
                    share,
                    frames,
                });
            }
        }
        if changed || run.force {
            report(run, taken, notes);
        }
        records.push((taken.file.key.clone(), record, changed));
    }
    run.summary.source_files += taken.len();
    let days: Vec<(Day, Vec<Layer>)> = days.into_iter().collect();
    let Some(writer) = run.writer else {
        days.iter().for_each(|(day, layers)| plan(run, &columns, *day, layers));
        return Ok(taken.len());
    };

    let make = |_: &Run, day: Day, layers: &Vec<Layer>| merge(writer, &spool, &columns, day, layers);
    let deliveries = &mut backlog.deliveries;
    day_file::make_all(
        run,
        Dataset::SECOND,
        &days,
        columns.list.len(),
        make,
        |run, day, merged: Merged, written| {
            notes.conflicts.add(merged.conflicts);
            if written {
                run.catalog.set_file(Dataset::SECOND, day, merged.columns.iter().map(Member::column));
                run.catalog.set_day(
                    Dataset::SECOND,
                    day,
                    DayRecord { digest: merged.digest, ..DayRecord::default() },
                );
                deliveries.changed |= deliveries.stored_days.insert(day);
            }
            Ok(())
        },
    )?;
    for (key, mut record, changed) in records {
        if changed {
            deliveries.last_number += 1;
            record.number = deliveries.last_number;
        }
        deliveries.files.insert(key, record);
        deliveries.changed = true;
    }
    if taken.len() < due.len() {
        deliveries.save(writer)?;
    }
    Ok(taken.len())
}

/// Reads the first of `files`, until the batch is full.
fn read(run: &Run, backlog: &Backlog, files: &[&SourceFile], spool: &Spool) -> Result<Vec<Intake>> {
    run.begin(files.len(), "files");
    let (mut intakes, mut weight) = (Vec::<Intake>::new(), 0);
    while intakes.len() < files.len() && spool.len() < SPOOL_BYTES && weight < INDEX_BYTES {
        let (rest, mut bytes) = (&files[intakes.len()..], 0);
        let count = rest.iter().take(SIDE_BY_SIDE.0).take_while(|file| {
            let so_far = bytes;
            bytes += file.stat.size;
            so_far < SIDE_BY_SIDE.1
        });
        let one = |file: &&SourceFile| -> Result<Intake> {
            run.check_stop()?;
            let intake = intake::read(file, &backlog.wanted, spool, run.now);
            run.observer.advance();
            Ok(intake.map_err(StoreError::io("write to", run.store.root()))?)
        };
        let more: Vec<Intake> = rest[..count.count()].par_iter().map(one).collect::<Result<_>>()?;
        weight += more.iter().map(|intake| intake.parcel.weight()).sum::<usize>();
        intakes.extend(more);
    }
    Ok(intakes)
}

/// The days that hold a column in a narrower type than it now has. Other readers would cast the wide to the narrow.
fn too_narrow<'a>(run: &'a Run, columns: &Columns) -> impl Iterator<Item = Day> + use<'a> {
    let is_narrow = |Member { name, count_type, .. }: Member<&str>| {
        columns.index(name).is_some_and(|at| columns.list[at].1 > count_type)
    };
    let sets = run.catalog.channel_sets(Dataset::SECOND).into_iter();
    let narrow: HashSet<_> = sets.filter(|&set| run.catalog.members(set).any(is_narrow)).collect();
    let files = run.catalog.files(Dataset::SECOND).iter().filter(|(_, info)| info.damage.is_none());
    files
        .filter(move |(day, info)| !narrow.is_empty() && narrow.contains(&info.channels) && run.covers(**day))
        .map(|(day, _)| *day)
}

/// The record of a file, without its days.
fn record_of(taken: &Taken, old: Option<&Delivery>) -> Delivery {
    let report = &taken.intake.report;
    // A file that the system would not open may open tomorrow.
    let opens = report.damage.is_empty() || std::fs::File::open(&taken.file.path).is_ok();
    Delivery {
        stat: (opens && !report.unfinished).then_some(taken.file.stat),
        number: old.map_or(0, |old| old.number),
        damage: report.damage.clone(),
        passed_over: report.passed_over.clone(),
        ..Delivery::default()
    }
}

fn report(run: &mut Run, Taken { file, intake, .. }: &Taken, notes: &mut Notes) {
    let path = file.path.display();
    run.summary.problems.extend(intake.report.damage.iter().map(|fault| format!("{path}: {fault}")));
    for note in &intake.report.notes {
        notes.by_cause.entry(note.what).or_insert_with(|| (0, format!("{path}, {}", note.first))).0 +=
            note.count;
    }
}

fn plan(run: &mut Run, columns: &Columns, day: Day, layers: &[Layer]) {
    let reason = match run.catalog.channel_set(Dataset::SECOND, day) {
        _ if layers.iter().any(|layer| layer.is_new) => Reason::Delivery,
        None => Reason::Deleted,
        Some(_) if layers.is_empty() => Reason::WiderType,
        Some(_) if run.force => Reason::Forced,
        Some(_) => Reason::Constants,
    };
    run.account().plan(Dataset::SECOND.file(day), reason, day.span());
    let stored =
        run.catalog.channel_set(Dataset::SECOND, day).into_iter().flat_map(|set| run.catalog.members(set));
    let stored = stored.filter(|member| member.held).filter_map(|member| columns.index(member.name));
    let held: HashSet<usize> =
        layers.iter().flat_map(|layer| layer.columns).flatten().copied().chain(stored).collect();
    let members = columns.list.iter().enumerate().map(|(at, (name, count_type))| Member {
        name: &**name,
        count_type: *count_type,
        held: held.contains(&at),
    });
    run.catalog.set_file(Dataset::SECOND, day, members);
    run.catalog.set_pending(Dataset::SECOND, day, false);
}
