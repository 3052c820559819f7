//! A logger that follows summer time, though its source has one offset all year.

use chrono::{DateTime, MappedLocalTime};
use lowrate_config::time::Zone;

pub(super) const HINT: &str = "jump(s) of one hour fall in a night when clocks change. If the logger follows \
    summer time, set `timezone` to the name of its zone, such as \"Europe/Rome\"";

/// One place for each of the common rules.
const PLACES: [&str; 7] = [
    "Europe/Berlin",
    "Europe/London",
    "Europe/Athens",
    "America/New_York",
    "America/Santiago",
    "Australia/Sydney",
    "Pacific/Auckland",
];
const HOUR: i64 = 3600;

/// Follows the local times of a file, in seconds since 1970.
#[derive(Default)]
pub(super) struct ClockChanges {
    last: i64,
    step: i64,
}

impl ClockChanges {
    /// A place whose clocks changed just as the file's did before this time.
    #[inline]
    pub(super) fn push(&mut self, time: i64) -> Option<&'static str> {
        let Self { last, step: usual } = *self;
        let step = time.saturating_sub(last);
        if step == 0 {
            return None;
        }
        *self = Self { last: time, step };
        if !(1..=HOUR).contains(&usual) || step.abs_diff(usual) != HOUR.unsigned_abs() {
            return None;
        }
        let instants = |place: &str, local: i64| {
            Some(place.parse::<Zone>().ok()?.instants(DateTime::from_timestamp(local, 0)?.naive_utc()))
        };
        PLACES.into_iter().find(|place| match step > usual {
            true => instants(place, last + usual) == Some(MappedLocalTime::None),
            false => matches!(instants(place, time), Some(MappedLocalTime::Ambiguous(..))),
        })
    }
}
