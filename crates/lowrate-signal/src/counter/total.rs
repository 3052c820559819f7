//! The rule for a logger's running total.

use super::{
    Counting, Fault, Reset,
    restart::Daily,
    state::{Departure, Last},
};
use crate::flags::SUSPECT;

/// A total is near zero under this share of its old level.
const NEAR_ZERO: f64 = 0.25;
/// One change takes a jump back if it covers this share of it.
const TAKEN_BACK: f64 = 0.9;
/// A fall is a slip up to this share of the old level, or up to this many tips.
const SLIP_SHARE: f64 = 0.1;
const SLIP_TIPS: f64 = 10.0;

impl Counting<'_> {
    /// The amount from `last` to the reading, or `None` if the reading is left out.
    pub(super) fn total(&mut self, last: Last) -> Option<f64> {
        let steady = self.moved(last.level, self.reading.level) == 0.0;
        let amount = match self.daily_restart(last) {
            Daily::Counted(amount) => amount,
            Daily::Skipped => return None,
            Daily::NotHere if steady => 0.0,
            Daily::NotHere if self.skip_glitch(last) => return None,
            Daily::NotHere => self.changed(last),
        };
        self.state.memory.steady = steady;
        Some(amount)
    }

    /// The amount of a change that is no glitch.
    fn changed(&mut self, last: Last) -> f64 {
        let level = self.reading.level;
        if let Some(jump) = self.jump_taken_back(last) {
            if self.state.memory.zeroed.take().is_none() {
                self.state.memory.jumped = None;
            }
            let fault = Fault::Excursion { from: jump.before.level, to: jump.landing };
            self.doubt(jump.minute..self.reading.minute, fault);
            // The readings in between were false, so the comparison is with the one before them.
            return (self.changed(jump.before) - jump.counted).max(0.0);
        }
        let change = self.moved(last.level, level);
        if change < 0.0 {
            self.fall(last)
        } else if self.is_possible(change, self.reading.minute - last.read_at()) {
            self.rise(last)
        } else {
            self.state.memory.jumped = Some(self.departure(last, 0.0));
            self.state.memory.peak = None;
            self.doubt_here(Fault::Step(change));
            0.0
        }
    }

    /// The remembered jump that the change from `last` takes back, if any.
    pub(super) fn jump_taken_back(&self, last: Last) -> Option<Departure> {
        let level = self.reading.level;
        if let Some(zeroed) = self.state.memory.zeroed {
            return self.takes_back(zeroed.before.level, zeroed.landing, level).then_some(zeroed);
        }
        let jumped = self.state.memory.jumped?;
        let share = self.moved(last.level, level) / (jumped.before.level - jumped.landing);
        (share >= TAKEN_BACK && !self.is_near_zero(jumped.before.level, level)).then_some(jumped)
    }

    /// The amount of a rise that rain can explain.
    pub(super) fn rise(&mut self, last: Last) -> f64 {
        let level = self.reading.level;
        let change = self.moved(last.level, level);
        let mut amount = change;
        if let Some(peak) = self.state.memory.peak {
            // Up to the old level it may be rain, or the end of the slip.
            self.flags |= SUSPECT;
            amount = self.moved(peak, level).max(0.0);
            if self.moved(peak, level) >= 0.0 {
                self.state.memory.peak = None;
            }
        } else if change > 0.0 {
            let least = self.state.memory.least_rise.map_or(change, |least| least.min(change));
            self.state.memory.least_rise = Some(least);
        }

        let left_zero =
            self.state.memory.zeroed.is_some_and(|zeroed| !self.is_near_zero(zeroed.before.level, level));
        let memory = &mut self.state.memory;
        if left_zero {
            (memory.zeroed, memory.jumped) = (None, None);
        }
        memory.jumped.take_if(|jump| jump.landing < jump.before.level && level >= jump.before.level);
        for jump in [&mut memory.zeroed, &mut memory.jumped].into_iter().flatten() {
            jump.counted += amount;
        }
        amount
    }

    /// The amount of a fall: what has come since a restart, and otherwise nothing.
    fn fall(&mut self, last: Last) -> f64 {
        let level = self.reading.level;
        let restart = self.restart_amount(last.level, level, self.reading.minute - last.read_at());
        self.remember_fall(last, restart.unwrap_or(0.0));
        if restart.is_none() {
            self.doubt_here(Fault::Step(self.moved(last.level, level)));
        } else if self.rule.restart.is_some() {
            self.doubt_here(Fault::RestartOffTime);
        }
        restart.unwrap_or(0.0)
    }

    /// Keeps the old level, so that a return to it is not taken for rain. The fall has counted `counted`.
    pub(super) fn remember_fall(&mut self, last: Last, counted: f64) {
        let level = self.reading.level;
        let departure = self.departure(last, counted);
        let old = departure.before.level;
        self.state.memory.peak = None;
        if self.restart_amount(last.level, level, self.reading.minute - last.read_at()).is_some() {
            if self.rule.glitch_readings == 0 || self.restarted_while_silent(last) {
                self.state.memory.forget_levels();
            } else {
                self.state.memory.zeroed = Some(departure);
            }
        } else if self.is_slip(last.level, level) {
            self.state.memory.peak = Some(old);
        } else {
            self.state.memory.jumped = Some(departure);
        }
    }

    fn departure(&self, last: Last, counted: f64) -> Departure {
        let before = Last { level: self.state.memory.peak.unwrap_or(last.level), spread: None, ..last };
        Departure { before, minute: self.reading.minute, landing: self.reading.level, counted }
    }

    /// The amount in `minutes` from `old` to the lower level `new`, if the counter has started again.
    pub(super) fn restart_amount(&self, old: f64, new: f64, minutes: i64) -> Option<f64> {
        let amount = match self.rule.reset {
            Reset::Sawtooth => self.across_reset(self.moved(old, new))?,
            _ if self.is_near_zero(old, new) => self.height(new),
            _ => return None,
        };
        self.is_possible(amount, minutes).then_some(amount)
    }

    /// Whether `new` is near zero, for a total that stood at `old`. A tip log may start again with its first tip.
    pub(super) fn is_near_zero(&self, old: f64, new: f64) -> bool {
        let first_tips =
            self.rule.reset == Reset::EachTip && new < old && self.rows_explain(self.height(new));
        first_tips || self.height(new) <= NEAR_ZERO * self.height(old)
    }

    /// Whether a fall from `old` to `new` is so small that the total may creep back.
    pub(super) fn is_slip(&self, old: f64, new: f64) -> bool {
        let tip = self.state.memory.least_rise.unwrap_or(0.0);
        old - new <= (SLIP_SHARE * self.height(old)).max(SLIP_TIPS * tip) * (1.0 + 1e-9)
    }

    /// Whether a total that fell from `old` to `low` is back at its old level, or nearly, when it reads `level`.
    pub(super) fn takes_back(&self, old: f64, low: f64, level: f64) -> bool {
        level - low >= TAKEN_BACK * (old - low)
    }

    /// Whether a total of a single tip has gone while the logger wrote no rows. Its next tip then reads the old
    /// level again, as it must, so that is no sign of an outage.
    pub(super) fn restarted_while_silent(&self, last: Last) -> bool {
        let one_tip = self.state.memory.least_rise.is_some_and(|tip| self.height(last.level) < 1.5 * tip);
        one_tip && self.reading.minute > last.minute + 1
    }
}
