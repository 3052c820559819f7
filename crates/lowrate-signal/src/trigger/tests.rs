use rand::{RngExt, SeedableRng, rngs::SmallRng};

use super::{
    detector::{Detector, DetectorRule},
    level::{self, Level},
    replay::{Settings, Unfit},
    vote::{Capture, Network, VoteRule, Voter},
};

const NAMES: [&str; 6] = ["A", "B", "C", "D", "E", "F"];

/// Levels from (minutes, STA) pairs; NaN is a gap.
fn levels(spans: &[(usize, f64)]) -> Vec<Option<Level>> {
    let level = |sta: f64| (!sta.is_nan()).then_some(Level { sta, amplitude: 2.0 * sta });
    spans.iter().flat_map(|&(minutes, sta)| vec![level(sta); minutes]).collect()
}

/// The minutes in which a channel detects.
fn detecting(rule: DetectorRule, spans: &[(usize, f64)]) -> Vec<usize> {
    let mut detector = Detector::default();
    (0..).zip(levels(spans)).filter(|(_, level)| detector.step(*level, &rule)).map(|(at, _)| at).collect()
}

/// Runs voters of 8 points over the minutes, in the pieces that `cuts` makes.
fn vote(voters: &[Vec<Option<Level>>], cuts: &[usize]) -> (Vec<Capture>, Option<Capture>) {
    let (mut network, mut closed) = (Network::default(), Vec::new());
    for cut in [&[0], cuts, &[voters[0].len()]].concat().windows(2) {
        let named = NAMES.into_iter().zip(voters);
        let piece =
            named.map(|(name, levels)| Voter { name, points: 8, levels: levels[cut[0]..cut[1]].into() });
        // A channel with no data is not in a day's files at all.
        let piece: Vec<_> = piece.filter(|voter| voter.levels.iter().any(Option::is_some)).collect();
        closed.extend(network.advance(
            60 * cut[0] as i64,
            &piece,
            &DetectorRule::default(),
            &VoteRule::default(),
        ));
    }
    (closed, network.open().cloned())
}

#[test]
fn three_bit_errors_a_minute_leave_the_level_alone() {
    let level_of = |counts: &[f64], value, expected| {
        let mut values = counts.to_vec();
        values.resize(60, f64::NAN);
        let present = values.iter().map(|count| !count.is_nan()).collect();
        level::levels(
            &crate::Samples { values, present },
            &[value],
            expected,
            DetectorRule::default().outliers,
        )[0]
    };
    let mut counts: Vec<f64> = (0..60).map(|second| if second % 2 == 0 { 98.0 } else { 102.0 }).collect();
    counts[..3].fill(32_868.0);
    assert_eq!(level_of(&counts, 100.0, 60), Some(Level { sta: 2.0, amplitude: 2.0 }));
    counts[3] = 159.0;
    assert_eq!(level_of(&counts, 100.0, 60), Some(Level { sta: 3.0, amplitude: 59.0 }));
    assert_eq!(level_of(&counts, f64::NAN, 60), None);
    counts[29..].fill(f64::NAN);
    assert_eq!(level_of(&counts, 100.0, 60), None);
    assert_eq!(level_of(&[101.0, 900.0], 100.0, 2), Some(Level { sta: 1.0, amplitude: 1.0 }));
}

#[test]
fn a_detection_starts_at_once_and_ends_in_the_second_quiet_minute() {
    let rule = DetectorRule::default();
    assert_eq!(detecting(rule, &[(60, 2.0), (1, 6.1), (1, 2.0), (1, 6.1), (9, 2.0)]), [60, 61, 62, 63]);
    assert_eq!(detecting(rule, &[(60, 2.0), (5, 6.0)]), []);
    // One count of flicker on a flat channel is under three times the least LTA.
    assert_eq!(detecting(rule, &[(60, 0.0), (5, 1.0)]), []);
}

#[test]
fn lta_settles_after_a_start_or_a_long_gap() {
    let rule = DetectorRule::default();
    assert_eq!(detecting(rule, &[(59, 2.0), (1, 50.0)]), []);
    assert_eq!(detecting(rule, &[(90, 2.0), (31, f64::NAN), (200, 50.0)]), []);
    assert_eq!(detecting(rule, &[(90, 2.0), (30, f64::NAN), (1, 50.0)]), [120]);
}

#[test]
fn lta_thaws_after_fifteen_hours() {
    // From 2 towards 20, LTA passes 20/3 when (59/60)^n < 40/54, at n = 18; one quiet minute follows.
    let minutes = detecting(DetectorRule::default(), &[(60, 2.0), (2000, 20.0)]);
    assert_eq!(minutes, (60..60 + 900 + 18 + 1).collect::<Vec<_>>());
}

#[test]
fn the_level_methods_catch_a_slow_rise() {
    let mut spans = vec![(60, 2.0)];
    spans.extend((0..400).map(|minute| (1, 2.0 * 1.01f64.powi(minute))));
    spans.push((400, 2.0));
    let rule = DetectorRule::default();
    assert_eq!(detecting(rule, &spans), []);
    // The amplitude 4 × 1.01^n passes 100 at n = 324.
    assert_eq!(
        detecting(DetectorRule { level: Some(100.0), ..rule }, &spans),
        (384..=460).collect::<Vec<_>>()
    );
    let by_lta = detecting(DetectorRule { lta_level: Some(30.0), ..rule }, &spans);
    assert!(by_lta.contains(&450) && !by_lta.contains(&350) && !by_lta.contains(&600), "{by_lta:?}");
}

#[test]
fn forty_points_open_an_event_and_twenty_four_close_it() {
    let shaken = |minutes| levels(&[(100, 2.0), (minutes, 50.0), (200 - minutes, 2.0)]);
    let voters = [shaken(5), shaken(20), shaken(90), shaken(90), shaken(90), shaken(0)];
    // The second voter stops in minute 121, which leaves 24 points.
    let event = Capture {
        start: 5720,
        trigger: 6000,
        end: 131 * 60,
        peak_points: 40,
        voters: NAMES[..5].iter().map(ToString::to_string).collect(),
    };
    assert_eq!(vote(&voters, &[]), (vec![event], None));
    assert_eq!(vote(&voters[1..], &[]), (vec![], None));
}

#[test]
fn points_that_come_back_in_time_keep_the_event_open() {
    let twice = |pause| vec![levels(&[(100, 2.0), (5, 50.0), (pause, 2.0), (5, 50.0), (50, 2.0)]); 5];
    let ends = |pause| vote(&twice(pause), &[]).0.iter().map(|event| event.end / 60).collect::<Vec<_>>();
    assert_eq!(ends(10), [131]);
    assert_eq!(ends(11), [116, 132]);
}

#[test]
fn an_event_stays_open_until_later_data_show_a_gap() {
    let (closed, open) = vote(&vec![levels(&[(100, 2.0), (5, 50.0), (500, f64::NAN)]); 5], &[]);
    assert_eq!((closed.len(), open.map(|event| event.end)), (0, Some(105 * 60)));
    let (closed, open) = vote(&vec![levels(&[(100, 2.0), (5, 50.0), (500, f64::NAN), (9, 50.0)]); 5], &[300]);
    assert_eq!((closed.len(), closed[0].end, open), (1, 116 * 60, None));
}

#[test]
fn any_cutting_of_the_minutes_gives_the_same_events() {
    let (mut rng, mut events) = (SmallRng::seed_from_u64(1), 0);
    for _ in 0..100 {
        let spans: Vec<(usize, f64)> = (0..30)
            .map(|_| (rng.random_range(1..90), [2.0, 2.0, 50.0, f64::NAN][rng.random_range(0..4)]))
            .collect();
        let patchy = |_| levels(&spans).into_iter().map(|l| l.filter(|_| rng.random_bool(0.95))).collect();
        let voters: Vec<Vec<_>> = (0..6).map(patchy).collect();
        let mut cuts: Vec<usize> = (0..20).map(|_| rng.random_range(0..voters[0].len())).collect();
        cuts.sort_unstable();
        let whole = vote(&voters, &[]);
        events += whole.0.len();
        assert_eq!(vote(&voters, &cuts), whole);
    }
    assert!(events > 100);
}

#[test]
fn a_step_in_level_fires_when_the_formula_says() {
    // |x| is 1, then 9 from step 500. After m steps the ratio is (1 + m/4) / (1 + m/32), over 3 from m = 13.
    let zigzag = |j: usize| if (j / 4).is_multiple_of(2) { 1.0 } else { -1.0 };
    let wave: Vec<f64> = (0..4000).map(|j| zigzag(j) * if j < 2000 { 0.5 } else { 4.5 }).collect();
    let settings = Settings { level: Some(4.0), lta_level: Some(2.0), ..Settings::default() };
    let replay = settings.replay(&wave, 100.0).unwrap();
    // Step 500 straddles the change, and counts as half: m = 13.5 at step 513, the first of four.
    assert_eq!(replay.fired.sta_lta, Some(516 * 4));
    assert_eq!((replay.fired.level, replay.fired.lta_level), (Some(2000), Some(532 * 4)));
    assert!((replay.peak_ratio.value - 4.5).abs() < 0.05 && replay.strong);
}

#[test]
fn averages_are_plain_means_and_start_afresh_after_a_gap() {
    let mut rng = SmallRng::seed_from_u64(2);
    for _ in 0..50 {
        let (every, lag) = (rng.random_range(1..6), rng.random_range(1..9));
        let (short, long) = (rng.random_range(1..9), rng.random_range(9..40));
        let mut wave: Vec<f64> = (0..900).map(|_| rng.random_range(-1.0..1.0)).collect();
        wave[800] = 1e25;
        wave[rng.random_range(0..400)] = f64::NAN;
        let (sta, lta) = ((short * every) as f64, (long * every) as f64);
        let replay = Settings { every, lag, sta, lta, ..Settings::default() }.replay(&wave, 1.0).unwrap();
        for (means, window) in [(&replay.sta, short), (&replay.lta, long)] {
            for (step, &got) in means.iter().enumerate() {
                let first = (step * every).checked_sub((window - 1) * every + lag);
                if first.is_none_or(|first| wave[first..=step * every].iter().any(|value| value.is_nan())) {
                    assert!(got.is_nan());
                    continue;
                }
                let x =
                    (0..window).map(|back| (step - back) * every).map(|j| (wave[j] - wave[j - lag]).abs());
                let expected = x.sum::<f64>() / window as f64;
                assert!((got - expected).abs() <= 1e-9 * (1.0 + expected), "{got} {expected}");
            }
        }
        assert!(replay.peak_ratio.value <= long as f64 / short as f64 + 1e-9);
    }
}

#[test]
fn flat_short_and_slow_waveforms() {
    let settings = Settings { integrate: true, ..Settings::default() };
    let flat = settings.replay(&[7.0; 2000], 100.0).unwrap();
    assert_eq!((flat.fired.sta_lta, flat.peak_ratio.value, flat.strong), (None, 0.0, false));
    assert_eq!(settings.replay(&[7.0; 1000], 100.0).unwrap_err(), Unfit::Short(10.24));
    assert_eq!(settings.replay(&[], 100.0).unwrap_err(), Unfit::Short(10.24));
    assert_eq!(settings.replay(&[7.0; 2000], 1.0).unwrap_err(), Unfit::Windows(4.0));
}
