//! Values that fill short stretches: a forecast from one side, or a polynomial through both.

#[cfg(test)]
mod tests;

use std::iter::successors;

use nalgebra::{DMatrix, DVector};

/// The most by which a fill may magnify the noise of the values fitted.
const MAX_NOISE_GAIN: f64 = 20.0;
/// The examples that a forecast needs for each weight that it fits.
const EXAMPLES_A_WEIGHT: usize = 6;

/// The autoregressive forecast of the `count` values after `history`; all NaN if there can be none.
///
/// The order is `order_fraction` of the values present. Each value is regressed straight on the latest ones,
/// after a line is taken out. No forecast feeds the next, so none can run away, and holes need no filling.
pub fn forecast(history: &[f64], count: usize, order_fraction: f64) -> Vec<f64> {
    let points: Vec<(f64, f64)> = present(history, 0).collect();
    let Some(trend) = Polynomial::fit(&points, 1) else { return vec![f64::NAN; count] };
    let rest: Vec<f64> = (0..).zip(history).map(|(x, y)| y - trend.at(x.into())).collect();
    let order = (points.len() as f64 * order_fraction) as usize;
    let latest: Vec<usize> = points.iter().rev().take(order).map(|(x, _)| *x as usize).collect();
    let value = |index: usize| {
        let lags: Vec<usize> = latest.iter().map(|known| index - known).collect();
        // Holes leave fewer examples of a long pattern than of a short one.
        let mut orders = successors(Some(order), |order| Some(order * 2 / 3)).take_while(|order| *order > 0);
        let weights = orders.find_map(|order| regress(&rest, &lags[..order]));
        let swing =
            weights.map(|weights| weights.iter().zip(&latest).map(|(w, known)| w * rest[*known]).sum());
        trend.at(index as f64) + swing.unwrap_or(if order == 0 { 0.0 } else { f64::NAN })
    };
    (history.len()..history.len() + count).map(value).collect()
}

/// The least-squares weights that give a value from those `lags` before it, or as far after it.
fn regress(values: &[f64], lags: &[usize]) -> Option<DVector<f64>> {
    let reach = *lags.last()?;
    let mut examples: Vec<f64> = Vec::new();
    for window in values.windows(reach + 1) {
        for backward in [false, true] {
            let example = [0].iter().chain(lags).map(|&lag| window[if backward { lag } else { reach - lag }]);
            if example.clone().all(f64::is_finite) {
                examples.extend(example);
            }
        }
    }
    let (order, count) = (lags.len(), examples.len() / (lags.len() + 1));
    if count < EXAMPLES_A_WEIGHT * order {
        return None;
    }
    let examples = DMatrix::from_row_slice(count, order + 1, &examples);
    let products = examples.tr_mul(&examples);
    // A series without noise would leave the equations singular.
    let ridge = DMatrix::identity(order, order) * (1e-13 * products.trace()).max(f64::MIN_POSITIVE);
    let normal = (products.view((1, 1), (order, order)) + ridge).cholesky()?;
    Some(normal.solve(&products.column(0).rows(1, order)))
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
        let is_finite = coefficients.iter().all(|c| c.is_finite());
        is_finite.then_some(Self { middle, half_width, base, coefficients, triangle })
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
