//! Suggestions, previews and entries. All their rules are the editor's.

use std::sync::Arc;

use lowrate_config::Config;
use lowrate_edit::{Editor, Entry, Fill, Kind, Level, Outcome, Request, Side, Suggestion};
use lowrate_store::DAY;
use serde::Deserialize;

use super::names;
use crate::{
    apply::Applier,
    failure::{Failure, Result},
    site::Site,
    window,
};

/// The longest span that is searched for suggestions at once.
const MOST_SEARCHED: i64 = 93 * DAY;

/// A [`Request`], as the page writes it.
#[derive(Deserialize)]
#[serde(tag = "kind", rename_all = "kebab-case", deny_unknown_fields)]
enum Asked {
    Offset { channel: String, from: i64, to: i64, level: Level, amount: Option<f64> },
    Gap { channel: String, from: i64, to: i64, level: Level, fill: Option<Fill> },
    ValveOpen { channel: String, from: i64 },
    Note { channel: String, from: i64 },
    Undo { id: i64 },
    Review { group: String, until: i64 },
    Accept { ids: Vec<String> },
    Dismiss { ids: Vec<String> },
}

impl Asked {
    fn requests(self, editor: &Editor) -> Result<Vec<Request>> {
        let range = |from, to| Ok::<_, Failure>(window::time(from)?..window::time(to)?);
        let mark = |channel, at, kind| window::time(at).map(|at| Request::Mark { channel, at, kind });
        let suggested = |ids: &[String], decide: fn(Suggestion) -> Request| match ids.len() {
            1..=8 => Ok(editor.suggestions(ids)?.into_iter().map(decide).collect()),
            _ => Err(Failure::request("give one to eight suggestions")),
        };
        Ok(vec![match self {
            Self::Offset { channel, from, to, level, amount } => {
                Request::Offset { channel, range: range(from, to)?, level, amount, side: Side::After }
            }
            Self::Gap { channel, from, to, level, fill } => {
                Request::Gap { channel, range: range(from, to)?, level, fill, before: None, after: None }
            }
            Self::ValveOpen { channel, from } => mark(channel, from, Kind::ValveOpen)?,
            Self::Note { channel, from } => mark(channel, from, Kind::Note)?,
            Self::Undo { id } => Request::Undo(id),
            Self::Review { group, until } => {
                Request::Review { group, from: None, until: Some(window::time(until)?) }
            }
            Self::Accept { ids } => return suggested(&ids, Request::Accept),
            Self::Dismiss { ids } => return suggested(&ids, Request::Dismiss),
        }])
    }
}

#[derive(Deserialize)]
pub(super) struct Search {
    channels: String,
    from: i64,
    to: i64,
}

pub(super) fn suggestions(_: &Site, config: &Config, search: Search) -> Result<Vec<Suggestion>> {
    let span = window::span(search.from, search.to)?;
    if span.end - span.start > MOST_SEARCHED {
        return Err(Failure::request(format_args!(
            "at most {} days are searched here; `pipeline edit suggest` takes any span",
            MOST_SEARCHED / DAY
        )));
    }
    Ok(Editor::new(config, None).suggest(&names(&search.channels)?, span)?)
}

#[derive(Deserialize)]
pub(super) struct Draft {
    draft: String,
}

/// What entering `draft`, which is JSON, would do. Nothing is changed.
fn plan(config: &Config, draft: &str) -> Result<Vec<Outcome>> {
    let (editor, asked) = (Editor::new(config, None), serde_json::from_str::<Asked>(draft));
    Ok(editor.plan(&asked.map_err(Failure::request)?.requests(&editor)?, None)?)
}

pub(super) fn preview(_: &Site, config: &Config, query: Draft) -> Result<Vec<Outcome>> {
    plan(config, &query.draft)
}

/// The entries that `draft` would add.
pub(super) fn drafted(config: &Config, draft: &str) -> Result<Vec<Entry>> {
    Ok(plan(config, draft)?.into_iter().map(|outcome| outcome.entry).collect())
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Submission {
    request: Asked,
    author: Option<String>,
    note: Option<String>,
}

pub(super) fn enter(site: &Arc<Site>, config: &Config, submission: Submission) -> Result<Vec<Outcome>> {
    let editor = Editor::new(config, submission.author.as_deref());
    let outcomes = editor.enter(&submission.request.requests(&editor)?, submission.note.as_deref())?;
    // Offsets, gaps and their undos have a level.
    if outcomes.iter().any(|outcome| outcome.entry.level.is_some()) {
        Applier::start(site);
    }
    Ok(outcomes)
}
