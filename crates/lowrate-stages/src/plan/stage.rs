//! A stage as the driver, `verify` and the monitor see it.

use std::fmt;

use lowrate_store::{Dataset, Period, Store};

use super::{
    context::Run,
    day_file,
    declaration::SeriesStage,
    findings::Findings,
    learning::{self, LearningStage},
    period_file,
};
use crate::error::Result;

/// A step of the pipeline.
#[derive(Clone, Copy)]
pub struct Stage {
    pub(crate) name: &'static str,
    /// The datasets that it may read.
    pub(crate) reads: &'static [Dataset],
    /// The dataset that it fills, if any.
    pub(crate) output: Option<Dataset>,
    pub(crate) applies_edits: bool,
    /// Makes what is stale, or in a dry run plans it.
    pub(crate) run: fn(&mut Run) -> Result<()>,
    /// Checks the files that it keeps outside its dataset.
    pub(crate) verify: fn(&Store, &mut Findings) -> Result<()>,
    /// For the compliance test: what each of its days is declared to read.
    #[cfg(test)]
    pub(crate) windows: fn(&Run) -> Vec<Vec<crate::files::InputDays>>,
}

impl Stage {
    /// The stage that `S` declares.
    pub(crate) const fn of<S: SeriesStage>() -> Self {
        Self {
            name: S::NAME,
            reads: S::READS,
            output: Some(S::OUTPUT),
            applies_edits: S::APPLIES_EDITS,
            run: match S::OUTPUT.period {
                Period::Day => day_file::update::<S>,
                Period::Month | Period::Year => period_file::update::<S>,
            },
            verify: |_, _| Ok(()),
            #[cfg(test)]
            windows: |run| windows::<S>(run, S::OUTPUT),
        }
    }

    /// The stage that `S` declares, which learns from its own past.
    pub(crate) const fn learning<S: LearningStage>() -> Self {
        Self {
            name: S::NAME,
            reads: S::READS,
            output: Some(S::OUTPUT),
            applies_edits: S::APPLIES_EDITS,
            run: learning::update::<S>,
            verify: |_, _| Ok(()),
            #[cfg(test)]
            windows: |run| windows::<S>(run, S::OUTPUT),
        }
    }

    /// Its name on the command line and in reports.
    pub fn name(self) -> &'static str {
        self.name
    }

    /// Whether it reads what `other` makes.
    pub(crate) fn reads_from(self, other: Self) -> bool {
        other.output.is_some_and(|dataset| self.reads.contains(&dataset))
    }
}

#[cfg(test)]
fn windows<S: super::declaration::Declaration>(
    run: &Run,
    output: Dataset,
) -> Vec<Vec<crate::files::InputDays>> {
    let planner = super::planner::Planner::<S>::new(run);
    let days = planner.days(run.catalog.days(output).keys().copied());
    days.into_iter().map(|day| planner.input_days(&day.alone())).collect()
}

impl PartialEq for Stage {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

impl fmt::Debug for Stage {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(self.name)
    }
}

impl fmt::Display for Stage {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(self.name)
    }
}
