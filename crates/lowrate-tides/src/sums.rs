//! The sums in which a fit spends its time.
//!
//! A general matrix product would do twice the work, and round differently on each processor. These add in one
//! fixed order, and with AVX2 the same source only gets wider registers, so all processors give the same bits.

use nalgebra::DMatrix;

/// Long loops keep this many sums apart, so that the compiler can use vector instructions.
pub(crate) const LANES: usize = 8;

/// The products of `columns` with each other, as a lower triangle.
pub(crate) fn products(columns: &[&[f64]]) -> DMatrix<f64> {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2") {
        // SAFETY: the processor has AVX2, which is all that the function needs.
        #[allow(unsafe_code)]
        return unsafe { products_with_avx2(columns) };
    }
    portable_products(columns)
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
fn products_with_avx2(columns: &[&[f64]]) -> DMatrix<f64> {
    portable_products(columns)
}

#[inline(always)]
fn portable_products(columns: &[&[f64]]) -> DMatrix<f64> {
    let size = columns.len();
    let mut products = vec![0.0; size * size];
    for column in 0..size {
        for row in column..size {
            products[column * size + row] = dot(columns[row], columns[column]);
        }
    }
    DMatrix::from_vec(size, size, products)
}

#[inline(always)]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a_chunks, a_rest), (b_chunks, b_rest)) = (a.as_chunks::<LANES>(), b.as_chunks::<LANES>());
    let mut sums = [0.0; LANES];
    for (a, b) in a_chunks.iter().zip(b_chunks) {
        sums = std::array::from_fn(|lane| sums[lane] + a[lane] * b[lane]);
    }
    let rest: f64 = a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum();
    sums.iter().sum::<f64>() + rest
}

/// `values` less each column times its coefficient. Four columns go together, to pass over the values less often.
pub(crate) fn less_fit(values: &[f64], columns: &[&[f64]], coefficients: &[f64]) -> Vec<f64> {
    let mut left = values.to_vec();
    let used: Vec<(&[f64], f64)> = columns
        .iter()
        .copied()
        .zip(coefficients.iter().copied())
        .filter(|(_, times)| *times != 0.0)
        .collect();
    let (fours, rest) = used.as_chunks::<4>();
    for &[(a, times_a), (b, times_b), (c, times_c), (d, times_d)] in fours {
        for ((((left, a), b), c), d) in left.iter_mut().zip(a).zip(b).zip(c).zip(d) {
            *left -= (times_a * a + times_b * b) + (times_c * c + times_d * d);
        }
    }
    for &(column, times) in rest {
        left.iter_mut().zip(column).for_each(|(left, value)| *left -= times * value);
    }
    left
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng, rngs::SmallRng};

    use super::*;

    #[test]
    fn sums_are_those_of_the_library_and_have_the_same_bits_on_any_processor() {
        let mut random = SmallRng::seed_from_u64(1);
        for rows in [1, 7, 8, 9, 128, 131] {
            let matrix = DMatrix::from_fn(rows, 7, |_, _| random.random_range(-1.0..1.0));
            let columns: Vec<&[f64]> = matrix.as_slice().chunks(rows).collect();
            assert_eq!(products(&columns), portable_products(&columns));
            assert!((products(&columns) - matrix.tr_mul(&matrix).lower_triangle()).amax() < 1e-12);

            let coefficients = DMatrix::from_vec(7, 1, vec![0.5, 0.0, -2.0, 1.0, 3.0, -1.0, 0.25]);
            let left = DMatrix::from_vec(rows, 1, less_fit(columns[1], &columns, coefficients.as_slice()));
            assert!((left - (matrix.column(1) - &matrix * coefficients)).amax() < 1e-12);
        }
    }
}
