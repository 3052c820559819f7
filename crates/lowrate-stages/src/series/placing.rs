//! The minute to which a slow channel's sample goes.

use std::ops::Range;

use lowrate_config::{Channel, MinuteRule, Setup, Stamp, time::Clock};
use lowrate_signal::slow::{self, Quantity};
use lowrate_store::{DAY, Day};
use serde::Serialize;

use super::seconds::Received;

#[derive(Debug, PartialEq, Serialize)]
pub(crate) struct Placing {
    pub(crate) quantity: Quantity,
    interval: u32,
    stamp: Option<Stamp>,
    /// Where dates begin, if the samples are daily values.
    dates: Option<Clock>,
}

impl Placing {
    pub(crate) fn of(channel: &Channel, setup: &Setup, quantity: Quantity, clock: Clock) -> Self {
        Self {
            quantity,
            interval: setup.interval,
            stamp: channel.stamp,
            dates: setup.is_daily().then_some(clock),
        }
    }

    /// What is added to a sample's time, so that an amount stands at the end of its period.
    fn to_end_of_period(&self) -> i64 {
        let is_moved =
            self.quantity == Quantity::Amount && self.stamp == Some(Stamp::Start) && self.dates.is_none();
        if is_moved { self.interval.into() } else { 0 }
    }

    /// The most seconds by which a sample is moved, beyond rounding.
    pub(crate) fn greatest_move(&self) -> i64 {
        if self.dates.is_some() { DAY + DAY / 2 } else { self.to_end_of_period() }
    }

    /// The minute of `sample`, in seconds. `epoch` is the time of these constants.
    ///
    /// Rounding never takes a sample out of its epoch, where other constants would calibrate it.
    pub(crate) fn minute(&self, sample: &Received, epoch: &Range<i64>) -> Option<i64> {
        let (first, last) = ((epoch.start + 59).div_euclid(60) * 60, (epoch.end - 1).div_euclid(60) * 60);
        if first > last {
            return None;
        }
        let own = slow::minute_of(sample.second + self.to_end_of_period(), self.interval, self.quantity);
        let minute = own.clamp(first, last);
        Some(self.dates.map_or(minute, |clock| self.within_its_date(sample, minute, clock)))
    }

    /// The minute of a daily sample. It lies in the date that the sample is the value of.
    fn within_its_date(&self, sample: &Received, minute: i64, clock: Clock) -> i64 {
        // A logger's clock may be some seconds off the end of its period.
        let in_its_date = match self.stamp {
            // The file's zone may differ from the observatory's, so the nearest midnight is the date's.
            _ if sample.is_date => sample.second + DAY / 2,
            Some(Stamp::End) => sample.second - 30,
            Some(Stamp::Start) => sample.second + 30,
            None => sample.second,
        };
        let first = Day::of(in_its_date + clock.offset()).start() - clock.offset();
        let last = first + DAY - 60;
        let is_counter = self.quantity != Quantity::Level;
        if is_counter && (sample.is_date || self.stamp == Some(Stamp::Start)) {
            // What is counted at a date's first minute belongs to the date before.
            last
        } else if sample.is_date {
            first
        } else {
            minute.clamp(first, last)
        }
    }
}

/// The seconds on each side of a minute in which the ends of its line lie.
pub(crate) fn lines_margin(rule: &MinuteRule) -> i64 {
    match *rule {
        MinuteRule::Placed { reach, .. } if reach > 0 => reach + 180,
        _ => 0,
    }
}
