//! Why a table may not be what its reader expects.

use lowrate_config::some_of;
use lowrate_stages::Level;
use lowrate_store::ledger;

use crate::{Error, Result, Staleness, Table, Version};

impl Table<'_> {
    /// What its reader should know: channels with no value, a store that is out of date, edits left out.
    ///
    /// It compares the store with the constants and the ledger, as a run does before it starts.
    pub fn warnings(&self) -> Vec<String> {
        let unknown = |error| Some(format!("cannot tell whether the values are up to date: {error}"));
        let checks = [
            Ok(self.uncorrected_channels()),
            Ok(self.blank_channels()),
            self.staleness(),
            self.edits_left_out(),
        ];
        checks.into_iter().filter_map(|check| check.unwrap_or_else(unknown)).collect()
    }

    fn uncorrected_channels(&self) -> Option<String> {
        let names = some_of(&self.uncorrected);
        (!self.uncorrected.is_empty())
            .then(|| format!("these channels have no `correct`, and are left out: {names}"))
    }

    fn blank_channels(&self) -> Option<String> {
        if self.blank.is_empty() {
            return None;
        }
        let (source, observatory) = (&self.source, &self.source.config.observatory);
        let mut warning =
            format!("there are no {} values in this range for {}", source.level.name(), some_of(&self.blank));
        let blank = self.channels().iter().filter(|channel| self.blank.contains(&channel.id));
        let daily = blank.filter(|channel| channel.finest_level(observatory, &source.asked) == Level::Daily);
        let daily = some_of(daily.map(|channel| &channel.id));
        if source.level != Level::Daily && !daily.is_empty() {
            warning +=
                &format!("; the samples of {daily} are so far apart that only the level `daily` has them");
        }
        Some(warning)
    }

    fn staleness(&self) -> Result<Option<String>> {
        let source = &self.source;
        let dataset = self.channels()[0].dataset(source.version(), source.level);
        Ok(Staleness::of(source.config)?.warning([dataset], &source.asked))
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
