//! Events from the points of the channels that detect. Times are seconds since 1970.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::{
    detector::{Detector, DetectorRule},
    level::Level,
};

/// When an event opens and closes.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct VoteRule {
    /// The points that open an event.
    pub start_points: u32,
    /// The points at or under which it begins to close.
    pub stop_points: u32,
    /// The seconds recorded before the minute in which it opens.
    pub lead_seconds: u32,
    /// The minutes recorded after the points fall.
    pub tail_minutes: u32,
}

impl Default for VoteRule {
    fn default() -> Self {
        Self { start_points: 40, stop_points: 24, lead_seconds: 280, tail_minutes: 10 }
    }
}

/// An event, as far as it is known.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Capture {
    /// The first second of its record.
    pub start: i64,
    /// The minute in which it opened.
    pub trigger: i64,
    /// The second after its record.
    pub end: i64,
    /// The most points of any of its minutes.
    pub peak_points: u32,
    /// The channels that detected during it.
    pub voters: BTreeSet<String>,
}

/// A channel with points, over a span of minutes.
#[derive(Clone, Debug)]
pub struct Voter<'a> {
    /// Its name.
    pub name: &'a str,
    /// Its vote.
    pub points: u8,
    /// Its level in each minute.
    pub levels: Vec<Option<Level>>,
}

/// All that the trigger remembers from one span of minutes to the next.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Network {
    /// The points and detector of each channel that has had data lately. Others leave no trace.
    channels: BTreeMap<String, (u8, Detector)>,
    /// The first minute not yet taken.
    next: Option<i64>,
    open: Option<Capture>,
    /// When the open event closes, unless the points come back.
    closing: Option<i64>,
}

impl Network {
    /// Takes the voters' levels for the minutes from `first` on, and returns the events that closed.
    ///
    /// It stops at the last level: what follows is a gap only once later data show it to be one,
    /// so an event at the end of the data stays open.
    pub fn advance(
        &mut self,
        first: i64,
        voters: &[Voter],
        detect: &DetectorRule,
        vote: &VoteRule,
    ) -> Vec<Capture> {
        let mut closed = Vec::new();
        let last = voters.iter().filter_map(|voter| voter.levels.iter().rposition(Option::is_some)).max();
        let Some(last) = last else { return closed };
        let mut channels = std::mem::take(&mut self.channels);
        voters.iter().for_each(|voter| channels.entry(voter.name.into()).or_default().0 = voter.points);

        // The gap since the last call, for as long as anything remembers it.
        let mut minute = self.next.unwrap_or(first);
        while minute < first && (self.open.is_some() || channels.values().any(|(_, one)| !one.is_blank())) {
            let detecting = channels
                .iter_mut()
                .filter_map(|(name, (points, one))| one.step(None, detect).then_some((name, *points)));
            closed.extend(self.count(minute, &detecting.collect::<Vec<_>>(), vote));
            minute += 60;
        }

        // A channel at a time, as its levels lie together in memory.
        let by_name: BTreeMap<_, _> = voters.iter().map(|voter| (voter.name, &voter.levels[..])).collect();
        let mut detecting_by_minute = vec![Vec::new(); last + 1];
        for (name, (points, one)) in &mut channels {
            let levels = by_name.get(&**name).copied().unwrap_or(&[]);
            for (index, detecting) in detecting_by_minute.iter_mut().enumerate() {
                if one.step(levels.get(index).copied().flatten(), detect) {
                    detecting.push((name, *points));
                }
            }
        }
        minute = first;
        for detecting in &detecting_by_minute {
            closed.extend(self.count(minute, detecting, vote));
            minute += 60;
        }
        channels.retain(|_, (_, one)| !one.is_blank());
        (self.channels, self.next) = (channels, Some(minute));
        closed
    }

    /// The event that has not closed.
    pub fn open(&self) -> Option<&Capture> {
        self.open.as_ref()
    }

    /// Counts a minute's votes, and returns the event that closes with it.
    fn count(&mut self, minute: i64, detecting: &[(&String, u8)], rule: &VoteRule) -> Option<Capture> {
        let points = detecting.iter().map(|&(_, points)| u32::from(points)).sum();
        let end = minute + 60;
        if points >= rule.start_points {
            self.closing = None;
            let start = minute - i64::from(rule.lead_seconds);
            self.open.get_or_insert(Capture {
                start,
                trigger: minute,
                end,
                peak_points: 0,
                voters: [].into(),
            });
        }
        let event = self.open.as_mut()?;
        event.peak_points = event.peak_points.max(points);
        event.voters.extend(detecting.iter().map(|&(name, _)| name.clone()));
        if points <= rule.stop_points {
            self.closing.get_or_insert(minute + 60 * i64::from(rule.tail_minutes));
        }
        let closed = self.closing.take_if(|closing| *closing <= end);
        event.end = closed.unwrap_or(end);
        self.open.take_if(|_| closed.is_some())
    }
}
