//! Cutting a channel's time into the fixed stretches that are searched.

use std::ops::Range;

use lowrate_config::Channel;

use crate::samples::spacing;

/// The samples of a stretch.
const STRETCH: i64 = 8 * 1440;

/// The times of one channel at which some suggestions begin.
pub(super) struct Stretch<'a> {
    pub(super) channel: &'a Channel,
    pub(super) span: Range<i64>,
    /// The seconds between its samples.
    pub(super) step: i64,
}

/// The stretches of `channel` that meet `span`.
pub(super) fn stretches(channel: &Channel, span: Range<i64>) -> Vec<Stretch<'_>> {
    let mut stretches = Vec::new();
    let mut time = span.start;
    while time < span.end {
        let step = spacing(channel, time);
        let start = time - time.rem_euclid(STRETCH * step);
        // A stretch has one spacing, so it ends where the interval changes.
        let changes = channel.setups[1..].iter().map(|setup| setup.from);
        let changes = changes.filter(|&from| spacing(channel, from - 1) != spacing(channel, from));
        let end = changes.clone().find(|&from| from > time).unwrap_or(i64::MAX).min(start + STRETCH * step);
        let start = changes.rev().find(|&from| from <= time).unwrap_or(i64::MIN).max(start);
        stretches.push(Stretch { channel, span: start..end, step });
        time = end;
    }
    stretches
}
