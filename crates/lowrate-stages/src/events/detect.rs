//! Running the trigger over the days that are stale, each from the state that the day before hands on.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use lowrate_config::Channel;
use lowrate_signal::trigger::vote::{Capture, Network, Voter};
use lowrate_store::{
    DAY, Folder, Store, Writer, date_of,
    events::{CATALOGUE, Event, Origin},
};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::{RULE_VERSION, cached};
use crate::{
    Reason, Result, Stage,
    fingerprint::{Fingerprint, hash, mix, of_set},
    run::Run,
    state,
};

const FILE: &str = "events/days";
/// The most days that a killed run can lose.
const DAYS_A_SAVE: usize = 256;

/// What the trigger made of a day.
#[derive(Debug, Serialize, Deserialize)]
struct Day {
    made_from: Fingerprint,
    /// The hash of the state at its end. The state has a file of its own, so that a night reads only one.
    handed_on: u64,
    /// The events that closed in it, then any that is open at its end.
    events: Vec<Event>,
}

/// The days that have been made.
#[derive(Debug, Default, Serialize, Deserialize)]
pub(super) struct Days {
    made: BTreeMap<i64, Day>,
    #[serde(skip)]
    unsaved: usize,
}

fn state_file(day: i64) -> String {
    format!("events/{}", date_of(day))
}

impl Days {
    pub(super) fn load(store: &Store) -> Result<Self> {
        Ok(cached(store, FILE)?.unwrap_or_default())
    }

    pub(super) fn save(&mut self, writer: &Writer) -> Result<()> {
        if std::mem::take(&mut self.unsaved) > 0 {
            state::save(writer, FILE, self)?;
        }
        Ok(())
    }

    /// Each event by id, as the last day that saw it left it.
    pub(super) fn events(&self) -> BTreeMap<&str, &Event> {
        self.made.values().flat_map(|day| &day.events).map(|event| (event.id.as_str(), event)).collect()
    }

    pub(super) fn update(&mut self, run: &mut Run) -> Result<()> {
        let inputs = inputs(run);
        self.drop_days_without(&inputs, run)?;
        let is_new = |day| !self.made.contains_key(day);
        if run.writer.is_some() {
            run.observer.begin(Stage::Events, inputs.keys().filter(|day| is_new(day)).count(), "days");
        }
        // Days whose state has to be found again, and the state of the last day made.
        let (mut lost, mut held) = (BTreeSet::new(), None::<(i64, Network)>);
        let mut next = i64::MIN;
        while let Some((&day, &input)) = inputs.range(next..).next() {
            next = day + 1;
            let before = self.made.range(..day).next_back().map(|(&day, made)| (day, made.handed_on));
            let wanted = Fingerprint { margin: before.map_or(0, |(_, state)| state), ..input };
            let reason =
                self.made.get(&day).map_or(Some(Reason::New), |made| made.made_from.differs(&wanted));
            let asked = run.request.covers(day * DAY);
            let Some(reason) = reason.or((asked && run.request.force).then_some(Reason::Forced)) else {
                continue;
            };
            // A range needs the day before it for its LTA, and the days after it for the end of an open event.
            let goes_on =
                held.as_ref().is_some_and(|(last, state)| *last == day - 1 && state.open().is_some());
            if run.catalog.any_unusable(day..day + 1) {
                continue;
            } else if !(asked || goes_on || run.request.covers((day + 1) * DAY) || lost.contains(&day)) {
                run.summary.stage(Stage::Events).skipped += 1;
                continue;
            }
            let Some(writer) = run.writer else {
                run.summary.plan(Stage::Events, CATALOGUE.into(), reason);
                self.made.entry(day).and_modify(|made| made.handed_on = mix([made.handed_on]));
                continue;
            };
            let mut network = match (before, held.take()) {
                (None, _) => Network::default(),
                (Some((before, _)), Some((last, network))) if last == before => network,
                (Some((before, state)), _) => {
                    let stored = cached(run.store, &state_file(before))?;
                    let Some(network) = stored.filter(|network| hash(network) == state) else {
                        self.made.remove(&before);
                        lost.insert(before);
                        next = before;
                        continue;
                    };
                    network
                }
            };
            run.check_stop()?;
            let events = make_day(run, day, &mut network)?;
            state::save(writer, &state_file(day), &network)?;
            if self.made.insert(day, Day { made_from: wanted, handed_on: hash(&network), events }).is_none() {
                run.observer.advance();
            }
            held = Some((day, network));
            run.summary.stage(Stage::Events).days += 1;
            self.unsaved += 1;
            if self.unsaved >= DAYS_A_SAVE {
                self.save(writer)?;
            }
        }
        Ok(())
    }

    /// Forgets the days on which no channel votes any more.
    fn drop_days_without(&mut self, inputs: &BTreeMap<i64, Fingerprint>, run: &Run) -> Result<()> {
        let is_gone = |&day: &i64, _: &mut Day| {
            !inputs.contains_key(&day)
                && run.request.covers(day * DAY)
                && !run.catalog.any_unusable(day..day + 1)
        };
        for (day, _) in self.made.extract_if(.., is_gone) {
            self.unsaved += 1;
            run.writer.map(|writer| writer.remove(&state::path(run.store, &state_file(day)))).transpose()?;
        }
        Ok(())
    }
}

fn voters<'a>(run: &Run<'a>) -> impl Iterator<Item = &'a Channel> + use<'a> {
    run.observatory.channels.iter().filter(|channel| channel.points > 0)
}

/// What each day with a voter is made from, but for the state handed to it.
///
/// Only the voters that a day holds count, so a new station leaves the days before it alone.
fn inputs(run: &Run) -> BTreeMap<i64, Fingerprint> {
    let constants: HashMap<&str, u64> = voters(run)
        .map(|Channel { id, source, valid, missing, interval, points, .. }| {
            (id.as_str(), hash(&(id, source, valid, missing, interval, points)))
        })
        .collect();
    let (rules, all) = (hash(&(RULE_VERSION, &run.observatory.events)), of_set(constants.values().copied()));
    let mut by_roster = HashMap::new();
    let of_day = |(day, minutes): (i64, u64)| {
        // In a dry run a new day has no file yet.
        let held = run.catalog.roster(Folder::Minute, day).map_or(all, |roster| {
            let members = run.catalog.members(roster).filter_map(|(name, ..)| constants.get(name).copied());
            *by_roster.entry(roster).or_insert_with(|| of_set(members))
        });
        let seconds = run.catalog.parts(Folder::Second).get(&day).map_or(0, |part| part.digest);
        let (input, constants) = (mix([seconds, minutes]), mix([rules, held]));
        (held != 0).then_some((day, Fingerprint { input, constants, ..Fingerprint::default() }))
    };
    run.catalog.filled(Folder::Minute).filter_map(of_day).collect()
}

fn make_day(run: &Run, day: i64, network: &mut Network) -> Result<Vec<Event>> {
    let (reader, rules, span) = (run.reader(), &run.observatory.events, day * DAY..(day + 1) * DAY);
    let file = reader.files.long(Folder::Minute, day)?;
    let held: Vec<&Channel> =
        voters(run).filter(|channel| file.as_ref().is_some_and(|file| file.holds(&channel.id))).collect();
    let voters = held.into_par_iter().map(|channel| {
        let (_, minutes) = reader.minute_counts(channel, span.clone())?;
        let mut seconds = reader.second_counts(channel, span.clone())?;
        for (count, &present) in seconds.values.iter_mut().zip(&seconds.present) {
            *count = if present { *count } else { f64::NAN };
        }
        let expected = (60 / channel.interval) as usize;
        let level = |(counts, value)| rules.detector.level_of(counts, value, expected);
        let levels = seconds.values.chunks(60).zip(minutes.counts).map(level).collect();
        Ok(Voter { name: &channel.id, points: channel.points, levels })
    });
    let voters: Vec<Voter> = voters.collect::<Result<_>>()?;
    let closed = network.advance(span.start, &voters, &rules.detector, &rules.vote);
    let open = network.open().map(|capture| event(capture, true));
    Ok(closed.iter().map(|capture| event(capture, false)).chain(open).collect())
}

fn event(capture: &Capture, open: bool) -> Event {
    let &Capture { start, trigger, end, peak_points, ref voters } = capture;
    Event {
        id: Origin::Trigger.id(trigger),
        start,
        end,
        trigger,
        peak_points: Some(peak_points),
        voting_channels: voters.iter().cloned().collect(),
        origin: Origin::Trigger,
        open,
        rate: 1,
    }
}
