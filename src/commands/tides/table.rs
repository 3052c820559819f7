//! A tidal analysis as tables for people.

use std::io;

use lowrate_config::time::Clock;
use lowrate_stages::tides::{Analysed, StepResponse, Wave};

use crate::output;

const WAVE_COLUMNS: [&str; 4] = ["amplitude", "error", "phase", "error"];

/// Prints the results of each channel. `by_window` puts the windows of a wave under each other.
pub(super) fn print(channels: &[Vec<Analysed>], by_window: bool, clock: Clock) -> io::Result<()> {
    let sections: Vec<&[Analysed]> = if by_window {
        channels.iter().map(Vec::as_slice).collect()
    } else {
        channels.iter().flat_map(|spans| spans.chunks(1)).collect()
    };
    for (index, section) in sections.into_iter().enumerate() {
        let (first, last) = (&section[0], &section[section.len() - 1]);
        let gap = if index == 0 { "" } else { "\n" };
        let (from, to) = (clock.format(first.from), clock.format(last.to));
        output::line(format_args!("{gap}{} from {from} to {to}", first.channel))?;
        let unit = if first.unit.is_empty() { "the channel's unit" } else { &first.unit };
        output::line(format_args!(
            "Amplitudes are in {unit}. Phases are in degrees {}; a lag is negative.\n",
            meridian(first)
        ))?;
        if by_window { print_windows(section, clock) } else { print_span(first) }?;
    }
    Ok(())
}

/// Where the phases belong.
pub(super) fn meridian(analysed: &Analysed) -> String {
    analysed.longitude.map_or("at Greenwich".into(), |longitude| format!("at longitude {longitude}"))
}

fn print_span(analysed: &Analysed) -> io::Result<()> {
    let row = |wave: &Wave| [vec![wave.name.to_owned()], wave_cells(wave)].concat();
    output::table(&[&["wave"], &WAVE_COLUMNS[..]].concat(), analysed.waves.values().map(row))?;
    for (input, response) in analysed.responses.iter().filter(|(_, response)| response.left_out.is_none()) {
        output::line(format_args!("\nResponse to a step in {input}{}", in_unit(response)))?;
        let hours: Vec<String> = response.hours.iter().map(usize::to_string).collect();
        let header: Vec<&str> = ["hours"].into_iter().chain(hours.iter().map(String::as_str)).collect();
        let size = response.step.iter().fold(0.0, |size: f64, step| size.max(step.abs()));
        let steps = response.step.iter().map(|&step| number(step, size / 100.0));
        output::table(&header, [["change".into()].into_iter().chain(steps).collect()])?;
    }
    let [before, after] = scatter_cells(analysed);
    output::line(format_args!("\nScatter of six-hour changes: {before} before the fit, {after} after it"))
}

fn print_windows(windows: &[Analysed], clock: Clock) -> io::Result<()> {
    let times = |window: &Analysed| {
        [window.from, window.to].map(|time| clock.local(time).format("%F %R").to_string())
    };
    let mut rows = Vec::new();
    for name in windows[0].waves.keys() {
        for window in windows {
            rows.push(
                [vec![(*name).to_owned()], times(window).into(), wave_cells(&window.waves[name])].concat(),
            );
        }
    }
    output::table(&[&["wave", "from", "to"], &WAVE_COLUMNS[..]].concat(), rows)?;

    output::line("\nScatter of six-hour changes, and the response to a step in each input\n")?;
    let mut header: Vec<String> = ["from", "to", "before", "after"].map(String::from).into();
    for input in windows[0].responses.keys() {
        header.extend([format!("{input} at once"), "at the last lag".into()]);
    }
    let row = |window: &Analysed| {
        let ends = window.responses.values().flat_map(response_cells);
        times(window).into_iter().chain(scatter_cells(window)).chain(ends).collect()
    };
    output::table(&header.iter().map(String::as_str).collect::<Vec<_>>(), windows.iter().map(row))
}

fn response_cells(response: &StepResponse) -> [String; 2] {
    match (response.step.first(), response.step.last(), response.hours.last()) {
        (Some(&first), Some(&last), Some(hours)) => {
            [three_digits(first), format!("{} ({hours} h)", three_digits(last))]
        }
        _ => ["-".into(), "-".into()],
    }
}

fn in_unit(response: &StepResponse) -> String {
    if response.unit.is_empty() { String::new() } else { format!(", in {}", response.unit) }
}

fn wave_cells(wave: &Wave) -> Vec<String> {
    // Two digits of the error show.
    let last_digit = (wave.amplitude_error / 10.0).max(wave.amplitude / 1e5);
    let amplitudes = [wave.amplitude, wave.amplitude_error].map(|value| number(value, last_digit));
    [amplitudes, [wave.phase, wave.phase_error].map(|degrees| number(degrees, 0.01))].concat()
}

fn scatter_cells(analysed: &Analysed) -> [String; 2] {
    [analysed.scatter.before, analysed.scatter.after].map(three_digits)
}

fn three_digits(value: f64) -> String {
    number(value, value.abs() / 100.0)
}

/// `value`, down to the first digit of `least`.
fn number(value: f64, least: f64) -> String {
    let decimals = if least > 0.0 { (-least.log10().floor()).clamp(0.0, 20.0) as usize } else { 0 };
    let text = format!("{value:.decimals$}");
    if text.chars().all(|c| "-0.".contains(c)) { text.replace('-', "") } else { text }
}
