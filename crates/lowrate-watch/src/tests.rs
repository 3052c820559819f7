use std::collections::BTreeSet;

use rand::{RngExt, SeedableRng, rngs::SmallRng};

use crate::{
    DAY_HOURS, Hours,
    anomaly::{self, Episode, HoursOver, Peak},
    change::{changes, history_hours},
    hints,
    noise::{self, DayMaximum, DaySteps, HISTORY_DAYS, NoLevel},
    score::{Change, ChannelDay, NoiseLevel, agreeing},
};

/// Enough for one day at a lag of a week.
const WINDOW: usize = 39 * DAY_HOURS;

fn walk(rng: &mut SmallRng, step: f64) -> Vec<f64> {
    let mut value = 0.0;
    let next = |_| {
        value += rng.random_range(-step..step);
        value
    };
    (0..WINDOW).map(next).collect()
}

/// A rise of `size` over `hours`, complete `ago` hours before the last.
fn with_ramp(values: &[f64], size: f64, hours: usize, ago: usize) -> Vec<f64> {
    let start = (values.len() - 1 - ago - hours) as f64;
    let ramp = |hour: usize| size * ((hour as f64 - start) / hours as f64).clamp(0.0, 1.0);
    values.iter().enumerate().map(|(hour, value)| value + ramp(hour)).collect()
}

fn last_change(values: &[f64], lag_hours: u32) -> Change {
    Change { lag_hours, change: changes(values, lag_hours as usize)[DAY_HOURS - 1], noise: 1.0 }
}

/// A year whose last weeks have these maxima, each in `hours` hours of every day.
fn year_of(weekly: &[f64], hours: usize) -> Vec<DayMaximum> {
    let day = |size: f64| DayMaximum::of(&[vec![-size; hours], vec![f64::NAN; DAY_HOURS - hours]].concat());
    let mut days = vec![DayMaximum::default(); HISTORY_DAYS - 7 * weekly.len()];
    days.extend(
        weekly.iter().flat_map(|&size| [0.5, 0.1, 1.0, 0.9, 0.0, 0.2, 0.3].map(|share| day(share * size))),
    );
    days
}

fn steps_of(values: &[f64]) -> Vec<DaySteps> {
    (2..=values.len() / DAY_HOURS).map(|days| DaySteps::of(&values[..days * DAY_HOURS])).collect()
}

#[test]
fn drift_is_taken_off_and_an_earlier_step_does_not_bend_it() {
    let line: Vec<f64> = (0..WINDOW).map(|hour| 1000.0 - 0.25 * hour as f64).collect();
    let values = with_ramp(&with_ramp(&line, 500.0, 1, 400), 6.0, 3, 0);
    for lag in [3, 12, 168] {
        assert_eq!(changes(&values, lag)[19..], [0.0, 0.0, 2.0, 4.0, 6.0], "{lag}");
    }
}

#[test]
fn drift_needs_seven_days_of_daily_changes() {
    let lag = 12;
    for (hours, is_enough) in [(8 * 24, true), (8 * 24 - 1, false)] {
        let mut values = vec![1.0; WINDOW];
        values[..WINDOW - DAY_HOURS - lag - hours].fill(f64::NAN);
        assert_eq!(!changes(&values, lag)[0].is_nan(), is_enough);
    }
}

#[test]
fn a_score_depends_on_no_later_hour_and_on_nothing_before_its_history() {
    let mut rng = SmallRng::seed_from_u64(1);
    for _ in 0..50 {
        let (lag_hours, hour) = (rng.random_range(1..=168), rng.random_range(0..DAY_HOURS));
        let levels = [1, lag_hours].map(|lag_hours| NoiseLevel { lag_hours, noise: Ok(2.0) });
        let values = walk(&mut rng, 1.0);
        let mut other = values.clone();
        other[WINDOW - DAY_HOURS + hour + 1..].fill(1e6);
        other[..WINDOW - DAY_HOURS - history_hours(lag_hours as usize)].fill(1e6);
        let scores = |values: &[f64]| ChannelDay::of(values, &levels).scores()[..=hour].to_vec();
        assert_eq!(scores(&values), scores(&other));
    }
}

#[test]
fn a_score_is_the_greatest_ratio_among_the_lags_that_have_a_level() {
    let values = with_ramp(&[0.0; WINDOW], -24.0, 12, 0);
    let level = |lag_hours, noise| NoiseLevel { lag_hours, noise };
    let day =
        ChannelDay::of(&values, &[level(3, Ok(4.0)), level(12, Ok(8.0)), level(48, Err(NoLevel::TooYoung))]);
    assert_eq!(day.highest[14], Some(Change { lag_hours: 3, change: -6.0, noise: 4.0 }));
    assert_eq!(day.highest[23], Some(Change { lag_hours: 12, change: -24.0, noise: 8.0 }));
    assert_eq!((day.scores()[14], day.scores()[23], day.maxima.len()), (1.5, 3.0, 3));
}

#[test]
fn a_level_is_the_median_plus_twice_the_interquartile_range() {
    // numpy.quantile gives 2.75, 4.5 and 6.25.
    let weekly = [5.0, 1.0, 800.0, 3.0, 2.0, 7.0, 4.0, 6.0];
    assert_eq!(noise::channel_level(&year_of(&weekly, 12), 0.1), Ok(11.5));
    assert!(
        noise::channel_level(&year_of(&weekly, 12), 7.0).is_ok_and(|level| (14.0..14.001).contains(&level))
    );
    assert_eq!(noise::channel_level(&year_of(&weekly, 11), 0.1), Err(NoLevel::TooYoung));
    assert_eq!(noise::channel_level(&year_of(&weekly[1..], 24), 0.1), Err(NoLevel::TooYoung));
    assert_eq!(noise::channel_level(&year_of(&[0.0; 8], 24), 0.0), Err(NoLevel::Constant));
    assert_eq!(noise::network_level(&year_of(&weekly, 24)), Some(11.5));
    assert_eq!(noise::network_level(&year_of(&[0.0; 8], 24)), Some(0.1));
}

#[test]
fn the_least_change_is_one_count_also_behind_a_filter() {
    let counts = with_ramp(&with_ramp(&[7.0; WINDOW], 0.5, 1, 300), -1.5, 1, 600);
    assert_eq!(noise::least_change(&steps_of(&counts)), 0.5);

    let mut filtered = counts.clone();
    for (distance, value) in (1..20).zip(filtered[..WINDOW - 302].iter_mut().rev()) {
        *value += 0.02 * (-0.5f64).powi(distance);
    }
    assert!((noise::least_change(&steps_of(&filtered)) - 0.5).abs() < 0.01);

    let rounded: Vec<f64> = (0..WINDOW).map(|hour| 7.0 + 1e-15 * (hour % 3) as f64).collect();
    assert_eq!(noise::least_change(&steps_of(&rounded)), 0.0);

    let mut noisy = walk(&mut SmallRng::seed_from_u64(2), 1.0);
    noisy[100..700].fill(f64::NAN);
    assert!(noise::least_change(&steps_of(&noisy)) < 0.05);
}

#[test]
fn the_agreed_score_is_the_one_that_enough_stations_reach() {
    let mut rng = SmallRng::seed_from_u64(3);
    for _ in 0..200 {
        let score = |_| [f64::NAN, 1.0, rng.random_range(0.0..3.0)][rng.random_range(0..3)];
        let stations: Vec<f64> = (0..8).map(score).collect();
        let needed = rng.random_range(1..=8);
        let reaching = |score: f64| stations.iter().filter(|&&station| station >= score).count();
        let reached = stations.iter().copied().filter(|&score| reaching(score) >= needed).reduce(f64::max);
        assert_eq!(agreeing(&stations, needed).map(|places| stations[places[needed - 1]]), reached);
    }
    assert_eq!(agreeing(&[1.0, f64::NAN, 3.0, 1.0, 2.0], 3), Some(vec![2, 4, 0]));
}

#[test]
fn levels_begin_at_their_scores() {
    assert_eq!([1.01, 1.49, 1.5, 1.99, 2.0, 44.0].map(anomaly::level), [1, 1, 2, 2, 3, 3]);
    assert_eq!(HoursOver::of(&[1.0; DAY_HOURS], 0..DAY_HOURS), None);
}

#[test]
fn episodes_joined_day_by_day_are_the_runs_of_the_whole_record() {
    let mut rng = SmallRng::seed_from_u64(4);
    let mut score = |_| if rng.random_bool(0.02) { rng.random_range(1.1..3.0) } else { 0.5 };
    let days: Vec<Hours> = (0..2000).map(|_| std::array::from_fn(&mut score)).collect();
    let mut episodes = Vec::new();
    for (day, scores) in days.iter().enumerate() {
        let Some(over) = HoursOver::of(scores, 0..DAY_HOURS) else { continue };
        let time = |hour: usize| 3600 * (day * DAY_HOURS + hour) as i64;
        let peak = Peak {
            time: time(over.peak),
            score: scores[over.peak],
            channels: Vec::new(),
            change: Change { lag_hours: 3, change: 0.0, noise: 1.0 },
            longest_lag: 3,
            hints: BTreeSet::new(),
        };
        let (start, end) = (time(over.first), time(over.last + 1));
        anomaly::append(&mut episodes, Episode { start, end, peak, channels_over: [].into() });
    }

    let scores = days.as_flattened();
    let over: Vec<usize> = (0..scores.len()).filter(|&hour| scores[hour] > 1.0).collect();
    assert!([48, 49].iter().all(|&apart| over.windows(2).any(|pair| pair[1] - pair[0] == apart)));
    let run = |hours: &[usize]| {
        let highest = hours.iter().map(|&hour| scores[hour]).fold(0.0, f64::max);
        (3600 * hours[0] as i64, 3600 * (hours[hours.len() - 1] as i64 + 1), highest)
    };
    let expected: Vec<_> = over.chunk_by(|a, b| b - a <= 48).map(run).collect();
    let found: Vec<_> =
        episodes.iter().map(|episode| (episode.start, episode.end, episode.peak.score)).collect();
    assert_eq!(found, expected);
}

#[test]
fn a_step_is_told_from_a_slip_and_from_steep_drift() {
    let mut rng = SmallRng::seed_from_u64(5);
    let steep: Vec<f64> =
        (0..).zip(walk(&mut rng, 0.5)).map(|(hour, value)| value + 50.0 * f64::from(hour)).collect();
    let is_step = |values: &[f64]| hints::is_step(values, &last_change(values, 48));
    assert!(is_step(&with_ramp(&steep, -40.0, 1, 5)) && is_step(&with_ramp(&steep, 40.0, 2, 5)));
    assert!(!is_step(&with_ramp(&steep, 40.0, 30, 5)));

    let mut across_a_gap = with_ramp(&steep, 40.0, 1, 10);
    across_a_gap[WINDOW - 15..WINDOW - 5].fill(f64::NAN);
    assert!(is_step(&across_a_gap));
}

#[test]
fn rain_is_unusual_against_the_weeks_before() {
    let change = Change { lag_hours: 12, change: 1.0, noise: 1.0 };
    let showers: Vec<f64> = (0..WINDOW).map(|hour| if hour % 30 == 0 { 2.0 } else { 0.0 }).collect();
    let with_storm = |ago: usize| {
        let mut amounts = showers.clone();
        amounts[WINDOW - 1 - ago] = 30.0;
        hints::is_rainy(&amounts, &change)
    };
    assert_eq!([0, 59, 60].map(with_storm), [true, true, false]);
    assert!(
        [&showers[..], &[0.0; WINDOW], &[f64::NAN; WINDOW]]
            .iter()
            .all(|rain| !hints::is_rainy(rain, &change))
    );
}

#[test]
fn a_faulty_barometer_is_told_from_a_slip_in_any_weather() {
    let mut rng = SmallRng::seed_from_u64(6);
    let mut slips_blamed = 0;
    for _ in 0..200 {
        let (ground, weather) = (walk(&mut rng, 0.7), walk(&mut rng, 3.0));
        let blames = |values: &[f64], response: &[f64]| {
            hints::comes_from_response(values, response, &last_change(values, 48))
        };
        assert!(blames(&with_ramp(&ground, 40.0, 1, 5), &with_ramp(&weather, -40.0, 1, 5)));
        assert!(blames(&with_ramp(&ground, 150.0, 40, 5), &with_ramp(&weather, -150.0, 40, 5)));
        slips_blamed += usize::from(blames(&with_ramp(&ground, 40.0, 40, 5), &weather));
    }
    assert!(slips_blamed <= 10, "{slips_blamed}");
}

#[test]
fn only_an_input_that_usually_moves_can_be_stuck() {
    let change = Change { lag_hours: 3, change: 1.0, noise: 1.0 };
    let mut pressure = walk(&mut SmallRng::seed_from_u64(7), 1.0);
    assert!(!hints::is_stuck(&pressure, &change));
    pressure[WINDOW - 7..].fill(1013.0);
    assert!(hints::is_stuck(&pressure, &change));
    assert!(!hints::is_stuck(&[0.0; WINDOW], &change));
}

#[test]
fn a_gap_in_an_input_counts_once_it_is_too_long_to_bridge() {
    let change = Change { lag_hours: 3, change: 1.0, noise: 1.0 };
    let with_gap = |hours: usize, ago: usize| {
        let mut rain = [0.0; WINDOW];
        rain[WINDOW - ago - hours..WINDOW - ago].fill(f64::NAN);
        hints::had_gap(&rain, &change)
    };
    assert_eq!([with_gap(6, 40), with_gap(5, 40), with_gap(6, 60)], [true, false, false]);
}
