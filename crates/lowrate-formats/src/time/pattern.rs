//! Times that are read by a `time_format`.

use chrono::format::{Item, Parsed, StrftimeItems};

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
        Self { items: StrftimeItems::new(&format).parse_to_owned().unwrap_or_default(), order }
    }

    /// This pattern for times that are spelt just as it says.
    pub(crate) fn strict(self) -> Self {
        Self { order: None, ..self }
    }

    pub(crate) fn parse(&self, text: &[u8]) -> Option<Stamp> {
        self.exactly(text).or_else(|| Some(calendar::parse(text, self.order?)?.stamp))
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
