//! A channel's dated constants: its own, those of each `[[channel.epoch]]`, and its closing.

use crate::{
    calibration::Epoch,
    counter,
    kind::{DAY, Kind},
    rules::{self, HourlyRule, MinuteRule},
    table::Table,
    time::Clock,
};

/// The longest `interval`: a leap year.
const MAX_INTERVAL: u32 = 366 * DAY;
/// The keys that leave the sensor as it is. Counts stay comparable across an epoch that gives no others.
const LOGGER_KEYS: [&str; 3] = ["interval", "valid", "missing"];
const SENSOR_KEYS: [&str; 8] = ["source", "azimuth", "a", "b", "polynomial", "zero", "step", "steps"];

/// How a channel was installed and recorded from some time on.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Setup {
    /// When it begins, in seconds since 1970.
    pub from: i64,
    /// The channel's name in the input.
    pub source: String,
    /// The least and greatest counts that are data.
    pub valid: Option<(f64, f64)>,
    /// Counts that mean no data.
    pub missing: Vec<f64>,
    /// The seconds between samples.
    pub interval: u32,
    /// Degrees clockwise from north.
    pub azimuth: Option<f64>,
    /// The calibration. It may have begun earlier.
    pub calibration: Epoch,
    /// How minute values are made.
    pub minute: MinuteRule,
    /// How hourly values are made.
    pub hourly: HourlyRule,
    /// Whether this is the time from the channel's `until` on, when it takes no input.
    pub is_closed: bool,
}

impl Setup {
    /// Whether samples come once a day or more seldom, so that there are daily values only.
    pub fn is_daily(&self) -> bool {
        self.interval >= DAY
    }

    /// The seconds between its samples once they are placed on minutes: the interval, rounded to whole minutes.
    pub fn placed_interval(&self) -> i64 {
        60 * ((i64::from(self.interval) + 30) / 60).max(1)
    }

    /// This setup with what a `[[channel]]` or one of its epochs changes.
    fn changed_by(self, table: &Table, kind: &Kind, clock: Clock) -> Self {
        let interval = table.within("interval", 1, MAX_INTERVAL).unwrap_or(self.interval);
        // Tips come at any time, so each minute may hold some.
        let interval = if kind.logs_tips() { 60 } else { interval };
        let ordered = |[low, high]: &[f64; 2]| low <= high;
        let valid = table.get_if("valid", "the least count, then the greatest", ordered);
        let mut calibration = self.calibration.changed_by(table);
        calibration.scale = counter::scale(table, kind, &calibration);
        Self {
            source: table.get("source").unwrap_or(self.source),
            valid: valid.map(Into::into).or(self.valid),
            missing: table.get("missing").unwrap_or(self.missing),
            interval,
            azimuth: table.within("azimuth", -360.0, 720.0).or(self.azimuth),
            calibration,
            minute: rules::minute(kind, interval),
            hourly: rules::hourly(kind, interval, clock),
            ..self
        }
    }
}

/// The setups of the `[[channel]]` named `id`, in order of time. An epoch keeps what it does not give.
pub(crate) fn read(channel: &Table, id: &str, kind: &Kind, clock: Clock) -> Vec<Setup> {
    let defaults = Setup {
        from: i64::MIN,
        source: id.into(),
        valid: None,
        missing: Vec::new(),
        interval: 1,
        azimuth: None,
        calibration: Epoch::NONE,
        minute: rules::minute(kind, 1),
        hourly: rules::hourly(kind, 1, clock),
        is_closed: false,
    };
    let mut last = defaults.changed_by(channel, kind, clock);
    let mut last_place = channel.place("id");
    let mut kind = kind.clone();
    let mut setups = vec![last.clone()];
    setups.extend(channel.tables("epoch", |epoch| {
        epoch.need("from", "2024-03-05T00:00:00Z");
        kind.range = kind.range.changed_by(epoch);
        let mut setup = last.clone().changed_by(epoch, &kind, clock);
        if setup.azimuth.is_some() && last.azimuth.is_none() {
            epoch.fault(
                "azimuth",
                "the direction before this epoch is not known; give the [[channel]] an `azimuth` too",
            );
        }
        setup.from = epoch.time("from", clock)?;
        if setup.from <= last.from {
            let lines = [channel.line(last_place), channel.line(epoch.place("from"))];
            epoch.fault("from", out_of_order(lines, [last.from, setup.from], clock));
        }
        let gives = |keys: &[&str]| keys.iter().any(|key| epoch.has(key));
        if gives(&SENSOR_KEYS) || !gives(&LOGGER_KEYS) {
            setup.calibration.from = setup.from;
        }
        (last, last_place) = (setup.clone(), epoch.place("from"));
        Some(setup)
    }));
    if let Some(until) = channel.time("until", clock) {
        if until <= last.from {
            let (line, from) = (channel.line(last_place), clock.format(last.from));
            let fault =
                format!("`until` must be later than the epoch on line {line}, which begins at {from}");
            channel.fault("until", fault);
        }
        setups.push(Setup { from: until, is_closed: true, ..last });
    }
    setups
}

fn out_of_order([first_line, second_line]: [usize; 2], times: [i64; 2], clock: Clock) -> String {
    let [first, second] = times.map(|time| clock.format(time));
    if first == second {
        return format!(
            "the epochs on lines {first_line} and {second_line} both begin at {first}; remove one or change its `from`"
        );
    }
    format!(
        "the epochs are out of order: this one begins at {second}, before the one on line {first_line} ({first}); \
         list them in order of time, or correct `from`"
    )
}
