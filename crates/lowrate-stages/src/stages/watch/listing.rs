//! The anomalies as people see them: with the alarms marked, and with the ledger's verdicts.

use lowrate_config::{Config, Observatory};
use lowrate_store::{
    Store, StoreError,
    anomalies::{self, Anomaly, Scope},
    ledger::{self, Entry, Kind, rfc3339},
};
use serde::Serialize;

use crate::error::{Error, Result};

/// An anomaly, and what has come of it.
#[derive(Clone, Debug, Serialize)]
pub struct Listed {
    /// Its row of the table.
    #[serde(flatten)]
    pub anomaly: Anomaly,
    /// Whether it is the network's, and has reached the watch's `alarm_level`.
    pub alarm: bool,
    /// The latest verdict on it.
    pub verdict: Option<Verdict>,
}

/// What someone has found to be the cause of an anomaly.
#[derive(Clone, Debug, Serialize)]
pub struct Verdict {
    /// Its number in the ledger.
    pub entry: i64,
    /// The words.
    pub note: String,
    /// Who wrote them.
    pub author: String,
    /// When.
    #[serde(serialize_with = "rfc3339::serialize")]
    pub entered: i64,
}

/// The anomalies of the observatory's watches, in order of start. There are none until the stage has run.
pub fn anomalies(config: &Config, scope: Scope) -> Result<Vec<Listed>> {
    let observatory = &config.observatory;
    if observatory.watches.is_empty() {
        return Ok(Vec::new());
    }
    let rows = match anomalies::read(&Store::open(&config.store)?, scope) {
        Err(error) if error.is_not_found() => Vec::new(),
        Err(error @ StoreError::Damaged { .. }) => return Err(Error::DamagedDerived(error)),
        rows => rows?,
    };
    let entries = ledger::entries(&config.store)?;
    let verdicts: Vec<&Entry> =
        ledger::in_force(&entries).filter(|entry| entry.kind == Kind::Explanation).collect();
    let listed = |anomaly: Anomaly| {
        let watch = observatory.watches.iter().find(|watch| watch.id == anomaly.watch)?;
        let verdict =
            verdicts.iter().rfind(|entry| is_about(observatory, entry, &anomaly)).map(|entry| Verdict {
                entry: entry.id,
                note: entry.note.clone().unwrap_or_default(),
                author: entry.author.clone(),
                entered: entry.entered,
            });
        Some(Listed {
            alarm: anomaly.channel.is_none() && anomaly.level >= watch.alarm_level,
            verdict,
            anomaly,
        })
    };
    Ok(rows.into_iter().filter_map(listed).collect())
}

/// The anomaly of this id; for `latest`, the last one of any network.
pub fn find(config: &Config, id: &str) -> Result<Option<Listed>> {
    if id == "latest" {
        return Ok(anomalies(config, Scope::Networks)?.pop());
    }
    Ok(anomalies(config, Scope::All)?.into_iter().find(|listed| listed.anomaly.id == id))
}

/// Late data can move an anomaly's start, and so its id. A verdict therefore goes by the time that it speaks of.
fn is_about(observatory: &Observatory, verdict: &Entry, anomaly: &Anomaly) -> bool {
    let Some(id) = &verdict.suggestion else { return false };
    let is_same_subject = match &anomaly.channel {
        Some(channel) => observatory.present_id(&verdict.channel) == channel,
        None => verdict.channel == anomaly.watch,
    };
    let is_of_its_watch = id.strip_prefix(&anomaly.watch).is_some_and(|rest| {
        // What follows is `-20240305`, and then the channel if there is one.
        rest.starts_with('-') && (rest.len() > "-20240305".len()) == anomaly.channel.is_some()
    });
    *id == anomaly.id || (is_same_subject && is_of_its_watch && anomaly.overlaps(verdict.from..verdict.to))
}
