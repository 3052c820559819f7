use std::fs;

use rand::{RngExt, SeedableRng, rngs::SmallRng};

use super::*;

pub(crate) const JOB: &str =
    "channels = \"channels.toml\"\nstore = \"store\"\n[[source]]\npath = \"in/*.csv\"\n";

pub(crate) const CONSTANTS: &str = r#"[observatory]
name = "Café"
utc_offset = "+09:00"
[kind.magnetic]
unit = "nT"
daily = "lowpass"
[[channel]]
id = "S1"
kind = "cross-section"
azimuth = 0
a = 2
b = 5
[[channel.epoch]]
from = 2024-03-05T09:00:00
a = 3
[[channel]]
id = "S2"
kind = "cross-section"
azimuth = 120
[[channel]]
id = "S3"
kind = "magnetic"
azimuth = 240
[[channel]]
id = "RAIN"
kind = "rain-counter"
a = 0.0015259
[[strainmeter]]
id = "Y"
gauges = ["S1", "S2", "S3"]
areal_response = 1.5
shear_response = 3
[[group]]
id = "G"
channels = ["Y.areal", "RAIN.increment"]
"#;

pub(crate) fn load(job: impl AsRef<[u8]>, constants: impl AsRef<[u8]>) -> Result<Config, String> {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("job.toml"), job).unwrap();
    fs::write(folder.path().join("channels.toml"), constants).unwrap();
    let prefix = format!("{}/", folder.path().display());
    Config::load(folder.path().join("job.toml")).map_err(|error| error.to_string().replace(&prefix, ""))
}

#[test]
fn kinds_epochs_and_derived_channels() {
    let observatory = load(JOB, CONSTANTS).unwrap().observatory;
    let gauge = observatory.channel("S1").unwrap();
    // 2024-03-05T00:00:00Z; the epoch keeps the earlier `b`.
    let change = 1_709_596_800;
    assert_eq!([change - 1, change].map(|time| gauge.epoch_at(time).calibrate(1.0)), [7.0, 8.0]);
    let magnetic = observatory.channel("S3").unwrap();
    assert!(magnetic.unit == "nT" && matches!(magnetic.daily, DailyRule::Lowpass(_)));
    let scale = observatory.channel("RAIN").unwrap().epochs[0].scale.unwrap();
    assert_eq!((scale.zero, scale.step, scale.steps), (50.0, 0.5, 100.0));
    let ids: Vec<&str> = observatory.series.iter().map(|info| info.id.as_str()).collect();
    assert_eq!(
        ids.join(" "),
        "RAIN RAIN.increment S1 S2 S3 Y.along1 Y.along2 Y.along3 Y.areal Y.gamma1 Y.gamma2"
    );
}

#[test]
fn each_fault_gives_its_line_cause_and_fix() {
    let cases = [
        ("azimuth = 0", "azimth = 0", "channels.toml:10: unknown key `azimth`; did you mean `azimuth`?"),
        (
            "\"rain-counter\"",
            "\"rain-conter\"",
            ":26: unknown kind `rain-conter`; did you mean `rain-counter`?",
        ),
        (
            "id = \"S3\"",
            "id = \"S1\"",
            ":21: duplicate id `S1`: line 8 already gives it; rename or remove one",
        ),
        ("id = \"RAIN\"", "id = \"Y.areal\"", ":29: duplicate id `Y.areal`: line 25"),
        (
            "\"S2\", \"S3\"]",
            "\"S2\", \"s3\"]",
            ":30: the gauge `s3` is not a [[channel]]; did you mean `S3`?",
        ),
        (
            "azimuth = 240",
            "azimuth = 180",
            ":30: gauges at azimuths [0.0, 120.0, 180.0] cannot resolve strain",
        ),
        ("azimuth = 240\n", "", ":29: the gauge `S3` has no direction; add `azimuth`"),
        (
            "a = 3\n",
            "[[channel.epoch]]\nfrom = 2024-03-05T00:00:00Z\n",
            ":16: the epochs on lines 14 and 16 both begin",
        ),
        ("shear_response = 3\n", "", ":28: `shear_response` is missing"),
        ("a = 2", "a = \"2\"", ":11: `a` holds string \"2\"; it needs a number, without quotes"),
        ("a = 2", "a = nan", ":11: `a` must be a finite number other than 0"),
        ("a = 2", "a = 2,5", "; write decimals with a point"),
        ("a = 0.0015259", "", ":26: a sawtooth counter needs its `a`"),
        ("\"lowpass\"", "\"lowpas\"", ":6: `daily` cannot be `lowpas`; did you mean `lowpass`?"),
        ("\"+09:00\"", "\"JST\"", ":3: `utc_offset`: `JST` is not an offset from UTC"),
        ("a = 0.0015259", "a = 0.0015259\nrestart = \"00:00\"", ":28: `restart` is for a running total"),
        ("a = 0.0015259", "reset = \"to-zero\"\nrestart = \"9 am\"", ":28: `restart` must be a time of day"),
        ("a = 0.0015259", "a = 0.0015259\nmax_rate = 0", ":28: `max_rate` must be over 0"),
        ("azimuth = 120", "azimuth = 120\nmax_rate = 9", ":20: `max_rate` is for counters"),
        ("a = 2", "former_ids = [\"S2\"]", ":17: duplicate id `S2`: line 11 already gives it"),
        (
            "azimuth = 120\n[[channel]]",
            "azimuth = 120\nformer_ids = [\"OLD\"]\n[[channel]]\nformer_ids = [\"OLD\"]",
            ":22: `former_ids` claims `OLD`, which line 20 already gives",
        ),
        ("[[group]]", "[group]", "begin each with [[group]], in double brackets"),
    ];
    for (old, new, expected) in cases {
        let message = load(JOB, CONSTANTS.replacen(old, new, 1)).unwrap_err();
        assert!(message.contains(expected), "{new}: {message}");
    }
    let message = load(format!("{JOB}fromat = \"text\""), CONSTANTS).unwrap_err();
    assert_eq!(message, "job.toml:5: unknown key `fromat`; did you mean `format`?");
}

#[test]
fn resaved_files_read_the_same() {
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>();
    let marked = format!("\u{feff}{}", CONSTANTS.replace('\n', "\r\n"));
    let forms = [
        marked.clone().into_bytes(),
        CONSTANTS.replace('\n', "\r").into_bytes(),
        utf16(&marked, u16::to_le_bytes),
        utf16(CONSTANTS, u16::to_be_bytes),
        encoding_rs::WINDOWS_1252.encode(CONSTANTS).0.into_owned(),
    ];
    for form in forms {
        assert_eq!(load(JOB, form).unwrap().observatory.name, "Café");
    }
    let japanese = encoding_rs::SHIFT_JIS.encode(&CONSTANTS.replace("Café", "岩槻")).0.into_owned();
    assert_eq!(load(JOB, japanese).unwrap().observatory.name, "岩槻");
}

#[test]
fn altered_files_load_or_name_a_line() {
    let mut rng = SmallRng::seed_from_u64(6);
    for _ in 0..300 {
        let mut bytes = CONSTANTS.as_bytes().to_vec();
        for _ in 0..rng.random_range(1..4) {
            let at = rng.random_range(0..bytes.len());
            bytes[at] = [rng.random(), b'0', b'-', b'\n', b'e'][rng.random_range(0..5)];
        }
        if let Err(message) = load(JOB, bytes) {
            assert!(message.starts_with("channels.toml:"), "{message}");
        }
    }
}
