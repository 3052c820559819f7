//! The `daily` stage. Its days are the dates of the observatory.

use lowrate_config::{DailyRule, Observatory};
use lowrate_store::Dataset;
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
        daily::{self, DailyConstants},
        epochs::always,
    },
};

pub(super) struct Daily;

impl Declaration for Daily {
    const NAME: &str = "daily";
    const VERSION: u32 = 1;
    const READS: &[Dataset] = &[Dataset::HOURLY];
    const LEVEL: Level = Level::Daily;
    const APPLIES_EDITS: bool = true;
    type Shared = ();
    type Channel = DailyConstants;

    fn constants(observatory: &Observatory) -> Constants<(), DailyConstants> {
        let channels = observatory.channels.iter().map(|c| History::of(c, always(DailyConstants::of(c))));
        Constants::new((), channels).with_derived(observatory)
    }

    fn inputs(constants: &Constants<(), DailyConstants>) -> Vec<StageInput> {
        // One more day, as dates and UTC days are not the same.
        let margin =
            Margin::covering(constants.each().map(|own| 3600 * (daily::hours_after(&own.rule) as i64 + 24)));
        let bridged_hours = |own: &DailyConstants| match own.rule {
            DailyRule::Lowpass(filter) => filter.bridge as i64,
            _ => 0,
        };
        let spill =
            Margin { before: 1, after: 1 + constants.each().map(bridged_hours).max().unwrap_or(0) / 24 };
        vec![StageInput { dataset: Dataset::HOURLY, margin, spill }]
    }
}

impl SeriesStage for Daily {
    const OUTPUT: Dataset = Dataset::DAILY;
    type State = ();

    fn make(window: &Window<Self>, (): (), output: &Output) -> Result<Vec<()>> {
        let make = |channel: &InForce<DailyConstants>| {
            let constants = &channel.epochs[0].value;
            if let Some(id) = &constants.increment_id {
                let hourly = |grid| window.files.series(Dataset::HOURLY, id, grid);
                output.put(id, daily::increments(window.grid, &hourly)?);
            }
            let hourly = |grid| window.files.series(Dataset::HOURLY, channel.id, grid);
            daily::values(&constants.rule, &channel.mends, window.grid, &hourly)
        };
        window.put_with_derived(window.channels.par_iter().map(make).collect::<Result<_>>()?, output);
        Ok(Vec::new())
    }
}
