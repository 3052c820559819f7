//! Times that are read by a `time_format`.

use std::borrow::Cow;

use chrono::format::{Item, Numeric, Parsed, StrftimeItems};

use super::{
    calendar::{self, DateOrder},
    stamp::{Precision, Stamp},
};

/// A `time_format`.
#[derive(Clone)]
pub(crate) struct Pattern {
    items: Vec<Item<'static>>,
    /// The order of its day, month and year. Times in that order are read even if they are spelt otherwise.
    order: Option<DateOrder>,
    /// For each run of digits in a time: its length if it is several codes with no mark between, and else 0.
    compact_widths: Vec<usize>,
}

fn compact_widths(items: &[Item]) -> Vec<usize> {
    let width = |item: &Item| match item {
        Item::Numeric(Numeric::Year, _) => 4,
        Item::Numeric(Numeric::Ordinal, _) => 3,
        _ => 2,
    };
    let is_number = |item: &Item| matches!(item, Item::Numeric(..));
    let runs = items.split(|item| !is_number(item)).filter(|run| !run.is_empty());
    // A year has no zero to lose.
    let is_compact = |run: &[Item]| run.len() > 1 && width(&run[0]) < 4;
    runs.map(|run| if is_compact(run) { run.iter().map(width).sum() } else { 0 }).collect()
}

impl Pattern {
    pub(crate) fn new(format: &str) -> Self {
        let place = |codes: [&str; 3]| codes.iter().find_map(|code| format.find(code));
        let order = match (place(["%Y", "%y", "%-y"]), place(["%m", "%-m", "%b"]), place(["%d", "%-d", "%e"]))
        {
            (Some(year), Some(month), Some(day)) if year < month && month < day => Some(DateOrder::Ymd),
            (Some(year), Some(month), Some(day)) if day < month && month < year => Some(DateOrder::Dmy),
            (Some(year), Some(month), Some(day)) if month < day && day < year => Some(DateOrder::Mdy),
            _ => None,
        };
        let format =
            if format.ends_with("%S") || format == "%s" { format!("{format}%.f") } else { format.into() };
        let items = StrftimeItems::new(&format).parse_to_owned().unwrap_or_default();
        Self { compact_widths: compact_widths(&items), items, order }
    }

    /// This pattern for times that are spelt just as it says.
    pub(crate) fn strict(self) -> Self {
        Self { order: None, ..self }
    }

    pub(crate) fn parse(&self, text: &[u8]) -> Option<Stamp> {
        let exact = self.padded(text).and_then(|text| self.exactly(&text));
        exact.or_else(|| Some(calendar::parse(text, self.order?)?.stamp))
    }

    /// With the zeros that a program drops when it takes `010000` for a number. Else 01:00 would read as 10:00.
    fn padded<'a>(&self, text: &'a [u8]) -> Option<Cow<'a, [u8]>> {
        if self.compact_widths.iter().all(|&width| width == 0) {
            return Some(text.into());
        }
        let (mut padded, mut widths) = (Vec::new(), self.compact_widths.iter());
        for run in text.chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit()) {
            if run[0].is_ascii_digit() {
                let lacking = widths.next().unwrap_or(&0).saturating_sub(run.len());
                // A short run that has kept its zeros is spelt in another way.
                if lacking > 0 && matches!(run, [b'0', _, ..]) {
                    return None;
                }
                padded.resize(padded.len() + lacking, b'0');
            }
            padded.extend(run);
        }
        Some(padded.into())
    }

    fn exactly(&self, text: &[u8]) -> Option<Stamp> {
        let mut parsed = Parsed::new();
        chrono::format::parse(&mut parsed, std::str::from_utf8(text).ok()?, self.items.iter()).ok()?;
        let nanos = parsed.nanosecond().unwrap_or(0);
        if let Some(seconds) = parsed.timestamp() {
            return Some(Stamp { nanos, ..Stamp::since_1970(seconds, 1, true) });
        }
        // %Y takes `24` for the year 24.
        let date = parsed.to_naive_date().ok().filter(|_| parsed.year().is_none_or(|year| year >= 100))?;
        let hour = parsed.hour_mod_12().map_or(Some(0), |hour| Some(12 * parsed.hour_div_12()? + hour))?;
        let (minute, second) = (parsed.minute().unwrap_or(0), parsed.second().unwrap_or(0));
        let seconds =
            i64::from(date.to_epoch_days()) * 86_400 + i64::from(3600 * hour + 60 * minute + second);
        let precision = match (parsed.hour_mod_12(), parsed.minute(), parsed.second()) {
            (None, ..) => Precision::Date,
            (_, None, _) => Precision::Hour,
            (_, _, None) => Precision::Minute,
            _ => Precision::Second,
        };
        Some(Stamp { seconds, nanos, offset: None, leap: second == 60, precision }.at_offset(parsed.offset()))
    }
}
