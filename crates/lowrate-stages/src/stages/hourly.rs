//! The `hourly` stage. Each day hands its counters' state to the next.

use lowrate_config::Observatory;
use lowrate_store::{Dataset, Day};
use rayon::prelude::*;

use crate::{
    error::Result,
    level::Level,
    plan::{
        constants::{Constants, History, InForce},
        declaration::{Declaration, Margin, SeriesStage, StageInput, Window},
        output::Output,
    },
    series::{
        counter::{self, CounterConstants, Counters, Readings, TipLog},
        hourly::{self, HourlyConstants},
    },
};

pub(super) struct Hourly;

impl Declaration for Hourly {
    const NAME: &str = "hourly";
    const VERSION: u32 = 2;
    const READS: &[Dataset] = &[Dataset::PHYSICAL, Dataset::MINUTE];
    const LEVEL: Level = Level::Hourly;
    const APPLIES_EDITS: bool = true;
    type Shared = ();
    type Channel = HourlyConstants;

    fn constants(observatory: &Observatory) -> Constants<(), HourlyConstants> {
        let channels = observatory.channels.iter().map(|c| History::of(c, HourlyConstants::of(c)));
        Constants::new((), channels).with_derived(observatory)
    }

    fn inputs(constants: &Constants<(), HourlyConstants>) -> Vec<StageInput> {
        let margin = Margin::covering(constants.each().map(HourlyConstants::margin));
        // A counter's last minutes, or a bridged gap, reach into the next day.
        let spill = Margin { before: 0, after: margin.before.min(1) };
        let mut inputs = vec![StageInput { dataset: Dataset::PHYSICAL, margin, spill }];
        if constants.each().any(Self::is_silent_between_inputs) {
            // Only `minute` tells how many rows of a tip log fell in one minute.
            inputs.push(StageInput { dataset: Dataset::MINUTE, margin, spill });
        }
        inputs
    }

    fn is_silent_between_inputs(constants: &HourlyConstants) -> bool {
        constants.counter().is_some_and(CounterConstants::logs_tips)
    }
}

impl SeriesStage for Hourly {
    const OUTPUT: Dataset = Dataset::HOURLY;
    const MAKES_CHANNELS_APART: bool = true;
    type State = Counters;

    fn has_state(constants: &HourlyConstants) -> bool {
        constants.counter().is_some()
    }

    fn make(window: &Window<Self>, before: Counters, output: &Output) -> Result<Vec<Counters>> {
        let made = window.channels.par_iter().map(|channel| -> Result<_> {
            let InForce { id, epochs, ref mends } = *channel;
            let physical = |grid| window.files.series(Dataset::PHYSICAL, id, grid);
            let Some(counter) = epochs[0].value.counter() else {
                return Ok((
                    vec![(id, hourly::values(epochs, mends, window.clock, window.grid, &physical)?)],
                    Vec::new(),
                ));
            };
            let state = before.get(id).copied().unwrap_or_default();
            let tip_log =
                || TipLog { files: &window.files, id, last_day: window.last_input_days.get(id).copied() };
            let readings =
                Readings { physical: &physical, mends, tip_log: counter.logs_tips().then(tip_log) };
            let (counted, states) =
                hourly::counted(epochs, readings, window.clock, window.days.clone(), state)?;
            Ok((vec![(id, counted.total), (&counter.increment_id, counted.increment)], states))
        });
        let (series, states): (Vec<_>, Vec<_>) = made.collect::<Result<_>>()?;
        window.put_with_derived(series.into_iter().flatten(), output);

        // A counter with no input here keeps the state that it had.
        let mut after_each_day: Vec<Counters> =
            Day::each(window.days.clone()).map(|_| before.clone()).collect();
        for (channel, states) in window.channels.iter().zip(states) {
            counter::note_states(&mut after_each_day, channel.id, states);
        }
        Ok(after_each_day)
    }
}
