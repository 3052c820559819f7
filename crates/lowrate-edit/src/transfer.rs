//! The ledger to and from text.

use std::collections::{BTreeSet, HashMap, HashSet};

use lowrate_store::ledger::{self, in_force};
use serde::Serialize;

use crate::{Editor, Entry, Error, Kind, Result, next_id, repeats::refuse_repeat};

/// What an import does.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Imported {
    /// How many entries are new.
    pub added: usize,
    /// How many the ledger has already.
    pub known: usize,
    /// The channels of new edits that the configuration does not measure. Runs leave those edits out.
    pub unknown_channels: BTreeSet<String>,
}

impl Editor<'_> {
    /// The whole ledger as text.
    pub fn export(&self) -> Result<String> {
        ledger::to_text(&ledger::entries(&self.config.store)?)
            .map_err(|error| Error::Refused(error.to_string()))
    }

    /// Adds the entries of an exported ledger that this one lacks, with their authors and times, or none.
    pub fn import(&self, text: &str, dry_run: bool) -> Result<Imported> {
        let incoming = ledger::from_text(text).map_err(Error::Refused)?;
        loop {
            // An import is the way back for a store that has lost its ledger.
            let mut entries = if ledger::is_lost(&self.config.store) {
                Vec::new()
            } else {
                ledger::entries(&self.config.store)?
            };
            let had = entries.len();
            merge(&mut entries, &incoming);
            self.refuse_double_edits(&entries, had)?;
            let new = &entries[had..];
            if dry_run || ledger::append(&self.config.store, new)? {
                let edited = new
                    .iter()
                    .filter_map(Entry::edit)
                    .map(|edit| self.config.observatory.present_id(&edit.channel).to_owned());
                let unknown_channels =
                    edited.filter(|id| self.config.observatory.channel(id).is_none()).collect();
                return Ok(Imported {
                    added: new.len(),
                    known: incoming.len() - new.len(),
                    unknown_channels,
                });
            }
        }
    }

    /// One jump or drift, entered in both ledgers, would be subtracted twice. The first `had` entries are ours.
    fn refuse_double_edits(&self, entries: &[Entry], had: usize) -> Result<()> {
        let shifts = in_force(entries).filter(|entry| matches!(entry.kind, Kind::Offset | Kind::Drift));
        let shifts: Vec<Entry> =
            shifts.map(|entry| Entry { channel: self.channel_of(entry).into(), ..entry.clone() }).collect();
        let first_new = next_id(&entries[..had]);
        let mut new = shifts.iter().enumerate().filter(|(_, shift)| shift.id >= first_new);
        new.try_for_each(|(index, shift)| refuse_repeat(shift, &shifts[..index]))
    }
}

/// Appends what is new of `incoming`, numbered on from `entries`.
fn merge(entries: &mut Vec<Entry>, incoming: &[Entry]) {
    let (mut ids, mut matched) = (HashMap::new(), HashSet::new());
    for theirs in incoming {
        let entry =
            Entry { id: next_id(entries), cancels: theirs.cancels.map(|id| ids[&id]), ..theirs.clone() };
        let same = |ours: &&Entry| match entry.cancels {
            Some(_) => ours.cancels == entry.cancels,
            None => {
                ours.entered == entry.entered
                    && !matched.contains(&ours.id)
                    // Either copy may have been given its raw counts since.
                    && **ours == Entry { id: ours.id, raw: ours.raw, ..entry.clone() }
            }
        };
        let id = entries.iter().find(same).map_or(entry.id, |ours| ours.id);
        ids.insert(theirs.id, id);
        matched.insert(id);
        if id == entry.id {
            entries.push(entry);
        }
    }
}
