//! Making only some channels of a day again, when constants have changed for only those.
//!
//! The catalog keeps the hashes of the constants with which a stage last ran. With those, and with the inputs as they
//! were before this run, the planner works out the fingerprint that a day had. If that is the day's recorded one, nothing
//! else has changed, and the rows of the other channels can stay.

use std::collections::{BTreeMap, HashSet};

use lowrate_store::{Dataset, Day};

use super::{
    context::Run,
    declaration::{SeriesStage, Window},
    footers::DayRecord,
    planner::Planner,
};

pub(super) struct Partial<S: SeriesStage> {
    /// Plans with the constants and inputs of before.
    planner_before: Planner<S>,
    records_before: BTreeMap<Day, DayRecord>,
    /// The channels and sums that are made again.
    affected: HashSet<String>,
}

impl<S: SeriesStage> Partial<S> {
    /// `None` if every day that is due must be made whole. It notes the present constants in the catalog.
    pub(super) fn begin(run: &mut Run, planner: &Planner<S>) -> Option<Self> {
        if !S::MAKES_CHANNELS_APART {
            return None;
        }
        let hashes = planner.constants.hashes();
        let before = run.catalog.swap_constants(S::OUTPUT, hashes.clone());
        let remade_inputs: Vec<_> =
            S::READS.iter().filter_map(|dataset| run.partly_remade.get(dataset)).collect();
        if run.force || before.is_empty() || (before == hashes && remade_inputs.is_empty()) {
            return None;
        }
        let has_new_input = |name: &str| remade_inputs.iter().any(|remade| remade.ids.contains(name));
        let mut constants = S::constants(run.observatory);
        let changed = constants.take_hashes(&before);
        let affected = planner.constants.affected(|id, inputs, own| {
            changed.contains(id)
                || inputs.iter().any(|name| has_new_input(name))
                || own.is_some_and(S::has_state)
        });
        let digest_before =
            |dataset: Dataset, day: Day| run.partly_remade.get(&dataset)?.digests_before.get(&day).copied();
        Some(Self {
            planner_before: Planner::with(run, constants, digest_before),
            records_before: run.catalog.days(S::OUTPUT).clone(),
            affected,
        })
    }

    /// Whether it is enough to make the affected channels of `day`.
    pub(super) fn suffices(&mut self, day: Day) -> bool {
        let state = self.records_before.range(..day).next_back().map_or(0, |(_, record)| record.state);
        let made_from = self.planner_before.fingerprint(&day.alone(), state);
        self.records_before.get(&day).is_some_and(|record| record.made_from == made_from)
    }

    /// Leaves only the affected channels in `window`.
    pub(super) fn narrow(&self, window: &mut Window<S>) {
        window.channels.retain(|channel| self.affected.contains(channel.id));
        window.derived.retain(|sum| self.affected.contains(sum.id));
    }

    /// Whether the stored rows of `id` stay, unless the stage has just made rows of that name.
    pub(super) fn keeps(&self, id: &str) -> bool {
        !self.affected.contains(id)
    }

    /// Tells later stages that on `days` only the affected channels were made again.
    pub(super) fn note(&self, run: &mut Run, days: impl Iterator<Item = Day>) {
        let remade = run.partly_remade.entry(S::OUTPUT).or_default();
        remade.ids.extend(self.affected.iter().cloned());
        for day in days {
            remade.digests_before.entry(day).or_insert(self.records_before[&day].digest);
        }
    }
}
