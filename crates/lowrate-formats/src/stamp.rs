//! Times as people and loggers write them.

use chrono::{
    NaiveDate,
    format::{Item, Parsed, StrftimeItems},
};

use crate::{clock::Stamp, text::plain};

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];

/// The order of a date's three numbers, where the year does not come first with four digits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Order {
    Dmy,
    Mdy,
    Ymd,
}

impl Order {
    pub(crate) const ALL: [Self; 3] = [Self::Dmy, Self::Mdy, Self::Ymd];
}

/// The unread part of a time.
#[derive(Clone, Copy)]
struct Rest<'a>(&'a [u8]);

impl Rest<'_> {
    /// Up to `most` digits: their value and their count.
    fn number(&mut self, most: usize) -> Option<(u32, usize)> {
        let len = self.digits().min(most);
        let (digits, rest) = self.0.split_at(len);
        self.0 = rest;
        (len > 0).then(|| (digits.iter().fold(0, |value, digit| 10 * value + u32::from(digit - b'0')), len))
    }

    fn digits(&self) -> usize {
        self.0.iter().take_while(|byte| byte.is_ascii_digit()).count()
    }

    /// Passes the first of `words` that is next, and gives its index.
    fn word(&mut self, words: &[&str]) -> Option<usize> {
        let begins = |word: &&str| {
            self.0.get(..word.len()).is_some_and(|next| next.eq_ignore_ascii_case(word.as_bytes()))
        };
        let index = words.iter().position(begins)?;
        self.0 = &self.0[words[index].len()..];
        Some(index)
    }

    fn skip(&mut self, bytes: &[u8]) {
        self.0 = &self.0[self.0.iter().take_while(|byte| bytes.contains(byte)).count()..];
    }

    /// A number of a date or a month's name; the count of digits is 0 for a name.
    fn field(&mut self) -> Option<(u32, usize)> {
        self.number(4).or_else(|| {
            let (name, rest) =
                self.0.split_at(self.0.iter().take_while(|byte| byte.is_ascii_alphabetic()).count());
            let named = |month: &&str| {
                month.as_bytes().get(..name.len().max(3)).is_some_and(|m| m.eq_ignore_ascii_case(name))
            };
            self.0 = rest;
            Some((MONTHS.iter().position(named)? as u32 + 1, 0))
        })
    }

    /// Passes the marks between two fields of a date, and says whether they show that the year came first.
    fn date_mark(&mut self) -> Option<bool> {
        let before = self.0.len();
        let japanese = self.word(&["年", "月"]).is_some();
        self.skip(b"-/., ");
        (1..=4).contains(&(before - self.0.len())).then_some(japanese)
    }

    /// The date, and whether `order` was needed for it.
    fn date(&mut self, order: Order) -> Option<(NaiveDate, bool)> {
        if matches!(self.digits(), 8 | 12 | 14) {
            let (year, month, day) = (self.number(4)?.0, self.number(2)?.0, self.number(2)?.0);
            return Some((
                NaiveDate::from_ymd_opt(year as i32, month, day)
                    .filter(|_| year / 100 >= 19 && year < 2200)?,
                false,
            ));
        }
        let first = self.field()?;
        let dashed = matches!(self.0, [b'-' | b'/', ..]);
        let japanese = self.date_mark()?;
        let second = self.field()?;
        if first.1 == 4 && second.1 == 3 && dashed {
            return Some((NaiveDate::from_yo_opt(first.0 as i32, second.0)?, false));
        }
        self.date_mark()?;
        let third = self.field()?;
        self.word(&["日"]);
        let fixed = match (first.1, second.1) {
            (4, _) => Some(Order::Ymd),
            (0, _) => Some(Order::Mdy),
            (_, 0) if third.1 == 4 || order != Order::Ymd => Some(Order::Dmy),
            _ => japanese.then_some(Order::Ymd),
        };
        let (year, month, day) = match fixed.unwrap_or(order) {
            Order::Dmy => (third, second, first),
            Order::Mdy => (third, first, second),
            Order::Ymd => (first, second, third),
        };
        let year = match year {
            (year, 4) => year,
            (year @ ..70, 2) => 2000 + year,
            (year, 2) => 1900 + year,
            _ => return None,
        };
        let sound = month.1 <= 2 && (1..=2).contains(&day.1);
        Some((
            NaiveDate::from_ymd_opt(year as i32, month.0, day.0).filter(|_| sound)?,
            fixed.is_none() && second.1 > 0,
        ))
    }

    /// The hour, minute, second and nanosecond.
    fn time_of_day(&mut self) -> Option<[u32; 4]> {
        let mut half = self.word(&["午前", "午後"]);
        self.skip(b" ");
        let mut time = [0; 4];
        let mut fields = 1;
        if let len @ (4 | 6) = self.digits() {
            fields = len / 2;
            time[..fields]
                .iter_mut()
                .try_for_each(|field| self.number(2).map(|(value, _)| *field = value))?;
        } else {
            time[0] = self.number(2)?.0;
            while let Some(mark) = self.word(&[":", "時", "分"]).filter(|_| fields < 3) {
                // `13時` is whole, but `13:` is cut.
                if mark > 0 && self.digits() == 0 {
                    break;
                }
                let value = self.number(2)?.0;
                (time[fields], fields) = (value, fields + 1);
            }
        }
        if fields == 3 && self.word(&[".", ","]).is_some() {
            let (digits, len) = self.number(9)?;
            time[3] = digits * 10u32.pow(9 - len as u32);
            self.skip(b"0123456789");
        }
        self.word(&["秒"]);
        self.skip(b" ");
        half = half.or(self.word(&["am", "pm", "a.m.", "p.m."]));
        if let Some(half) = half {
            time[0] = Some(time[0]).filter(|&hour| hour <= 12)? % 12 + 12 * (half as u32 % 2);
        }
        let end_of_day = time == [24, 0, 0, 0];
        (end_of_day || (time[0] < 24 && time[1] < 60 && time[2] <= 60)).then_some(time)
    }

    /// The seconds ahead of UTC.
    fn zone(&mut self) -> Option<i64> {
        let named = self.word(&["UTC", "GMT", "Z", "JST"]).map(|word| if word == 3 { 9 * 3600 } else { 0 });
        let mut offset = *self;
        offset.skip(b" ");
        let Some(sign) = offset.word(&["+", "-"]) else { return named };
        let hours =
            offset.number(if offset.digits() == 3 { 1 } else { 2 }).filter(|(hours, _)| *hours <= 14)?.0;
        offset.word(&[":"]);
        let minutes = offset
            .number(2)
            .map_or(Some(0), |(minutes, len)| (len == 2 && minutes < 60).then_some(minutes))?;
        *self = offset;
        Some([1, -1][sign] * i64::from(3600 * hours + 60 * minutes))
    }
}

/// A date with or without a time of day and a zone, and whether `order` was needed for it.
pub(crate) fn calendar(text: &[u8], order: Order) -> Option<(Stamp, bool)> {
    if text.len() > 80 {
        return None;
    }
    let converted = (!text.is_ascii()).then(|| plain(text));
    let mut rest = Rest(converted.as_ref().map_or(text, |text| text.as_bytes()));
    let (date, ordered) = rest.date(order)?;
    rest.skip(b"Tt_ ,");
    let [hour, minute, second, nanos] = if rest.0.is_empty() { [0; 4] } else { rest.time_of_day()? };
    rest.skip(b" ");
    let offset = if rest.0.is_empty() { None } else { Some(rest.zone()?) };
    let seconds = i64::from(date.to_epoch_days()) * 86_400 + i64::from(3600 * hour + 60 * minute + second);
    let stamp =
        Stamp { seconds: seconds - offset.unwrap_or(0), nanos, zoned: offset.is_some(), leap: second == 60 };
    rest.0.is_empty().then_some((stamp, ordered))
}

/// A count since 1970, in seconds or, by its length, in milli-, micro- or nanoseconds.
/// With `short`, also a count too small to be a date of the last decades.
pub(crate) fn epoch(text: &[u8], short: bool) -> Option<Stamp> {
    let text = std::str::from_utf8(text).ok()?;
    let (whole, fraction) = text.split_once(['.', ',']).unwrap_or((text, ""));
    if !whole.bytes().chain(fraction.bytes()).all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    let parts = match whole.len() {
        1..=8 if short => 1,
        9 | 10 => 1,
        13 => 1_000,
        16 => 1_000_000,
        19 => 1_000_000_000,
        _ => return None,
    };
    let mut stamp = Stamp::since_1970(whole.parse().ok()?, parts, true);
    if let Some((digits, len)) = Rest(fraction.as_bytes()).number(9) {
        stamp.nanos += digits * 10u32.pow(9 - len as u32) / parts as u32;
    }
    Some(stamp)
}

/// Whether a cell is a time of day alone.
pub(crate) fn is_time_of_day(cell: &[u8]) -> bool {
    let marked = cell.contains(&b':') || !cell.is_ascii();
    marked && calendar(&[b"2000-01-01 ", cell].concat(), Order::Ymd).is_some()
}

/// The zone that a column's name states, as `time_utc` or `Date Time, GMT-06:00`, in seconds ahead of UTC.
pub(crate) fn zone_in_name(name: &str) -> Option<i64> {
    let name = name.as_bytes();
    let letter = |at: Option<usize>| at.and_then(|at| name.get(at)).is_some_and(u8::is_ascii_alphabetic);
    let starts = (0..name.len()).filter(|&at| !letter(at.checked_sub(1)) && !letter(Some(at + 3)));
    let mut zones = starts.filter(|&at| Rest(&name[at..]).word(&["UTC", "GMT", "JST"]).is_some());
    Rest(&name[zones.next()?..]).zone()
}

/// A `time_format`.
#[derive(Clone)]
pub(crate) struct Pattern {
    items: Vec<Item<'static>>,
    /// The order of its day, month and year. Times in that order are read even if they are spelt otherwise.
    order: Option<Order>,
}

impl Pattern {
    pub(crate) fn new(format: &str) -> Self {
        let place = |codes: [&str; 3]| codes.iter().find_map(|code| format.find(code));
        let order = match (place(["%Y", "%y", "%-y"]), place(["%m", "%-m", "%b"]), place(["%d", "%-d", "%e"]))
        {
            (Some(year), Some(month), Some(day)) if year < month && month < day => Some(Order::Ymd),
            (Some(year), Some(month), Some(day)) if day < month && month < year => Some(Order::Dmy),
            (Some(year), Some(month), Some(day)) if month < day && day < year => Some(Order::Mdy),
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
        self.exactly(text).or_else(|| Some(calendar(text, self.order?)?.0))
    }

    fn exactly(&self, text: &[u8]) -> Option<Stamp> {
        let mut parsed = Parsed::new();
        chrono::format::parse(&mut parsed, std::str::from_utf8(text).ok()?, self.items.iter()).ok()?;
        let nanos = parsed.nanosecond().unwrap_or(0);
        if let Some(seconds) = parsed.timestamp() {
            return Some(Stamp { seconds, nanos, zoned: true, leap: false });
        }
        // %Y takes `24` for the year 24.
        let date = parsed.to_naive_date().ok().filter(|_| parsed.year().is_none_or(|year| year >= 100))?;
        let hour = parsed.hour_mod_12().map_or(Some(0), |hour| Some(12 * parsed.hour_div_12()? + hour))?;
        let (minute, second) = (parsed.minute().unwrap_or(0), parsed.second().unwrap_or(0));
        let seconds =
            i64::from(date.to_epoch_days()) * 86_400 + i64::from(3600 * hour + 60 * minute + second);
        let offset = parsed.offset().map(i64::from);
        Some(Stamp {
            seconds: seconds - offset.unwrap_or(0),
            nanos,
            zoned: offset.is_some(),
            leap: second == 60,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// date -u -d 2024-03-01T00:00:00Z +%s
    const MARCH_1: i64 = 1_709_251_200;

    fn seconds(text: &str) -> Option<i64> {
        calendar(text.as_bytes(), Order::Dmy).map(|(stamp, _)| stamp.seconds - MARCH_1)
    }

    #[test]
    fn spellings_of_one_time() {
        for text in [
            "2024-03-01T13:00:05Z",
            "2024/3/1 13:00:05",
            "2024-03-01 1:00:05 PM",
            "2024-03-01 1:00:05\u{202f}p.m.",
            "2024年3月1日 13時0分5秒",
            "２０２４年３月１日 午後1:00:05",
            "20240301130005",
            "20240301T130005Z",
            "2024-061 13:00:05",
            "01.03.24 13:00:05,000",
            "1-Mar-24 13:00:05",
            "March 1, 2024 13:00:05 UTC",
            "2024-03-01T22:00:05+09:00",
            "2024-03-01 05:00:05 -0800",
        ] {
            assert_eq!(seconds(text), Some(13 * 3600 + 5), "{text}");
        }
        assert_eq!(seconds("2024-02-29 24:00"), Some(0));
        assert_eq!(seconds("2024-03-01 12:00:01 AM"), Some(1));
        assert_eq!(epoch(b"1709251200500", false), epoch(b"1709251200.5", false));
    }

    #[test]
    fn what_is_no_time() {
        for text in
            ["", "2024-02-30", "2024-03-01 24:01", "2024-03-01 13:00 PM", "2024-03-01 00:00 EST", "12.5"]
        {
            assert_eq!(seconds(text), None, "{text}");
        }
        for text in ["2024.123", "1,234,567", "2024-03-01 00:", "2024-03-01 10.30", "2024-03-01T00:00:00+0:5"]
        {
            assert_eq!(seconds(text), None, "{text}");
        }
    }

    #[test]
    fn zones_in_names() {
        let zones = ["Date Time, GMT-06:00", "time_utc", "日時(JST)", "outcome"].map(zone_in_name);
        assert_eq!(zones, [Some(-6 * 3600), Some(0), Some(9 * 3600), None]);
    }
}
