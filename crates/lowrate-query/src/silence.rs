//! What "silent" means, in `status` and in the monitor.

use lowrate_config::Channel;
use lowrate_store::DAY;

/// The newest value of a store that gets a day's file each night is never older than this many seconds.
const USUAL_MAX_AGE: i64 = 2 * DAY;

/// Whether at the time `now` a channel's `last` value is more than `max_age` seconds old, or it has none.
///
/// With no `max_age` given, a slow channel is also allowed two of its intervals. A closed channel is never silent.
pub fn is_silent(channel: &Channel, last: Option<i64>, now: i64, max_age: Option<i64>) -> bool {
    let max_age = max_age.unwrap_or(USUAL_MAX_AGE.max(2 * i64::from(channel.interval_at(now))));
    !is_closed(channel, now) && last.is_none_or(|last| now - last > max_age)
}

/// Whether at the time `now` a channel's `until` has passed.
pub fn is_closed(channel: &Channel, now: i64) -> bool {
    channel.until.is_some_and(|until| until <= now)
}
