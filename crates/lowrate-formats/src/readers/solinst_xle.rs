//! Solinst `.xle`: XML with a header for each channel and an element for each reading.

use std::collections::BTreeMap;

use lowrate_config::Format;

use super::solinst::{Channel, column_names};
use crate::{
    facts::Logger,
    input::Input,
    recognition::{FileStart, Fit},
    report::Stop,
    scan::{FormatReader, Scan},
    table::{self, Declared},
    xml::{self, Element},
};

pub(super) const READER: FormatReader = FormatReader { format: Format::Text, recognise, read };

/// No logger of this maker has more than four.
const MAX_CHANNELS: usize = 16;

fn recognise(start: &FileStart) -> Fit {
    Fit::by_signature(start.text().trim_start().starts_with('<') && start.text().contains("<Body_xle"))
}

/// The texts of one reading.
#[derive(Default)]
struct Reading {
    line: u64,
    date: String,
    time: String,
    millis: String,
    /// By channel number.
    values: BTreeMap<usize, String>,
}

#[derive(Default)]
struct Content {
    logger: Logger,
    channels: BTreeMap<usize, Channel>,
    readings: Vec<Reading>,
    /// The one whose element is open.
    reading: Reading,
}

/// The 1 of `ch1` or of `Ch1_data_header`.
fn channel_number(name: &str, suffix: &str) -> Result<Option<usize>, String> {
    let lower = name.to_ascii_lowercase();
    match lower.strip_prefix("ch").and_then(|rest| rest.strip_suffix(suffix)?.parse().ok()) {
        Some(number) if number > MAX_CHANNELS => {
            Err(format!("a channel number is over {MAX_CHANNELS}, which is the limit"))
        }
        number => Ok(number),
    }
}

impl Content {
    fn take(&mut self, parents: &[Element], element: &Element) -> Result<(), String> {
        let text = element.text();
        let path: Vec<&str> =
            parents.iter().chain([element]).skip(1).map(|element| element.name.as_str()).collect();
        match path[..] {
            ["Data", _] if !self.reading.values.is_empty() => {
                self.readings.push(Reading { line: element.line, ..std::mem::take(&mut self.reading) });
            }
            ["Data", _] => self.reading = Reading::default(),
            ["Data", _, "Date"] => self.reading.date = text,
            ["Data", _, "Time"] => self.reading.time = text,
            ["Data", _, "ms"] => self.reading.millis = text,
            ["Data", _, name] => {
                if let Some(number) = channel_number(name, "")? {
                    self.channels.entry(number).or_default();
                    self.reading.values.insert(number, text);
                }
            }
            [_, "Serial_number"] if !text.is_empty() => self.logger.serial = Some(text),
            [_, "Location"] if !text.is_empty() => self.logger.site = Some(text),
            [header, key @ ("Identification" | "Unit")] => {
                if let Some(number) = channel_number(header, "_data_header")? {
                    let channel = self.channels.entry(number).or_default();
                    *(if key == "Unit" { &mut channel.unit } else { &mut channel.name }) = text;
                }
            }
            _ => {}
        }
        Ok(())
    }

    /// The readings as rows with tabs, each on the line that it has in the XML, so that messages point there.
    fn table(&self) -> Vec<u8> {
        let (mut table, mut line) = (String::from('\u{feff}'), 1);
        for reading in &self.readings {
            let skipped = reading.line.saturating_sub(line);
            table.extend(std::iter::repeat_n('\n', skipped as usize));
            let millis = if reading.millis.is_empty() { "0" } else { &reading.millis };
            table += &format!(
                "{} {}\t{millis}",
                reading.date,
                if reading.time.is_empty() { "?" } else { &reading.time }
            );
            for number in self.channels.keys() {
                table.push('\t');
                table += reading.values.get(number).map_or("", String::as_str);
            }
            table.push('\n');
            line += skipped + 1;
        }
        table.into_bytes()
    }
}

fn read(input: &Input, scan: &mut Scan) -> Result<(), Stop> {
    scan.facts.form = "Solinst .xle".into();
    let mut content = Content::default();
    let outcome = xml::walk(&xml::text(input, scan.source.encoding)?, |parents, element| {
        content.take(parents, element)
    });
    let channels = column_names(&content.channels);
    let units = content.channels.values().map(|channel| channel.unit.clone());
    let declared = Declared {
        form: Some("Solinst .xle"),
        units: channels.iter().cloned().zip(units).collect(),
        columns: ["time".into(), "ms".into()].into_iter().chain(channels).collect(),
        logger: content.logger.clone(),
        ..Declared::default()
    };
    table::read(&input.converted(content.table()), &declared, scan)?;
    Ok(outcome?)
}
