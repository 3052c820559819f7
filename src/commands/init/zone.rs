//! Where the observatory's hours and days begin.

use lowrate_config::{
    some_of,
    time::{Clock, Zone},
};

use super::files::Found;

/// The observatory's clock, if the `given` zone or the files show it. It adds to `unknown` what stays open.
pub(super) fn observatory_clock(
    given: Option<Zone>,
    found: &[Found],
    unknown: &mut Vec<String>,
) -> Option<Clock> {
    if given.is_none() && found.iter().any(Found::has_local_times) {
        unknown.push(
            "Some files state no time zone, so their times are read as UTC. If the logger's clock is in another zone, \
             set `timezone` in the job file before the first run."
                .into(),
        );
    }
    // Loggers anywhere write UTC, so it does not show where the observatory is.
    let all = found.iter().filter_map(|file| file.survey.zone).map(standard_time);
    let mut stated: Vec<Clock> = all.filter(|&clock| clock != Clock::default()).collect();
    stated.sort_by_key(|clock| clock.offset());
    stated.dedup();
    // Of two offsets an hour apart, the greater is summer time.
    let is_one_place = stated.last().is_some_and(|last| last.offset() - stated[0].offset() <= 3600);
    let clock = given.map(standard_time).or(is_one_place.then(|| stated[0]));
    if !stated.is_empty()
        && (given.is_none() && stated.len() > 1 || !stated.contains(&clock.unwrap_or_default()))
    {
        unknown.push(format!(
            "Check in which time zone your days begin. In channels.toml, `utc_offset` is {}, but the files give {}.",
            clock.unwrap_or_default(),
            some_of(&stated)
        ));
    }
    clock
}

/// A zone's offset outside summer time, this year.
fn standard_time(zone: Zone) -> Clock {
    let now = chrono::Utc::now().naive_utc();
    let offset = |days| {
        let local = now - chrono::TimeDelta::days(days);
        Some(local.and_utc().timestamp() - zone.instants(local).single()?)
    };
    [0, 91, 182, 273].into_iter().filter_map(offset).min().and_then(Clock::ahead_by).unwrap_or_default()
}
