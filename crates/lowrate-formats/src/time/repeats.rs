//! Local times that come twice when the clocks go back, settled by the order of the rows.

use std::ops::RangeInclusive;

use chrono::MappedLocalTime;
use lowrate_config::time::Zone;

use super::stamp::Stamp;

/// Rows in a row that have the same time.
#[derive(Clone, Copy)]
struct Group {
    first_row: u64,
    last_row: u64,
    rows: u64,
    /// Its earlier instant, if it has two.
    time: i64,
}

/// Which of the two instants each repeated time means. It is given all of a file's stamps, in order.
pub(crate) struct Repeats {
    zone: Zone,
    /// The last time before the stretch.
    before: Option<Group>,
    /// The repeated times being gathered, and how far apart the two instants of each are.
    stretch: Vec<Group>,
    shift: i64,
    /// Rows that are settled, in order, and whether they mean the later instant.
    settled: Vec<(RangeInclusive<u64>, bool)>,
}

impl Repeats {
    pub(crate) fn new(zone: Zone) -> Self {
        Self { zone, before: None, stretch: Vec::new(), shift: 0, settled: Vec::new() }
    }

    pub(crate) fn push(&mut self, row: u64, stamp: Stamp) {
        let new = |time| Group { first_row: row, last_row: row, rows: 1, time };
        let grown = |group: Group| Group { last_row: row, rows: group.rows + 1, ..group };
        // Times in nanoseconds saturate; half the range keeps their differences in it.
        match stamp.instants(self.zone).map(|time| time.clamp(i64::MIN / 2 + 1, i64::MAX / 2)) {
            MappedLocalTime::Ambiguous(time, later) => {
                self.shift = later - time;
                match self.stretch.last_mut() {
                    Some(last) if last.time == time => *last = grown(*last),
                    _ => self.stretch.push(new(time)),
                }
            }
            MappedLocalTime::Single(time) => {
                self.settle(Some(time));
                self.before = Some(self.before.filter(|last| last.time == time).map_or(new(time), grown));
            }
            MappedLocalTime::None => {}
        }
    }

    pub(crate) fn finish(mut self) -> Self {
        self.settle(None);
        self
    }

    pub(crate) fn is_later(&self, row: u64) -> Option<bool> {
        let index = self.settled.partition_point(|(rows, _)| *rows.end() < row);
        self.settled.get(index).filter(|(rows, _)| rows.contains(&row)).map(|(_, later)| *later)
    }

    fn settle(&mut self, after: Option<i64>) {
        let stretch = std::mem::take(&mut self.stretch);
        let (Some(first), Some(last)) = (stretch.first(), stretch.last()) else { return };
        let rises = stretch.windows(2).filter(|pair| pair[1].time > pair[0].time).count();
        let forward = match (self.before, after) {
            (Some(before), _) => before.time < first.time,
            (None, Some(after)) => after > last.time,
            (None, None) => 2 * rises + 1 >= stretch.len(),
        };
        let step = |pair: &[Group]| (pair[1].time - pair[0].time) * if forward { 1 } else { -1 };
        let turns: Vec<&[Group]> = stretch.windows(2).filter(|pair| step(pair) < 0).collect();
        let near = |time: i64, group: &Group| (time - group.time).abs() <= 2 * self.shift;
        let (led, followed) =
            (self.before.filter(|before| near(before.time, first)), after.filter(|&time| near(time, last)));
        // The row from which the clock has changed.
        let change = match (&turns[..], led, followed) {
            // Two rows that were merely swapped go back by much less.
            ([turn], ..) if -step(turn) >= self.shift / 2 => turn[1].first_row,
            // Hourly rows: one time, with twice the usual rows.
            ([], Some(before), _) if stretch.len() == 1 && first.rows == 2 * before.rows => {
                first.first_row + (first.last_row - first.first_row).div_ceil(2)
            }
            ([], Some(_), None) if after.is_none() => last.last_row + 1,
            ([], None, Some(_)) if self.before.is_none() => first.first_row,
            _ => return,
        };
        let halves = [(first.first_row..=change - 1, !forward), (change..=last.last_row, forward)];
        self.settled.extend(halves.into_iter().filter(|(rows, _)| !rows.is_empty()));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// For rows at these minutes after midnight of 2024-11-03 in New York: 0 or 1 for the instant meant.
    fn settled(minutes: &[i64]) -> String {
        let mut repeats = Repeats::new("America/New_York".parse().unwrap());
        for (row, minute) in (1..).zip(minutes) {
            repeats.push(row, Stamp::since_1970(1_730_592_000 + 60 * minute, 1, false));
        }
        let repeats = repeats.finish();
        let mark = |row| repeats.is_later(row).map_or('-', |later| if later { '1' } else { '0' });
        (1..=minutes.len() as u64).map(mark).collect()
    }

    #[test]
    fn the_order_of_rows_settles_the_repeated_hour() {
        assert_eq!(settled(&[30, 60, 90, 60, 90, 120]), "-0011-");
        assert_eq!(settled(&[120, 90, 60, 90, 60, 30]), "-1100-");
        assert_eq!(settled(&[0, 60, 60, 120]), "-01-");
        assert_eq!(settled(&[0, 0, 60, 60, 60, 60, 120, 120]), "--0011--");
        assert_eq!(settled(&[30, 60, 90]), "-00");
        assert_eq!(settled(&[60, 90, 120]), "11-");
    }

    #[test]
    fn an_hour_that_comes_once_or_out_of_order_is_not_settled() {
        assert_eq!(settled(&[30, 60, 90, 120]), "----");
        assert_eq!(settled(&[70, 80]), "--");
        assert_eq!(settled(&[50, 60, 80, 70, 90, 120]), "------");
    }
}
