//! Events from the points of the channels that detect. Times are seconds since 1970.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::detector::{Detector, DetectorRule, Level};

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
    /// The places, among the voters, of those that detected during it.
    pub voters: BTreeSet<usize>,
}

/// All that the trigger remembers from one span of minutes to the next.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Network {
    detectors: Vec<Detector>,
    /// The first minute not yet taken.
    next: Option<i64>,
    open: Option<Capture>,
    /// When the open event closes, unless the points come back.
    closing: Option<i64>,
}

/// The rules and the points of each voter.
#[derive(Clone, Copy)]
pub struct Ballot<'a> {
    /// How a channel detects.
    pub detector: &'a DetectorRule,
    /// How the points count.
    pub vote: &'a VoteRule,
    /// The points of each voter.
    pub points: &'a [u8],
}

impl Network {
    /// Takes each voter's levels for the minutes from `first` on, and returns the events that closed.
    ///
    /// It stops at the last level: what follows is a gap only once later data show it to be one,
    /// so an event at the end of the data stays open.
    pub fn advance(&mut self, first: i64, levels: &[Vec<Option<Level>>], ballot: Ballot) -> Vec<Capture> {
        let mut closed = Vec::new();
        let last = levels.iter().filter_map(|voter| voter.iter().rposition(Option::is_some)).max();
        let Some(last) = last else { return closed };
        self.detectors.resize(ballot.points.len(), Detector::default());
        for minute in (self.next.unwrap_or(first)..first).step_by(60) {
            if self.open.is_none() && self.detectors.iter().all(Detector::is_blank) {
                break;
            }
            closed.extend(self.step(minute, |_| None, ballot));
        }
        for (index, minute) in (0..=last).zip((first..).step_by(60)) {
            closed.extend(self.step(minute, |voter| levels[voter][index], ballot));
        }
        closed
    }

    /// The event that has not closed.
    pub fn open(&self) -> Option<&Capture> {
        self.open.as_ref()
    }

    fn step(
        &mut self,
        minute: i64,
        level: impl Fn(usize) -> Option<Level>,
        ballot: Ballot,
    ) -> Option<Capture> {
        let rule = ballot.vote;
        let detecting: Vec<usize> = (0..self.detectors.len())
            .filter(|&voter| self.detectors[voter].step(level(voter), ballot.detector))
            .collect();
        let points = detecting.iter().map(|&voter| u32::from(ballot.points[voter])).sum();
        let end = minute + 60;
        self.next = Some(end);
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
        event.voters.extend(detecting);
        if points <= rule.stop_points {
            self.closing.get_or_insert(minute + 60 * i64::from(rule.tail_minutes));
        }
        let closed = self.closing.take_if(|closing| *closing <= end);
        event.end = closed.unwrap_or(end);
        self.open.take_if(|_| closed.is_some())
    }
}
