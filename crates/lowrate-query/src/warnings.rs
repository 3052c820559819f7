//! Why a table may not be what its reader expects.

use lowrate_config::some_of;
use lowrate_stages::{Level, Stage, stale};
use lowrate_store::{DAY, Folder, day_of, ledger};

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
        let made_by = match source.level {
            Level::Second => None,
            _ if *source.version() == Version::UNEDITED => Some((Stage::Minute, Folder::Minute)),
            Level::Minute => Some((Stage::Physical, Folder::Physical)),
            Level::Hourly => Some((Stage::Hourly, Folder::Hourly)),
            Level::Daily => Some((Stage::Daily, Folder::Daily)),
        };
        let work = made_by.and_then(|(stage, folder)| {
            let offset = if folder == Folder::Daily { source.config.observatory.clock.offset() } else { 0 };
            // Names of files sort by time, while years have four digits.
            let file =
                |time: i64| folder.file(day_of((time + offset).clamp(-700_000 * DAY, 2_900_000 * DAY)));
            let asked = file(source.asked.start)..=file(source.asked.end - 1);
            summary.stages.get(&stage)?.plan.iter().find(|work| asked.contains(&work.file))
        });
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
