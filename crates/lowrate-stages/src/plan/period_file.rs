//! Making the files that hold a month or a year. Days that are not due are carried over.
//!
//! The days are made in order, since each may hand a state to the next. The states are kept in the footer.

use std::{
    collections::{BTreeMap, BTreeSet},
    ops::Range,
    sync::{Mutex, PoisonError},
};

use chrono::NaiveDate;
use lowrate_store::{
    Dataset, Day, Grid, Stamp, Store, StoreError, Writer,
    long::{self, LongFile, Rows},
};
use rayon::prelude::*;
use serde::de::DeserializeOwned;
use xxhash_rust::xxh3::xxh3_64;

use super::{
    catalog::{self, DayRecord, Member},
    context::Run,
    day_file,
    declaration::{SeriesStage, Window},
    fingerprint::{Fingerprint, hash, of_set},
    output::{ChannelWarnings, Output},
    planner::Planner,
};
use crate::{error::Result, files::Files};

/// Makes the stale days of a stage whose files hold a month or a year.
pub(super) fn update<S: SeriesStage>(run: &mut Run) -> Result<()> {
    let mut planner = Planner::<S>::new(run);
    let keeps_state = S::keeps_state(&planner.constants);
    let days = planner.days(run.catalog.days(S::OUTPUT).keys().copied());
    let warnings = ChannelWarnings::default();
    let mut open_file: Option<PeriodFile<S>> = None;
    // The hash of the state that the last day hands on.
    let mut state = 0;
    let mut has_begun = false;
    let mut rest = &days[..];
    while let Some(&day) = rest.first() {
        let wanted = wanted(run, &mut planner, day, state);
        let mut taken = 1;
        if run.is_due(S::OUTPUT, day, &wanted, keeps_state) {
            if !has_begun {
                run.begin(rest.len(), "days");
                has_begun = true;
            }
            run.check_stop()?;
            let batch = day..end_of_batch(run, &mut planner, rest);
            taken = (batch.end - batch.start) as usize;
            let before = PeriodFile::holding(&mut open_file, run, day)?.state_before(run, day, state)?;
            let made = MadeDays::of(planner.window(run, batch.clone()), before, &warnings)?;
            let mut next = day;
            while next < batch.end {
                let file = PeriodFile::holding(&mut open_file, run, next)?;
                let days = next..file.days.end.min(batch.end);
                next = days.end;
                state = file.take(run, &mut planner, &made, days, state);
            }
        } else if let Some(record) = run.catalog.days(S::OUTPUT).get(&day) {
            state = record.state;
        }
        if has_begun {
            (0..taken).for_each(|_| run.observer.advance());
        }
        rest = &rest[taken..];
    }
    open_file.map(|file| file.write(run)).transpose()?;
    warnings.add_to(&mut run.summary);
    Ok(())
}

/// What `day` should be made from. A day that did without the far part of its margin is judged without it.
fn wanted<S: SeriesStage>(run: &Run, planner: &mut Planner<S>, day: Day, state: u64) -> Fingerprint {
    let whole = planner.fingerprint(&day.alone(), state);
    let usual = S::USUAL_DAYS_AFTER.map(|after| planner.with_margin_after(whole, day, state, after));
    usual.filter(|usual| run.why_stale(S::OUTPUT, day, usual).is_none()).unwrap_or(whole)
}

/// The end of the days that are made together with the first of `days`, as they share most of their input.
///
/// Those are the next days of its file, or of the next few, that are due even if the states stay as they are.
fn end_of_batch<S: SeriesStage>(run: &Run, planner: &mut Planner<S>, days: &[Day]) -> Day {
    let files = S::files_at_once(&planner.constants).max(1);
    let file_end = (0..files).fold(days[0], |day, _| S::OUTPUT.file_days(day).end);
    let mut end = days[0] + 1;
    for &day in &days[1..] {
        let state = run.catalog.days(S::OUTPUT).get(&(day - 1)).map_or(0, |record| record.state);
        let wanted = wanted(run, planner, day, state);
        if day != end || day == file_end || run.why_due(S::OUTPUT, day, &wanted).is_none() {
            break;
        }
        end = day + 1;
    }
    end
}

/// The state after each day of a file, from its footer.
fn states_in<T: DeserializeOwned>(
    store: &Store,
    dataset: Dataset,
    day: Day,
) -> Result<BTreeMap<NaiveDate, T>> {
    match LongFile::open(store, dataset, day) {
        Ok(file) if file.stamp().state.is_empty() => Ok(BTreeMap::new()),
        Ok(file) => serde_json::from_str(&file.stamp().state)
            .map_err(|error| StoreError::damaged(&store.path(dataset, day), error).into()),
        Err(error) if error.is_not_found() => Ok(BTreeMap::new()),
        Err(error) => Err(error.into()),
    }
}

/// The last stored state from before `day`, with its day. `files` gives the first days of the files, in order.
pub(crate) fn state_before<T: DeserializeOwned>(
    store: &Store,
    dataset: Dataset,
    files: impl DoubleEndedIterator<Item = Day>,
    day: Day,
) -> Result<Option<(Day, T)>> {
    for first_day in files.rev().filter(|&first_day| first_day < day) {
        let mut states = states_in(store, dataset, first_day)?;
        states.retain(|&date, _| date < day.date());
        if let Some((date, state)) = states.pop_last() {
            return Ok(Some((date.into(), state)));
        }
    }
    Ok(None)
}

/// What a stage has made of one window.
struct MadeDays<S: SeriesStage> {
    first_day: Day,
    rows: Vec<(String, Rows)>,
    /// The state after each day, if the stage keeps any.
    states: Vec<S::State>,
    resting_on_later_days: BTreeSet<Day>,
}

impl<S: SeriesStage> MadeDays<S> {
    fn of(window: Window<S>, state: S::State, warnings: &ChannelWarnings) -> Result<Self> {
        let made = Mutex::new(Vec::new());
        let keep = |id: &str, rows: Rows| {
            made.lock().unwrap_or_else(PoisonError::into_inner).push((id.to_owned(), rows));
        };
        let states = S::make(&window, state, &Output { rows: &keep, warnings })?;
        Ok(Self {
            first_day: window.days.start,
            rows: made.into_inner().unwrap_or_else(PoisonError::into_inner),
            states,
            resting_on_later_days: window
                .resting_on_later_days
                .into_inner()
                .unwrap_or_else(PoisonError::into_inner),
        })
    }
}

/// A file's rows, in memory, while some of its days are made.
struct PeriodFile<S: SeriesStage> {
    days: Range<Day>,
    grid: Grid,
    channels: BTreeMap<String, Rows>,
    /// What the catalog learns once the file is written.
    records: BTreeMap<Day, DayRecord>,
    states: BTreeMap<NaiveDate, S::State>,
    changed: bool,
}

impl<S: SeriesStage> PeriodFile<S> {
    const HAS_STATES: bool = size_of::<S::State>() > 0;

    /// The file that holds `day`. If another is `open`, that one is written first.
    fn holding<'a>(open: &'a mut Option<Self>, run: &mut Run, day: Day) -> Result<&'a mut Self> {
        if let Some(finished) = open.take_if(|file| !file.days.contains(&day)) {
            finished.write(run)?;
        }
        match open {
            Some(file) => Ok(file),
            None => Ok(open.insert(Self::load(run, day)?)),
        }
    }

    /// The file that holds `day`, as it is stored.
    fn load(run: &Run, day: Day) -> Result<Self> {
        let days = S::OUTPUT.file_days(day);
        let mut loaded = Self {
            grid: S::LEVEL.grid_of(run.clock(), days.clone()),
            channels: BTreeMap::new(),
            records: run
                .catalog
                .days(S::OUTPUT)
                .range(days.clone())
                .map(|(day, record)| (*day, *record))
                .collect(),
            states: BTreeMap::new(),
            changed: run.force,
            days,
        };
        let files = Files::new(run.store, run.clock());
        let Some(file) = files.long(S::OUTPUT, day)? else { return Ok(loaded) };
        let grid = loaded.grid;
        if (file.grid().start - grid.start) % grid.step == 0 {
            let names: Vec<&str> = file.channels().map(|(name, _)| name).collect();
            let read = |name: &str| Ok((name.to_owned(), files.rows(S::OUTPUT, name, grid)?));
            loaded.channels = names.into_par_iter().map(read).collect::<Result<_>>()?;
        } else {
            // It was made with another `utc_offset`, so none of its days can stay.
            loaded.records.values_mut().for_each(|record| *record = DayRecord::default());
            loaded.changed = true;
        }
        if Self::HAS_STATES {
            loaded.states = states_in(run.store, S::OUTPUT, day)?;
        }
        Ok(loaded)
    }

    /// The state that the day before `day` hands on, which has the hash `hash`.
    fn state_before(&self, run: &Run, day: Day, hash: u64) -> Result<S::State> {
        if hash == 0 {
            return Ok(S::State::default());
        }
        if let Some((_, state)) = self.states.range(..day.date()).next_back() {
            return Ok(state.clone());
        }
        let files = run.catalog.files(S::OUTPUT).keys().copied();
        let earlier = state_before(run.store, S::OUTPUT, files, self.days.start)?;
        Ok(earlier.map(|(_, state)| state).unwrap_or_default())
    }

    /// Takes `days` from `made`. It gets the hash of the state before them, and returns that after.
    fn take(
        &mut self,
        run: &mut Run,
        planner: &mut Planner<S>,
        made: &MadeDays<S>,
        days: Range<Day>,
        mut state_hash: u64,
    ) -> u64 {
        let digests = self.replace_rows(&days, &made.rows, made.first_day);
        for (day, digest) in Day::each(days).zip(digests) {
            let mut made_from = planner.fingerprint(&day.alone(), state_hash);
            if let Some(after) = S::USUAL_DAYS_AFTER.filter(|_| !made.resting_on_later_days.contains(&day)) {
                made_from = planner.with_margin_after(made_from, day, state_hash, after);
            }
            let state = made.states.get((day - made.first_day) as usize).cloned().unwrap_or_default();
            state_hash = if state == S::State::default() { 0 } else { hash(&state) };
            self.states.insert(day.date(), state);
            self.changed |= match self.records.insert(day, DayRecord { made_from, digest, state: state_hash })
            {
                Some(old) => old.digest != digest || old.state != state_hash,
                None => digest != 0,
            };
            run.account().days += 1;
        }
        state_hash
    }

    /// Replaces the rows of `batch` with those of `made`, which begin on `first_day`. It returns each day's hash.
    fn replace_rows(&mut self, batch: &Range<Day>, made: &[(String, Rows)], first_day: Day) -> Vec<u64> {
        let rows_a_day = self.grid.len / (self.days.end - self.days.start) as usize;
        let at = (batch.start - self.days.start) as usize * rows_a_day;
        let mut digests = vec![0; (batch.end - batch.start) as usize];
        let len = digests.len() * rows_a_day;
        let blank = Rows::null(S::OUTPUT, len);
        self.channels.values_mut().for_each(|stored| stored.paste(at, &blank, 0..len));
        let skipped = (batch.start - first_day) as usize * rows_a_day;
        let part = skipped..skipped + len;
        for (id, rows) in made.iter().filter(|(_, rows)| !part.clone().all(|row| rows.is_blank(row))) {
            for (first, digest) in part.clone().step_by(rows_a_day).zip(&mut digests) {
                *digest = of_set([*digest, digest_of(id, rows, first..first + rows_a_day)]);
            }
            let stored =
                self.channels.entry(id.clone()).or_insert_with(|| Rows::null(S::OUTPUT, self.grid.len));
            stored.paste(at, rows, part.clone());
        }
        digests
    }

    /// Writes the file if its rows changed, and tells the catalog.
    fn write(self, run: &mut Run) -> Result<()> {
        if let Some(writer) = run.writer.filter(|_| self.changed) {
            self.write_rows(run, writer)?;
        }
        self.records.into_iter().for_each(|(day, record)| run.catalog.set_day(S::OUTPUT, day, record));
        Ok(())
    }

    /// The file begins at its first row that says anything, and ends at its last.
    fn write_rows(&self, run: &mut Run, writer: &Writer) -> Result<()> {
        let (mut channels, mut start, mut end) = (Vec::new(), self.grid.len, 0);
        for (name, rows) in &self.channels {
            let mut used = (0..self.grid.len).filter(|&row| !rows.is_blank(row));
            if let Some(first) = used.next() {
                start = start.min(first);
                end = end.max(used.next_back().unwrap_or(first) + 1);
                channels.push((name, rows));
            }
        }
        if channels.is_empty() {
            return day_file::remove(run, writer, S::OUTPUT, self.days.start);
        }
        let encode = |(name, rows): (&String, &Rows)| long::Encoded::new(S::OUTPUT, name, rows, start..end);
        let channels: Vec<long::Encoded> = channels.into_par_iter().map(encode).collect();
        let mut stamp =
            Stamp { made_from: catalog::made_from_entry(self.records.clone()), state: String::new() };
        if Self::HAS_STATES {
            stamp.state = serde_json::to_string(&self.states).expect("states are plain data");
        }
        let draft = writer.draft(&run.store.path(S::OUTPUT, self.days.start))?;
        let (grid, utc_offset) = (self.grid.part(start..end), run.clock().offset());
        let draft = long::write(draft, S::OUTPUT, grid, utc_offset, &channels, stamp)?;
        writer.commit_soon(draft, S::OUTPUT, self.days.start)?;
        run.catalog.set_file(
            S::OUTPUT,
            self.days.start,
            channels.iter().map(|rows| Member::channel(rows.name())),
        );
        run.account().written += 1;
        Ok(())
    }
}

/// The hash of some rows of a channel; 0 when they are blank.
fn digest_of(name: &str, rows: &Rows, part: Range<usize>) -> u64 {
    if part.clone().all(|row| rows.is_blank(row)) {
        return 0;
    }
    let mut bytes = Vec::with_capacity(9 * part.len() + name.len());
    for column in [&rows.values].into_iter().chain(&rows.further) {
        let one_null =
            column[part.clone()].iter().map(|&value| if value.is_nan() { f64::NAN } else { value });
        bytes.extend(one_null.flat_map(f64::to_le_bytes));
    }
    bytes.extend(rows.tags[part].iter().map(|&flags| flags as u8).chain(name.bytes()));
    xxh3_64(&bytes)
}
