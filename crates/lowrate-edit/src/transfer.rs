//! The ledger to and from text.

use std::collections::{BTreeSet, HashMap, HashSet};

use lowrate_store::ledger::{self, in_force};
use serde::Serialize;

use crate::{Editor, Entry, Error, Kind, Result, draft::refuse_repeat, next_id};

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
        ledger::to_text(&self.entries()?).map_err(|error| Error::Refused(error.to_string()))
    }

    /// Adds the entries of an exported ledger that this one lacks, with their authors and times, or none.
    pub fn import(&self, text: &str, dry_run: bool) -> Result<Imported> {
        let incoming = ledger::from_text(text).map_err(Error::Refused)?;
        loop {
            // An import is the way back for a store that has lost its ledger.
            let mut entries = if ledger::is_lost(&self.config.store) { Vec::new() } else { self.entries()? };
            let had = entries.len();
            merge(&mut entries, &incoming)?;
            let new = &entries[had..];
            if dry_run || ledger::append(&self.config.store, new)? {
                let edited = new.iter().filter_map(Entry::edit).map(|edit| edit.channel);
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
}

/// Appends what is new of `incoming`, numbered on from `entries`.
fn merge(entries: &mut Vec<Entry>, incoming: &[Entry]) -> Result<()> {
    let (first_new, mut ids, mut matched) = (next_id(entries), HashMap::new(), HashSet::new());
    for theirs in incoming {
        let entry =
            Entry { id: next_id(entries), cancels: theirs.cancels.map(|id| ids[&id]), ..theirs.clone() };
        let same = |ours: &&Entry| match entry.cancels {
            Some(_) => ours.cancels == entry.cancels,
            None => {
                ours.entered == entry.entered
                    && !matched.contains(&ours.id)
                    && **ours == Entry { id: ours.id, ..entry.clone() }
            }
        };
        let id = entries.iter().find(same).map_or(entry.id, |ours| ours.id);
        ids.insert(theirs.id, id);
        matched.insert(id);
        if id == entry.id {
            entries.push(entry);
        }
    }
    // One jump, entered in both ledgers, would be subtracted twice.
    let offsets: Vec<Entry> = in_force(entries).filter(|entry| entry.kind == Kind::Offset).cloned().collect();
    let new = offsets.iter().enumerate().filter(|(_, offset)| offset.id >= first_new);
    new.into_iter().try_for_each(|(index, offset)| refuse_repeat(offset, &offsets[..index]))
}
