//! Tilt in any direction, from components that need not be at right angles.
//!
//! Strain in any direction is [`crate::strain::StrainMatrix::along`].

use nalgebra::{Matrix2, Vector2};

/// Components whose directions amplify noise more than this cannot resolve a vector. Two must be 6° apart.
const MAX_CONDITION: f64 = 20.0;

/// The weights of components at `azimuths` in the vector's component along `azimuth`, by least squares.
///
/// Azimuths are degrees clockwise from north. It is `None` if the components lie along one axis.
pub fn vector_along(azimuths: &[f64], azimuth: f64) -> Option<Vec<f64>> {
    let directions = azimuths.iter().map(|&azimuth| direction(azimuth));
    let normal: Matrix2<f64> = directions.clone().map(|unit| unit * unit.transpose()).sum();
    // The eigenvalues of the normal matrix are the squares of the geometry's singular values.
    let (sum, difference) = (normal.trace(), (normal.m11 - normal.m22).hypot(2.0 * normal.m12));
    let resolved = (sum - difference) * MAX_CONDITION.powi(2) > sum + difference;
    let dual = normal.try_inverse().filter(|_| resolved)? * direction(azimuth);
    Some(directions.map(|unit| unit.dot(&dual)).collect())
}

/// The east and north parts of a unit vector. They are exact at the four cardinal points.
fn direction(azimuth: f64) -> Vector2<f64> {
    let (east, north) = azimuth.to_radians().sin_cos();
    let unit = Vector2::new(east, north);
    if azimuth % 90.0 == 0.0 { unit.map(f64::round) } else { unit }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng, rngs::SmallRng};

    use super::*;

    #[test]
    fn north_and_east_rotate_by_cosine_and_sine() {
        assert_eq!(vector_along(&[0.0, 90.0], 180.0), Some(vec![-1.0, 0.0]));
        let weights = vector_along(&[0.0, 90.0], 30.0).unwrap();
        assert!((weights[0] - 0.75f64.sqrt()).abs() < 1e-15 && (weights[1] - 0.5).abs() < 1e-15);
    }

    #[test]
    fn skewed_components_give_the_known_tilt() {
        let mut random = SmallRng::seed_from_u64(7);
        for _ in 0..500 {
            let (size, toward) = (random.random_range(0.0..10.0), random.random_range(0.0..360.0));
            let tilt = |azimuth: f64| size * f64::to_radians(azimuth - toward).cos();
            let first: f64 = random.random_range(-360.0..360.0);
            let mut azimuths = vec![first, first + random.random_range(15.0..165.0)];
            azimuths.extend((0..random.random_range(0..3)).map(|_| random.random_range(0.0..360.0)));
            let wanted = random.random_range(0.0..360.0);
            let weights = vector_along(&azimuths, wanted).unwrap();
            let got: f64 = weights.iter().zip(&azimuths).map(|(weight, &at)| weight * tilt(at)).sum();
            assert!((got - tilt(wanted)).abs() < 1e-10, "{azimuths:?} to {wanted}");
        }
    }

    #[test]
    fn components_on_one_axis_are_refused() {
        for azimuths in [&[][..], &[10.0], &[10.0, 190.0], &[10.0, 13.0], &[0.0, f64::NAN]] {
            assert_eq!(vector_along(azimuths, 0.0), None, "{azimuths:?}");
        }
    }
}
