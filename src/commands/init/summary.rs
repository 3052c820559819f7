//! What `init` says about the channels that it wrote.

use std::io;

use lowrate_config::some_of;

use super::{
    channels::{Plan, Planned},
    columns,
    constants_file::numbers,
};
use crate::{commands::inspect::rate_text, output};

/// The seconds that a minute value needs: half of the median's window.
const SHORTEST_SECONDS: f64 = 90.0;
/// The rows of the table that is printed.
const SHOWN: usize = 20;

/// Prints the channels, and names every column that gives none.
pub(super) fn show(plan: &Plan) -> io::Result<()> {
    let row = |Planned { id, input, .. }: &Planned| {
        let unit = input.unit.clone().unwrap_or("?".into());
        vec![id.clone(), rate_text(input), input.samples.to_string(), unit, numbers(&input.no_data)]
    };
    output::table(
        &["channel", "rate", "samples", "unit", "missing"],
        plan.channels.iter().take(SHOWN).map(row),
    )?;
    if plan.channels.len() > SHOWN {
        output::line(format_args!("and {} more", plan.channels.len() - SHOWN))?;
    }
    let left_out = [
        (&plan.bookkeeping, "they count rows or repeat the time"),
        (&plan.not_read, "they hold text, notes or nothing"),
        (&plan.empty, "they have no value"),
    ];
    for (names, why) in left_out.iter().filter(|(names, _)| !names.is_empty()) {
        output::line(format_args!("These columns get no channel, because {why}: {}", names.join(", ")))?;
    }
    Ok(())
}

fn is_too_short(channel: &Planned) -> bool {
    let seconds = channel.input.rate.map_or(0.0, |rate| channel.input.samples as f64 / rate);
    channel.interval() < 60 && seconds < SHORTEST_SECONDS
}

/// What the files do not say about the channels.
pub(super) fn questions(channels: &[Planned], has_station_xml: bool) -> Vec<String> {
    let mut questions = Vec::new();
    let mut ask = |test: &dyn Fn(&Planned) -> bool, sentence: &str| {
        let ids = some_of(channels.iter().filter(|channel| test(channel)).map(|channel| &channel.id));
        questions.extend((!ids.is_empty()).then(|| sentence.replace("{}", &ids)));
    };
    ask(
        &|channel| !channel.has_constants(),
        "What each channel measures. Values are as in the files until you set `kind`, `a` and `b` in channels.toml.",
    );
    ask(
        &|channel| has_station_xml && !channel.has_constants() && channel.input.unit.is_none(),
        "The gain of {}. The StationXML gives no sensitivity or polynomial for that name.",
    );
    ask(&|channel| channel.input.unit.is_none(), "The unit of {}.");
    ask(&|channel| !channel.input.no_data.is_empty(), "Whether the `missing` counts of {} do mean no data.");
    ask(
        &|channel| channel.habit.is_some() && !channel.is_counter(),
        "Whether {} is rain. It gets hourly amounts only as a counter; channels.toml says how.",
    );
    ask(
        &|channel| channel.is_counter(),
        "Whether {} is the rain so far each day, as it seems. It is written as a counter with a daily `restart`.",
    );
    ask(
        &|channel| columns::is_direction(&channel.input),
        "Whether {} is a direction. Directions are averaged as plain numbers, so the mean of 355° and 5° is 180°.",
    );
    let is_irregular = |channel: &Planned| !channel.input.regular || channel.input.rate.is_none();
    ask(
        &|channel| is_irregular(channel) && channel.interval() == 60,
        "The interval of {}. Each sample goes to its minute, and hours with none on the hour are null.",
    );
    ask(
        &|channel| is_irregular(channel) && channel.interval() > 60,
        "The interval of {}. Its samples are days apart, so each gives the daily value of its date.",
    );
    ask(
        &is_too_short,
        "More of {}. Under 90 s is no usable series: it is stored, but gives no minute value.",
    );
    for channel in channels {
        for doubt in channel.history.iter().flat_map(|history| &history.doubts) {
            questions.push(format!("Which constants {} needs. {doubt}", channel.id));
        }
    }
    questions
}
