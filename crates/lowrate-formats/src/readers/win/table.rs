//! The channel table that goes with WIN files.

use std::path::Path;

use crate::{input::Input, report::Report};

/// Far above the table of a national network.
const MAX_MIB: u64 = 16;

/// A line of a WIN channel table.
#[derive(Clone, Debug, PartialEq)]
pub struct WinChannel {
    /// Its number as four hexadecimal digits, which is its input's name.
    pub number: String,
    /// The station's code.
    pub station: String,
    /// The component's code.
    pub component: String,
    /// What one count is in `unit`; `None` if the table gives no sensitivity.
    pub gain: Option<f64>,
    /// The sensor's unit.
    pub unit: String,
}

/// The channels of a file, if it is a WIN channel table.
pub fn win_channel_table(path: &Path) -> Option<Vec<WinChannel>> {
    let input = Input::open(path, &mut Report::default()).ok()?;
    let text = input.text(None, "a WIN channel table", MAX_MIB).ok()?;
    let lines = text.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#'));
    let channels: Vec<WinChannel> = lines.clone().filter_map(channel).collect();
    (2 * channels.len() > lines.count()).then_some(channels)
}

fn channel(line: &str) -> Option<WinChannel> {
    let cells: Vec<&str> = line.split_whitespace().take(13).collect();
    let [number, flag, _, station, component, _, _, sensitivity, unit, _, _, decibels, volts] = cells[..]
    else {
        return None;
    };
    let (number, _) = (u16::from_str_radix(number, 16).ok()?, flag.parse::<u8>().ok()?);
    // A table of numbers alone is data.
    [station, unit].iter().any(|code| code.parse::<f64>().is_err()).then_some(())?;
    let value = |text: &str| text.parse::<f64>().ok();
    let gain = || Some(value(volts)? / (value(sensitivity)? * 10f64.powf(value(decibels)? / 20.0)));
    Some(WinChannel {
        number: format!("{number:04X}"),
        station: station.into(),
        component: component.into(),
        gain: gain().filter(|gain| gain.is_normal()),
        unit: unit.into(),
    })
}
