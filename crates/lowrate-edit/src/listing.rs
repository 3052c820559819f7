//! Reading the ledger.

use std::{collections::HashMap, ops::Range};

use lowrate_config::time::Clock;
use lowrate_store::ledger::{in_force, rfc3339};
use serde::Serialize;

use crate::{Editor, Entry, Kind, Result, edits};

/// An entry, and whether it still holds.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Listed {
    /// The entry.
    #[serde(flatten)]
    pub entry: Entry,
    /// The undo that cancels it.
    pub undone_by: Option<i64>,
    /// The amount of an offset or a drift in force, if it has followed a change and is no longer that entered.
    pub amount_now: Option<f64>,
}

/// How far a group has been reviewed.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Review {
    /// The group.
    pub group: String,
    /// The spans that have been looked at, in order. One from the beginning starts at [`Clock::ALL_TIME`].
    #[serde(skip)]
    pub spans: Vec<Range<i64>>,
    /// The end of the first of them.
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
        let wanted = match channel.map(|id| self.config.observatory.present_id(id)) {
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
        let amounts = lowrate_stages::amounts_in_force(&self.config.observatory, &edits(&entries));
        let listed = |entry: Entry| Listed {
            undone_by: undone.get(&entry.id).copied(),
            amount_now: amounts.get(&entry.id).copied().filter(|now| Some(*now) != entry.amount),
            entry,
        };
        Ok(entries.into_iter().filter(shown).map(listed).collect())
    }

    /// What has been reviewed of each group that has a review in force, in the configuration's order.
    pub fn reviews(&self) -> Result<Vec<Review>> {
        let entries = self.entries()?;
        let mut by_group = HashMap::<&str, Vec<&Entry>>::new();
        for entry in in_force(&entries).filter(|entry| entry.kind == Kind::Review) {
            by_group.entry(&entry.channel).or_default().push(entry);
        }
        let groups = self.config.observatory.all_groups();
        Ok(groups.iter().filter_map(|group| review(by_group.get(group.id.as_str())?)).collect())
    }
}

/// What a group's reviews add up to. Of those that reach back to the beginning, the latest entered holds.
fn review(entries: &[&Entry]) -> Option<Review> {
    let whole = entries.iter().rfind(|entry| entry.from == entry.to);
    let mut parts: Vec<Range<i64>> =
        entries.iter().filter(|entry| entry.from < entry.to).map(|entry| entry.from..entry.to).collect();
    parts.extend(whole.map(|entry| Clock::ALL_TIME.start..entry.to));
    parts.sort_by_key(|part| part.start);
    let mut spans: Vec<Range<i64>> = Vec::new();
    for part in parts {
        match spans.last_mut() {
            Some(last) if part.start <= last.end => last.end = last.end.max(part.end),
            _ => spans.push(part),
        }
    }
    let latest = entries.last()?;
    Some(Review {
        group: latest.channel.clone(),
        until: spans.first()?.end,
        spans,
        author: latest.author.clone(),
        entered: latest.entered,
    })
}
