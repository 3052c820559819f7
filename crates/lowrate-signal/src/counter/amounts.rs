//! Loggers that give the amount since their last sample.

use super::{Counting, Fault, Origin};

/// The time that a first sample is taken to cover, since nothing shows when it began.
const FIRST_SAMPLE_MINUTES: i64 = 31 * 1440;

impl Counting<'_> {
    /// The reading's own amount, unless it is more than can have fallen since the last sample.
    pub(super) fn own_amount(&mut self) -> Option<f64> {
        let reading = self.reading;
        if reading.origin != Origin::Read {
            return Some(0.0);
        }
        let since_last = self.state.last.map(|last| reading.minute - last.minute);
        let until_next = || self.later().next().map(|next| next.minute - reading.minute);
        let minutes = since_last.or_else(until_next).unwrap_or(FIRST_SAMPLE_MINUTES);
        self.accept();
        if self.is_possible(reading.level, minutes) {
            return Some(reading.level);
        }
        self.doubt(reading.minute..reading.minute + 1, Fault::Excess(reading.level));
        Some(0.0)
    }
}
