//! What the page may ask of the ledger, as the editor's requests.

use lowrate_config::time::Clock;
use lowrate_edit::{DriftSize, Editor, Fill, Kind, Level, Request, Side, Suggestion};
use serde::Deserialize;

use crate::{
    failure::{Failure, Result},
    window,
};

/// One or more [`Request`]s, as the page writes them.
#[derive(Deserialize)]
#[serde(tag = "kind", rename_all = "kebab-case", deny_unknown_fields)]
pub(super) enum Asked {
    Offset {
        channel: String,
        from: i64,
        to: i64,
        level: Level,
        amount: Option<f64>,
        side: Option<Side>,
    },
    Gap {
        channel: String,
        from: i64,
        to: i64,
        level: Level,
        fill: Option<Fill>,
    },
    Drift {
        channel: String,
        from: i64,
        to: i64,
        amount: Option<f64>,
        reading: Option<f64>,
        keep: Option<bool>,
    },
    ValveOpen {
        channel: String,
        from: i64,
    },
    Note {
        channel: String,
        from: i64,
    },
    Undo {
        id: i64,
    },
    /// Undoes the entries from `first` to `last` that are still in force.
    UndoAll {
        first: i64,
        last: i64,
    },
    Review {
        group: String,
        from: Option<i64>,
        until: i64,
    },
    /// The verdict on an anomaly. The note has its words.
    Explain {
        id: String,
    },
    Accept {
        ids: Vec<String>,
    },
    Dismiss {
        ids: Vec<String>,
    },
}

impl Asked {
    pub(super) fn requests(self, editor: &Editor) -> Result<Vec<Request>> {
        let range = |from, to| Ok::<_, Failure>(window::time(from)?..window::time(to)?);
        let mark = |channel, at, kind| window::time(at).map(|at| Request::Mark { channel, at, kind });
        let request = match self {
            Self::Offset { channel, from, to, level, amount, side } => Request::Offset {
                channel,
                range: range(from, to)?,
                level,
                amount,
                side: side.unwrap_or(Side::After),
            },
            Self::Gap { channel, from, to, level, fill } => {
                Request::Gap { channel, range: range(from, to)?, level, fill, before: None, after: None }
            }
            Self::Drift { channel, from, to, amount, reading, keep } => {
                let size = match (amount, reading) {
                    (Some(amount), None) => DriftSize::Amount(amount),
                    (None, Some(reading)) => DriftSize::Reading(reading),
                    _ => {
                        return Err(Failure::request(
                            "give the drift's amount, or a hand reading at its end",
                        ));
                    }
                };
                Request::Drift { channel, range: range(from, to)?, size, keep: keep.unwrap_or(false) }
            }
            Self::ValveOpen { channel, from } => mark(channel, from, Kind::ValveOpen)?,
            Self::Note { channel, from } => mark(channel, from, Kind::Note)?,
            Self::Undo { id } => Request::Undo(id),
            Self::Review { group, from, until } => Request::Review {
                group,
                from: from.map(window::time).transpose()?,
                until: Some(window::time(until)?),
            },
            Self::Explain { id } => Request::Explain(id),
            Self::UndoAll { first, last } => return undo_all(editor, first, last),
            Self::Accept { ids } => return decide(editor, &ids, Request::Accept),
            Self::Dismiss { ids } => return decide(editor, &ids, Request::Dismiss),
        };
        Ok(vec![request])
    }
}

fn decide(editor: &Editor, ids: &[String], decision: fn(Suggestion) -> Request) -> Result<Vec<Request>> {
    if ids.is_empty() {
        return Err(Failure::request("give at least one suggestion"));
    }
    Ok(editor.suggestions(ids)?.into_iter().map(decision).collect())
}

/// The newest goes first, as a gap may rest on the offset before it.
fn undo_all(editor: &Editor, first: i64, last: i64) -> Result<Vec<Request>> {
    let mut entries = editor.list(None, Clock::ALL_TIME)?;
    entries.retain(|listed| {
        (first..=last).contains(&listed.entry.id)
            && listed.undone_by.is_none()
            && listed.entry.kind != Kind::Undo
    });
    if entries.is_empty() {
        return Err(Failure::request(format_args!("no entry from {first} to {last} is still in force")));
    }
    Ok(entries.iter().rev().map(|listed| Request::Undo(listed.entry.id)).collect())
}
