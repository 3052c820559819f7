//! From the times that files write to instants: zones, clock changes, leap seconds and clock faults.

use chrono::{DateTime, MappedLocalTime};
use lowrate_config::time::Zone;

use crate::{Report, report::LEAP_SECONDS};

/// A second, in nanoseconds.
pub(crate) const SECOND: i64 = 1_000_000_000;
/// The start of 1950.
const EARLIEST: i64 = -631_152_000;
/// How many seconds a logger's clock may be ahead of ours.
const MOST_AHEAD: i64 = 2 * 86_400;

/// The words of a note, if `time`, in nanoseconds, cannot be right at the second `now`.
pub(crate) fn fault(time: i64, now: i64) -> Option<&'static str> {
    // The year 2200 keeps all arithmetic on nanoseconds far from overflow.
    let latest = now.saturating_add(MOST_AHEAD).min(7_258_118_400);
    match time.div_euclid(SECOND) {
        ..EARLIEST => Some("times before 1950 not stored (a clock fault)"),
        second if second > latest => Some("times over two days ahead not stored (a clock fault)"),
        _ => None,
    }
}

/// An instant in nanoseconds, for a message.
pub(crate) fn show(time: i64) -> String {
    DateTime::from_timestamp_nanos(time).format("%Y-%m-%dT%H:%M:%S%.fZ").to_string()
}

/// The median step between sorted or unsorted times that differ, made exact by the steps like it.
pub(crate) fn usual_step(times: &[i64]) -> Option<f64> {
    let mut steps: Vec<i64> =
        times.windows(2).map(|w| (w[1] - w[0]).abs()).filter(|&step| step > 0).collect();
    let middle = steps.len().checked_sub(1)? / 2;
    let median = *steps.select_nth_unstable(middle).1;
    let alike = steps.iter().filter(|&&step| (step - median).abs() <= median / 3);
    Some(alike.clone().map(|&step| step as f64).sum::<f64>() / alike.count() as f64)
}

/// The samples a second at `step` nanoseconds: a whole rate or interval, where rounded times hide one.
pub(crate) fn rate_of(step: f64) -> f64 {
    let whole = |value: f64| ((value.round() / value - 1.0).abs() < 2e-3).then(|| value.round());
    whole(1e9 / step).or(whole(step / 1e9).map(f64::recip)).unwrap_or(1e9 / step)
}

/// A time as it was written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Stamp {
    /// Since 1970: in UTC if `zoned`, else on the logger's clock.
    pub(crate) seconds: i64,
    pub(crate) nanos: u32,
    pub(crate) zoned: bool,
    /// Whether it lies in a second numbered 60.
    pub(crate) leap: bool,
}

impl Stamp {
    /// The time `count` parts of a second after 1970, `parts` of which make a second.
    pub(crate) fn since_1970(count: i64, parts: i64, zoned: bool) -> Self {
        let nanos = (count.rem_euclid(parts) * (SECOND / parts)) as u32;
        Self { seconds: count.div_euclid(parts), nanos, zoned, leap: false }
    }

    /// In UTC, if it carries no zone and its column states an `offset`.
    pub(crate) fn at_offset(self, offset: Option<i64>) -> Self {
        match offset.filter(|_| !self.zoned) {
            Some(offset) => Self { seconds: self.seconds.saturating_sub(offset), zoned: true, ..self },
            None => self,
        }
    }

    /// Its instant in nanoseconds; two or none around a clock change.
    pub(crate) fn instants(self, zone: Zone) -> MappedLocalTime<i64> {
        let seconds = match (zone, DateTime::from_timestamp(self.seconds, 0)) {
            (Zone::Fixed(clock), _) if !self.zoned => {
                MappedLocalTime::Single(self.seconds.saturating_sub(clock.offset()))
            }
            (_, Some(local)) if !self.zoned => zone.instants(local.naive_utc()),
            _ => MappedLocalTime::Single(self.seconds),
        };
        seconds.map(|seconds| seconds.saturating_mul(SECOND).saturating_add(self.nanos.into()))
    }
}

/// Turns a file's stamps into instants.
pub(crate) struct Timekeeper {
    pub(crate) zone: Zone,
    pub(crate) now: i64,
    /// What places in the file are counted in: "line", "row" or "byte".
    pub(crate) unit: &'static str,
    /// What the order of the rows says about repeated times, once it has been asked.
    pub(crate) repeats: Option<crate::repeats::Repeats>,
}

impl Timekeeper {
    /// Whether `repeats` must be filled in before these stamps can be placed.
    pub(crate) fn needs_order(&self, stamps: &[Stamp]) -> bool {
        let repeated = |stamp: &Stamp| matches!(stamp.instants(self.zone), MappedLocalTime::Ambiguous(..));
        matches!(self.zone, Zone::Named(_)) && self.repeats.is_none() && stamps.iter().any(repeated)
    }

    /// The instant in nanoseconds of the stamp at `place`, or nothing and the reason in `report`.
    pub(crate) fn instant(&self, stamp: Stamp, place: u64, report: &mut Report) -> Option<i64> {
        let Self { zone, unit, .. } = self;
        let written = || {
            let time = DateTime::from_timestamp(stamp.seconds, 0);
            time.map_or("a time beyond the calendar".into(), |time| time.naive_utc().to_string())
        };
        if stamp.leap {
            report.note(LEAP_SECONDS, 1, || format!("{unit} {place}"));
            return None;
        }
        let time = match stamp.instants(*zone) {
            MappedLocalTime::Single(time) => Ok(time),
            MappedLocalTime::Ambiguous(first, second) => {
                let later = self.repeats.as_ref().and_then(|repeats| repeats.is_later(place));
                later.map(|later| if later { second } else { first }).ok_or(
                    "comes twice, when the clocks go back, and the file's order does not say which is meant",
                )
            }
            MappedLocalTime::None => Err("is skipped when the clocks go forward"),
        };
        match time.map(|time| (time, fault(time, self.now))) {
            Ok((time, None)) => return Some(time),
            Ok((_, Some(fault))) => report.note(fault, 1, || format!("{} at {unit} {place}", written())),
            // One message stands for the whole hour.
            Err(cause) if report.damage.iter().any(|said| said.contains(cause)) => {}
            Err(cause) => report.damaged(|| {
                format!(
                    "{unit} {place}: in {zone}, {} {cause}; that hour is left out. If the logger keeps \
                     one offset all year, set `timezone` to it, as \"-08:00\"",
                    written()
                )
            }),
        }
        None
    }
}
