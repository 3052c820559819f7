use std::f64::consts::TAU;

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

use super::*;

/// Three tides and a drift on counts near 5e7, and the same with noise of standard deviation 1.
fn tides(seed: u64, hours_apart: f64, len: usize) -> (Vec<f64>, Vec<f64>) {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    let waves = [12.42, 23.93, 25.82]
        .map(|hours| (hours, random.random_range(300.0..2000.0), random.random_range(0.0..TAU)));
    let drift = random.random_range(-10.0..10.0);
    let at = |t: f64| {
        5e7 + drift * t + waves.iter().map(|(p, a, phase)| a * (TAU * t / p + phase).sin()).sum::<f64>()
    };
    let truth: Vec<f64> = (0..len).map(|index| at(index as f64 * hours_apart)).collect();
    let noisy = truth.iter().map(|value| value + 3f64.sqrt() * random.random_range(-1.0..1.0)).collect();
    (truth, noisy)
}

fn worst(made: &[f64], truth: &[f64]) -> f64 {
    assert_eq!(made.len(), truth.len());
    made.iter().zip(truth).map(|(a, b)| (a - b).abs()).max_by(f64::total_cmp).unwrap()
}

#[test]
fn a_forecast_follows_drifting_tides_at_every_level() {
    for seed in 0..20 {
        for (hours_apart, count, limit) in [(1.0 / 60.0, 8, 5.0), (1.0, 5, 15.0), (24.0, 3, 8.0)] {
            let (truth, noisy) = tides(seed, hours_apart, 300 + count);
            let error = worst(&forecast(&noisy[..300], count, 0.1), &truth[300..]);
            assert!(error < limit, "seed {seed}, {hours_apart} h apart: {error}");
        }
    }
}

#[test]
fn a_forecast_crosses_holes_in_its_history() {
    for seed in 0..20 {
        let (truth, mut noisy) = tides(seed, 1.0 / 60.0, 303);
        for hole in [20..70, 150..151, 288..293, 298..300] {
            noisy[hole].fill(f64::NAN);
        }
        let error = worst(&forecast(&noisy[..300], 3, 0.1), &truth[300..]);
        assert!(error < 8.0, "seed {seed}: {error}");
    }
}

#[test]
fn a_forecast_continues_a_line_and_needs_a_history() {
    let line: Vec<f64> = (0..108).map(|x| 7.0 - 0.5 * f64::from(x)).collect();
    assert!(worst(&forecast(&line[..100], 8, 0.1), &line[100..]) < 1e-9);
    assert_eq!(forecast(&[3.0; 50], 2, 0.1), [3.0; 2]);
    assert!(forecast(&[f64::NAN, 1.0], 2, 0.1).iter().all(|value| value.is_nan()));
}

#[test]
fn a_fill_gives_back_a_quintic() {
    let quintic: Vec<f64> = (-10..10).map(|x| f64::from(x).powi(5) - 40.0 * f64::from(x * x) + 5e7).collect();
    assert!(worst(&polynomial(&quintic[..10], 5, &quintic[15..], 5), &quintic[10..15]) < 1e-6);
    assert!(worst(&polynomial(&quintic[..5], 1, &quintic[6..7], 5), &quintic[5..6]) < 1e-6);
}

#[test]
fn a_fill_of_a_hundred_minutes_of_tide_is_within_the_noise() {
    for seed in 0..20 {
        let (truth, noisy) = tides(seed, 1.0 / 60.0, 300);
        assert!(worst(&polynomial(&noisy[..100], 100, &noisy[200..], 5), &truth[100..200]) < 1.5);
    }
}

#[test]
fn few_values_never_give_a_wild_fill() {
    // The quintic through these six values swings to over 100,000.
    let made = polynomial(&[1.0, -1.0, 1.0, -1.0, 1.0], 100, &[0.0], 5);
    assert!(worst(&made, &[0.0; 100]) < 20.0);
    assert!(polynomial(&[1.0; 50], 3, &[f64::NAN], 5).iter().all(|value| value.is_nan()));
}
