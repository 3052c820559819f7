//! Entering, checking and suggesting repairs of lowrate's series. The command line and the monitor both call it.
//!
//! [`Editor`] is the way in. It works from the stored minute counts and the ledger, so it sees edits that no
//! run has applied yet. It takes no lock on the store. Times are seconds since 1970, and RFC 3339 in UTC when
//! serialised.
//!
//! This crate serves the `pipeline` binary; its items are not a stable interface.

mod draft;
mod drift;
mod effect;
mod estimate;
mod explain;
mod listing;
mod outcome;
mod repeats;
mod request;
mod samples;
mod suggest;
mod transfer;

use std::{env, ops::Range};

pub use listing::{Listed, Review};
pub use lowrate_config::rounded;
use lowrate_config::{Channel, Config, nearest};
use lowrate_store::ledger::{self, LedgerError};
pub use lowrate_store::ledger::{Entry, Fill, Kind, Level, Method, Proposer, Side};
pub use outcome::{Change, Effect, Outcome};
pub use request::{DriftSize, Request};
pub use suggest::{Cause, NetOffset, Suggestion, net_offsets};
pub use transfer::Imported;

/// The result of an editor's work.
pub type Result<T> = std::result::Result<T, Error>;

/// Why nothing was changed.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The request is wrong; the text says how to put it right.
    #[error("{0}")]
    Refused(String),
    /// The ledger could not be read or written.
    #[error(transparent)]
    Ledger(#[from] LedgerError),
    /// The store could not be read.
    #[error(transparent)]
    Store(#[from] lowrate_stages::Error),
}

fn refuse<T>(reason: impl Into<String>) -> Result<T> {
    Err(Error::Refused(reason.into()))
}

/// One person's access to a store's ledger.
pub struct Editor<'a> {
    config: &'a Config,
    author: String,
}

impl<'a> Editor<'a> {
    /// Entries will be in the name of `author`, or else of the login.
    pub fn new(config: &'a Config, author: Option<&str>) -> Self {
        let logins = ["USER", "LOGNAME", "USERNAME"].into_iter().filter_map(|name| env::var(name).ok());
        let author = author.map(String::from).into_iter().chain(logins).find(|name| !name.trim().is_empty());
        Self { config, author: author.unwrap_or_else(|| "unknown".into()) }
    }

    /// In whose name entries are made.
    pub fn author(&self) -> &str {
        &self.author
    }

    /// What [`Self::enter`] would do. Nothing is changed.
    pub fn plan(&self, requests: &[Request], note: Option<&str>) -> Result<Vec<Outcome>> {
        let mut entries = self.entries()?;
        let had = entries.len();
        let entered = chrono::Utc::now().timestamp();
        let note = note.filter(|note| !note.trim().is_empty());
        let unedited = samples::View::new(self.config, &[])?;
        let mut outcomes = Vec::new();
        for request in requests {
            let mut outcome = self.draft(request, &entries, &unedited)?;
            let entry = &mut outcome.entry;
            (entry.id, entry.author, entry.entered) = (next_id(&entries), self.author.clone(), entered);
            entry.note = note.map(String::from).or(entry.note.take());
            if entry.kind == Kind::Explanation && entry.note.is_none() {
                return refuse("a verdict needs a note that says what caused the anomaly");
            }
            repeats::refuse_repeat(entry, &entries)?;
            entries.push(entry.clone());
            outcomes.push(outcome);
        }
        if let Some(last) = outcomes.last_mut() {
            last.warnings.extend(self.moved_drifts(&entries[..had], &entries));
        }
        let readers = [self.reader(&entries[..had])?, self.reader(&entries)?];
        outcomes.iter_mut().try_for_each(|outcome| self.assess(outcome, &unedited, &readers, &entries))?;
        Ok(outcomes)
    }

    /// Adds an entry to the ledger for each request, or none if any is refused. The next run applies them.
    pub fn enter(&self, requests: &[Request], note: Option<&str>) -> Result<Vec<Outcome>> {
        self.enter_if(requests, note, |_| true)
    }

    /// As [`Self::enter`], but refused unless what would be entered passes `is_expected`.
    pub fn enter_if(
        &self,
        requests: &[Request],
        note: Option<&str>,
        is_expected: impl Fn(&[Outcome]) -> bool,
    ) -> Result<Vec<Outcome>> {
        // When someone else gets in first, the checks and estimates are made again on top of their entry.
        loop {
            let outcomes = self.plan(requests, note)?;
            if !is_expected(&outcomes) {
                return refuse(
                    "the data or the ledger have changed since the preview; look at the edit again",
                );
            }
            let entries: Vec<Entry> = outcomes.iter().map(|outcome| outcome.entry.clone()).collect();
            if ledger::append(&self.config.store, &entries)? {
                return Ok(outcomes);
            }
        }
    }

    /// The ids of the measured channels behind a measured or derived channel.
    pub(crate) fn inputs_of(&self, id: &str) -> Result<Vec<&'a str>> {
        let observatory = &self.config.observatory;
        let Some(info) = observatory.find(id) else {
            return refuse(unknown("channel", id, observatory.series.iter().map(|info| info.id.as_str())));
        };
        Ok(observatory.inputs(info).into_iter().map(|channel| channel.id.as_str()).collect())
    }

    /// The ids of a group's measured and derived channels.
    pub fn group(&self, id: &str) -> Result<Vec<String>> {
        let groups = self.config.observatory.all_groups();
        match groups.iter().find(|group| group.id == id) {
            Some(group) => Ok(group.channels.clone()),
            None => refuse(unknown("group", id, groups.iter().map(|group| group.id.as_str()))),
        }
    }

    fn measured(&self, id: &str) -> Result<&'a Channel> {
        match self.config.observatory.channel(id) {
            Some(channel) => Ok(channel),
            None => refuse(format!(
                "`{id}` is derived; edit the channels that it is made from: {}",
                self.inputs_of(id)?.join(", ")
            )),
        }
    }

    /// The ledger, with each renamed channel under its present id.
    fn entries(&self) -> Result<Vec<Entry>> {
        let mut entries = ledger::entries(&self.config.store)?;
        entries.iter_mut().for_each(|entry| entry.channel = self.channel_of(entry).into());
        Ok(entries)
    }

    /// The present id of an entry's channel. A review names a group, and a withdrawal names inputs.
    fn channel_of<'e>(&'e self, entry: &'e Entry) -> &'e str {
        if entry.kind == Kind::Review || entry.is_withdrawal() {
            return &entry.channel;
        }
        self.config.observatory.present_id(&entry.channel)
    }

    /// A range in observatory time, for messages.
    fn shown(&self, range: &Range<i64>) -> String {
        format!("from {} to {}", self.time(range.start), self.time(range.end))
    }

    /// An instant in observatory time, for messages.
    fn time(&self, time: i64) -> String {
        self.config.observatory.clock.format(time)
    }
}

fn next_id(entries: &[Entry]) -> i64 {
    entries.last().map_or(1, |last| last.id + 1)
}

/// The edits in force.
fn edits(entries: &[Entry]) -> Vec<ledger::Edit> {
    ledger::in_force(entries).filter_map(Entry::edit).collect()
}

fn unknown<'a>(what: &str, id: &str, known: impl Iterator<Item = &'a str>) -> String {
    let advice = nearest(id, known).map_or(String::new(), |near| format!("; did you mean `{near}`?"));
    format!("there is no {what} `{id}`{advice}")
}
