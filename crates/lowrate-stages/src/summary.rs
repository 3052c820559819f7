//! What a run did, or would do.

use std::collections::{BTreeMap, HashSet};

use serde::{Deserialize, Serialize};

use crate::{Reason, Stage};

/// The account of a run.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Summary {
    /// The source files that were read.
    pub source_files: usize,
    /// Each stage that ran.
    pub stages: BTreeMap<Stage, StageSummary>,
    /// Input that could not be read, and damage to the record.
    pub problems: Vec<String>,
    /// What someone should look at.
    pub warnings: Vec<String>,
    /// What holds night after night, so that a quiet run leaves it unsaid.
    pub remarks: Vec<String>,
}

/// The account of a stage.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct StageSummary {
    /// The files written.
    pub written: usize,
    /// The files removed, as nothing is left to put in them.
    pub removed: usize,
    /// The days worked out, whether or not their values changed.
    pub days: usize,
    /// The stale days that were left, as they lie outside the range asked for.
    pub skipped: usize,
    /// In a dry run, the files that would be made.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub plan: Vec<Work>,
}

/// A file that a run would make.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Work {
    /// Its path in the store.
    pub file: String,
    /// How many of its days are stale.
    pub days: usize,
    /// Why the first of them is.
    pub reason: Reason,
}

impl Summary {
    /// Of the result of [`crate::stale`]: each stage that has work, with its days; for `ingest`, its source files.
    pub fn waiting(&self) -> BTreeMap<Stage, usize> {
        let days = self.stages.iter().map(|(&stage, planned)| (stage, planned.days));
        days.chain([(Stage::Ingest, self.source_files)]).filter(|(_, count)| *count > 0).collect()
    }

    pub(crate) fn stage(&mut self, stage: Stage) -> &mut StageSummary {
        self.stages.entry(stage).or_default()
    }

    /// Stages that start again, after damage is met, say the same things again.
    pub(crate) fn without_repeats(mut self) -> Self {
        for messages in [&mut self.problems, &mut self.warnings, &mut self.remarks] {
            let mut said = HashSet::new();
            messages.retain(|message| said.insert(message.clone()));
        }
        self
    }

    /// Notes a day that a dry run would make.
    pub(crate) fn plan(&mut self, stage: Stage, file: String, reason: Reason) {
        let stage = self.stage(stage);
        stage.days += 1;
        match stage.plan.last_mut() {
            Some(work) if work.file == file => work.days += 1,
            _ => stage.plan.push(Work { file, days: 1, reason }),
        }
    }
}
