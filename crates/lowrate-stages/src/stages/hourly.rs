//! The `hourly` stage. Each day hands its counters' state to the next.

use lowrate_config::Observatory;
use lowrate_signal::counter::CounterState;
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
        counter::Counters,
        hourly::{self, HourlyConstants},
    },
};

pub(super) struct Hourly;

impl Declaration for Hourly {
    const NAME: &str = "hourly";
    const VERSION: u32 = 1;
    const READS: &[Dataset] = &[Dataset::PHYSICAL];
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
        vec![StageInput { dataset: Dataset::PHYSICAL, margin, spill }]
    }
}

impl SeriesStage for Hourly {
    const OUTPUT: Dataset = Dataset::HOURLY;
    type State = Counters;

    fn keeps_state(constants: &Constants<(), HourlyConstants>) -> bool {
        constants.each().any(|constants| constants.counter().is_some())
    }

    fn make(window: &Window<Self>, before: Counters, output: &Output) -> Result<Vec<Counters>> {
        let make = |channel: &InForce<HourlyConstants>| -> Result<_> {
            let InForce { id, epochs, ref mends } = *channel;
            let physical = |grid| window.files.series(Dataset::PHYSICAL, id, grid);
            let Some(counter) = epochs[0].value.counter() else {
                return Ok((
                    hourly::values(epochs, mends, window.clock, window.grid, &physical)?,
                    Vec::new(),
                ));
            };
            let state = before.get(id).copied().unwrap_or_default();
            let (counted, states) =
                hourly::counted(epochs, mends, window.clock, window.days.clone(), state, &physical)?;
            output.put(&counter.increment_id, counted.increment);
            Ok((counted.total, states))
        };
        let (measured, states): (Vec<_>, Vec<Vec<CounterState>>) =
            window.channels.par_iter().map(make).collect::<Result<_>>()?;
        window.put_with_derived(measured, output);

        // A counter with no input here keeps the state that it had.
        let mut after_each_day: Vec<Counters> =
            Day::each(window.days.clone()).map(|_| before.clone()).collect();
        for (channel, states) in window.channels.iter().zip(states) {
            for (counters, state) in after_each_day.iter_mut().zip(states) {
                if state != CounterState::default() {
                    counters.insert(channel.id.into(), state);
                }
            }
        }
        Ok(after_each_day)
    }
}
