//! Made-up values for short stretches: a forecast from one side, or a polynomial through both.

use nalgebra::{DMatrix, DVector};

/// The most by which a fill may magnify the noise of the values fitted.
const MAX_NOISE_GAIN: f64 = 20.0;

/// The autoregressive forecast of the `count` values after `history`; all NaN if there can be none.
///
/// The order is `order_fraction` of the values present. Burg's method, on what a straight line leaves,
/// gives a model that cannot grow without bound.
pub fn forecast(history: &[f64], count: usize, order_fraction: f64) -> Vec<f64> {
    let points: Vec<(f64, f64)> = present(history, 0).collect();
    let Some(trend) = Polynomial::fit(&points, 1) else { return vec![f64::NAN; count] };
    let mut rest: Vec<f64> = (0..).zip(history).map(|(x, y)| y - trend.at(x.into())).collect();
    let weights = burg(&rest, (points.len() as f64 * order_fraction) as usize);
    rest.resize(history.len() + count, f64::NAN);
    for index in 0..rest.len() {
        if !rest[index].is_finite() {
            rest[index] = weights.iter().zip(rest[..index].iter().rev()).map(|(w, y)| w * y).sum();
        }
    }
    (history.len()..rest.len()).map(|index| rest[index] + trend.at(index as f64)).collect()
}

/// The weights of the latest value, the one before it, and so on. Terms that span a hole are left out.
fn burg(values: &[f64], order: usize) -> Vec<f64> {
    let (mut forward, mut backward) = (values.to_vec(), values.to_vec());
    let mut weights: Vec<f64> = Vec::new();
    while weights.len() < order && forward.len() > 1 {
        forward.remove(0);
        backward.pop();
        let pairs = forward.iter().zip(&backward).filter(|(f, b)| (*f + *b).is_finite());
        let (terms, cross, power) =
            pairs.fold((0, 0.0, 0.0), |(n, c, p), (f, b)| (n + 1, c + 2.0 * f * b, p + f * f + b * b));
        let reflection = cross / power;
        if terms <= weights.len() || !reflection.is_finite() {
            break;
        }
        for (f, b) in forward.iter_mut().zip(&mut backward) {
            (*f, *b) = (*f - reflection * *b, *b - reflection * *f);
        }
        let lowered = weights.iter().zip(weights.iter().rev()).map(|(w, mirror)| w - reflection * mirror);
        weights = lowered.chain([reflection]).collect();
    }
    weights
}

/// The `count` values between `before` and `after` on their least-squares polynomial; all NaN unless both
/// sides hold a value.
///
/// Where the values are too few or too far to pin a curve of `degree` down, a lower degree is used.
pub fn polynomial(before: &[f64], count: usize, after: &[f64], degree: usize) -> Vec<f64> {
    let places = || (before.len()..before.len() + count).map(|index| index as f64);
    let points: Vec<(f64, f64)> = present(before, 0).chain(present(after, before.len() + count)).collect();
    let both_sides = [before, after].iter().all(|side| side.iter().any(|value| value.is_finite()));
    (1.min(degree)..=degree)
        .rev()
        .filter(|_| both_sides)
        .filter_map(|degree| Polynomial::fit(&points, degree))
        .find(|curve| places().all(|x| curve.noise_gain(x) <= MAX_NOISE_GAIN))
        .map_or_else(|| vec![f64::NAN; count], |curve| places().map(|x| curve.at(x)).collect())
}

/// The values that are there, each with its index counted from `first`.
fn present(values: &[f64], first: usize) -> impl Iterator<Item = (f64, f64)> {
    (first..).zip(values).filter(|(_, y)| y.is_finite()).map(|(x, y)| (x as f64, *y))
}

/// A least-squares polynomial. It is scaled to its points, since counts near 5e7 leave few digits to lose.
struct Polynomial {
    middle: f64,
    half_width: f64,
    base: f64,
    coefficients: DVector<f64>,
    /// R of the design matrix's QR decomposition.
    triangle: DMatrix<f64>,
}

impl Polynomial {
    /// `points` are (x, y) with x rising.
    fn fit(points: &[(f64, f64)], degree: usize) -> Option<Self> {
        if points.len() <= degree {
            return None;
        }
        let ((first, base), (last, _)) = (points[0], points[points.len() - 1]);
        let (middle, half_width) = ((first + last) / 2.0, ((last - first) / 2.0).max(1.0));
        let power = |row: usize, power: usize| ((points[row].0 - middle) / half_width).powi(power as i32);
        let (q, triangle) = DMatrix::from_fn(points.len(), degree + 1, power).qr().unpack();
        let heights = DVector::from_iterator(points.len(), points.iter().map(|(_, y)| y - base));
        let coefficients = triangle.solve_upper_triangular(&q.tr_mul(&heights))?;
        let sound = coefficients.iter().all(|c| c.is_finite());
        sound.then_some(Self { middle, half_width, base, coefficients, triangle })
    }

    fn at(&self, x: f64) -> f64 {
        let x = (x - self.middle) / self.half_width;
        self.base + self.coefficients.iter().rev().fold(0.0, |sum, c| sum * x + c)
    }

    /// The standard deviation of the curve at `x`, in units of that of the points.
    fn noise_gain(&self, x: f64) -> f64 {
        let x = (x - self.middle) / self.half_width;
        let powers = DVector::from_fn(self.coefficients.len(), |power, _| x.powi(power as i32));
        self.triangle.tr_solve_upper_triangular(&powers).map_or(f64::INFINITY, |weights| weights.norm())
    }
}
