//! A simulated network of any size and age, for tests and benchmarks.

use std::{fmt::Write, fs, io, ops::Range, path::Path};

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

use crate::{DAY, Drift, Incident, NO_DATA, Sensor, Wave, frames, frames_file_name, sensor::TIDE_HOURS};

/// A station's ten channels, so that 96 stations make the paper's 960.
const STATION: [(&str, &str); 10] = [
    ("TN", "tilt"),
    ("TE", "tilt"),
    ("S1", "cross-section"),
    ("S2", "cross-section"),
    ("S3", "cross-section"),
    ("WL", "groundwater"),
    ("RN", "radon"),
    ("BP", "pressure"),
    ("TC", "temperature"),
    ("RAIN", "rain-counter"),
];

/// Stations `ST00`, `ST01`, ... with tides, drift, noise, bit errors and storms. A tip is 0.5 mm.
#[derive(Clone, Debug)]
pub struct Network {
    /// The UTC days of its record, counted from 1970.
    pub days: Range<i64>,
    /// The ids of its channels, such as `ST00.TN`.
    pub ids: Vec<String>,
    /// Their sensors, to which incidents may be added.
    pub sensors: Vec<Sensor>,
    /// Its constants file, in which each channel but the gauges of rain has `a = 0.001`.
    pub constants: String,
}

impl Network {
    /// 2023-12-29, so that a few days cross a month and a year.
    pub const FIRST_DAY: i64 = 19_720;

    /// A network whose record spans `days`.
    pub fn new(stations: usize, days: Range<i64>, seed: u64) -> Self {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut constants = String::from("[observatory]\nname = \"Simulated\"\nutc_offset = \"+09:00\"\n");
        let (mut ids, mut sensors) = (Vec::new(), Vec::new());
        for station in (0..stations).map(|number| format!("ST{number:02}")) {
            let turn = rng.random_range(0..120);
            let azimuths = [0, 90, turn, turn + 120, turn + 240];
            for (place, (code, kind)) in STATION.into_iter().enumerate() {
                let mut sensor =
                    Sensor { seed: rng.random(), noise: rng.random_range(1.0..8.0), ..Sensor::default() };
                sensor.is_counter = kind == "rain-counter";
                if sensor.is_counter {
                    sensor.incidents = storms(sensor.seed, days.clone());
                } else {
                    sensor.waves = TIDE_HOURS
                        .map(|hours| Wave {
                            hours,
                            counts: rng.random_range(300.0..2000.0),
                            phase: rng.random_range(0.0..7.0),
                        })
                        .into();
                    sensor.drift =
                        Drift { counts_a_day: rng.random_range(-3.0..3.0), since: days.start * DAY };
                }
                let a = if sensor.is_counter { 100.0 / 65535.0 } else { 0.001 };
                let _ = write!(
                    constants,
                    "\n[[channel]]\nid = \"{station}.{code}\"\nkind = \"{kind}\"\na = {a}\nmissing = [{NO_DATA}]\n"
                );
                constants.extend(azimuths.get(place).map(|azimuth| format!("azimuth = {azimuth}\n")));
                ids.push(format!("{station}.{code}"));
                sensors.push(sensor);
            }
            let _ = write!(
                constants,
                "\n[[strainmeter]]\nid = \"{station}\"\ngauges = [\"{station}.S1\", \"{station}.S2\", \"{station}.S3\"]\n\
                 areal_response = 24.0\nshear_response = 40.0\n"
            );
        }
        Self { days, ids, sensors, constants }
    }

    /// Adds outages from seconds to hours long. Rain gauges are cut only while it is dry, so their totals stay known.
    pub fn with_outages(mut self) -> Self {
        for sensor in &mut self.sensors {
            let mut rng = Xoshiro256PlusPlus::seed_from_u64(!sensor.seed);
            for seconds in [20, 100, 400, 1500, 5000, 30_000] {
                let second = rng.random_range(if sensor.is_counter { 36_000..50_000 } else { 0..DAY });
                let start = rng.random_range(self.days.clone()) * DAY + second;
                sensor
                    .incidents
                    .extend(rng.random_bool(0.6).then_some(Incident::Outage(start..start + seconds)));
            }
        }
        self
    }

    /// The job file: `channels.toml`, `store/` and `incoming/*.u16` beside it.
    pub fn job(&self) -> String {
        format!(
            "channels = \"channels.toml\"\nstore = \"store\"\n\n[[source]]\npath = \"incoming/*.u16\"\nformat = \"frames\"\n\
             start = \"%Y%m%dT%H%M%S\"\ntimezone = \"UTC\"\ncolumns = {:?}\n",
            self.ids
        )
    }

    /// Writes `job.toml` and `channels.toml` into `folder`, and the frames of `days` into its `incoming/`.
    pub fn write(&self, folder: &Path, mut days: Range<i64>) -> io::Result<()> {
        fs::create_dir_all(folder.join("incoming"))?;
        fs::write(folder.join("job.toml"), self.job())?;
        fs::write(folder.join("channels.toml"), &self.constants)?;
        days.try_for_each(|day| {
            fs::write(folder.join("incoming").join(frames_file_name(day * DAY)), frames(&self.sensors, day))
        })
    }
}

/// On two days of three, up to six tips a minute between 03:00 and 09:00 UTC.
fn storms(seed: u64, days: Range<i64>) -> Vec<Incident> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    let storm = |day: i64| {
        let (start, minutes) = (day * DAY + rng.random_range(3 * 3600..6 * 3600), rng.random_range(20..180));
        let tips = rng.random_range(1..=6 * minutes);
        rng.random_bool(2.0 / 3.0).then_some(Incident::Storm(start..start + 60 * minutes, tips))
    };
    days.filter_map(storm).collect()
}
