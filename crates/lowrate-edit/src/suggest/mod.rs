//! Edits that propose themselves.
//!
//! A channel's time is cut into fixed stretches, and each is searched with a fixed margin. So a suggestion does
//! not depend on the range asked for, and its id is enough to find it again.

mod id;
mod scan;

use std::{collections::HashSet, ops::Range};

use lowrate_config::Channel;
use lowrate_signal::suggest::REACH;
use lowrate_store::ledger::{in_force, rfc3339};
use rayon::prelude::*;
use scan::Scan;
use serde::Serialize;

use crate::{
    Editor, Entry, Fill, Kind, Level, Result, edits, refuse,
    samples::{View, spacing},
};

/// The samples of a stretch.
const STRETCH: i64 = 8 * 1440;

/// What a suggestion answers. Where several coincide, the last is named.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Cause {
    /// Values are missing.
    Missing,
    /// The level changes and stays changed.
    Step,
    /// The series leaves its course and comes back.
    Disturbed,
    /// A lively channel repeats one value.
    Stuck,
    /// The counts are zero.
    ZeroFilled,
}

/// An edit that a criterion proposes.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Suggestion {
    /// It follows from the channel, kind and range.
    pub id: String,
    /// A measured channel.
    pub channel: String,
    /// [`Kind::Offset`] or [`Kind::Gap`].
    pub kind: Kind,
    /// The level of the edit.
    pub level: Level,
    /// The first bad sample.
    #[serde(with = "rfc3339")]
    pub from: i64,
    /// The first good sample after it.
    #[serde(with = "rfc3339")]
    pub to: i64,
    /// The values in between.
    pub count: u32,
    /// An offset's amount.
    pub amount: Option<f64>,
    /// Its standard error.
    pub uncertainty: Option<f64>,
    /// A gap's fill.
    pub fill: Option<Fill>,
    /// What it answers.
    pub cause: Cause,
    /// What was seen, in words and figures.
    pub evidence: String,
    /// The suggested offset that must be accepted before this gap is filled.
    pub needs: Option<String>,
}

impl<'a> Editor<'a> {
    /// The suggestions whose range meets `span`, by channel and time, an offset before the gap that needs it.
    ///
    /// A derived channel stands for its inputs. What the ledger has mended or dismissed is left out.
    pub fn suggest(&self, channels: &[impl AsRef<str>], span: Range<i64>) -> Result<Vec<Suggestion>> {
        let channels = self.measured_behind(channels)?;
        let entries = self.entries()?;
        let view = View::new(self.config, &edits(&entries))?;
        let extent = view.extent()?;
        let (start, end) = (span.start.max(extent.start), span.end.min(extent.end));
        let stretches = |channel: &&'a Channel| -> Result<Vec<(i64, &'a Channel)>> {
            // A suggestion belongs to the stretch in which it begins. Only a stuck run is longer than the reach.
            let earliest = view.last_repeat(channel, start.div_euclid(60) * 60, false)?
                - REACH as i64 * spacing(channel);
            let length = STRETCH * spacing(channel);
            let numbers = earliest.max(extent.start - 60).div_euclid(length)..=(end + 60).div_euclid(length);
            Ok(numbers.map(|number| (number * length, *channel)).collect())
        };
        let searched = channels.par_iter().filter(|_| start < end).map(stretches);
        let mut jobs = searched.collect::<Result<Vec<_>>>()?.concat();
        // In order of time, so that each file is opened once.
        jobs.sort_by_key(|(start, _)| *start);
        let mut found = self.search(&view, &entries, &jobs)?;
        found.retain(|suggestion| suggestion.from < span.end && suggestion.to > span.start);
        Ok(found)
    }

    /// The suggestions with these ids, in the order in which they can be accepted.
    pub fn suggestions(&self, ids: &[impl AsRef<str>]) -> Result<Vec<Suggestion>> {
        let entries = self.entries()?;
        let view = View::new(self.config, &edits(&entries))?;
        let mut jobs = Vec::new();
        for id in ids.iter().map(AsRef::as_ref) {
            if let Some(entry) = in_force(&entries).find(|entry| entry.suggestion.as_deref() == Some(id)) {
                let done = if entry.kind == Kind::Dismissal { "dismissed" } else { "accepted" };
                return refuse(format!("suggestion {id} is already {done}, in entry {}", entry.id));
            }
            let Some((from, fits)) = id::parse(id) else {
                return refuse(format!("`{id}` is no suggestion's id; `pipeline edit suggest` lists them"));
            };
            for channel in self.config.observatory.channels.iter().filter(|channel| fits(&channel.id)) {
                jobs.push((from - from.rem_euclid(STRETCH * spacing(channel)), channel));
            }
        }
        jobs.sort_by_key(|(start, channel)| (*start, &channel.id));
        jobs.dedup_by_key(|(start, channel)| (*start, &channel.id));
        let mut found = self.search(&view, &entries, &jobs)?;
        let wanted: HashSet<&str> = ids.iter().map(AsRef::as_ref).collect();
        found.retain(|suggestion| wanted.contains(suggestion.id.as_str()));
        match ids.iter().map(AsRef::as_ref).find(|id| found.iter().all(|suggestion| suggestion.id != *id)) {
            Some(id) => refuse(format!(
                "there is no suggestion {id}; if data or edits near it have changed, run `pipeline edit suggest` again"
            )),
            None => Ok(found),
        }
    }

    /// The measured channels behind measured or derived ones, each once.
    pub(crate) fn measured_behind(&self, ids: &[impl AsRef<str>]) -> Result<Vec<&'a Channel>> {
        let mut inputs =
            ids.iter().map(|id| self.inputs_of(id.as_ref())).collect::<Result<Vec<_>>>()?.concat();
        inputs.sort_unstable();
        inputs.dedup();
        inputs.into_iter().map(|id| self.measured(id)).collect()
    }

    /// Searches stretches, each given by its start and channel.
    fn search(&self, view: &View, entries: &[Entry], jobs: &[(i64, &Channel)]) -> Result<Vec<Suggestion>> {
        let (edits, observatory) = (edits(entries), &self.config.observatory);
        let scan = |&(start, channel): &(i64, &Channel)| {
            Scan::new(view, observatory, channel, &edits, start..start + STRETCH * spacing(channel))?
                .suggestions()
        };
        let mut found = jobs.par_iter().map(scan).collect::<Result<Vec<_>>>()?.concat();
        let dismissals = in_force(entries).filter(|entry| entry.kind == Kind::Dismissal);
        let dismissed: HashSet<&String> = dismissals.filter_map(|entry| entry.suggestion.as_ref()).collect();
        found.retain(|found| {
            !dismissed.contains(&found.id) && found.needs.as_ref().is_none_or(|id| !dismissed.contains(id))
        });
        // A gap holds the offset that it needs, so it ends no sooner.
        found.sort_by(|a, b| (&a.channel, a.to, a.kind).cmp(&(&b.channel, b.to, b.kind)));
        Ok(found)
    }
}
