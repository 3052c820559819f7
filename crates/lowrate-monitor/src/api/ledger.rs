//! Reading the ledger.

use std::collections::HashSet;

use lowrate_config::{Config, time::Clock};
use lowrate_edit::{Editor, Listed};
use serde::{Deserialize, Serialize};

use crate::{failure::Result, site::Site};

const PAGE: usize = 100;

#[derive(Deserialize)]
pub(super) struct LedgerQuery {
    /// Only the entries of these channels and groups, one a line.
    names: Option<String>,
    /// Only those that have this in their channel, kind, author or note.
    search: Option<String>,
    #[serde(default)]
    skip: usize,
}

#[derive(Serialize)]
pub(super) struct LedgerPage {
    total: usize,
    size: usize,
    entries: Vec<Listed>,
}

/// A page of entries, newest first.
pub(super) fn page(_: &Site, config: &Config, query: LedgerQuery) -> Result<LedgerPage> {
    let mut entries = Editor::new(config, None).list(None, Clock::ALL_TIME)?;
    if let Some(names) = &query.names {
        let names: HashSet<&str> = names.lines().collect();
        entries.retain(|Listed { entry, .. }| names.contains(entry.channel.as_str()));
    }
    if let Some(search) = query.search.map(|text| text.to_lowercase()) {
        entries.retain(|Listed { entry, .. }| {
            let (kind, note) = (entry.kind.to_string(), entry.note.as_deref().unwrap_or_default());
            [&entry.channel, &kind, &entry.author, note]
                .iter()
                .any(|text| text.to_lowercase().contains(&search))
        });
    }
    let total = entries.len();
    Ok(LedgerPage {
        total,
        size: PAGE,
        entries: entries.into_iter().rev().skip(query.skip).take(PAGE).collect(),
    })
}
