//! Plane strain from the gauges of a borehole strainmeter. Extension is positive.

use nalgebra::DMatrix;
use serde::Serialize;

use crate::{Series, flags};

/// Gauges whose directions amplify noise more than this cannot resolve strain.
const MAX_CONDITION: f64 = 100.0;

/// What areal strain, gamma1 and gamma2 each add to the extension along `azimuth`, in degrees from north.
pub fn along(azimuth: f64) -> [f64; 3] {
    let (sin, cos) = (2.0 * (90.0 - azimuth)).to_radians().sin_cos();
    [0.5, 0.5 * cos, 0.5 * sin]
}

/// The linear map from gauge readings to areal strain, gamma1 and gamma2.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct StrainMatrix(pub [Vec<f64>; 3]);

impl StrainMatrix {
    /// The least-squares inverse of the gauges' response, or `None` if they lie along fewer than three axes.
    pub fn from_response(azimuths: &[f64], areal_response: f64, shear_response: f64) -> Option<Self> {
        if azimuths.len() < 3 || azimuths.iter().any(|azimuth| !azimuth.is_finite()) {
            return None;
        }
        let geometry = DMatrix::from_fn(azimuths.len(), 3, |gauge, strain| along(azimuths[gauge])[strain]);
        let svd = geometry.svd(true, true);
        if svd.singular_values.min() * MAX_CONDITION < svd.singular_values.max() {
            return None;
        }
        let inverse = svd.pseudo_inverse(0.0).ok()?;
        let response = [areal_response, shear_response, shear_response];
        Some(Self([0, 1, 2].map(|row| inverse.row(row).iter().map(|v| v / response[row]).collect())))
    }

    /// The weights of the gauges in the extension along `azimuth`.
    pub fn along(&self, azimuth: f64) -> Vec<f64> {
        let share = along(azimuth);
        (0..self.0[0].len()).map(|gauge| (0..3).map(|row| share[row] * self.0[row][gauge]).sum()).collect()
    }
}

/// The weighted sum of series of one length. It is null where any of them is, and carries their flags.
pub fn combine(weights: &[f64], inputs: &[&Series]) -> Series {
    let mut sum = Series::unflagged(vec![0.0; inputs.first().map_or(0, |input| input.len())]);
    for (weight, input) in weights.iter().zip(inputs) {
        sum.values.iter_mut().zip(&input.values).for_each(|(sum, value)| *sum += weight * value);
        sum.flags.iter_mut().zip(&input.flags).for_each(|(all, flags)| *all |= flags);
    }
    for (value, all) in sum.values.iter().zip(&mut sum.flags) {
        *all &= if value.is_nan() { flags::REJECTED } else { u8::MAX };
    }
    sum
}

/// The principal strains and their direction.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Principal {
    /// The greater extension.
    pub greater: f64,
    /// The lesser extension, at right angles to it.
    pub lesser: f64,
    /// The azimuth of the greater, in degrees clockwise from north, from 0 up to 180.
    pub azimuth: f64,
}

impl Principal {
    /// The principal axes of a strain.
    pub fn of(areal: f64, gamma1: f64, gamma2: f64) -> Self {
        let shear = gamma1.hypot(gamma2);
        let azimuth = (90.0 - gamma2.atan2(gamma1).to_degrees() / 2.0).rem_euclid(180.0);
        Self { greater: (areal + shear) / 2.0, lesser: (areal - shear) / 2.0, azimuth }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn three_gauges_give_the_known_strain() {
        let matrix = StrainMatrix::from_response(&[20.0, 140.0, 260.0], 1.5, 3.0).unwrap();
        let gauges = [-2.881355, 15.321381, 10.059974].map(|value| Series::unflagged(vec![value]));
        let strain = matrix.0.clone().map(|row| combine(&row, &gauges.each_ref()).values[0]);
        for (got, expected) in strain.iter().zip([10.0, 4.0, -6.0]) {
            assert!((got - expected).abs() < 1e-6, "{strain:?}");
        }
        let principal = Principal::of(10.0, 4.0, -6.0);
        assert!((principal.greater - 8.605551).abs() < 1e-6 && (principal.lesser - 1.394449).abs() < 1e-6);
        assert!((principal.azimuth - 118.154966).abs() < 1e-6);
        let greatest = combine(&matrix.along(principal.azimuth), &gauges.each_ref()).values[0];
        assert!((greatest - 8.605551).abs() < 1e-6);
    }

    #[test]
    fn four_gauges_give_earthscopes_matrix_for_b004() {
        let matrix = StrainMatrix::from_response(&[168.2, 288.2, 48.2, 18.2], 1.5, 3.0).unwrap();
        let published = [
            [0.2967, 0.5185, 0.2958, 0.2222],
            [-0.2887, 0.2983, 0.1688, -0.1784],
            [-0.2660, -0.2196, 0.3531, 0.1325],
        ];
        for (got, expected) in matrix.0.iter().flatten().zip(published.iter().flatten()) {
            assert!((got - expected).abs() < 0.001, "{matrix:?}");
        }
    }

    #[test]
    fn gauges_on_two_axes_are_refused() {
        assert_eq!(StrainMatrix::from_response(&[0.0, 90.0, 180.0], 1.0, 1.0), None);
        assert_eq!(StrainMatrix::from_response(&[0.0, 90.0], 1.0, 1.0), None);
    }

    #[test]
    fn a_null_gauge_gives_null_strain_even_with_no_weight() {
        let (held, null) = (Series::unflagged(vec![1.0]), Series::null(1));
        assert_eq!(combine(&[1.0, 0.0], &[&held, &null]), Series::null(1));
    }
}
