//! Zones that a table gives by name, and a column that holds each row's zone.

use chrono::DateTime;
use lowrate_config::time::{Clock, Zone};

use super::calendar;
use crate::{names, report::excerpt};

/// Abbreviations, with the hours ahead of UTC that each stands for. Where there are several, the first is the usual.
#[rustfmt::skip]
const ABBREVIATIONS: &[(&str, &[f32])] = &[
    ("EDT", &[-4.0]), ("EST", &[-5.0, 10.0]), ("CDT", &[-5.0]), ("CST", &[-6.0, 8.0]), ("MDT", &[-6.0]),
    ("MST", &[-7.0]), ("PDT", &[-7.0]), ("PST", &[-8.0, 8.0]), ("AKDT", &[-8.0]), ("AKST", &[-9.0]),
    ("HDT", &[-9.0]), ("HST", &[-10.0]), ("ADT", &[-3.0]), ("AST", &[-4.0, 3.0]), ("WET", &[0.0]),
    ("WEST", &[1.0]), ("BST", &[1.0, 6.0]), ("CET", &[1.0]), ("CEST", &[2.0]), ("MEZ", &[1.0]),
    ("MESZ", &[2.0]), ("EET", &[2.0]), ("EEST", &[3.0]), ("IST", &[5.5, 2.0, 1.0]), ("KST", &[9.0]),
    ("AWST", &[8.0]), ("ACST", &[9.5]), ("ACDT", &[10.5]), ("AEST", &[10.0]), ("AEDT", &[11.0]),
    ("NZST", &[12.0]), ("NZDT", &[13.0]),
];
/// Those whose meanings are about equally common.
const AMBIGUOUS: [&str; 3] = ["CST", "AST", "IST"];
/// The middle of the United States, whose Geological Survey names its column `tz_cd`.
const US_CENTRAL: i32 = -6 * 3600;

/// The zone that is this many seconds ahead of UTC.
pub(crate) fn fixed(offset: i32) -> Option<Zone> {
    Clock::ahead_by(offset.into()).map(Zone::Fixed)
}

fn meanings(cell: &[u8]) -> Option<impl Iterator<Item = i32> + Clone> {
    let (_, hours) = ABBREVIATIONS.iter().find(|(name, _)| name.as_bytes().eq_ignore_ascii_case(cell))?;
    Some(hours.iter().map(|hours| (hours * 3600.0) as i32))
}

/// The zone that an abbreviation among the words of a `text` stands for, as in `Time (AEST)`.
///
/// People write CET or EST also for a clock that follows summer time. So where the `source` names a place that
/// has this offset in some season, nothing is given, and that place holds.
pub(crate) fn abbreviated(text: &str, source: Zone) -> Option<Zone> {
    let mut words = text.split(|c: char| !c.is_ascii_alphabetic());
    let word = words.find(|word| ABBREVIATIONS.iter().any(|(name, _)| name == word))?;
    let near = offset_in_1970(source);
    let offset = ZoneColumn { column: 0, in_hours: false, near }.offset(word.as_bytes())?;
    let is_its_place = matches!(source, Zone::Named(_)) && offset.abs_diff(near) <= 3600;
    fixed(offset).filter(|_| !is_its_place)
}

fn is_offset_name(bare: &str) -> bool {
    bare.contains("offset") && ["utc", "gmt", "tz", "zone"].iter().any(|word| bare.contains(word))
}

/// Whether a column with this bare name may hold zones.
fn is_zone_name(bare: &str) -> bool {
    bare.contains("zone") || bare.starts_with("tz") || is_offset_name(bare)
}

/// Whether a cell names a zone, as `EST` or `+09:00` does.
pub(crate) fn is_zone(cell: &[u8]) -> bool {
    meanings(cell).is_some() || (cell.contains(&b':') && calendar::offset(cell).is_some())
}

/// A column that gives the zone of each row's time.
#[derive(Clone)]
pub(crate) struct ZoneColumn {
    pub(crate) column: usize,
    /// Whether its name says that a bare number in it is hours.
    in_hours: bool,
    /// An offset near those that are meant. It settles an abbreviation with several meanings.
    near: i32,
}

impl ZoneColumn {
    /// The column of zones in these `rows`: one that is named so, or else an unnamed one at `after_time`.
    /// A few of its cells may be damaged. Their rows then have no time, and the others keep their zone.
    pub(crate) fn find(
        rows: &[&[&[u8]]],
        names: &[String],
        after_time: usize,
        source: Zone,
    ) -> Result<Option<Self>, String> {
        let bare = |column: usize| names.get(column).map_or(String::new(), |name| names::bare(name));
        let unnamed = names::is_placeholder(&bare(after_time)).then_some(after_time);
        for column in (0..names.len()).filter(|&column| is_zone_name(&bare(column))).chain(unnamed) {
            let mut found = Self { column, in_hours: is_offset_name(&bare(column)), near: 0 };
            let is_zone = |cell: &&[u8]| meanings(cell).is_some() || found.written_offset(cell).is_some();
            let cells: Vec<&[u8]> =
                rows.iter().filter_map(|row| row.get(column).copied()).filter(is_zone).collect();
            if 2 * cells.len() <= rows.len() {
                continue;
            }
            let certain = cells.iter().filter_map(|cell| meanings(cell)).find(|all| all.clone().count() == 1);
            found.near = match certain.and_then(|mut only| only.next()) {
                Some(offset) => offset,
                None if bare(column) == "tz_cd" => US_CENTRAL,
                None => offset_in_1970(source),
            };
            if let Some(cell) = cells.iter().find(|cell| found.offset(cell).is_none()) {
                let zones =
                    meanings(cell).into_iter().flatten().filter_map(fixed).map(|zone| format!("\"{zone}\""));
                return Err(format!(
                    "the time zone {} has several meanings; set `timezone` to {}",
                    excerpt(cell),
                    zones.collect::<Vec<_>>().join(" or ")
                ));
            }
            return Ok(Some(found));
        }
        Ok(None)
    }

    fn written_offset(&self, cell: &[u8]) -> Option<i32> {
        match fast_float2::parse::<f64, _>(cell) {
            Ok(hours) if self.in_hours && hours.abs() <= 14.0 => Some((hours * 3600.0).round() as i32),
            // Elsewhere, -5 is a measurement.
            Ok(_) if !self.in_hours => None,
            _ => calendar::offset(cell),
        }
    }

    /// The seconds ahead of UTC that a cell of it stands for.
    pub(crate) fn offset(&self, cell: &[u8]) -> Option<i32> {
        let Some(mut meanings) = meanings(cell) else { return self.written_offset(cell) };
        let nearest = meanings.clone().min_by_key(|offset| offset.abs_diff(self.near))?;
        if nearest.abs_diff(self.near) <= 2 * 3600 && self.near != 0 {
            return Some(nearest);
        }
        meanings.next().filter(|_| !AMBIGUOUS.iter().any(|name| name.as_bytes().eq_ignore_ascii_case(cell)))
    }
}

/// Any date will do to tell one continent from another.
fn offset_in_1970(zone: Zone) -> i32 {
    zone.instants(DateTime::UNIX_EPOCH.naive_utc()).earliest().map_or(0, |instant| -instant as i32)
}
