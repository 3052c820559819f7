//! The `[events]` table.

use crate::table::Table;

/// The `[events]` table.
#[derive(Clone, Debug, Default, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct EventRules {}

pub(crate) fn read(_root: &Table) -> EventRules {
    EventRules::default()
}
