//! What a run must tell, and the record of what has been told.
//!
//! The record is written only after the telling. So a kill can repeat a notice, but never lose one.

use std::collections::BTreeSet;

use lowrate_config::{Config, Watch};
use lowrate_store::{
    DAY, Store, StoreError, Writer,
    anomalies::{Anomaly, Scope},
};
use serde::{Deserialize, Serialize};

use super::{
    listing,
    recent::Recent,
    status::{Look, State, WatchStatus},
};
use crate::{error::Result, state};

const RECORD: &str = "alarms";
/// An alarm that ended this many seconds before its watch's last score is only counted.
const OLD: i64 = 7 * DAY;

/// Something that a run tells once.
#[derive(Clone, Debug, Serialize)]
#[serde(tag = "kind", rename_all = "kebab-case")]
pub enum Notice {
    /// An anomaly has reached the level of an alarm, or an alarm's level has risen.
    Alarm {
        /// The anomaly.
        #[serde(flatten)]
        anomaly: Anomaly,
        /// The level that it was last told at.
        earlier_level: Option<u8>,
    },
    /// Alarms of one watch that ended long ago, as after a backfill.
    OldAlarms {
        /// They are in order of start, and there is at least one.
        anomalies: Vec<Anomaly>,
    },
    /// A watch lacks the stations that it needs.
    Lost(WatchStatus),
    /// A watch that had lost its stations can alarm again.
    Restored(WatchStatus),
}

/// What has been told, and still holds.
#[derive(Default, PartialEq, Serialize, Deserialize)]
struct Told {
    alarms: Vec<ToldAlarm>,
    /// The watches that have lost their stations.
    lost: BTreeSet<String>,
}

/// It goes by its time, since late data can change an anomaly's id.
#[derive(PartialEq, Serialize, Deserialize)]
struct ToldAlarm {
    watch: String,
    start: i64,
    end: i64,
    level: u8,
}

impl Told {
    fn level_of(&self, anomaly: &Anomaly) -> Option<u8> {
        let is_same =
            |told: &&ToldAlarm| told.watch == anomaly.watch && anomaly.overlaps(told.start..told.end);
        self.alarms.iter().filter(is_same).map(|told| told.level).max()
    }
}

/// What has not been told yet.
#[derive(Default)]
pub struct News {
    /// What must reach someone, also from a quiet run.
    pub notices: Vec<Notice>,
    /// The watches that cannot alarm. That holds night after night, so a quiet run leaves it unsaid.
    pub remarks: Vec<String>,
    before: Told,
    after: Told,
}

impl News {
    /// The news of the store at the time `now`.
    pub fn of(config: &Config, now: i64) -> Result<Self> {
        let observatory = &config.observatory;
        if observatory.watches.is_empty() {
            return Ok(Self::default());
        }
        // Without its record, all is told once more.
        let before = state::load_cache(&Store::open(&config.store)?, RECORD)?.unwrap_or_default();
        let mut news = Self { before, ..Self::default() };
        let (recent, anomalies) = (Recent::open(config, now)?, listing::anomalies(config, Scope::Networks)?);
        for watch in &observatory.watches {
            let look = Look::at(observatory, watch, &recent);
            let last_score = look.last_score()?;
            let alarms = anomalies.iter().filter(|listed| listed.alarm && listed.anomaly.watch == watch.id);
            news.add_alarms(alarms.map(|listed| &listed.anomaly), last_score.unwrap_or(now));
            // On a good night, the channels need no look.
            if news.before.lost.contains(&watch.id) || !last_score.is_some_and(|time| look.is_recent(time)) {
                news.add_state(watch, look.status()?);
            }
        }
        Ok(news)
    }

    fn add_alarms<'a>(&mut self, alarms: impl Iterator<Item = &'a Anomaly>, last_score: i64) {
        let (mut old, mut notices) = (Vec::new(), Vec::new());
        for anomaly in alarms {
            let Anomaly { start, end, level, .. } = *anomaly;
            self.after.alarms.push(ToldAlarm { watch: anomaly.watch.clone(), start, end, level });
            let earlier_level = self.before.level_of(anomaly);
            if earlier_level.is_some_and(|earlier| earlier >= level) {
                continue;
            }
            if end < last_score - OLD {
                old.push(anomaly.clone());
            } else {
                notices.push(Notice::Alarm { anomaly: anomaly.clone(), earlier_level });
            }
        }
        if !old.is_empty() {
            self.notices.push(Notice::OldAlarms { anomalies: old });
        }
        self.notices.extend(notices);
    }

    fn add_state(&mut self, watch: &Watch, status: WatchStatus) {
        let was_lost = self.before.lost.contains(&watch.id);
        let is_lost = match status.state {
            State::Lost => true,
            State::Watching | State::Closed => false,
            State::TooYoung | State::NotRun => was_lost,
        };
        if is_lost {
            self.after.lost.insert(watch.id.clone());
        }
        match status.state {
            State::Lost if !was_lost => self.notices.push(Notice::Lost(status)),
            State::Watching if was_lost => self.notices.push(Notice::Restored(status)),
            State::Lost | State::TooYoung | State::NotRun => self.remarks.push(status.summary),
            State::Watching | State::Closed => {}
        }
    }

    /// Records that the notices have been told. If another run holds the store, that one tells and records them.
    pub fn record_as_told(&self, config: &Config) -> Result<()> {
        if self.after == self.before {
            return Ok(());
        }
        let store = Store::open(&config.store)?;
        let writer = match Writer::lock(&store) {
            Err(StoreError::Locked { .. }) => return Ok(()),
            writer => writer?,
        };
        state::save(&writer, RECORD, &self.after)?;
        Ok(writer.sync()?)
    }
}
