//! Why a table may not be what its reader expects.

use lowrate_config::some_of;
use lowrate_stages::{Level, Stage, stale};
use lowrate_store::{Dataset, ledger};

use crate::{Error, Result, Table, Version};

impl Table<'_> {
    /// What its reader should know: channels with no value, a store that is out of date, edits left out.
    ///
    /// It compares the store with the constants and the ledger, as a run does before it starts.
    pub fn warnings(&self) -> Vec<String> {
        let unknown = |error| Some(format!("cannot tell whether the values are up to date: {error}"));
        let checks = [Ok(self.blank_channels()), self.staleness(), self.edits_left_out()];
        checks.into_iter().filter_map(|check| check.unwrap_or_else(unknown)).collect()
    }

    fn blank_channels(&self) -> Option<String> {
        let (level, names) = (self.source.level_name(), some_of(&self.blank));
        (!self.blank.is_empty()).then(|| format!("there are no {level} values in this range for {names}"))
    }

    fn staleness(&self) -> Result<Option<String>> {
        let source = &self.source;
        let summary = stale(source.config).map_err(Error::store)?;
        let is_from_counts = source.level != Level::Second && *source.version() == Version::UNEDITED;
        let dataset = if is_from_counts { Dataset::MINUTE } else { source.level.dataset() };
        let planned = Stage::that_fills(dataset).and_then(|stage| summary.stages.get(stage.name()));
        let is_asked =
            |span: &std::ops::Range<i64>| span.start < source.asked.end && source.asked.start < span.end;
        let work =
            planned.into_iter().flat_map(|stage| &stage.plan).find(|work| work.spans.iter().any(is_asked));
        Ok(match work {
            Some(work) => {
                Some(format!("{} is out of date ({}); `pipeline run` remakes it", work.file, work.reason))
            }
            None if summary.source_files > 0 => {
                Some("some input has not been read yet; `pipeline run` reads it".into())
            }
            None => None,
        })
    }

    fn edits_left_out(&self) -> Result<Option<String>> {
        if self.source.level != Level::Second || *self.source.version() == Version::UNEDITED {
            return Ok(None);
        }
        let edits = ledger::edits_in_force(&self.source.config.store).map_err(Error::store)?;
        let span = self.span();
        let edit = edits.iter().find(|edit| {
            let lasts = matches!(edit.action, ledger::Action::Offset { .. }) || edit.to > span.start;
            edit.from < span.end
                && lasts
                && self.channels().iter().any(|channel| channel.measured.contains(&edit.channel))
        });
        Ok(edit.map(|edit| {
            format!("edits never touch seconds, so edit {} of {} is not applied", edit.id, edit.channel)
        }))
    }
}
