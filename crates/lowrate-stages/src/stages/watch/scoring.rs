//! Scoring some days of one watch: its channels, then its stations, then its network.

use std::collections::{BTreeMap, BTreeSet};

use lowrate_signal::{
    Series,
    flags::{PARTIAL, PROVISIONAL, SUSPECT},
};
use lowrate_store::{Day, Grid, long::Rows};
use lowrate_watch::{
    DAY_HOURS,
    anomaly::{Episode, HoursOver, Peak, is_over},
    noise::{DayMaximum, NoLevel},
    score::{Change, ChannelDay, agreeing},
};
use rayon::prelude::*;

use super::{
    constants::{Rules, Watched},
    hints::Evidence,
    levels::{Levels, provisional_until},
    notes::{ChannelNote, Found, WatchFindings, WatchNote},
    subject::Subject,
};
use crate::{
    error::Result,
    files::Files,
    plan::{constants::InForce, output::Output},
};

/// One watch, and the days of one month that are to be scored.
pub(super) struct WatchWindow<'a> {
    pub(super) rules: &'a Rules,
    pub(super) levels: &'a Levels,
    /// The hours of those days. An `hour` below is a row of this grid.
    pub(super) grid: Grid,
    pub(super) files: &'a Files,
}

/// What one watch leaves of one day.
pub(super) struct WatchDay {
    pub(super) note: WatchNote,
    pub(super) found: WatchFindings,
}

struct ScoredChannel<'a> {
    id: &'a str,
    constants: &'a Watched,
    /// Its values, from the start of the history that the first day needs.
    rows: Rows,
    days: Vec<ChannelDay>,
    scores: Series,
}

impl ScoredChannel<'_> {
    fn change(&self, hour: usize) -> Option<Change> {
        self.days[hour / DAY_HOURS].highest[hour % DAY_HOURS]
    }
}

struct ScoredStation<'a> {
    /// For each hour, its channel with the highest score.
    highest: Vec<Option<&'a ScoredChannel<'a>>>,
    scores: Series,
}

impl<'a> ScoredStation<'a> {
    fn of(channels: &[&'a ScoredChannel<'a>], hours: usize) -> Self {
        let mut station = Self { highest: vec![None; hours], scores: Series::null(hours) };
        for &channel in channels {
            for (hour, (score, flags)) in channel.scores.iter().enumerate().filter(|(_, row)| !row.0.is_nan())
            {
                station.scores.flags[hour] |= flags & PROVISIONAL;
                if station.highest[hour].is_none() || score > station.scores.values[hour] {
                    station.highest[hour] = Some(channel);
                    station.scores.values[hour] = score;
                }
            }
        }
        station
    }
}

struct ScoredNetwork<'a> {
    /// For each hour, the highest channel of each station that must agree, highest first.
    agreeing: Vec<Vec<&'a ScoredChannel<'a>>>,
    /// The score that those stations all reach.
    agreed: Vec<f64>,
    scores: Series,
}

impl WatchWindow<'_> {
    /// Puts the scores of the watch into `output`, and returns what each day leaves. `all` are every watch's channels.
    pub(super) fn score(&self, all: &[InForce<Watched>], output: &Output) -> Result<Vec<WatchDay>> {
        let id = &self.rules.id;
        let own = all.par_iter().filter(|channel| channel.epochs[0].value.watches.contains(id));
        let channels: Vec<ScoredChannel> =
            own.map(|channel| self.score_channel(channel)).collect::<Result<_>>()?;

        let mut by_station = BTreeMap::<&str, Vec<&ScoredChannel>>::new();
        for channel in &channels {
            output.put(&Subject::Channel(channel.id).name(id), channel.scores.clone());
            by_station.entry(&channel.constants.station).or_default().push(channel);
        }
        let mut stations = Vec::new();
        for (name, channels) in by_station {
            let station = ScoredStation::of(&channels, self.grid.len);
            output.put(&Subject::Station(name).name(id), station.scores.clone());
            stations.push(station);
        }
        let network = self.score_network(&stations);
        output.put(&Subject::Network.name(id), network.scores.clone());

        (0..self.grid.len / DAY_HOURS)
            .into_par_iter()
            .map(|day| self.sum_up(day, &channels, &network))
            .collect()
    }

    /// The hours that are scored, after the history that they need.
    fn grid_with_history(&self) -> Grid {
        self.grid.widened(self.rules.history_hours(), 0)
    }

    fn score_channel<'a>(&self, channel: &InForce<'a, Watched>) -> Result<ScoredChannel<'a>> {
        let (id, constants) = (channel.id, &channel.epochs[0].value);
        let (grid, history) = (self.grid_with_history(), self.rules.history_hours());
        let rows = self.files.rows(constants.dataset(), id, grid)?;
        let levels = self.levels.of_channel(self.rules, id);
        let day_ends = (history + DAY_HOURS..=grid.len).step_by(DAY_HOURS);
        let days: Vec<ChannelDay> =
            day_ends.map(|end| ChannelDay::of(&rows.values[..end], &levels)).collect();

        let is_constant = levels.iter().any(|level| level.noise == Err(NoLevel::Constant));
        let mut scores = Series::unflagged(days.iter().flat_map(ChannelDay::scores).collect());
        let is_provisional =
            |row: usize| rows.tags[row] as u8 & PROVISIONAL != 0 && !rows.values[row].is_nan();
        let in_history = (0..history).rfind(|&row| is_provisional(row)).map(|row| Day::of(grid.time(row)));
        let mut provisional_day = self.levels.last_provisional(id).max(in_history);
        for row in (history..grid.len).filter(|&row| !rows.values[row].is_nan()) {
            let (hour, time, flags) = (row - history, grid.time(row), rows.tags[row] as u8);
            if is_provisional(row) {
                provisional_day = provisional_day.max(Some(Day::of(time)));
            }
            scores.flags[hour] = if scores.values[hour].is_nan() {
                if is_constant { SUSPECT } else { PARTIAL }
            } else if provisional_day.is_some_and(|day| time < provisional_until(day)) {
                flags | PROVISIONAL
            } else {
                flags
            };
        }
        Ok(ScoredChannel { id, constants, rows, days, scores })
    }

    fn score_network<'a>(&self, stations: &[ScoredStation<'a>]) -> ScoredNetwork<'a> {
        let hours = self.grid.len;
        let level = if self.rules.has_network_level { self.levels.network } else { Some(1.0) };
        let mut network = ScoredNetwork {
            agreeing: vec![Vec::new(); hours],
            agreed: vec![f64::NAN; hours],
            scores: Series::null(hours),
        };
        for hour in 0..hours {
            let scores: Vec<f64> = stations.iter().map(|station| station.scores.values[hour]).collect();
            let Some(places) = agreeing(&scores, self.rules.stations_needed) else { continue };
            network.agreed[hour] = scores[places[places.len() - 1]];
            network.agreeing[hour] =
                places.iter().filter_map(|&place| stations[place].highest[hour]).collect();
            if let Some(level) = level {
                network.scores.values[hour] = network.agreed[hour] / level;
                // Any station could still join those that agree, or leave them.
                network.scores.flags[hour] =
                    stations.iter().fold(0, |all, station| all | station.scores.flags[hour]);
            } else {
                network.scores.flags[hour] = PARTIAL;
            }
        }
        network
    }

    /// What the window's day of this number leaves.
    fn sum_up(&self, day: usize, channels: &[ScoredChannel], network: &ScoredNetwork) -> Result<WatchDay> {
        let (hours, history) = (day * DAY_HOURS..(day + 1) * DAY_HOURS, self.rules.history_hours());
        let mut note = WatchNote {
            lag_hours: self.rules.lag_hours(),
            agreed: DayMaximum::of(&network.agreed[hours.clone()]),
            channels: Vec::new(),
        };
        let mut found = WatchFindings::default();
        if let Some(over) = HoursOver::of(&network.scores.values, hours.clone()) {
            let mut episode = self.episode(over, &network.scores, &network.agreeing[over.peak])?;
            for hour in hours.clone().filter(|&hour| is_over(network.scores.values[hour])) {
                let also_over = channels.iter().filter(|channel| is_over(channel.scores.values[hour]));
                episode.channels_over.extend(also_over.map(|channel| channel.id.to_owned()));
            }
            found.episodes.push(Found { channel: None, episode });
        }
        for channel in channels {
            let with_value = hours.clone().filter(|hour| !channel.rows.values[history + hour].is_nan());
            let Some(last) = with_value.clone().next_back() else { continue };
            found.last_value = found.last_value.max(Some(self.grid.time(last)));
            let flags = with_value.fold(0, |all, hour| all | channel.rows.tags[history + hour] as u8);
            note.channels.push(ChannelNote {
                id: channel.id.into(),
                maxima: channel.days[day].maxima.clone(),
                steps: channel.days[day].steps,
                has_provisional_value: flags & PROVISIONAL != 0,
            });
            if let Some(over) = HoursOver::of(&channel.scores.values, hours.clone()) {
                let episode = self.episode(over, &channel.scores, &[channel])?;
                found.episodes.push(Found { channel: Some(channel.id.into()), episode });
            }
        }
        Ok(WatchDay { note, found })
    }

    /// The episode of `scores` in one day. `channels` are those that make its peak, highest first.
    fn episode(&self, over: HoursOver, scores: &Series, channels: &[&ScoredChannel]) -> Result<Episode> {
        let up_to_peak = self.grid_with_history().part(0..self.rules.history_hours() + over.peak + 1);
        let (mut changes, mut hints) = (Vec::new(), BTreeSet::new());
        for channel in channels {
            let change = channel.change(over.peak).expect("a channel that has a score has a change");
            let evidence = Evidence {
                channel: channel.constants,
                rows: &channel.rows,
                grid: up_to_peak,
                score_flags: channel.scores.flags[over.peak],
            };
            hints.extend(evidence.hints(&change, self.files)?);
            changes.push(change);
        }
        let peak = Peak {
            time: self.grid.time(over.peak),
            score: scores.values[over.peak],
            channels: channels.iter().map(|channel| channel.id.into()).collect(),
            change: changes[0],
            longest_lag: changes.iter().map(|change| change.lag_hours).max().unwrap_or(0),
            hints,
        };
        let (start, end) = (self.grid.time(over.first), self.grid.time(over.last + 1));
        Ok(Episode { start, end, peak, channels_over: BTreeSet::new() })
    }
}
