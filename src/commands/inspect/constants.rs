//! Files of constants: WIN channel tables and StationXML.

use lowrate_config::time::Clock;
use lowrate_formats::{ChannelEpoch, WinChannel};
use serde_json::json;

use super::{series::number, summary::FileSummary};

pub(super) fn win_channel_table(table: &[WinChannel]) -> FileSummary {
    let row = |line: &WinChannel| {
        let gain = line.gain.map_or("-".into(), number);
        vec![line.number.clone(), line.station.clone(), line.component.clone(), gain, line.unit.clone()]
    };
    let object = |line: &WinChannel| json!({"name": line.number, "station": line.station, "component": line.component, "gain": line.gain, "unit": line.unit});
    FileSummary {
        title: "WIN channel table".into(),
        header: &["channel", "station", "component", "one count", "unit"],
        rows: table.iter().map(row).collect(),
        json: json!({"format": "win-channel-table", "channels": table.iter().map(object).collect::<Vec<_>>()}),
        ..FileSummary::default()
    }
}

pub(super) fn station_xml(read: Result<Vec<ChannelEpoch>, String>) -> FileSummary {
    let (epochs, damage) = match read {
        Ok(epochs) => (epochs, Vec::new()),
        Err(fault) => (Vec::new(), vec![fault]),
    };
    let time = |time: Option<i64>| time.map(|time| Clock::default().format(time));
    let row = |epoch: &ChannelEpoch| {
        let calibration = epoch.calibration.as_ref();
        let one_count = calibration.map(|calibration| match calibration.coefficients[..] {
            [0.0, gain] => number(gain),
            _ => "polynomial".into(),
        });
        let unit = calibration.map(|calibration| calibration.unit.clone());
        let cells = [
            Some(epoch.name.clone()),
            time(epoch.start),
            time(epoch.end),
            epoch.azimuth.map(number),
            one_count,
            unit,
        ];
        cells.map(|cell| cell.unwrap_or("-".into())).into()
    };
    let object = |epoch: &ChannelEpoch| {
        json!({
            "name": epoch.name,
            "from": time(epoch.start),
            "until": time(epoch.end),
            "azimuth": epoch.azimuth,
            "dip": epoch.dip,
            "rate_hz": epoch.rate,
            "polynomial": epoch.calibration.as_ref().map(|calibration| &calibration.coefficients),
            "unit": epoch.calibration.as_ref().map(|calibration| &calibration.unit),
        })
    };
    FileSummary {
        title: "StationXML".into(),
        header: &["channel", "from", "until", "azimuth", "one count", "unit"],
        rows: epochs.iter().map(row).collect(),
        remarks: vec![
            "The file holds constants and no samples. Give it to `pipeline init --from` together with the data \
             files.".into(),
        ],
        json: json!({"format": "stationxml", "channels": epochs.iter().map(object).collect::<Vec<_>>()}),
        damage,
        ..FileSummary::default()
    }
}
