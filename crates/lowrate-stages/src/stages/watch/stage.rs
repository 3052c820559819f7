//! What the watch declares to the planner.

use std::ops::Range;

use lowrate_config::Observatory;
use lowrate_store::{Dataset, Day};
use lowrate_watch::{DAY_HOURS, noise::HISTORY_DAYS};
use rayon::prelude::*;

use super::{
    constants::{self, Rules, Watched},
    levels::{self, Levels},
    notes::{DayFindings, DayNote},
    scoring::{WatchDay, WatchWindow},
};
use crate::{
    error::Result,
    level::Level,
    plan::{
        constants::Constants,
        declaration::{Declaration, Margin, StageInput, Window},
        learning::{DayResult, LearningStage},
        output::Output,
    },
};

pub(super) struct Scores;

impl Declaration for Scores {
    const NAME: &str = "watch";
    const VERSION: u32 = 1;
    const READS: &[Dataset] = &[Dataset::HOURLY, Dataset::CORRECTED];
    const LEVEL: Level = Level::Hourly;
    type Shared = Vec<Rules>;
    type Channel = Watched;

    fn constants(observatory: &Observatory) -> Constants<Vec<Rules>, Watched> {
        constants::of(observatory)
    }

    fn inputs(constants: &Constants<Vec<Rules>, Watched>) -> Vec<StageInput> {
        let Some(hours) = constants.shared.iter().map(Rules::history_hours).max() else { return Vec::new() };
        let margin = Margin { before: hours.div_ceil(DAY_HOURS) as i64, after: 0 };
        let input = |dataset| StageInput { margin, ..StageInput::same_day(dataset) };
        let mut inputs = vec![input(Dataset::HOURLY)];
        if constants.each().any(|channel| channel.is_corrected) {
            inputs.push(input(Dataset::CORRECTED));
        }
        inputs
    }
}

impl LearningStage for Scores {
    const OUTPUT: Dataset = Dataset::SCORES;
    const HISTORY_DAYS: i64 = HISTORY_DAYS as i64;
    type Note = DayNote;
    type Found = DayFindings;
    /// In the order of the watches.
    type Baseline = Vec<Levels>;

    fn learn(watches: &Vec<Rules>, days: Range<Day>, notes: &[&DayNote]) -> Vec<Levels> {
        watches.iter().map(|rules| levels::learn(rules, days.clone(), notes)).collect()
    }

    fn make(window: &Window<Self>, levels: &Vec<Levels>, output: &Output) -> Result<Vec<DayResult<Self>>> {
        let score = |(rules, levels)| {
            WatchWindow { rules, levels, grid: window.grid, files: &window.files }
                .score(&window.channels, output)
        };
        let by_watch: Vec<Vec<WatchDay>> =
            window.shared.par_iter().zip(levels).map(score).collect::<Result<_>>()?;

        let blank = |_| DayResult { note: DayNote::new(), found: DayFindings::new() };
        let mut days: Vec<DayResult<Self>> = Day::each(window.days.clone()).map(blank).collect();
        for (rules, scored) in window.shared.iter().zip(by_watch) {
            for (day, own) in days.iter_mut().zip(scored).filter(|(_, own)| own.found.last_value.is_some()) {
                day.note.insert(rules.id.clone(), own.note);
                day.found.insert(rules.id.clone(), own.found);
            }
        }
        Ok(days)
    }
}
