//! The `[editing]` and `[suggest]` tables.

use crate::table::Table;

/// The `[editing]` and `[suggest]` tables.
#[derive(Clone, Debug, Default, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct EditingRules {}

pub(crate) fn read(_root: &Table) -> EditingRules {
    EditingRules::default()
}
