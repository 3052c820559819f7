use std::f64::consts::TAU;

use rand::{RngExt, SeedableRng, rngs::SmallRng};

use super::*;

fn all_present<T: Count>(values: Vec<T>) -> Samples<T> {
    Samples { present: vec![true; values.len()], values }
}

fn medians<T: Count>(seconds: &Samples<T>) -> Minutes {
    minute_values(seconds, (seconds.values.len() - 120) / 60, 1, &MedianRule::default(), None)
}

#[test]
fn amplitude_ratios_are_the_papers() {
    // Period, percentage, and half of its last printed digit.
    let table = [
        (500.0, 84.0, 0.5),
        (700.0, 92.0, 0.5),
        (1000.0, 96.0, 0.5),
        (2000.0, 99.0, 0.05),
        (10_000.0, 99.96, 0.005),
        (43_200.0, 99.998, 0.0005),
        (86_400.0, 99.9995, 0.00005),
    ];
    for (period, percent, tolerance) in table {
        let crest = all_present((-90..90).map(|t| (TAU * f64::from(t) / period).cos()).collect());
        let ratio = 100.0 * medians(&crest).counts[0];
        assert!((ratio - percent).abs() <= tolerance, "{period} s: {ratio}");
    }
}

fn kernel_equals_sorting<T: Count>(seed: u64, least: f64, most: f64) {
    let mut rng = SmallRng::seed_from_u64(seed);
    for _ in 0..4000 {
        let centre = [least, most, rng.random_range(least..most)][rng.random_range(0..3)];
        let spread = (most - least).powf(rng.random());
        let values: Vec<T> = (0..200)
            .map(|_| match rng.random_range(0..30) {
                0 => rng.random_range(least..most),
                _ => centre + rng.random_range(-spread..spread),
            })
            .map(T::from_f64)
            .collect();
        let share = [1.0, 0.9, 0.1][rng.random_range(0..3)];
        let present: Vec<bool> = (0..200).map(|i| i == 0 || rng.random_bool(share)).collect();
        let len = [180, 60, rng.random_range(1..=200)][rng.random_range(0..3)];
        let mut sorted: Vec<T> = (0..len).filter(|&i| present[i]).map(|i| values[i]).collect();
        sorted.sort_by(T::order);
        let rank = rng.random_range(0..sorted.len());
        let present = (share < 1.0).then_some(&present[..]);
        assert_eq!(select(&values, present, len, rank, &mut Vec::new()), sorted[rank]);
        assert_eq!(select_portable(&values, present, len, rank, &mut Vec::new()), sorted[rank]);
    }
}

#[test]
fn vector_and_portable_selection_equal_sorting() {
    kernel_equals_sorting::<u16>(1, 0.0, 65535.0);
    kernel_equals_sorting::<i32>(2, i32::MIN.into(), i32::MAX.into());
    kernel_equals_sorting::<f64>(3, -1e9, 1e9);
}

fn minute_values_equal_sorting<T: Count>(seed: u64, least: f64, most: f64) {
    let mut rng = SmallRng::seed_from_u64(seed);
    for _ in 0..300 {
        let window = [180, 60, 2 * rng.random_range(1..=110)][rng.random_range(0..3)];
        let (minutes, rule) = (rng.random_range(1..30), MedianRule { window, min_fraction: 0.5 });
        let centre = [least, most, rng.random_range(least..most)][rng.random_range(0..3)];
        let spread = (most - least).powf(rng.random::<f64>().powi(2));
        let count = |_| match rng.random_range(0..100) {
            0 => rng.random_range(least..most),
            _ => centre + rng.random_range(-spread..spread),
        };
        let mut seconds = all_present((0..60 * (minutes - 1) + window).map(count).map(T::from_f64).collect());
        for _ in 0..rng.random_range(0..4) {
            let second = rng.random_range(0..seconds.present.len());
            seconds.present[second] = false;
        }
        let result = minute_values(&seconds, minutes, 1, &rule, None);
        for minute in 0..minutes {
            let own = (60 * minute..60 * minute + window).filter(|&second| seconds.present[second]);
            let mut sorted: Vec<f64> = own.map(|second| seconds.values[second].into()).collect();
            sorted.sort_by(f64::total_cmp);
            assert_eq!(usize::from(result.samples[minute]), sorted.len());
            if window > 6 {
                assert_eq!(result.counts[minute], sorted[(sorted.len() - 1) / 2]);
            }
        }
    }
}

#[test]
fn runs_of_whole_windows_and_those_with_gaps_equal_sorting() {
    minute_values_equal_sorting::<u16>(4, 0.0, 65535.0);
    minute_values_equal_sorting::<i32>(5, i32::MIN.into(), i32::MAX.into());
}

#[test]
fn a_step_on_the_minute_is_not_halved() {
    let step = all_present((0..300).map(|t| if t < 150 { 10u16 } else { 20 }).collect());
    assert_eq!(medians(&step).counts, [10.0, 10.0, 20.0]);
}

#[test]
fn a_value_needs_half_its_samples_and_one_from_the_minute_on() {
    let held = |range: std::ops::Range<usize>| {
        let seconds =
            Samples { values: vec![7u16; 180], present: (0..180).map(|i| range.contains(&i)).collect() };
        let minutes = medians(&seconds);
        (!minutes.counts[0].is_nan(), minutes.samples[0])
    };
    assert_eq!(held(0..90), (false, 90));
    assert_eq!(held(1..91), (true, 90));
    assert_eq!(held(90..180), (true, 90));
    assert_eq!(held(91..180), (false, 89));
}

#[test]
fn readings_around_a_reset_keep_their_order() {
    // One tip every 20 s from step 94: the middle of the window reads 98.
    let sawtooth = all_present((0..180).map(|t| 100 + (94 + t / 20) % 100).collect::<Vec<u16>>());
    let rollover = Some(Rollover { middle: 150.0, span: 100.0 });
    assert_eq!(minute_values(&sawtooth, 1, 1, &MedianRule::default(), rollover).counts, [198.0]);
    assert_eq!(medians(&sawtooth).counts, [195.0]);

    // The same in a run of windows, which floats take without the kernel. The reset is at second 400.
    let readings = || (0..1020u16).map(|t| 100 + (80 + t / 20) % 100);
    let rule = MedianRule::default();
    let words = minute_values(&all_present(readings().collect()), 15, 1, &rule, rollover).counts;
    let floats =
        minute_values(&all_present(readings().map(f64::from).collect()), 15, 1, &rule, rollover).counts;
    assert_eq!((&words[5..7], &words), (&[199.0, 102.0][..], &floats));
}
