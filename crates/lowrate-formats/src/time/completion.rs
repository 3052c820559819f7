//! The columns after a table's time that are parts of it, such as an hour after a date.

use super::{
    columns::{FirstRows, FractionColumn, TimeCell, TimeColumns, whole_digits},
    rate,
    shared::mostly_shared,
    stamp::{Precision, SECOND, Stamp},
};
use crate::names;

/// What a column of numbers may add to a time.
struct Refinement {
    /// The names that say so. The first is proposed where there is no header.
    names: &'static [&'static str],
    /// The time that it follows.
    follows: Precision,
    joint: u8,
    width: usize,
}

const REFINEMENTS: [Refinement; 6] = [
    Refinement { names: &["hhmmss", "hms"], follows: Precision::Date, joint: b' ', width: 6 },
    Refinement {
        names: &["hhmm", "hrmin", "hrmn", "hr_min", "hour_minute"],
        follows: Precision::Date,
        joint: b' ',
        width: 4,
    },
    Refinement { names: names::HOUR, follows: Precision::Date, joint: b' ', width: 2 },
    Refinement { names: names::MINUTE, follows: Precision::Hour, joint: b':', width: 2 },
    Refinement { names: names::SECOND, follows: Precision::Minute, joint: b':', width: 2 },
    // After `1230`, which has no mark either.
    Refinement { names: names::SECOND, follows: Precision::Minute, joint: 0, width: 2 },
];

/// The nanoseconds in the unit of a column whose name says that it holds a fraction of a second.
fn fraction_unit(name: &str, times_are_shared: bool) -> Option<u32> {
    match names::bare(name).trim_end_matches('s') {
        // `mS` is a conductivity.
        "m" if name == "ms" || (times_are_shared && name.eq_ignore_ascii_case("ms")) => Some(1_000_000),
        "msec" | "milli" | "millisec" | "millisecond" => Some(1_000_000),
        "usec" | "μsec" | "micro" | "microsec" | "microsecond" => Some(1000),
        _ => None,
    }
}

/// A time with the columns that were added to it.
#[derive(Clone)]
pub(crate) struct Completed {
    pub(crate) time: TimeColumns,
    /// A name for each added column, in order.
    pub(crate) added: Vec<&'static str>,
}

/// Adds to a time the columns after it that are plainly its parts. `names` is empty where there is no header.
pub(crate) fn complete(time: &TimeColumns, rows: FirstRows, names: &[String]) -> Completed {
    let name_after = |time: &TimeColumns| names.get(time.next_column()).map_or("", String::as_str);
    let mut completed = Completed { time: time.clone(), added: Vec::new() };
    loop {
        let name = name_after(&completed.time);
        let is_plain = |refinement: &&Refinement| is_plainly(refinement, &completed.time, rows, name);
        match REFINEMENTS.iter().filter(is_plain).find_map(|refinement| completed.with(refinement, rows)) {
            Some(finer) => completed = finer,
            None => break,
        }
    }
    let name = name_after(&completed.time);
    let times_are_shared = mostly_shared(&completed.time, rows);
    if let Some(nanos) = fraction_unit(name, times_are_shared) {
        let fraction = Some(FractionColumn { column: completed.time.next_column(), nanos });
        let finer = TimeColumns { fraction, ..completed.time.clone() };
        if finer
            .rough_stamps(rows)
            .is_some_and(|stamps| stamps.iter().all(|stamp| stamp.precision == Precision::Second))
        {
            completed.time = finer;
        }
    } else if times_are_shared && !names::is_label(name) {
        let mut readings = Vec::new();
        completed.gather_readings(&completed.time, rows, &mut readings);
        // Two readings are left for the user to choose between.
        if readings.len() == 1 {
            return readings.remove(0);
        }
    }
    completed
}

/// Whether the column after a time is this part of it, by its name or by the zeros that pad it.
fn is_plainly(refinement: &Refinement, time: &TimeColumns, rows: FirstRows, name: &str) -> bool {
    let bare = names::bare(name);
    if refinement.names.contains(&bare.as_str()) {
        // `min` and `mm` are also a least value and a unit.
        return !["min", "mm"].contains(&bare.as_str());
    }
    let mut cells = rows.iter().map(|row| row.get(time.next_column()).copied().unwrap_or_default());
    let is_padded = cells.clone().all(|cell| whole_digits(cell) == refinement.width)
        && cells.clone().any(has_leading_zero);
    if (names::is_time(name) || bare == "clock") && refinement.width > 2 {
        return is_padded || (refinement.width == 6 && cells.any(|cell| cell.len() > 4));
    }
    // Beside 12:30, `01` may as well be a code.
    name.is_empty()
        && is_padded
        && (refinement.width > 2
            || time.parts.last().is_some_and(|last| last.joint == b':' || last.width == 2))
}

fn has_leading_zero(cell: &[u8]) -> bool {
    matches!(cell, [b'0', b'0'..=b'9', ..])
}

impl Completed {
    /// With the next column as this part, if every row can be read so.
    fn with(&self, refinement: &Refinement, rows: FirstRows) -> Option<Self> {
        let &Refinement { names, follows, joint, width } = refinement;
        let column = self.time.next_column();
        let fits = |row: &&[&[u8]]| {
            row.get(column).is_some_and(|cell| {
                let digits = whole_digits(cell);
                let is_number = cell[..digits].iter().all(u8::is_ascii_digit);
                is_number && (digits == width || (digits < width && !has_leading_zero(cell)))
            })
        };
        if self.time.rough_stamp(rows.first()?)?.precision != follows || !rows.iter().all(fits) {
            return None;
        }
        let mut finer = self.clone();
        finer.time.parts.push(TimeCell { column, joint, width });
        finer.added.push(names[0]);
        finer.time.rough_stamps(rows).map(|_| finer)
    }

    /// Finds the ways to add columns that give each row a time of its own, in an even course.
    fn gather_readings(&self, coarse: &TimeColumns, rows: FirstRows, readings: &mut Vec<Self>) {
        for refinement in &REFINEMENTS {
            let Some(finer) = self.with(refinement, rows) else { continue };
            let column = self.time.next_column();
            if !mostly_shared(&finer.time, rows) {
                readings.extend(is_even(coarse, &finer.time, rows).then_some(finer));
            } else if refinement.width == 2 || rows.iter().any(|row| row[column].len() > 2) {
                finer.gather_readings(coarse, rows, readings);
            }
        }
    }
}

fn nanoseconds(stamp: &Stamp) -> i64 {
    // Half the range keeps their differences in it.
    stamp.seconds.clamp(-4_000_000_000, 4_000_000_000) * SECOND + i64::from(stamp.nanos)
}

/// Whether the `fine` times keep their step where the `coarse` ones change. Wells numbered 1 to 3 on each date do not.
fn is_even(coarse: &TimeColumns, fine: &TimeColumns, rows: FirstRows) -> bool {
    let (Some(coarse), Some(fine)) = (coarse.rough_stamps(rows), fine.rough_stamps(rows)) else {
        return false;
    };
    let times: Vec<i64> = fine.iter().map(nanoseconds).collect();
    let Some(usual) = rate::usual_step(&times) else { return false };
    let is_smooth =
        |i: usize| coarse[i] == coarse[i - 1] || (times[i] - times[i - 1]).abs() as f64 <= 3.0 * usual;
    (times.is_sorted() || times.iter().rev().is_sorted()) && (1..times.len()).all(is_smooth)
}
