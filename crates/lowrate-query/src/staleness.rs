//! Which stored values are not those that a run would make now. The planner says so; nothing is remembered.

use std::ops::Range;

use lowrate_config::Config;
use lowrate_signal::span::meet;
use lowrate_stages::{Stage, Summary, Work, stale};
use lowrate_store::Dataset;
use serde::Serialize;

use crate::{Error, Result};

/// Times whose values are out of date.
#[derive(Clone, Debug, Serialize)]
pub struct StaleSpan {
    from: i64,
    to: i64,
    reason: String,
}

/// The work that a store waits for.
pub struct Staleness {
    /// The planner's answer.
    pub plan: Summary,
}

impl Staleness {
    /// Compares the store with the constants and the ledger, as a run does before it starts.
    pub fn of(config: &Config) -> Result<Self> {
        Ok(Self { plan: stale(config).map_err(Error::store)? })
    }

    /// The files of `dataset` that a run would make.
    fn work(&self, dataset: Dataset) -> &[Work] {
        let planned = Stage::that_fills(dataset).and_then(|stage| self.plan.stages.get(stage.name()));
        planned.map_or(&[], |stage| &stage.plan)
    }

    /// Whether a run has anything to make of `dataset`.
    pub(crate) fn waits_for(&self, dataset: Dataset) -> bool {
        self.plan.source_files > 0 || !self.work(dataset).is_empty()
    }

    /// What a reader of `datasets` should know, if they are out of date within `span`.
    pub(crate) fn warning(
        &self,
        datasets: impl IntoIterator<Item = Dataset>,
        span: &Range<i64>,
    ) -> Option<String> {
        let mut files = datasets.into_iter().flat_map(|dataset| self.work(dataset));
        if let Some(work) = files.find(|work| work.spans.iter().any(|stale| meet(stale, span))) {
            return Some(format!(
                "{} is out of date ({}); `pipeline run` updates it",
                work.file, work.reason
            ));
        }
        (self.plan.source_files > 0)
            .then(|| "some input has not been read yet; `pipeline run` reads it".into())
    }

    /// The stale times of `dataset` that meet `span`, in order. Neighbours are joined, and keep the first reason.
    pub(crate) fn spans(&self, dataset: Dataset, span: &Range<i64>) -> Vec<StaleSpan> {
        let mut spans: Vec<StaleSpan> = Vec::new();
        for work in self.work(dataset) {
            for stale in work.spans.iter().filter(|stale| meet(stale, span)) {
                match spans.last_mut() {
                    Some(last) if last.to == stale.start => last.to = stale.end,
                    _ => spans.push(StaleSpan {
                        from: stale.start,
                        to: stale.end,
                        reason: work.reason.to_string(),
                    }),
                }
            }
        }
        spans
    }
}
