use rand::{RngExt, SeedableRng, rngs::SmallRng};

use super::*;
use crate::flags::PARTIAL;

const GAUGE: Scale = Scale { zero: 50.0, step: 0.5, steps: 100.0 };
const NONE: f64 = f64::NAN;

fn rule(reset: Reset) -> CounterRule {
    CounterRule {
        reset,
        reset_fraction: 0.9,
        glitch_readings: 10,
        max_gap_minutes: 100,
        glitch_minutes: 111,
        max_rate: MaxRate::Any,
        restart: None,
        paper: true,
    }
}

/// The first level is that of minute 1, so the first hour ends at minute 60.
fn readings(reset: Reset, levels: &[f64]) -> Vec<Reading> {
    let scale = if reset == Reset::Sawtooth { GAUGE } else { Scale { zero: 0.0, step: 0.0, steps: 0.0 } };
    let reading =
        |(minute, &level)| Reading { minute, level, flags: 0, origin: Origin::Read, scale, epoch: 0 };
    (1..).zip(levels).map(reading).filter(|reading| !reading.level.is_nan()).collect()
}

fn counted(reset: Reset, readings: &[Reading]) -> (f64, u8) {
    let mut state = CounterState::default();
    let hours = rule(reset).count(&mut state, readings, 60, 5);
    (state.total, hours.iter().fold(0, |all, hour| all | hour.increment.1) & !PARTIAL)
}

fn total(reset: Reset, levels: &[f64]) -> (f64, u8) {
    counted(reset, &readings(reset, levels))
}

#[test]
fn noisy_tips_are_counted_exactly_however_the_record_is_cut() {
    let mut rng = SmallRng::seed_from_u64(5);
    for _ in 0..100 {
        let mut tips = 0u32;
        let mut levels = vec![50.0];
        for _ in 1..600 {
            tips += rng.random_range(0..=6);
            levels.push(50.0 + 0.5 * f64::from(tips % 100) + rng.random_range(-0.1..0.1));
        }
        let all = readings(Reset::Sawtooth, &levels);
        let cut = rng.random_range(1..10);
        let mut state = CounterState::default();
        rule(Reset::Sawtooth).count(&mut state, &all, 60, cut);
        let rest = rule(Reset::Sawtooth).count(&mut state, &all[60 * cut..], 60 * cut as i64 + 60, 10 - cut);
        assert_eq!(rest[9 - cut].total, (0.5 * f64::from(tips), 0));
    }
}

#[test]
fn a_fall_is_a_reset_a_glitch_or_suspect() {
    assert_eq!(total(Reset::Sawtooth, &[99.0, 50.5]), (1.5, 0));
    assert_eq!(total(Reset::Sawtooth, &[99.0, 54.0, 54.5]), (0.5, SUSPECT));
    assert_eq!(total(Reset::Sawtooth, &[99.0, 50.0, 50.0, 99.5]), (0.5, 0));
    assert_eq!(total(Reset::Sawtooth, &[70.0, 0.0, 0.0, 71.0]), (1.0, 0), "power off");
    let glitch = |len: usize| [vec![70.0], vec![60.0; len], vec![70.0]].concat();
    assert_eq!(total(Reset::Sawtooth, &glitch(10)), (0.0, 0));
    assert_eq!(total(Reset::Sawtooth, &glitch(11)), (10.0, SUSPECT));
}

#[test]
fn readings_are_compared_across_100_missing_minutes() {
    let gap = |len: usize| [vec![60.0], vec![NONE; len], vec![62.0]].concat();
    assert_eq!(total(Reset::Sawtooth, &gap(100)).0, 2.0);
    assert_eq!(total(Reset::Sawtooth, &gap(101)).0, 0.0);
}

#[test]
fn unmeasured_rain_is_null_and_a_dry_hour_is_zero() {
    let dry = readings(Reset::Sawtooth, &[60.0; 120]);
    let hours = rule(Reset::Sawtooth).count(&mut CounterState::default(), &dry, 60, 3);
    assert_eq!((hours[0].increment, hours[1].increment), ((0.0, PARTIAL), (0.0, 0)));
    assert!(hours[2].increment.0.is_nan() && hours[2].total.0.is_nan());
}

#[test]
fn totals_that_restart_and_amounts() {
    assert_eq!(total(Reset::ToZero, &[1588.0, 0.0, 1588.0]), (0.0, 0));
    assert_eq!(total(Reset::ToZero, &[10.0, 10.25, 0.5, 0.75]), (1.0, 0));
    assert_eq!(total(Reset::EachSample, &[2.0, 2.0, 0.0, -99.0, 1.0]), (5.0, 0));
}

#[test]
fn a_change_of_constants_is_no_rain() {
    let mut all = readings(Reset::ToZero, &[10.0, 11.0, 22.0, 24.0]);
    all[2..].iter_mut().for_each(|reading| reading.epoch = 1);
    assert_eq!(counted(Reset::ToZero, &all).0, 3.0);
}

#[test]
fn a_filled_gap_spreads_its_rise_and_a_filled_fall_counts_nothing() {
    let line = |from: f64, to: f64| {
        let levels: Vec<f64> = (0..=240).map(|i| from + (to - from) * f64::from(i) / 240.0).collect();
        let mut all = readings(Reset::Sawtooth, &levels);
        all[1..240].iter_mut().for_each(|reading| reading.origin = Origin::Filled);
        rule(Reset::Sawtooth).count(&mut CounterState::default(), &all, 60, 5)
    };
    let rising = line(60.0, 63.0);
    assert!((rising[1].increment.0 - 0.75).abs() < 1e-12 && (rising[4].total.0 - 3.0).abs() < 1e-12);
    assert_eq!(line(99.0, 51.0)[4].total.0, 0.0);
}
