//! What the store holds, and what each day of it was made from.
//!
//! It is a cache of the files' footers, trusted for a file only while the file system shows that file unchanged.
//! So planning opens no Parquet file, and losing the catalog costs only time.

use std::{
    collections::{BTreeMap, HashMap},
    ops::Range,
};

use lowrate_signal::CountType;
use lowrate_store::{
    Folder, Stat, Store, StoreError, Writer, date_of,
    long::LongFile,
    second::{self, SecondFile},
};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::{
    Reason, Result,
    fingerprint::{Fingerprint, mix},
    state,
};

const FILE: &str = "catalog";

/// One day of one stage.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Part {
    pub(crate) made_from: Fingerprint,
    /// The hash of its rows; 0 when it has none.
    pub(crate) digest: u64,
    /// The hash of the state that it hands to the next day.
    pub(crate) state: u64,
}

/// The `made_from` entry of a derived file's footer.
pub(crate) fn stamp_of(parts: impl Iterator<Item = (i64, Part)>) -> String {
    let by_date: BTreeMap<_, _> = parts.map(|(day, part)| (date_of(day), part)).collect();
    serde_json::to_string(&by_date).expect("parts are plain data")
}

fn parts_in(stamp: &str) -> Option<Vec<(i64, Part)>> {
    let by_date: BTreeMap<chrono::NaiveDate, Part> = serde_json::from_str(stamp).ok()?;
    Some(by_date.into_iter().map(|(date, part)| (date.to_epoch_days().into(), part)).collect())
}

/// A column of `second`, or a channel of a later stage.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Member {
    name: u32,
    pub(crate) count_type: CountType,
    /// False for a column of `second` that holds no counts.
    pub(crate) held: bool,
}

/// A member, with its name spelt out.
pub(crate) type Named<'a> = (&'a str, CountType, bool);

pub(crate) fn named_column(column: &second::Column) -> Named<'_> {
    (&column.name, column.count_type, column.held > 0)
}

pub(crate) fn named_channel(name: &str) -> Named<'_> {
    (name, CountType::F64, true)
}

/// The members of a file. Most files share theirs with many others.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct Roster(u32);

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct FileInfo {
    stat: Option<Stat>,
    pub(crate) roster: Roster,
    /// What is wrong with a file of `second`, which is never remade over.
    pub(crate) damage: Option<String>,
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct Catalog {
    names: Vec<String>,
    rosters: Vec<Vec<Member>>,
    files: [BTreeMap<i64, FileInfo>; 5],
    parts: [BTreeMap<i64, Part>; 5],
    /// Files that were there once, by folder and first day.
    #[serde(skip)]
    lost: BTreeMap<(Folder, i64), Reason>,
    #[serde(skip)]
    name_ids: HashMap<String, u32>,
    #[serde(skip)]
    changed: bool,
}

/// What the footer of a file says.
struct Found {
    members: Vec<(String, CountType, bool)>,
    parts: Vec<(i64, Part)>,
}

/// Opens a file, reading all of it if `whole`, and checks that it is where it belongs.
fn examine(store: &Store, folder: Folder, first_day: i64, whole: bool) -> lowrate_store::Result<Found> {
    let path = store.path(folder, first_day);
    let owned = |(name, count_type, held): Named| (name.to_owned(), count_type, held);
    let found = if folder == Folder::Second {
        let file = SecondFile::open(store, first_day)?;
        whole.then(|| file.verify()).transpose()?;
        let part =
            (lowrate_store::day_of(file.grid().start), Part { digest: file.digest(), ..Part::default() });
        Found { members: file.columns().iter().map(named_column).map(owned).collect(), parts: vec![part] }
    } else {
        let file = LongFile::open(store, folder, first_day)?;
        whole.then(|| file.verify()).transpose()?;
        let parts = parts_in(&file.stamp().made_from).filter(|_| file.folder() == folder).unwrap_or_default();
        Found { members: file.channels().map(|(name, _)| owned(named_channel(name))).collect(), parts }
    };
    if found.parts.is_empty() || found.parts.iter().any(|(day, _)| !folder.period(first_day).contains(day)) {
        return Err(StoreError::damaged(&path, "it holds another time or stage than its name says"));
    }
    Ok(found)
}

/// Reads the whole of a file, and checks it.
pub(crate) fn verify(store: &Store, folder: Folder, first_day: i64) -> lowrate_store::Result<()> {
    examine(store, folder, first_day, true).map(drop)
}

impl Catalog {
    /// The catalog of the store as it is now, and the derived files found damaged.
    ///
    /// Files that have changed behind its back are read whole if `thorough`, else by their footers.
    pub(crate) fn scan(store: &Store, thorough: bool) -> Result<(Self, Vec<StoreError>)> {
        let list = || Folder::ALL.par_iter().with_max_len(1).map(|&folder| store.list(folder)).collect();
        let (listings, loaded): (lowrate_store::Result<Vec<_>>, _) =
            rayon::join(list, || state::load(store, FILE));
        let mut catalog: Self = match loaded {
            Err(StoreError::Damaged { .. }) => Self { changed: true, ..Self::default() },
            loaded => loaded?.unwrap_or_default(),
        };
        catalog.name_ids = catalog.names.iter().cloned().zip(0..).collect();
        let mut damaged = Vec::new();
        for (folder, listing) in Folder::ALL.into_iter().zip(listings?) {
            let known = &catalog.files[folder as usize];
            let stats = known.iter().map(|(day, info)| (day, info.stat.as_ref()));
            if stats.eq(listing.files.iter().map(|(day, stat)| (day, Some(stat)))) {
                continue;
            }
            let gone: Vec<i64> =
                known.keys().copied().filter(|day| !listing.files.contains_key(day)).collect();
            let is_new =
                |(day, stat): &(i64, Stat)| known.get(day).is_none_or(|info| info.stat != Some(*stat));
            let new: Vec<(i64, Stat)> = listing.files.into_iter().filter(is_new).collect();
            gone.into_iter().for_each(|day| catalog.lose(folder, day, Reason::Deleted));
            for batch in new.chunks(64) {
                let found: Vec<_> = batch
                    .par_iter()
                    .map(|(day, _)| {
                        examine(store, folder, *day, thorough || catalog.was_damaged(folder, *day))
                    })
                    .collect();
                for (&(day, stat), found) in batch.iter().zip(found) {
                    match found {
                        Ok(found) => catalog.adopt(folder, day, stat, found),
                        Err(error @ StoreError::Damaged { .. }) => {
                            damaged.extend(catalog.condemn(folder, day, error))
                        }
                        // A run beside this reader has just removed it.
                        Err(error) if error.is_not_found() => catalog.lose(folder, day, Reason::Deleted),
                        Err(error) => return Err(error.into()),
                    }
                }
            }
        }
        Ok((catalog, damaged))
    }

    /// Waits for the files that are on their way to the disk, and notes how they lie there.
    pub(crate) fn land(&mut self, writer: &Writer) -> Result<()> {
        for (folder, day, stat) in writer.land()? {
            self.files[folder as usize]
                .entry(folder.period(day).start)
                .and_modify(|info| info.stat = Some(stat));
        }
        Ok(())
    }

    pub(crate) fn save(&mut self, writer: &Writer) -> Result<()> {
        self.land(writer)?;
        if self.changed {
            state::save(writer, FILE, self)?;
            self.changed = false;
        }
        Ok(())
    }

    fn was_damaged(&self, folder: Folder, first_day: i64) -> bool {
        self.files(folder).get(&first_day).is_some_and(|info| info.damage.is_some())
    }

    fn adopt(&mut self, folder: Folder, first_day: i64, stat: Stat, found: Found) {
        self.forget_parts(folder, first_day);
        self.parts[folder as usize].extend(found.parts);
        let roster = self.intern(found.members.iter().map(|(name, ty, held)| (name.as_str(), *ty, *held)));
        self.files[folder as usize].insert(first_day, FileInfo { stat: Some(stat), roster, damage: None });
        self.changed = true;
    }

    /// Records that a file is damaged. The error is returned for a derived file, which is now to be remade.
    pub(crate) fn condemn(
        &mut self,
        folder: Folder,
        first_day: i64,
        error: StoreError,
    ) -> Option<StoreError> {
        if folder == Folder::Second {
            self.set_damage(first_day, error.to_string());
            return None;
        }
        self.lose(folder, first_day, Reason::Damaged);
        Some(error)
    }

    /// Marks a day of `second` as unusable. With no `stat`, its file is examined again by every run.
    pub(crate) fn set_damage(&mut self, day: i64, damage: String) {
        let roster = self.roster(Folder::Second, day).unwrap_or_else(|| self.intern(std::iter::empty()));
        self.files[0].insert(day, FileInfo { stat: None, roster, damage: Some(damage) });
        self.changed = true;
    }

    fn lose(&mut self, folder: Folder, first_day: i64, reason: Reason) {
        self.clear_file(folder, first_day);
        self.lost.insert((folder, first_day), reason);
        self.forget_parts(folder, first_day);
    }

    fn forget_parts(&mut self, folder: Folder, first_day: i64) {
        for day in folder.period(first_day) {
            self.parts[folder as usize].remove(&day);
        }
    }

    /// Why a day has no part.
    pub(crate) fn why_absent(&self, folder: Folder, day: i64) -> Reason {
        self.lost.get(&(folder, folder.period(day).start)).copied().unwrap_or(Reason::New)
    }

    pub(crate) fn files(&self, folder: Folder) -> &BTreeMap<i64, FileInfo> {
        &self.files[folder as usize]
    }

    pub(crate) fn parts(&self, folder: Folder) -> &BTreeMap<i64, Part> {
        &self.parts[folder as usize]
    }

    /// The days that have rows, each with their hash.
    pub(crate) fn filled(&self, folder: Folder) -> impl Iterator<Item = (i64, u64)> + '_ {
        self.parts(folder).iter().filter(|(_, part)| part.digest != 0).map(|(&day, part)| (day, part.digest))
    }

    /// The days of `second` among `days` whose file is damaged or missing.
    pub(crate) fn unusable(&self, days: Range<i64>) -> impl Iterator<Item = (i64, &str)> {
        self.files[0].range(days).filter_map(|(&day, info)| Some((day, info.damage.as_deref()?)))
    }

    /// Whether `second` has a damaged or missing file among `days`.
    pub(crate) fn any_unusable(&self, days: Range<i64>) -> bool {
        self.unusable(days).next().is_some()
    }

    /// That of the file that holds `day`.
    pub(crate) fn roster(&self, folder: Folder, day: i64) -> Option<Roster> {
        self.files(folder).get(&folder.period(day).start).map(|info| info.roster)
    }

    pub(crate) fn members(&self, roster: Roster) -> impl Iterator<Item = Named<'_>> {
        let named =
            |member: &Member| (self.names[member.name as usize].as_str(), member.count_type, member.held);
        self.rosters[roster.0 as usize].iter().map(named)
    }

    /// The rosters that the files of `folder` have, the latest file's first.
    pub(crate) fn rosters(&self, folder: Folder) -> Vec<Roster> {
        let mut seen = vec![false; self.rosters.len()];
        let all = self.files(folder).values().rev().map(|info| info.roster);
        all.filter(|roster| !std::mem::replace(&mut seen[roster.0 as usize], true)).collect()
    }

    pub(crate) fn set_part(&mut self, folder: Folder, day: i64, part: Part) {
        self.changed |= self.parts[folder as usize].insert(day, part) != Some(part);
    }

    /// In a dry run, stands in for making a day: whatever depends on it is now stale.
    pub(crate) fn set_pending(&mut self, folder: Folder, day: i64, has_state: bool) {
        let part = self.parts[folder as usize].entry(day).or_default();
        part.digest = mix([part.digest]);
        part.state = if has_state { mix([part.state]) } else { part.state };
    }

    /// Until [`Self::land`] gives the file its `stat`, a scan would examine it anew.
    pub(crate) fn set_file<'a>(
        &mut self,
        folder: Folder,
        day: i64,
        members: impl Iterator<Item = Named<'a>>,
    ) {
        let info = FileInfo { stat: None, roster: self.intern(members), damage: None };
        self.files[folder as usize].insert(folder.period(day).start, info);
        self.changed = true;
    }

    pub(crate) fn clear_file(&mut self, folder: Folder, day: i64) {
        self.changed |= self.files[folder as usize].remove(&folder.period(day).start).is_some();
    }

    fn intern<'a>(&mut self, members: impl Iterator<Item = Named<'a>>) -> Roster {
        let mut member = |(name, count_type, held): Named| {
            let name = self.name_ids.get(name).copied().unwrap_or_else(|| {
                self.names.push(name.into());
                *self.name_ids.entry(name.into()).or_insert(self.names.len() as u32 - 1)
            });
            Member { name, count_type, held }
        };
        let members: Vec<Member> = members.map(&mut member).collect();
        let index = self.rosters.iter().rposition(|known| *known == members).unwrap_or_else(|| {
            self.rosters.push(members);
            self.rosters.len() - 1
        });
        Roster(index as u32)
    }
}
