//! The habits by which a rain logger is recognised.

use std::collections::BTreeSet;

use lowrate_config::{encoding::folded, time::Clock};
use lowrate_formats::{CountRange, InputSurvey, Sample};

const DAY_MINUTES: i64 = 1440;
const MINUTE_NANOSECONDS: i64 = 60_000_000_000;
/// A fall between samples further apart than this many minutes does not show when it happened.
const LONGEST_STEP: i64 = 6 * 60;

/// What a logger writes, if its column is rain.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Habit {
    /// A row for each tip, with a running count or a 1.
    Tips,
    /// A row whenever the total changes.
    TotalAtEachChange,
    /// A total that starts again this many minutes after midnight, in observatory time.
    DailyTotal {
        restart: i64,
    },
    Total,
    Amounts,
}

pub(super) fn is_named_rain(input: &InputSurvey) -> bool {
    // The `rain` of `strain` and `drainage` is none.
    let name = folded(&input.name).replace("strain", "").replace("drain", "").replace("multip", "");
    ["rain", "precip", "prcp", "tip", "pioggia", "niederschlag", "雨量", "降水"]
        .iter()
        .any(|word| name.contains(word))
}

/// The habit of a series that may be rain.
pub(super) fn habit(input: &InputSurvey, clock: Clock) -> Option<Habit> {
    let CountRange { low, high } = input.range.filter(|range| range.low >= 0.0)?;
    let (is_named, is_total) = (is_named_rain(input), input.rises > 10 * input.falls);
    // Tips at a steady rate may look regular, but no logger samples every 97 s.
    let is_odd_step = input.rate.is_some_and(|rate| rate < 0.1 && rate.recip().round() % 5.0 != 0.0);
    let has_long_pauses = input.spans.len() > 1 && (is_named || is_odd_step);
    let rises_each_row = is_total && 2 * (input.equal_rises + 2) > input.samples;
    let is_whole = input.kept.iter().all(|sample| sample.count.fract() == 0.0);
    let by_one = is_whole && high - low < 1.5 * input.rises as f64;
    if (!input.regular || has_long_pauses) && ((rises_each_row && by_one) || (low == 1.0 && high == 1.0)) {
        return Some(Habit::Tips);
    }
    if let Some(restart) = daily_restart(&input.kept, clock) {
        return Some(Habit::DailyTotal { restart });
    }
    // Readings by hand are irregular too, but days apart.
    let is_rare = input.rate.is_some_and(|rate| rate.recip() >= 86_400.0);
    if is_total && !input.regular && (is_named || !is_rare) {
        return Some(Habit::TotalAtEachChange);
    }
    is_named.then_some(if is_total { Habit::Total } else { Habit::Amounts })
}

/// The minute of the day at which a total starts again, if nearly all its falls are there.
fn daily_restart(samples: &[Sample], clock: Clock) -> Option<i64> {
    let minute = |sample: &Sample| sample.time.div_euclid(MINUTE_NANOSECONDS) + clock.offset() / 60;
    let steps = || samples.windows(2).filter(|pair| minute(&pair[1]) - minute(&pair[0]) <= LONGEST_STEP);
    // The reading of that very minute may be taken before the restart or after it.
    let includes = |pair: &[Sample], restart: i64| {
        (restart - minute(&pair[0])).rem_euclid(DAY_MINUTES) <= minute(&pair[1]) - minute(&pair[0])
    };
    let falls: Vec<&[Sample]> = steps().filter(|pair| pair[1].count < pair[0].count).collect();
    let holds: Vec<&[Sample]> =
        steps().filter(|pair| pair[0].count > 0.0 && pair[1].count == pair[0].count).collect();
    if falls.is_empty() || holds.len() < falls.len() {
        return None;
    }
    let ends = falls.iter().flat_map(|pair| pair.iter()).map(|sample| minute(sample).rem_euclid(DAY_MINUTES));
    let mut candidates: Vec<i64> = ends.chain([0]).collect::<BTreeSet<_>>().into_iter().collect();
    // Midnight, then the 09:00 at which rain days begin in many countries, then other whole hours.
    candidates.sort_by_key(|&restart| (restart != 0, restart != 9 * 60, restart % 60 != 0));
    candidates.into_iter().find(|&restart| {
        let restarts = falls
            .iter()
            .filter(|pair| includes(pair, restart) && pair[1].count <= pair[0].count / 2.0)
            .count();
        let is_carried_over = |three: &&[Sample]| {
            let is_level = three[0].count > 0.0 && three.iter().all(|sample| sample.count == three[0].count);
            is_level && includes(&three[..2], restart) && includes(&three[1..], restart)
        };
        let carried_over = samples.windows(3).filter(is_carried_over).count();
        let is_habit = restarts >= 2 || (restarts == 1 && restart == 0);
        is_habit && 5 * restarts >= 4 * (falls.len() + carried_over)
    })
}

impl Habit {
    /// The lines for its channel. With `is_counter` they are keys, and otherwise advice in comments.
    pub(super) fn lines(self, is_counter: bool) -> String {
        let (what, keys) = match self {
            Self::Tips => (
                "counts a bucket's tips, a row for each",
                "a = 0.2  # mm per tip\nreset = \"each-tip\"  # an hour with no row is dry".into(),
            ),
            Self::TotalAtEachChange => (
                "is a total of rain, with a row at each change",
                "reset = \"to-zero\"\nmax_gap_minutes = 527040  # no row means no rain, for up to a year".into(),
            ),
            Self::DailyTotal { restart } => (
                "is a rain total that starts from zero each day",
                format!(
                    "reset = \"to-zero\"\nrestart = \"{:02}:{:02}\"  # CHECK: the time of day at which the total \
                     starts from zero",
                    restart / 60,
                    restart % 60
                ),
            ),
            Self::Total => ("is a running total of rain", "reset = \"to-zero\"".into()),
            Self::Amounts => (
                "is rain",
                "reset = \"each-sample\"  # for amounts since the last sample; \"to-zero\" for a running total".into(),
            ),
        };
        if is_counter {
            return keys + "\n";
        }
        format!("# If it {what}: set kind = \"rain-counter\", and add\n# {}\n", keys.replace('\n', "\n# "))
    }
}
