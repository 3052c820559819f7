//! Where a stage puts the rows that it makes.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::{Mutex, PoisonError},
};

use lowrate_config::some_of;
use lowrate_store::long::Rows;

/// Takes rows and warnings, from any thread and in any order.
pub(crate) struct Output<'a> {
    pub(super) rows: &'a (dyn Fn(&str, Rows) + Sync),
    pub(super) warnings: &'a ChannelWarnings,
}

impl Output<'_> {
    /// Stores a channel's rows, which are those of the window's grid.
    pub(crate) fn put(&self, id: &str, rows: impl Into<Rows>) {
        (self.rows)(id, rows.into());
    }

    /// Warns of the channel `id`. The run prints each `message` once, with its channels in place of `{channels}`.
    pub(crate) fn warn(&self, message: &'static str, id: &str) {
        let mut warnings = self.warnings.0.lock().unwrap_or_else(PoisonError::into_inner);
        warnings.entry(message).or_default().insert(format!("`{id}`"));
    }
}

/// The channels that each warning is about.
#[derive(Default)]
pub(super) struct ChannelWarnings(Mutex<BTreeMap<&'static str, BTreeSet<String>>>);

impl ChannelWarnings {
    pub(super) fn into_messages(self) -> impl Iterator<Item = String> {
        let warnings = self.0.into_inner().unwrap_or_else(PoisonError::into_inner);
        warnings.into_iter().map(|(message, ids)| message.replace("{channels}", &some_of(ids)))
    }
}
