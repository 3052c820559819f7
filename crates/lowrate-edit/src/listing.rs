//! Reading the ledger.

use std::{collections::HashMap, ops::Range};

use lowrate_store::ledger::{in_force, rfc3339};
use serde::Serialize;

use crate::{Editor, Entry, Kind, Result};

/// An entry, and whether it still holds.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Listed {
    /// The entry.
    #[serde(flatten)]
    pub entry: Entry,
    /// The undo that cancels it.
    pub undone_by: Option<i64>,
}

/// How far a group has been reviewed.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Review {
    /// The group.
    pub group: String,
    /// The time before which all has been looked at.
    #[serde(with = "rfc3339")]
    pub until: i64,
    /// Who said so.
    pub author: String,
    /// When.
    #[serde(with = "rfc3339")]
    pub entered: i64,
}

impl Editor<'_> {
    /// The entries whose range meets `span`, in order of id; for a derived `channel`, those of its inputs.
    pub fn list(&self, channel: Option<&str>, span: Range<i64>) -> Result<Vec<Listed>> {
        let entries = self.entries()?;
        let wanted = match channel {
            // A group, or a channel that has left the configuration.
            Some(id) if entries.iter().any(|entry| entry.channel == id) => Some(vec![id]),
            Some(id) => Some(self.inputs_of(id)?),
            None => None,
        };
        let undone: HashMap<i64, i64> =
            entries.iter().filter_map(|entry| Some((entry.cancels?, entry.id))).collect();
        let concerns = |entry: &Entry, id: &str| {
            let input = self.config.observatory.channel(id).map_or(id, |channel| &channel.source);
            entry.channel == id || entry.withdrawn_inputs().iter().any(|name| name == input)
        };
        let shown = |entry: &Entry| {
            wanted.as_ref().is_none_or(|ids| ids.iter().any(|id| concerns(entry, id)))
                && entry.from < span.end
                && entry.to.max(entry.from + 1) > span.start
        };
        let listed = |entry: Entry| Listed { undone_by: undone.get(&entry.id).copied(), entry };
        Ok(entries.into_iter().filter(shown).map(listed).collect())
    }

    /// The latest review in force of each group that has one, in the configuration's order.
    pub fn reviews(&self) -> Result<Vec<Review>> {
        let entries = self.entries()?;
        let reviews = in_force(&entries).filter(|entry| entry.kind == Kind::Review);
        let latest: HashMap<&str, &Entry> = reviews.map(|entry| (entry.channel.as_str(), entry)).collect();
        let found = self.config.observatory.groups.iter().filter_map(|group| latest.get(group.id.as_str()));
        let review = |entry: &&Entry| Review {
            group: entry.channel.clone(),
            until: entry.to,
            author: entry.author.clone(),
            entered: entry.entered,
        };
        Ok(found.map(review).collect())
    }
}
