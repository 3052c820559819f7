//! The span that a chart asks for, and the level that suits it.

use std::ops::Range;

use lowrate_config::time::Clock;
use lowrate_stages::Level;
use lowrate_store::DAY;

use crate::failure::{Failure, Result};

const YEAR: i64 = 366 * DAY;
const LEVELS: [Level; 4] = [Level::Second, Level::Minute, Level::Hourly, Level::Daily];

/// The longest span of each level, in seconds.
pub(crate) struct LevelSpans {
    /// For which it is chosen.
    usual: [i64; 4],
    /// For which it may be asked.
    most: [i64; 4],
}

/// Of thinned curves. A level serves as long as it is quick to read, since the next one loses brief spikes.
pub(crate) const CHART: LevelSpans = LevelSpans {
    usual: [3600, 32 * DAY, 3 * YEAR, 100 * YEAR],
    most: [2 * DAY, 93 * DAY, 21 * YEAR, 100 * YEAR],
};

/// Of the vector and the tensor, which are sent whole.
pub(crate) const SHAPE: LevelSpans = LevelSpans {
    usual: [3600, 8 * DAY, 93 * DAY, 100 * YEAR],
    most: [6 * 3600, 15 * DAY, 3 * YEAR, 100 * YEAR],
};

/// `time`, if it is far from overflow.
pub(crate) fn time(time: i64) -> Result<i64> {
    let out_of_range = || Failure::request(format_args!("{time} is not a time in seconds since 1970"));
    Clock::ALL_TIME.contains(&time).then_some(time).ok_or_else(out_of_range)
}

/// `from..to`, if it runs forward.
pub(crate) fn span(from: i64, to: i64) -> Result<Range<i64>> {
    (time(from)? < time(to)?)
        .then_some(from..to)
        .ok_or_else(|| Failure::request("`from` must be before `to`"))
}

impl LevelSpans {
    /// The level for `span`: the one `wanted`, or the next that reaches as far.
    pub(crate) fn level(&self, span: &Range<i64>, wanted: Option<Level>) -> Result<Level> {
        let limits = if wanted.is_some() { self.most } else { self.usual };
        let suits = |&level: &Level| Some(level) >= wanted && span.end - span.start <= limits[level as usize];
        LEVELS.into_iter().find(suits).ok_or_else(|| Failure::request("the span is over 100 years"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_level_follows_the_span_and_a_wish_holds_as_far_as_it_can() {
        let level = |seconds, wanted| CHART.level(&(0..seconds), wanted).ok();
        assert_eq!([600, 7 * DAY, YEAR, 20 * YEAR].map(|seconds| level(seconds, None).unwrap()), LEVELS);
        assert_eq!(level(600, Some(Level::Daily)), Some(Level::Daily));
        assert_eq!(level(DAY, Some(Level::Second)), Some(Level::Second));
        assert_eq!(level(YEAR, Some(Level::Second)), Some(Level::Hourly));
        assert_eq!(level(101 * YEAR, None), None);
    }
}
