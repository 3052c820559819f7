//! The distances of a whole minute of whole counts, trimmed and summed in AVX2.

use std::arch::x86_64::*;

use crate::Count;

/// What is left of a minute's distances without the greatest ones.
pub(super) struct Trimmed {
    pub(super) sum: i32,
    pub(super) greatest: i32,
}

/// The distances of `counts` from `centre`, less the `outliers` greatest, which are at most 30.
///
/// `None` where the processor lacks AVX2, or a distance does not fit 15 bits.
#[inline]
pub(super) fn trimmed<T: Count>(counts: &[T; 60], centre: T, outliers: u32) -> Option<Trimmed> {
    if !is_x86_feature_detected!("avx2") || !is_x86_feature_detected!("popcnt") {
        return None;
    }
    // SAFETY: both processor features were found just above.
    unsafe { trim(counts, centre, outliers) }
}

#[target_feature(enable = "avx2,popcnt")]
fn trim<T: Count>(counts: &[T; 60], centre: T, mut to_drop: u32) -> Option<Trimmed> {
    // The last sixteen overlap the sixteen before, so their first four are set to zero.
    let last = _mm256_and_si256(distances(&counts[44..], centre), _mm256_setr_epi64x(0, -1, -1, -1));
    let mut all =
        [distances(counts, centre), distances(&counts[16..], centre), distances(&counts[32..], centre), last];
    let mut greatest = greatest_of(&all);
    if greatest == i16::MAX {
        return None;
    }
    let mut sum = sum_of(&all);
    loop {
        let mut equal_bytes = 0;
        for sixteen in &mut all {
            let is_greatest = _mm256_cmpeq_epi16(*sixteen, _mm256_set1_epi16(greatest));
            equal_bytes += _mm256_movemask_epi8(is_greatest).count_ones();
            *sixteen = _mm256_andnot_si256(is_greatest, *sixteen);
        }
        let ties = equal_bytes / 2;
        sum -= ties.min(to_drop) as i32 * i32::from(greatest);
        if ties > to_drop {
            return Some(Trimmed { sum, greatest: greatest.into() });
        }
        to_drop -= ties;
        greatest = greatest_of(&all);
    }
}

/// Those of the first sixteen of `counts`.
#[inline]
#[target_feature(enable = "avx2")]
fn distances<T: Count>(counts: &[T], centre: T) -> __m256i {
    let mut distances = [0; 16];
    for (distance, count) in distances.iter_mut().zip(&counts[..16]) {
        *distance = count.distance(centre);
    }
    bytemuck::cast::<[i16; 16], _>(distances)
}

#[inline]
#[target_feature(enable = "avx2")]
fn greatest_of([a, b, c, d]: &[__m256i; 4]) -> i16 {
    let sixteen = _mm256_max_epu16(_mm256_max_epu16(*a, *b), _mm256_max_epu16(*c, *d));
    let eight = _mm_max_epu16(_mm256_castsi256_si128(sixteen), _mm256_extracti128_si256::<1>(sixteen));
    // The processor finds only the least of eight, so the bits are inverted before and after.
    !_mm_cvtsi128_si32(_mm_minpos_epu16(_mm_xor_si128(eight, _mm_set1_epi16(-1)))) as i16
}

#[inline]
#[target_feature(enable = "avx2")]
fn sum_of(all: &[__m256i; 4]) -> i32 {
    let mut sums = _mm256_setzero_si256();
    for &sixteen in all {
        sums = _mm256_add_epi32(sums, _mm256_madd_epi16(sixteen, _mm256_set1_epi16(1)));
    }
    bytemuck::cast::<_, [i32; 8]>(sums).iter().sum()
}
