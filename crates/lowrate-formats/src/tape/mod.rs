//! Images of HARRIS H-300 event tapes.
//!
//! The layout is that of Nakano, Kumagai and Oikawa (2003), "Retrieval of Seismic Data Recorded on
//! Open-reel-type Magnetic Tapes (MT) by Using Existing Devices".

mod cells;
mod event;
mod probe;
#[cfg(test)]
mod tests;

use std::fmt;

use cells::{BLOCK, BLOCK_HEADER, CELL, CELLS_A_BLOCK, Cells, FILE_HEADER, Fault};
use chrono::NaiveDateTime;
pub use event::{Event, Header, RATE};
pub use probe::{HEAD_BYTES, Period, Probe, TextRun, probe};

/// The unit of a tape's physical values.
pub const UNIT: &str = "m/s";

/// What turns counts into ground velocity. The defaults are those of the Kusatsu-Shirane network.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Sensor {
    /// The digitiser's step.
    pub volts_per_count: f64,
    /// The amplifier's gain.
    pub gain_db: f64,
    /// The seismometer's volts for 1 m/s.
    pub sensitivity: f64,
}

impl Default for Sensor {
    fn default() -> Self {
        Self { volts_per_count: 10.0 / 4096.0, gain_db: 54.0, sensitivity: 240.0 }
    }
}

impl Sensor {
    /// The m/s of one count.
    pub fn velocity_per_count(self) -> f64 {
        self.volts_per_count / 10f64.powf(self.gain_db / 20.0) / self.sensitivity
    }
}

/// A stretch of an image that gives no event.
#[derive(Clone, Debug, PartialEq)]
pub struct Damage {
    /// Where the fault is.
    pub offset: usize,
    /// What it is.
    pub cause: String,
    /// The trigger time of the event that it spoils, if its header could be read.
    pub lost: Option<NaiveDateTime>,
    /// Where the next event's header is, if there is one.
    pub resumes: Option<usize>,
}

impl fmt::Display for Damage {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "byte {0} ({0:#x}): {1}", self.offset, self.cause)?;
        if let Some(trigger) = self.lost {
            write!(f, "; the event triggered at {trigger} is left out")?;
        }
        self.resumes.map_or(Ok(()), |offset| write!(f, "; reading continues at byte {offset}"))
    }
}

/// Whether the beginning of a file, up to [`HEAD_BYTES`], holds an event's header in a tape's framing.
pub fn recognise(head: &[u8]) -> bool {
    find_event(&head[..head.len().min(HEAD_BYTES)], 0).is_some()
}

/// Each whole event of an image, and each stretch of damage, in order.
pub fn events(image: &[u8]) -> impl Iterator<Item = Result<Event, Damage>> {
    let mut next = Some(Cells::at(image, FILE_HEADER + BLOCK_HEADER, 0));
    let mut unread = 0;
    std::iter::from_fn(move || {
        let mut cells = next.take()?;
        if cells.skip_filling() {
            return None;
        }
        let (start, mut lost) = (cells.offset(), None);
        let event = Header::read(&mut cells).and_then(|header| {
            (lost, unread) = (Some(header.trigger), start + 1);
            header.read_seconds(&mut cells)
        });
        Some(match event {
            Ok(event) => {
                next = Some(cells);
                Ok(event)
            }
            Err(Fault { offset, cause }) => {
                // Missing bytes bring a header before the place where it was due.
                next = find_event(image, unread.max(start.saturating_sub(CELL)));
                Err(Damage { offset, cause, lost, resumes: next.as_ref().map(Cells::offset) })
            }
        })
    })
}

/// The first cell from byte `from` on that begins an event, wherever the damage has moved it.
fn find_event(image: &[u8], from: usize) -> Option<Cells<'_>> {
    (from..image.len()).filter(|&offset| event::may_begin(&image[offset..])).find_map(|offset| {
        // Its place in its block is the one from which the cells count on furthest.
        let places = (0..CELLS_A_BLOCK).map(|place| Cells::at(image, offset, place));
        places.max_by_key(Cells::valid_ahead).filter(|cells| Header::read(&mut cells.clone()).is_ok())
    })
}

/// Whether an image of `len` bytes ends inside a block, as a cut one does even if its last event is whole.
pub fn ends_inside_a_block(len: usize) -> bool {
    len % BLOCK != FILE_HEADER
}

/// What an image holds.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Summary {
    /// The header of each whole event.
    pub events: Vec<Header>,
    /// The damage.
    pub damage: Vec<Damage>,
}

/// Checks a whole image without keeping its samples.
pub fn summarise(image: &[u8]) -> Summary {
    let mut summary = Summary::default();
    for found in events(image) {
        match found {
            Ok(event) => summary.events.push(event.header),
            Err(damage) => summary.damage.push(damage),
        }
    }
    summary
}
