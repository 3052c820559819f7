//! The paper's rule for its sawtooth integrator.

use super::{Counting, Fault, Scale, state::Last};

impl Counting<'_> {
    /// The amount from `last` to the reading, or `None` if the reading begins a glitch.
    pub(super) fn sawtooth(&mut self, last: Last) -> Option<f64> {
        let rise = self.moved(last.level, self.reading.level);
        if rise < 0.0
            && let Some(plateau) = self.plateau(i64::MAX, self.rule.glitch_readings)
            && self.moved(last.level, plateau.next.level) >= 0.0
        {
            self.state.glitch_until = Some(plateau.next.minute);
            return None;
        }
        let amount = if rise >= 0.0 { Some(rise) } else { self.across_reset(rise) };
        match amount.filter(|amount| self.is_possible(*amount, self.reading.minute - last.minute)) {
            Some(amount) => Some(amount),
            None if self.is_too_far(last, self.reading.minute) => Some(f64::NAN),
            None => {
                self.doubt_here(Fault::Step(rise));
                Some(0.0)
            }
        }
    }

    /// The amount that a sawtooth counted, if a change by `fall` is its reset.
    pub(super) fn across_reset(&self, fall: f64) -> Option<f64> {
        let Scale { step, steps, .. } = self.reading.scale;
        let is_reset = fall < -self.rule.reset_fraction * steps * step - step / 1e6;
        is_reset.then(|| ((fall / step).round() + steps).max(0.0) * step)
    }
}
