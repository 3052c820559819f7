//! The terms that the tide is fitted with: the response method of Munk and Cartwright (1966).

use std::f64::consts::TAU;

use nalgebra::Complex;

use crate::{
    hours::{DAY, Hours},
    potential::{Potential, fraction_of_day, potential},
    term::Term,
};

/// The potential this much earlier and later lets the gain and the phase vary across a tidal band.
const SHIFT_HOURS: i64 = 48;
const DAYS_A_YEAR: f64 = 365.2422;

/// A complex series. Its real and its imaginary part are one term each.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Forcing {
    /// The potential of degree 2 and of this order, `shift` hours later.
    Degree2 { order: u8, shift: i64 },
    /// The potential of degree 3 and of this order.
    Degree3 { order: u8 },
    /// A steady wave of so many cycles a day and a year, as the Sun's heat makes.
    Heating { daily: i64, yearly: i64 },
}

use Forcing::{Degree2, Degree3, Heating};

/// The forcing of a correction, each with the days of values that it needs. With fewer days, a fit that used it
/// would be good inside them and wild outside.
const FOR_CORRECTION: [(Forcing, usize); 16] = [
    (Degree2 { order: 1, shift: 0 }, 14),
    (Degree2 { order: 2, shift: 0 }, 14),
    (Degree3 { order: 3 }, 14),
    (Heating { daily: 1, yearly: 0 }, 14),
    (Heating { daily: 2, yearly: 0 }, 14),
    (Heating { daily: 3, yearly: 0 }, 14),
    (Degree2 { order: 1, shift: -SHIFT_HOURS }, 90),
    (Degree2 { order: 1, shift: SHIFT_HOURS }, 90),
    (Degree2 { order: 2, shift: -SHIFT_HOURS }, 90),
    (Degree2 { order: 2, shift: SHIFT_HOURS }, 90),
    (Degree3 { order: 1 }, 90),
    (Degree3 { order: 2 }, 90),
    (Heating { daily: 1, yearly: -1 }, 300),
    (Heating { daily: 1, yearly: 1 }, 300),
    (Heating { daily: 2, yearly: -1 }, 300),
    (Heating { daily: 2, yearly: 1 }, 300),
];

/// The forcing of a tidal analysis. It leaves out the heating at the frequencies of K1 and S2, which are reported whole.
const FOR_ANALYSIS: [(Forcing, usize); 9] = [
    (Degree2 { order: 1, shift: 0 }, 0),
    (Degree2 { order: 1, shift: -SHIFT_HOURS }, 0),
    (Degree2 { order: 1, shift: SHIFT_HOURS }, 0),
    (Degree2 { order: 2, shift: 0 }, 0),
    (Degree2 { order: 2, shift: -SHIFT_HOURS }, 0),
    (Degree2 { order: 2, shift: SHIFT_HOURS }, 0),
    (Degree3 { order: 3 }, 0),
    (Heating { daily: 3, yearly: 0 }, 0),
    (Heating { daily: 1, yearly: 0 }, 300),
];

/// The tide's terms over some hours. They are the same for every channel on Earth.
pub struct Tide {
    pub(crate) forcings: Vec<Forcing>,
    /// The real and then the imaginary part of each forcing.
    pub(crate) terms: Vec<Term>,
}

impl Tide {
    /// The terms that a correction uses.
    pub fn for_correction(hours: Hours) -> Self {
        Self::of(&FOR_CORRECTION, hours)
    }

    pub(crate) fn for_analysis(hours: Hours) -> Self {
        Self::of(&FOR_ANALYSIS, hours)
    }

    fn of(table: &[(Forcing, usize)], hours: Hours) -> Self {
        let potentials = potential(hours.widened(SHIFT_HOURS as usize, SHIFT_HOURS as usize));
        let shifted = |row: usize, shift: i64| &potentials[row + (SHIFT_HOURS + shift) as usize];
        let years: Vec<Complex<f64>> = (0..hours.len).map(|row| turn_of_year(hours.time(row))).collect();
        let mut terms = Vec::new();
        for &(forcing, min_days) in table {
            let rows = 0..hours.len;
            let waves: Vec<Complex<f64>> = match forcing {
                Degree2 { order, shift } => rows.map(|row| of_degree_2(shifted(row, shift), order)).collect(),
                Degree3 { order } => rows.map(|row| of_degree_3(shifted(row, 0), order)).collect(),
                Heating { daily, yearly } => {
                    let days: Vec<_> = (0..24)
                        .map(|row| Complex::cis(daily as f64 * angle_of_day(hours.time(row))))
                        .collect();
                    rows.map(|row| days[row % 24] * power(years[row], yearly)).collect()
                }
            };
            let real = waves.iter().map(|wave| wave.re).collect();
            let imaginary = waves.iter().map(|wave| wave.im).collect();
            terms.extend([Term::new(real, min_days), Term::new(imaginary, min_days)]);
        }
        Self { forcings: table.iter().map(|(forcing, _)| *forcing).collect(), terms }
    }
}

fn of_degree_2(potential: &Potential, order: u8) -> Complex<f64> {
    if order == 1 { potential.diurnal } else { potential.semidiurnal }
}

fn of_degree_3(potential: &Potential, order: u8) -> Complex<f64> {
    match order {
        1 => potential.diurnal_of_degree_3,
        2 => potential.semidiurnal_of_degree_3,
        _ => potential.terdiurnal,
    }
}

fn angle_of_day(time: i64) -> f64 {
    TAU * fraction_of_day(time)
}

fn turn_of_year(time: i64) -> Complex<f64> {
    Complex::cis(TAU * time as f64 / DAY as f64 / DAYS_A_YEAR)
}

/// A number on the unit circle to the power of −1, 0 or 1.
fn power(turn: Complex<f64>, exponent: i64) -> Complex<f64> {
    match exponent {
        ..0 => turn.conj(),
        0 => Complex::ONE,
        1.. => turn,
    }
}
