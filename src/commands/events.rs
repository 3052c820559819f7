//! `pipeline events`.

use std::time::Duration;

use anyhow::Context;
use clap::builder::PossibleValuesParser;
use lowrate_config::time::Clock;
use lowrate_signal::span::meet;
use lowrate_store::{
    Store,
    events::{self, Event, Origin},
};
use serde_json::json;

use crate::{
    exit::{Done, Outcome},
    options::{Job, Span},
    output,
};

const EXAMPLES: &str = "\
Examples:
  pipeline events                                  list all events, in observatory time
  pipeline events --from 2024-03-01 --to 2024-03-07
  pipeline events --origin tape --json";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    #[command(flatten)]
    span: Span,
    /// List only the events that the trigger captured, or only those from tapes
    #[arg(long, value_parser = PossibleValuesParser::new([Origin::Trigger.name(), Origin::Tape.name()]))]
    origin: Option<String>,
    /// Print the events as JSON, with times in UTC
    #[arg(long)]
    json: bool,
}

pub(crate) fn run(args: Args, job: &Job) -> Outcome {
    let config = job.load()?;
    let clock = config.observatory.clock;
    let span = args.span.resolve(clock)?;
    let store = Store::open(&config.store)?;
    let mut events =
        events::catalogue(&store).context("the catalogue cannot be read; `pipeline run` makes it again")?;
    if !events::catalogue_path(&store).exists() {
        if !events::list(&store)?.is_empty() {
            anyhow::bail!("the store has events but no catalogue; `pipeline run` makes it again");
        } else if config.observatory.channels.iter().any(|channel| channel.points > 0) {
            output::warning("there is no catalogue yet; `pipeline run` makes it");
        } else {
            output::warning("no events are captured, because no channel in the constants file has `points`");
        }
    }
    events.retain(|event| {
        meet(&(event.start..event.end), &span)
            && args.origin.as_ref().is_none_or(|origin| origin == event.origin.name())
    });
    if args.json {
        output::json(&events.iter().map(|event| as_json(event, &store)).collect::<Vec<_>>())?;
    } else if events.is_empty() {
        output::line("No events.")?;
    } else {
        let header = ["id", "trigger", "start", "length", "points", "voters", "origin", "state"];
        output::table(&header, events.iter().map(|event| row(event, clock)))?;
    }
    Ok(Done::Well)
}

fn row(event: &Event, clock: Clock) -> Vec<String> {
    let voted = |number: usize| event.peak_points.map_or("-".into(), |_| number.to_string());
    vec![
        event.id.clone(),
        clock.format(event.trigger),
        clock.format(event.start),
        humantime::format_duration(Duration::from_secs(event.end.abs_diff(event.start))).to_string(),
        voted(event.peak_points.unwrap_or(0) as usize),
        voted(event.voting_channels.len()),
        event.origin.name().into(),
        if event.open { "open" } else { "closed" }.into(),
    ]
}

fn as_json(event: &Event, store: &Store) -> serde_json::Value {
    let mut row = json!(event);
    for (key, time) in [("start", event.start), ("end", event.end), ("trigger", event.trigger)] {
        row[key] = Clock::default().format(time).into();
    }
    row["file"] = events::record_path(store, &event.id).display().to_string().into();
    row
}
