//! Checking a request against the configuration, the data and the ledger, and making an entry of it.

use std::ops::Range;

use lowrate_config::{Channel, editing::MAX_WINDOW};
use lowrate_signal::counter::Reset;
use lowrate_store::{DAY, ledger::in_force};

use crate::{
    Editor, Entry, Fill, Kind, Level, Method, Outcome, Proposer, Request, Result, Side, Suggestion, edits,
    refuse,
    repeats::refuse_repeat,
    samples::{View, is_slow, spacing},
};

impl Editor<'_> {
    /// The entry for `request`, still without its id, author and time, to follow `entries`.
    ///
    /// `unedited` serves all the requests of a batch, so that each file is opened once.
    pub(crate) fn draft(&self, request: &Request, entries: &[Entry], unedited: &View) -> Result<Outcome> {
        Ok(match request {
            Request::Offset { channel, range, level, amount, side } => {
                self.offset(self.measured(channel)?, range, *level, *amount, *side, entries)?
            }
            Request::Drift { channel, range, size, keep } => {
                self.drift(self.measured(channel)?, range, *size, *keep, entries)?
            }
            Request::Gap { channel, range, level, fill, before, after } => {
                self.gap(self.measured(channel)?, range, *level, *fill, [*before, *after], entries)?
            }
            Request::Mark { channel, at, kind } => {
                self.mark(unedited, self.measured(channel)?, *at, *kind)?.into()
            }
            Request::Undo(id) => undo(*id, entries)?.into(),
            Request::Review { group, from, until } => self.review(unedited, group, *from, *until)?.into(),
            Request::Accept(suggestion) => self.accept(unedited, suggestion, entries)?,
            Request::Explain(id) => self.explanation(id)?.into(),
            Request::Dismiss(Suggestion { id, channel, from, to, .. }) => {
                Entry { suggestion: Some(id.clone()), ..Entry::new(Kind::Dismissal, channel, *from..*to) }
                    .into()
            }
        })
    }

    fn offset(
        &self,
        channel: &Channel,
        range: &Range<i64>,
        level: Level,
        amount: Option<f64>,
        side: Side,
        entries: &[Entry],
    ) -> Result<Outcome> {
        if holds_amounts(channel) {
            return refuse(format!(
                "`{}` gives amounts, so it has no level to shift; to remove wrong amounts, enter a gap",
                channel.id
            ));
        }
        if side == Side::Before && channel.counter().is_some() {
            return refuse(format!(
                "`{}` is a counter, so only its rises matter; shift the later values, not the earlier ones",
                channel.id
            ));
        }
        if amount.is_some_and(|amount| !amount.is_finite()) {
            return refuse("the amount must be a finite number");
        }
        let view = View::new(self.config, &edits(entries))?;
        let mut outcome = self.placed(&view, Kind::Offset, channel, range, level)?;
        // Before the estimate, which would see the first entry's work and find nothing.
        refuse_repeat(&outcome.entry, entries)?;
        (outcome.entry.amount, outcome.entry.method) = (amount, Some(Method::Given));
        outcome.entry.side = Some(side);
        if amount.is_none() {
            self.estimate(&view, channel, &mut outcome)?;
        }
        outcome.entry = view.with_raw_counts(channel, outcome.entry, entries)?;
        Ok(outcome)
    }

    fn gap(
        &self,
        channel: &Channel,
        range: &Range<i64>,
        level: Level,
        fill: Option<Fill>,
        [before, after]: [Option<u32>; 2],
        entries: &[Entry],
    ) -> Result<Outcome> {
        let (id, counter) = (&channel.id, channel.counter().is_some());
        let logs_tips = channel.logs_tips();
        let fill = match fill {
            None if holds_amounts(channel) || logs_tips => Fill::None,
            None if counter => Fill::Linear,
            None => Fill::Polynomial,
            Some(Fill::Polynomial | Fill::Linear) if holds_amounts(channel) || logs_tips => {
                return refuse(format!(
                    "`{id}` gives amounts, and lost amounts cannot be filled; use the fill `none`"
                ));
            }
            Some(Fill::Polynomial) if counter => {
                return refuse(format!("`{id}` is a counter; use the fill `linear` or `none`"));
            }
            Some(fill) => fill,
        };
        let rules = &self.config.observatory.editing;
        for (name, given, least) in [("before", before, rules.min_before), ("after", after, rules.min_after)]
        {
            match given {
                Some(_) if fill != Fill::Polynomial => {
                    return refuse(format!("`{name}` is for the fill `polynomial`"));
                }
                Some(given) if !(least..=MAX_WINDOW).contains(&(given as usize)) => {
                    return refuse(format!("`{name}` must be from {least} to {MAX_WINDOW} values"));
                }
                _ => {}
            }
        }
        let view = View::new(self.config, &edits(entries))?;
        let mut outcome = self.placed(&view, Kind::Gap, channel, range, level)?;
        outcome.entry = Entry { method: Some(fill.into()), before, after, ..outcome.entry };
        if fill != Fill::None && !counter {
            outcome.warnings.extend(self.hidden_step(&view, channel, &outcome.entry)?);
        }
        Ok(outcome)
    }

    /// An offset or a gap with its place checked.
    fn placed(
        &self,
        view: &View,
        kind: Kind,
        channel: &Channel,
        range: &Range<i64>,
        level: Level,
    ) -> Result<Outcome> {
        let (id, shown) = (&channel.id, self.shown(range));
        if range.start > range.end {
            return refuse(format!("the range {shown} runs backward"));
        }
        if level != Level::Minute && channel.counter().is_some() {
            return refuse(format!(
                "`{id}` is a counter, whose hourly and daily values are sums; edit its minute values"
            ));
        }
        self.check_near_data(view, channel, range, level)?;
        // An offset of any level shifts samples, and the minutes between them must follow.
        let on_samples = is_slow(channel, range.start) && (level == Level::Minute || kind == Kind::Offset);
        let range = if on_samples && level == Level::Minute {
            view.on_samples(channel, range)?
        } else {
            range.clone()
        };
        let count = view.value_times(channel, level, range.clone())?.len() as u32;
        if kind == Kind::Gap && count == 0 {
            let value = if on_samples { format!("sample of `{id}`") } else { format!("{level} value") };
            return refuse(format!("there is no {value} {shown}; the range must hold at least one"));
        }
        Ok(Entry { level: Some(level), count: Some(count), on_samples, ..Entry::new(kind, id, range) }.into())
    }

    /// Refuses a range that is far from any of the channel's data.
    pub(crate) fn check_near_data(
        &self,
        view: &View,
        channel: &Channel,
        range: &Range<i64>,
        level: Level,
    ) -> Result<()> {
        self.check_within(view, &channel.id, range)?;
        let fitted = self.config.observatory.editing.limits[level as usize].before as i64;
        let reach = (lowrate_stages::Level::from(level).step() * fitted).max(spacing(channel, range.start));
        let near = view.counts(channel, range.start - reach..range.end + reach)?;
        if near.iter().all(|count| count.is_nan()) {
            return refuse(format!("`{}` has no data {}, nor near it", channel.id, self.shown(range)));
        }
        Ok(())
    }

    /// Refuses a range that goes more than a day beyond the store: most likely a mistake in the date.
    fn check_within(&self, view: &View, id: &str, range: &Range<i64>) -> Result<()> {
        let Range { start, end } = view.extent()?;
        match [range.start, range.end].into_iter().find(|time| !(start - DAY..=end + DAY).contains(time)) {
            None => Ok(()),
            Some(time) => refuse(format!(
                "`{id}` has no data at {}: the store runs from {} to {}",
                self.time(time),
                self.time(start),
                self.time(end)
            )),
        }
    }

    fn mark(&self, view: &View, channel: &Channel, at: i64, kind: Kind) -> Result<Entry> {
        if !matches!(kind, Kind::ValveOpen | Kind::Note) {
            return refuse(format!("a mark is `valve-open` or `note`, not `{kind}`"));
        }
        // Today's work at a station is marked before its data arrive.
        if !(view.extent()?.end..=chrono::Utc::now().timestamp() + DAY).contains(&at) {
            self.check_within(view, &channel.id, &(at..at))?;
        }
        Ok(Entry::new(kind, &channel.id, at..at))
    }

    fn review(&self, view: &View, group: &str, from: Option<i64>, until: Option<i64>) -> Result<Entry> {
        let channels = self.measured_behind(&self.group(group)?)?;
        let until = match until {
            Some(until) => until,
            None => view.end_of_data(&channels)?,
        };
        self.check_within(view, group, &(until..until))?;
        match from {
            Some(from) if from >= until => {
                refuse(format!("the range {} is empty", self.shown(&(from..until))))
            }
            Some(from) => {
                Ok(Entry::new(Kind::Review, group, from.max(view.extent()?.start.min(until - 1))..until))
            }
            None => Ok(Entry::new(Kind::Review, group, until..until)),
        }
    }

    fn accept(&self, view: &View, suggestion: &Suggestion, entries: &[Entry]) -> Result<Outcome> {
        let Suggestion { id, kind, level, amount, fill, uncertainty, .. } = suggestion;
        let decided = |wanted: &String, kind: Kind| {
            in_force(entries).any(|entry| entry.kind == kind && entry.suggestion.as_ref() == Some(wanted))
        };
        if let Some(offset) = suggestion.needs.as_ref().filter(|offset| !decided(offset, Kind::Offset)) {
            return refuse(format!(
                "{id} would fill across a step; accept it together with the offset {offset}"
            ));
        }
        let channel = self.measured(&suggestion.channel)?;
        let mut entry = Entry {
            proposed_by: Proposer::Rule,
            suggestion: Some(id.clone()),
            note: Some(suggestion.evidence.clone()),
            ..Entry::new(*kind, &channel.id, suggestion.from..suggestion.to)
        };
        if *kind != Kind::Note {
            entry = Entry {
                level: Some(*level),
                count: Some(suggestion.count),
                on_samples: suggestion.on_samples,
                amount: *amount,
                method: Some(fill.map_or(Method::Estimated, Method::from)),
                ..entry
            };
        }
        if *kind == Kind::Offset {
            entry = view.with_raw_counts(channel, Entry { side: Some(Side::After), ..entry }, entries)?;
        }
        Ok(Outcome { uncertainty: *uncertainty, ..entry.into() })
    }
}

fn holds_amounts(channel: &Channel) -> bool {
    channel.counter().is_some_and(|rule| rule.reset == Reset::EachSample)
}

fn undo(id: i64, entries: &[Entry]) -> Result<Entry> {
    let Some(entry) = entries.iter().find(|entry| entry.id == id) else {
        return refuse(format!("the ledger has no entry {id}; see `pipeline edit list`"));
    };
    if let Some(cancelled) = entry.cancels {
        return refuse(format!(
            "entry {id} is itself an undo; to bring entry {cancelled} back, enter it again"
        ));
    }
    if let Some(undo) = entries.iter().find(|other| other.cancels == Some(id)) {
        return refuse(format!("entry {id} is already undone, by entry {}", undo.id));
    }
    Ok(Entry {
        level: entry.level,
        on_samples: entry.on_samples,
        cancels: Some(id),
        ..Entry::new(Kind::Undo, &entry.channel, entry.from..entry.to)
    })
}
