//! The `[events]` table.

use lowrate_signal::trigger::{detector::DetectorRule, vote::VoteRule};

use crate::table::Table;

/// The `[events]` table.
#[derive(Clone, Debug, Default, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct EventRules {
    /// How a channel detects.
    pub detector: DetectorRule,
    /// When an event opens and closes.
    pub vote: VoteRule,
}

pub(crate) fn read(root: &Table) -> EventRules {
    root.table("events", |table| EventRules { detector: read_detector(table), vote: read_vote(table) })
        .unwrap_or_default()
}

fn read_detector(table: &Table) -> DetectorRule {
    let default = DetectorRule::default();
    let over = |key, least: f64| {
        table.get_if(key, &format!("over {least}"), |value: &f64| *value > least && value.is_finite())
    };
    let freeze_hours: Option<f64> = table.within("freeze_hours", 0.0, 1000.0);
    DetectorRule {
        outliers: table.within("outliers", 0, 30).unwrap_or(default.outliers),
        lta_minutes: table.within("lta_minutes", 1, 10_000).unwrap_or(default.lta_minutes),
        min_lta: over("min_lta", 0.0).unwrap_or(default.min_lta),
        freeze_minutes: freeze_hours.map_or(default.freeze_minutes, |hours| (hours * 60.0).round() as u32),
        gap_minutes: table.within("gap_minutes", 0, 10_000).unwrap_or(default.gap_minutes),
        ratio: over("ratio", 1.0).unwrap_or(default.ratio),
        on_minutes: table.within("on_minutes", 1, 1440).unwrap_or(default.on_minutes),
        off_minutes: table.within("off_minutes", 1, 1440).unwrap_or(default.off_minutes),
        level: over("level", 0.0),
        lta_level: over("lta_level", 0.0),
    }
}

fn read_vote(table: &Table) -> VoteRule {
    let default = VoteRule::default();
    let start_points = table.within("start_points", 1, 1_000_000).unwrap_or(default.start_points);
    // A small network lowers `start_points` alone, and keeps the paper's proportion.
    let in_proportion = start_points * default.stop_points / default.start_points;
    let must = format!("under `start_points`, which is {start_points}");
    VoteRule {
        start_points,
        stop_points: table.get_if("stop_points", &must, |stop| *stop < start_points).unwrap_or(in_proportion),
        lead_seconds: table.within("lead_seconds", 0, 86_400).unwrap_or(default.lead_seconds),
        tail_minutes: table.within("tail_minutes", 0, 1440).unwrap_or(default.tail_minutes),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::table::Document;

    fn rules(keys: &str) -> Result<EventRules, String> {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, format!("[events]\n{keys}")).unwrap();
        Document::open(file.path()).unwrap().read(|root| Some(read(root))).map_err(|error| error.to_string())
    }

    #[test]
    fn stop_points_follow_start_points_and_stay_under_them() {
        assert_eq!(rules(""), Ok(EventRules::default()));
        assert_eq!(rules("start_points = 24").unwrap().vote.stop_points, 14);
        let error = rules("start_points = 24\nstop_points = 24").unwrap_err();
        assert!(error.ends_with(":3: `stop_points` must be under `start_points`, which is 24"), "{error}");
    }

    #[test]
    fn detector_keys_are_read_and_checked() {
        let detector = rules("freeze_hours = 0.5\nlevel = 200").unwrap().detector;
        assert_eq!((detector.freeze_minutes, detector.level, detector.lta_level), (30, Some(200.0), None));
        assert!(rules("ratio = 1").unwrap_err().contains("`ratio` must be over 1"));
    }
}
