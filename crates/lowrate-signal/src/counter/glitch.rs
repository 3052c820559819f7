//! Readings that leave the total's level and come straight back, as far as the look ahead shows.

use super::{Counting, Doubt, Fault, Reading, state::Last};
use crate::flags::SUSPECT;

/// A run of equal readings that begins with the one being judged.
pub(super) struct Plateau<'a> {
    /// How many readings it has.
    readings: usize,
    /// The minute of its last one.
    end: i64,
    /// The first reading at another level.
    pub(super) next: &'a Reading,
}

impl<'a> Counting<'a> {
    /// The reading's plateau, if it ends within `longest` readings and by the minute `until`.
    pub(super) fn plateau(&self, until: i64, longest: usize) -> Option<Plateau<'a>> {
        let mut before = self.reading;
        for (index, next) in self.later().take_while(|next| next.minute <= until).take(longest).enumerate() {
            if self.moved(before.level, next.level) != 0.0 {
                return Some(Plateau { readings: index + 1, end: before.minute, next });
            }
            before = next;
        }
        None
    }

    /// Leaves out the reading and those equal to it, if they are a glitch or an outage. Says whether it did.
    pub(super) fn skip_glitch(&mut self, last: Last) -> bool {
        if self.rule.glitch_readings == 0 {
            return false;
        }
        let reading = self.reading;
        let change = self.moved(last.level, reading.level);
        let Some(plateau) = self.plateau(self.last_minute_before_restart(change), usize::MAX) else {
            return false;
        };
        let (is_glitch, could_be_rain) = if change > 0.0 {
            let possible = self.is_possible(change, reading.minute - last.read_at());
            (self.is_high_glitch(last, &plateau, possible), possible || self.jump_taken_back(last).is_some())
        } else {
            let rise = self.moved(reading.level, plateau.next.level);
            (self.is_low_glitch(last, &plateau), self.is_possible(rise, plateau.next.minute - plateau.end))
        };
        if is_glitch {
            // After a long one, the rain of its whole time is counted in one hour.
            let long =
                plateau.readings > self.rule.glitch_readings || self.is_too_far(last, plateau.next.minute);
            self.skip_until(last, plateau.next.minute, could_be_rain || long);
        }
        is_glitch
    }

    /// Leaves out the readings before the minute `end`. The readings on both sides are still compared.
    pub(super) fn skip_until(&mut self, last: Last, end: i64, doubtful: bool) {
        let reading = self.reading;
        self.state.glitch_until = Some(end);
        if !self.is_too_far(last, reading.minute) {
            self.state.last = Some(Last { minute: end - 1, read: Some(last.read_at()), ..last });
        }
        if doubtful {
            self.state.memory.doubtful_glitch = true;
            let fault = Fault::Excursion { from: last.level, to: reading.level };
            self.doubts.push(Doubt { minutes: reading.minute..end, fault });
            self.flags |= SUSPECT;
        }
    }

    fn is_high_glitch(&self, last: Last, plateau: &Plateau, possible: bool) -> bool {
        let (high, back) = (self.reading.level, plateau.next.level);
        let (fall, from_old) = (self.moved(back, high), self.moved(last.level, back));
        if fall <= 0.0 {
            return false;
        }
        if plateau.readings > 1 && from_old != 0.0 && self.jump_taken_back(last).is_some() {
            return false;
        }
        let short = plateau.readings <= self.rule.glitch_readings;
        if !possible {
            return short || from_old.abs() < fall;
        }
        let restarts = self.restart_amount(high, back, plateau.next.minute - plateau.end).is_some();
        if plateau.readings == 1 {
            return from_old >= 0.0 || !restarts;
        }
        // Rain and then a restart also make a plateau, but that seldom ends on the very level where it began.
        let same_level = from_old == 0.0 && self.height(back) > 0.0;
        if short {
            same_level || (!restarts && from_old.abs() < fall)
        } else {
            same_level && !self.is_slip(high, back)
        }
    }

    fn is_low_glitch(&self, last: Last, plateau: &Plateau) -> bool {
        let (low, back) = (self.reading.level, plateau.next.level);
        let near_zero = self.is_near_zero(last.level, low);
        let beyond_old = self.moved(last.level, back);
        // If the total falls again at once, the fall may be true and the return a glitch. The lesser amount decides.
        let after_back = self.later().find(|later| later.minute > plateau.next.minute);
        let falls_again = after_back.is_some_and(|after| self.moved(last.level, after.level) < 0.0);
        if falls_again && beyond_old > if near_zero { self.height(low) } else { 0.0 } {
            return false;
        }
        if near_zero {
            return !self.restarted_while_silent(last) && self.takes_back(last.level, low, back);
        }
        beyond_old >= 0.0 && (plateau.readings <= self.rule.glitch_readings || !self.is_slip(last.level, low))
    }
}
