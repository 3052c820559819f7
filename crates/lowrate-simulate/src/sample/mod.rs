//! The sample observatory: five simulated days with every rule in use.

use std::{
    fmt::Write as _,
    fs::{self, File},
    io::{self, Write},
    path::Path,
};

use crate::{DAY, Drift, Incident, Sensor, Wave, frames, frames_file_name, sensor::TIDE_HOURS};

/// 2024-02-27, so that the record holds a leap day and the turn of a month.
const FIRST_DAY: i64 = 19_780;
const DAYS: i64 = 5;

/// A UTC time, by its day of the record from zero.
const fn at(day: i64, hour: i64, minute: i64) -> i64 {
    (FIRST_DAY + day) * DAY + 3600 * hour + 60 * minute
}

/// When the waves of the earthquake arrive: 2024-02-29T05:20:00Z.
pub const EARTHQUAKE: i64 = at(2, 5, 20);
/// When `IWT.TILT.N` jumps, by 0.1525 µrad over two minutes: 2024-03-01T02:10:00Z.
pub const JUMP: i64 = at(3, 2, 10);

/// The sensors, in the order of a frame.
pub fn sensors() -> Vec<Sensor> {
    let tidal = |seed: u64, counts: f64, phase: f64, drift: f64, quake: f64| Sensor {
        seed,
        waves: TIDE_HOURS
            .iter()
            .zip([1.0, 0.35, 0.5])
            .map(|(&hours, share)| Wave { hours, counts: share * counts, phase: phase + hours })
            .collect(),
        drift: Drift { counts_a_day: drift, since: at(0, 0, 0) },
        noise: 2.0,
        incidents: vec![Incident::Earthquake { at: EARTHQUAKE, counts: quake, phase }],
        ..Sensor::default()
    };
    let with = |mut sensor: Sensor, incidents: &[Incident]| {
        sensor.incidents.extend_from_slice(incidents);
        sensor
    };
    let weather = |seed, scale: f64, noise| Sensor {
        seed,
        waves: vec![
            Wave { hours: 97.0, counts: scale, phase: 1.0 },
            Wave { hours: 41.0, counts: 0.3 * scale, phase: 2.0 },
            Wave { hours: 12.0, counts: 0.12 * scale, phase: 0.5 },
        ],
        noise,
        ..Sensor::default()
    };
    // The link to the first station is down for 40 minutes, and that to the second for 6.
    let first_down = Incident::Outage(at(1, 14, 0)..at(1, 14, 40));
    let second_down = [Incident::Outage(at(3, 20, 0)..at(3, 20, 6))];
    let jump = Incident::Shift { span: JUMP..i64::MAX, counts: 250.0, smear: 120 };
    let calibrations = (-1..DAYS).map(|day| Incident::Shift {
        span: at(day, 15, 0) - 300..at(day, 16, 20),
        counts: 6000.0,
        smear: 1,
    });
    let rain = [
        Incident::Storm(at(0, 18, 0)..at(1, 1, 0), 37),
        Incident::Storm(at(3, 8, 0)..at(3, 12, 30), 104),
        Incident::Stuck(at(2, 10, 0)..at(2, 10, 5), 32768),
        first_down.clone(),
    ];
    let mut well = with(tidal(6, 160.0, 2.6, -90.0, 300.0), &[Incident::HalfGain(at(2, 15, 0) + 30)]);
    well.waves.extend(weather(0, -300.0, 0.0).waves);
    vec![
        with(tidal(1, 60.0, 0.0, 45.0, 900.0), &[first_down.clone(), jump]),
        with(tidal(2, 85.0, 1.3, -30.0, 700.0), std::slice::from_ref(&first_down)),
        with(tidal(3, 210.0, 0.4, -160.0, 2400.0), &second_down),
        with(tidal(4, 130.0, 2.1, 40.0, 1500.0), &second_down),
        with(tidal(5, 170.0, 3.7, -70.0, 1900.0), &second_down),
        well,
        with(weather(7, 500.0, 60.0), &calibrations.collect::<Vec<_>>()),
        with(weather(8, 3500.0, 5.0), &[first_down]),
        with(Sensor { seed: 9, is_counter: true, noise: 4.0, ..Sensor::default() }, &rain),
    ]
}

/// A ten-minute logger in observatory time: air temperature, soil moisture, a flow total and amounts of rain.
fn logger(rain: &Sensor) -> String {
    let mut table = String::from("time,air,soil,flow,rain\n");
    let (mut soil, mut flow) = (0.24, 310);
    for time in (at(0, 0, 0)..at(DAYS, 0, 0)).step_by(600) {
        let tips = rain.tips(time) - rain.tips(time - 600);
        soil += 0.0012 * tips as f64 - 0.004 * (soil - 0.22);
        // Someone clears the total on the third day.
        flow = if time == at(2, 1, 0) { 0 } else { flow } + 1 + (100.0 * (soil - 0.22)) as i64;
        let air = 6.0 + 4.5 * (std::f64::consts::TAU * (time % DAY + 3600) as f64 / DAY as f64).sin();
        let local =
            chrono::DateTime::from_timestamp(time + 9 * 3600, 0).unwrap_or_default().format("%Y-%m-%d %H:%M");
        let _ = writeln!(table, "{local},{air:.2},{soil:.4},{flow},{:.1}", 0.5 * tips as f64);
    }
    table
}

/// Each file of the sample, with its path.
pub fn files() -> Vec<(String, Vec<u8>)> {
    let sensors = sensors();
    let mut files = vec![
        ("channels.toml".into(), include_bytes!("channels.toml").into()),
        ("pipelines/nightly.toml".into(), include_bytes!("nightly.toml").into()),
        ("data-samples/logger/soil.csv".into(), logger(&sensors[8]).into()),
    ];
    let day =
        |day| (format!("data-samples/telemetry/{}", frames_file_name(day * DAY)), frames(&sensors, day));
    files.extend((FIRST_DAY..FIRST_DAY + DAYS).map(day));
    files
}

/// Writes the sample into `folder`. If any of its files is there already, nothing is written.
pub fn write(folder: &Path) -> io::Result<()> {
    write_new(folder, files())
}

/// Writes `files`, each with its path, into `folder`. If any of them is there already, nothing is written.
pub(crate) fn write_new(folder: &Path, files: Vec<(String, Vec<u8>)>) -> io::Result<()> {
    let files: Vec<_> = files.into_iter().map(|(name, bytes)| (folder.join(name), bytes)).collect();
    if let Some((path, _)) = files.iter().find(|(path, _)| path.symlink_metadata().is_ok()) {
        return Err(io::Error::new(
            io::ErrorKind::AlreadyExists,
            format!("{} exists already", path.display()),
        ));
    }
    files.iter().try_for_each(|(path, bytes)| {
        fs::create_dir_all(path.parent().unwrap_or(folder))?;
        File::create_new(path)?.write_all(bytes)
    })
}
