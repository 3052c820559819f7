//! The files that hold many days: a month of `hourly`, a year of `daily`. Days that are not due are carried over.

use std::{collections::BTreeMap, ops::Range};

use lowrate_signal::Series;
use lowrate_store::{Folder, Grid, Stamp, Writer, long};
use rayon::prelude::*;
use xxhash_rust::xxh3::xxh3_64;

use crate::{
    Level, Reader, Result, Stage,
    catalog::{self, Part},
    day_file,
    fingerprint::{Fingerprint, of_set},
    reader::{Reduced, derive},
    run::Run,
};

/// A file's rows, in memory, while some of its days are made.
pub(crate) struct PeriodFile {
    level: Level,
    days: Range<i64>,
    grid: Grid,
    channels: BTreeMap<String, Series>,
    /// What the catalog learns once the file is written.
    parts: BTreeMap<i64, Part>,
    changed: bool,
}

impl PeriodFile {
    /// The file of `level` that holds `day`, as it is stored.
    pub(crate) fn load(run: &Run, reader: &Reader, level: Level, day: i64) -> Result<Self> {
        let folder = level.folder();
        let days = folder.period(day);
        let grid = level.grid_of(run.clock(), days.clone());
        let mut parts: BTreeMap<i64, Part> =
            run.catalog.parts(folder).range(days.clone()).map(|(d, p)| (*d, *p)).collect();
        let (mut channels, mut changed) = (BTreeMap::new(), run.request.force);
        match reader.files.long(folder, day)? {
            Some(file) if (file.grid().start - grid.start) % grid.step == 0 => {
                let names: Vec<&str> = file.channels().map(|(name, _)| name).collect();
                let read = |name: &str| Ok((name.to_owned(), reader.files.series(level, name, grid)?));
                channels = names.into_par_iter().map(read).collect::<Result<_>>()?;
            }
            // Made with another `utc_offset`: none of its days can stay.
            Some(_) => {
                parts.values_mut().for_each(|part| *part = Part::default());
                changed = true;
            }
            None => {}
        }
        Ok(Self { level, days, grid, channels, parts, changed })
    }

    /// Replaces the rows of the consecutive days from `first_day` on. Each has its fingerprint and its state's hash.
    pub(crate) fn put(
        &mut self,
        run: &mut Run,
        first_day: i64,
        made: &[(Fingerprint, u64)],
        measured: &[Option<Reduced>],
    ) {
        let observatory = run.observatory;
        let each = self.grid.len / self.days.clone().count();
        let at = (first_day - self.days.start) as usize * each;
        let blank = Series::null(made.len() * each);
        self.channels.values_mut().for_each(|series| series.paste(at, &blank));
        let mut digests = vec![0; made.len()];
        for info in &observatory.series {
            let Some(series) = derive(observatory, info, measured).filter(|series| !series.is_blank()) else {
                continue;
            };
            for (day, digest) in digests.iter_mut().enumerate() {
                *digest = of_set([*digest, digest_of(&info.id, &series, day * each..(day + 1) * each)]);
            }
            if !self.channels.contains_key(&info.id) {
                self.channels.insert(info.id.clone(), Series::null(self.grid.len));
            }
            self.channels.get_mut(&info.id).expect("just inserted").paste(at, &series);
        }
        for (day, (&(made_from, state), digest)) in (first_day..).zip(made.iter().zip(digests)) {
            let old = self.parts.insert(day, Part { made_from, digest, state });
            self.changed |= old.map_or(digest != 0, |old| (old.digest, old.state) != (digest, state));
            run.summary.stage(Stage::of(self.level.folder())).days += 1;
        }
    }

    pub(crate) fn part(&self, day: i64) -> Option<&Part> {
        self.parts.get(&day)
    }

    /// Writes the file if its rows changed. `state` gives its footer's state.
    pub(crate) fn finish(self, run: &mut Run, writer: &Writer, state: impl FnOnce() -> String) -> Result<()> {
        let folder: Folder = self.level.folder();
        if self.changed {
            let held = |series: &Series| {
                let is_row = |(value, flags): (f64, u8)| !value.is_nan() || flags != 0;
                Some((series.iter().position(is_row)?, series.iter().rposition(is_row)? + 1))
            };
            let channels: Vec<_> = self
                .channels
                .iter()
                .filter_map(|(name, series)| Some((name, series, held(series)?)))
                .collect();
            match channels.iter().map(|channel| channel.2).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))) {
                Some((start, end)) => {
                    let encode = |(name, series, _): &(&String, &Series, _)| {
                        long::Encoded::new(
                            folder,
                            name,
                            &series.values[start..end],
                            &series.flags[start..end],
                        )
                    };
                    let rows: Vec<_> = channels.par_iter().map(encode).collect();
                    let made_from = catalog::stamp_of(self.parts.iter().map(|(day, part)| (*day, *part)));
                    let draft = writer.draft(&run.store.path(folder, self.days.start))?;
                    let (grid, offset) = (self.grid.part(start..end), run.clock().offset());
                    let draft =
                        long::write(draft, folder, grid, offset, &rows, Stamp { made_from, state: state() })?;
                    writer.commit_soon(draft, folder, self.days.start)?;
                    run.catalog.set_file(
                        folder,
                        self.days.start,
                        rows.iter().map(|rows| catalog::named_channel(rows.name())),
                    );
                    run.summary.stage(Stage::of(folder)).written += 1;
                }
                None => day_file::remove(run, writer, folder, self.days.start)?,
            }
        }
        self.parts.into_iter().for_each(|(day, part)| run.catalog.set_part(folder, day, part));
        Ok(())
    }
}

/// The hash of some rows of a channel; 0 when they are blank.
fn digest_of(name: &str, series: &Series, rows: Range<usize>) -> u64 {
    let (values, flags) = (&series.values[rows.clone()], &series.flags[rows]);
    if values.iter().all(|value| value.is_nan()) && flags.iter().all(|&flags| flags == 0) {
        return 0;
    }
    let mut bytes = Vec::with_capacity(9 * values.len() + name.len());
    bytes
        .extend(values.iter().flat_map(|&value| if value.is_nan() { f64::NAN } else { value }.to_le_bytes()));
    bytes.extend(flags.iter().chain(name.as_bytes()));
    xxh3_64(&bytes)
}
