//! Simulated images of HARRIS H-300 event tapes.
//!
//! The layout is written out here from the paper, apart from the reader's, so that each tests the other.

use std::f64::consts::TAU;

use chrono::{Datelike, NaiveDate, NaiveDateTime, TimeDelta, Timelike};
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

/// Invented stations: four with three components, then those with one.
const STATIONS: [&str; 11] = ["SMA", "SMB", "SMC", "SMD", "SME", "SMF", "SMG", "SMH", "SMI", "SMJ", "SMK"];

/// An event to write to a tape.
#[derive(Clone, Debug, PartialEq)]
pub struct Event {
    /// The time of its first second, on the recorder's clock.
    pub first: NaiveDateTime,
    /// Its trigger time.
    pub trigger: NaiveDateTime,
    /// Whether years are written with four digits.
    pub long_years: bool,
    /// Each channel's station code and component.
    pub channels: Vec<(String, String)>,
    /// The counts, frame after frame at 120 Hz.
    pub frames: Vec<i16>,
}

impl Event {
    /// A volcanic long-period event on up to 19 channels: noise, then a decaying tone from the trigger on.
    fn volcanic(first: NaiveDateTime, seconds: usize, channels: usize, seed: u64) -> Self {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let lead = (seconds / 2).min(15);
        let components = |place| &["UD", "NS", "EW"][..if place < 4 { 3 } else { 1 }];
        let names = (0..).zip(STATIONS).flat_map(|(place, code)| {
            components(place).iter().map(move |component| (code.to_string(), component.to_string()))
        });
        let names: Vec<_> = names.take(channels).collect();
        let tone = rng.random_range(2.0..5.0);
        let arrivals: Vec<(f64, f64)> =
            names.iter().map(|_| (rng.random_range(0.0..0.4), rng.random_range(300.0..2400.0))).collect();
        let mut frames = Vec::with_capacity(120 * seconds * names.len());
        for frame in 0..120 * seconds {
            for (delay, size) in &arrivals {
                let since = (frame as f64 / 120.0 - lead as f64 - delay).max(0.0);
                let wave = size * (-since / 3.0).exp() * (TAU * tone * since).sin();
                frames.push((wave + rng.random_range(-12.0..12.0f64)).round().clamp(-2048.0, 2047.0) as i16);
            }
        }
        let trigger = first + TimeDelta::seconds(lead as i64);
        Self { first, trigger, long_years: false, channels: names, frames }
    }

    fn time(&self, time: NaiveDateTime) -> Vec<u8> {
        let year = time.year() as u32 % if self.long_years { 10_000 } else { 100 };
        words([year, time.month(), time.day(), time.hour(), time.minute(), time.second()].map(|v| v as i32))
    }

    /// The header record, then a record a second.
    fn records(&self, name: &str) -> Vec<u8> {
        let n = self.channels.len();
        let record = 333 * (7 + 120 * n).div_ceil(111);
        let seconds = self.frames.len() / (120 * n);
        let second = |index: usize| self.time(self.first + TimeDelta::seconds(index as i64));
        let unknown = |count: usize| words((0..count).map(|index| index as i32 % 51));
        let mut bytes = [
            format!("{name:9}").into_bytes(),
            unknown(2),
            words([n as i32]),
            unknown(1 + 2 * n),
            self.channels.iter().flat_map(|(station, _)| format!("{station:3}").into_bytes()).collect(),
            self.channels.iter().flat_map(|(_, component)| format!("{component:3}").into_bytes()).collect(),
            unknown(26 * n),
            self.time(self.trigger),
            unknown(n - 6),
            second(0),
            unknown(n - 6),
            second(seconds - 1),
            words([seconds as i32]),
        ]
        .concat();
        bytes.resize(record, 0);
        for (index, frames) in self.frames.chunks(120 * n).enumerate() {
            bytes.extend(
                [second(index), words([0]), words(frames.iter().map(|&count| count.into()))].concat(),
            );
            bytes.resize(record * (index + 2), 0);
        }
        bytes
    }
}

fn words(values: impl IntoIterator<Item = i32>) -> Vec<u8> {
    values.into_iter().flat_map(|value| [(value >> 16) as u8, (value >> 8) as u8, value as u8]).collect()
}

/// The image of a tape file that holds `events`. The last block is filled up with empty cells.
pub fn image(events: &[Event]) -> Vec<u8> {
    let name = events.first().map(|event| event.first.format("S1%y%m%d").to_string()).unwrap_or_default();
    let mut data = events.iter().map(|event| event.records(&name)).collect::<Vec<_>>().concat();
    data.resize(data.len().next_multiple_of(24 * 333), 0);
    let mut image = format!("{:78}", "SIMULATED TAPE, NOT A RECORDING").into_bytes();
    for (index, cell) in data.chunks(333).enumerate() {
        if index % 24 == 0 {
            image.extend([0xa5, 0x5a, 0xc3, 0x3c, 0x96, 0x69, 0xe1, 0x1e, 0x87]);
        }
        image.extend(words([index as i32 + 1]));
        image.extend(cell);
    }
    image
}

/// `count` events of `seconds` each, some hours apart. The network has 18 channels, and 19 for the last third.
pub fn events(count: usize, seconds: usize) -> Vec<Event> {
    let first = NaiveDate::from_ymd_opt(1991, 8, 30).and_then(|date| date.and_hms_opt(23, 59, 50));
    let event = |index: usize| {
        let first = first.unwrap_or_default() + TimeDelta::seconds(25_013 * index as i64);
        Event::volcanic(first, seconds, if 3 * index < 2 * count { 18 } else { 19 }, index as u64)
    };
    (0..count).map(event).collect()
}

/// The sample image, `data-samples/tape.img`.
pub fn sample() -> Vec<u8> {
    image(&events(3, 25))
}
