//! Edits that lowrate proposes.
//!
//! A channel's time is cut into fixed stretches, and each is searched with a fixed margin. So a suggestion does
//! not depend on the range asked for, and its id is enough to find it again.

mod counter;
mod id;
mod scan;
mod stretch;
mod suggestion;

use std::{
    collections::{HashMap, HashSet},
    ops::Range,
};

use lowrate_config::Channel;
use lowrate_signal::{
    span::overlap,
    suggest::{LONGEST_SPAN, REACH},
};
use lowrate_store::ledger::in_force;
use rayon::prelude::*;
use scan::Scan;
use stretch::{Stretch, stretches};
pub use suggestion::{Cause, NetOffset, Suggestion, net_offsets};

use crate::{
    Editor, Entry, Kind, Result, edits, refuse,
    samples::{View, spacing},
};

/// The samples within which the two halves of a pair begin: the longest step, and the longest time between them.
const PAIR_REACH: i64 = 2 * LONGEST_SPAN as i64 + 1;

/// Keeps the suggestions that are `wanted`, and the other half of each pair.
fn retain_with_pairs(found: &mut Vec<Suggestion>, wanted: impl Fn(&Suggestion) -> bool) {
    let halves: HashSet<String> =
        found.iter().filter(|one| wanted(one)).filter_map(|one| one.pair.clone()).collect();
    found.retain(|one| wanted(one) || halves.contains(&one.id));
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
        let Range { start, end } = overlap(&span, &extent);
        let mut jobs = Vec::new();
        for channel in channels.into_iter().filter(|_| start < end) {
            // A suggestion belongs to the stretch in which it begins. Only a stuck run is longer than the reach.
            let earliest = view.last_repeat(channel, start.div_euclid(60) * 60, false)?
                - REACH as i64 * spacing(channel, start);
            let latest = end + PAIR_REACH * spacing(channel, end);
            jobs.extend(stretches(channel, earliest.max(extent.start - 60)..latest.min(extent.end + 60)));
        }
        let mut found = self.search(&view, &entries, jobs)?;
        retain_with_pairs(&mut found, |one| one.from < span.end && one.to.max(one.from + 1) > span.start);
        Ok(found)
    }

    /// The suggestions with these ids and the other half of each pair, in the order in which they can be accepted.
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
                return refuse(format!(
                    "`{id}` is not the id of a suggestion; `pipeline edit suggest` lists them"
                ));
            };
            for channel in self.config.observatory.channels.iter().filter(|channel| fits(&channel.id)) {
                let reach = PAIR_REACH * spacing(channel, from);
                jobs.extend(stretches(channel, from - reach..from + reach));
            }
        }
        let mut found = self.search(&view, &entries, jobs)?;
        let wanted: HashSet<&str> = ids.iter().map(AsRef::as_ref).collect();
        retain_with_pairs(&mut found, |one| wanted.contains(one.id.as_str()));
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

    fn search(&self, view: &View, entries: &[Entry], mut jobs: Vec<Stretch>) -> Result<Vec<Suggestion>> {
        // In order of time, so that each file is opened once.
        jobs.sort_by_key(|job| (job.span.start, &job.channel.id));
        jobs.dedup_by_key(|job| (job.span.start, &job.channel.id));

        // A counter's doubts rest on all its earlier readings, so they are found in one pass.
        let mut counters = HashMap::<&str, (&Channel, Range<i64>)>::new();
        for job in jobs.iter().filter(|job| job.channel.counter().is_some()) {
            counters.entry(&job.channel.id).or_insert((job.channel, job.span.clone())).1.end = job.span.end;
        }
        let doubts =
            counters.into_par_iter().map(|(id, (channel, span))| Ok((id, view.doubts(channel, span)?)));
        let doubts: HashMap<&str, _> = doubts.collect::<Result<_>>()?;

        let (edits, observatory) = (edits(entries), &self.config.observatory);
        let scan = |job: &Stretch| {
            let scan = Scan::new(view, observatory, &edits, job)?;
            match job.channel.counter() {
                Some(rule) => scan.of_counter(rule, &doubts[job.channel.id.as_str()]),
                None => scan.repairs(),
            }
        };
        let mut found = jobs.par_iter().map(scan).collect::<Result<Vec<_>>>()?.concat();

        // A note changes no value, so its suggestion would be made again after it is accepted.
        let settled = in_force(entries).filter(|entry| matches!(entry.kind, Kind::Dismissal | Kind::Note));
        let mut settled: HashSet<String> = settled.filter_map(|entry| entry.suggestion.clone()).collect();
        for one in &found {
            if one.former_ids.iter().any(|former| settled.contains(former)) {
                settled.insert(one.id.clone());
            }
        }
        found.retain(|one| {
            ![Some(&one.id), one.needs.as_ref(), one.pair.as_ref()]
                .into_iter()
                .flatten()
                .any(|id| settled.contains(id))
        });
        // A gap holds the offset that it needs, so it ends no sooner.
        found.sort_by(|a, b| (&a.channel, a.to, a.kind).cmp(&(&b.channel, b.to, b.kind)));
        Ok(found)
    }
}
