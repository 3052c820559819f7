//! Replays as a figure.

use std::path::Path;

use lowrate_figures::{Figure, trigger as figure};
use lowrate_signal::trigger::replay::Settings;

use super::{
    case::Case,
    report::{Time, motion_unit},
};

/// The three panels of each case.
pub(super) fn draw(cases: &[Case], settings: &Settings) -> anyhow::Result<Figure> {
    // The level applies to the waveform as recorded, so that is what its line must be drawn on.
    let as_recorded = settings.integrate && settings.level.is_some();
    let mut replays = Vec::new();
    for case in cases {
        let mut replay = case.replay(settings)?;
        if as_recorded {
            replay.motion = case.replay(&Settings { integrate: false, ..*settings })?.motion;
        }
        replays.push(replay);
    }
    let panels = cases.iter().zip(&replays).map(|(Case { file, waveform }, replay)| {
        let seconds = |sample: usize| sample as f64 / waveform.rate;
        let curve = |values, every| figure::Signal { first: 0.0, step: seconds(every), values };
        let file = Path::new(file).file_name().unwrap_or_default().to_string_lossy();
        let recorded_unit = waveform.unit.as_deref().unwrap_or("counts");
        let (mut title, mut unit) =
            (format!("{file}: {}", waveform.name), motion_unit(recorded_unit, settings));
        if as_recorded {
            let averages = std::mem::take(&mut unit);
            title = format!("{} in {recorded_unit}, averages in {averages} ({file})", waveform.name);
        }
        figure::Replay {
            title,
            start: Time(waveform.start_ns).text(),
            unit,
            waveform: curve(&replay.motion, 1),
            sta: curve(&replay.sta, settings.every),
            lta: curve(&replay.lta, settings.every),
            ratio: curve(&replay.ratio, settings.every),
            threshold: settings.ratio,
            level: settings.level,
            lta_level: settings.lta_level,
            fired: figure::Firings {
                sta_lta: replay.fired.sta_lta.map(seconds),
                level: replay.fired.level.map(seconds),
                lta_level: replay.fired.lta_level.map(seconds),
            },
        }
    });
    Ok(figure::draw(&panels.collect::<Vec<_>>()))
}
