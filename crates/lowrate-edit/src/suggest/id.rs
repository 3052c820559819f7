//! A suggestion's id: the minute at which it begins, a hash of its channel, and a hash of the rest.

use std::ops::Range;

use lowrate_config::time::Clock;
use xxhash_rust::xxh3::xxh3_64;

use crate::Kind;

fn channel_part(channel: &str) -> String {
    format!("{:03x}", xxh3_64(channel.as_bytes()) & 0xfff)
}

/// Dismissals in the ledger refer to it, so it must never change.
pub(super) fn of(channel: &str, kind: Kind, range: &Range<i64>) -> String {
    let rest = xxh3_64(format!("{channel} {kind} {}", range.end).as_bytes()) & 0xffff;
    format!("{:08x}-{}{rest:04x}", (range.start - Clock::ALL_TIME.start) / 60, channel_part(channel))
}

/// Where the suggestion begins, and a test that its channel's id passes.
pub(super) fn parse(id: &str) -> Option<(i64, impl Fn(&str) -> bool)> {
    let (minute, hashes) =
        id.split_once('-').filter(|(minute, hashes)| (minute.len(), hashes.len()) == (8, 7))?;
    let from = Clock::ALL_TIME.start + 60 * i64::from(u32::from_str_radix(minute, 16).ok()?);
    Some((from, move |channel: &str| hashes.starts_with(&channel_part(channel))))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_id_gives_back_its_time_and_channel() {
        for from in [-86_400, 1_709_251_260] {
            let id = of("IWT.TILT.N", Kind::Offset, &(from..from + 180));
            let (time, fits) = parse(&id).unwrap();
            assert!(time == from && fits("IWT.TILT.N") && !fits("IWT.TILT.E"));
            assert_ne!(id, of("IWT.TILT.N", Kind::Gap, &(from..from + 180)));
        }
        assert!(["", "7", "zzzzzzzz-1234567", "地震-1234567"].iter().all(|id| parse(id).is_none()));
    }
}
