//! What `inspect` shows of one file.

use serde_json::Value;

#[derive(Default)]
pub(super) struct FileSummary {
    /// Follows the file's name.
    pub(super) title: String,
    pub(super) header: &'static [&'static str],
    pub(super) rows: Vec<Vec<String>>,
    pub(super) remarks: Vec<String>,
    pub(super) warnings: Vec<String>,
    pub(super) damage: Vec<String>,
    /// An object, to which the path, the warnings and the damage are added.
    pub(super) json: Value,
}
