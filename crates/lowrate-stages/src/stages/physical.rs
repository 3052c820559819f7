//! The `physical` stage: minute values in physical units, mended, with the derived channels.

use std::collections::{HashMap, HashSet};

use lowrate_config::Observatory;
use lowrate_signal::Series;
use lowrate_store::Dataset;
use rayon::prelude::*;

use crate::{
    error::Result,
    level::Level,
    plan::{
        constants::{Constants, History, InForce},
        declaration::{Declaration, SeriesStage, StageInput, Window},
        output::Output,
    },
    series::{
        derived,
        physical::{self, PhysicalConstants},
    },
};

pub(super) struct Physical;

impl Declaration for Physical {
    const NAME: &str = "physical";
    const VERSION: u32 = 1;
    const READS: &[Dataset] = &[Dataset::MINUTE];
    const LEVEL: Level = Level::Minute;
    const APPLIES_EDITS: bool = true;
    type Shared = ();
    type Channel = PhysicalConstants;

    fn constants(observatory: &Observatory) -> Constants<(), PhysicalConstants> {
        let channels = observatory.channels.iter().map(|c| History::of(c, PhysicalConstants::of(c)));
        Constants::new((), channels).with_derived(observatory)
    }

    fn inputs(_: &Constants<(), PhysicalConstants>) -> Vec<StageInput> {
        vec![StageInput::same_day(Dataset::MINUTE)]
    }
}

impl SeriesStage for Physical {
    const OUTPUT: Dataset = Dataset::PHYSICAL;
    type State = ();

    fn make(window: &Window<Self>, (): (), output: &Output) -> Result<Vec<()>> {
        let counts = window.files.long(Dataset::MINUTE, window.days.start)?;
        let in_a_sum: HashSet<&str> =
            window.derived.iter().flat_map(|sum| &sum.epochs[0].value.terms).map(String::as_str).collect();
        // Only the terms of sums are kept, so that most channels are encoded while they are in the cache.
        let make = |channel: &InForce<PhysicalConstants>| -> Result<Option<Series>> {
            let series =
                physical::minutes(&window.files, channel.id, channel.epochs, &channel.mends, window.grid)?;
            let has_counts = counts.as_ref().is_some_and(|file| file.holds(channel.id));
            if !has_counts && series.values.iter().all(|value| value.is_nan()) {
                return Ok(None);
            }
            let kept = in_a_sum.contains(channel.id).then(|| series.clone());
            output.put(channel.id, series);
            Ok(kept)
        };
        let kept: Vec<Option<Series>> = window.channels.par_iter().map(make).collect::<Result<_>>()?;
        let terms: HashMap<&str, Series> = window
            .channels
            .iter()
            .zip(kept)
            .filter_map(|(channel, kept)| Some((channel.id, kept?)))
            .collect();
        window.derived.par_iter().for_each(|sum| {
            if sum.epochs[0].value.terms.iter().all(|id| terms.contains_key(&**id)) {
                output.put(sum.id, derived::values(sum.epochs, window.grid, |id| terms.get(id)));
            }
        });
        Ok(Vec::new())
    }
}
