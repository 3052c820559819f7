//! Loggers that write a row for each tip: with a running count, or with a 1.

use super::{
    Counting, Fault,
    state::{Last, TipCounts},
};
use crate::flags::PARTIAL;

impl Counting<'_> {
    /// The amount from `last` to the reading, or `None` if the reading is left out.
    pub(super) fn tips(&mut self, last: Last) -> Option<f64> {
        let reading = self.reading;
        let change = self.moved(last.level, reading.level);
        match self.note_count() {
            TipCounts::Ones => return Some(self.rows_amount()),
            TipCounts::UpToOne if change == 0.0 && self.height(reading.level) > 0.0 => {
                self.doubt_here(Fault::RepeatedOne);
                return Some(0.0);
            }
            _ => {}
        }
        if reading.minute > last.minute + 1 {
            // An edit has voided the rows in between, and so their tips.
            self.state.memory.forget_levels();
            return Some(change.clamp(0.0, self.rows_amount()));
        }
        if change > 0.0 && self.rows_explain(change) {
            return Some(self.rise(last));
        }
        let amount = self.total(last)?;
        // Two tips in one second leave one row.
        if !self.rows_explain(amount / 2.0) && reading.minute - last.read_at() > self.rule.max_gap_minutes {
            self.doubt_here(Fault::RowsLost(amount));
        }
        Some(amount)
    }

    /// The amount of the first minute with rows. Unless the count begins there, its first row may be no tip.
    pub(super) fn first_tips(&mut self) -> f64 {
        let height = self.height(self.reading.level);
        if self.note_count() == TipCounts::Ones {
            return self.rows_amount();
        }
        if self.rows_explain(height) {
            return height;
        }
        self.flags |= PARTIAL;
        self.rows_amount() - self.reading.scale.step
    }

    /// Whether the minute has a row for each tip of `amount`.
    pub(super) fn rows_explain(&self, amount: f64) -> bool {
        amount <= self.rows_amount() * (1.0 + 1e-6)
    }

    fn rows_amount(&self) -> f64 {
        f64::from(self.reading.rows.max(1)) * self.reading.scale.step
    }

    /// What the log has shown, with this reading.
    fn note_count(&mut self) -> TipCounts {
        let count = self.height(self.reading.level) / self.reading.scale.step;
        let seen = &mut self.state.memory.tip_counts;
        if count > 1.0 + 1e-6 {
            *seen = TipCounts::Running;
        } else if count < 1.0 - 1e-6 && *seen == TipCounts::Ones {
            *seen = TipCounts::UpToOne;
        }
        *seen
    }
}
