//! Selection by rank in AVX2.
//!
//! A window is narrowed to bytes, `(count - base) >> shift` clamped to 0..=255, which fills six registers.
//! Clamping keeps the order, so the byte of a given rank is found by eight rounds of compare and count.
//! Quiet data need one such pass, and only four rounds, around the mean of the window's middle samples;
//! wider data take one more pass a byte. A run of windows without a gap is narrowed in a cheaper way first.

use std::arch::x86_64::*;

/// The longest window, and how far the slices must go on for whole-register loads.
const REACH: usize = 192;

/// An integer count, seen as an unsigned key of the same order.
pub(crate) trait Key: Copy + Into<f64> {
    const BITS: u32;
    fn key(self) -> u32;
    fn from_key(key: u32) -> Self;

    /// The 32 counts as bytes, in their order.
    ///
    /// # Safety
    /// The processor must have AVX2.
    unsafe fn narrow(counts: &[Self; 32], base: u32, shift: __m128i) -> __m256i;

    /// The 32 counts less `centre`, clamped to signed bytes, in an order of its own.
    ///
    /// # Safety
    /// The processor must have AVX2.
    unsafe fn around(counts: &[Self; 32], centre: Self) -> __m256i;
}

#[inline]
#[target_feature(enable = "avx2")]
fn load<T, const N: usize>(items: &[T; N]) -> __m256i {
    const { assert!(N * size_of::<T>() == 32) };
    // SAFETY: the array is 32 initialised bytes long, and the load needs no alignment.
    unsafe { _mm256_loadu_si256(items.as_ptr().cast()) }
}

impl Key for u16 {
    const BITS: u32 = 16;

    fn key(self) -> u32 {
        self.into()
    }

    fn from_key(key: u32) -> Self {
        key as u16
    }

    #[inline]
    #[target_feature(enable = "avx2")]
    unsafe fn narrow(counts: &[u16; 32], base: u32, shift: __m128i) -> __m256i {
        let (halves, _) = counts.as_chunks::<16>();
        let clamp = |half: usize| {
            let above = _mm256_subs_epu16(load(&halves[half]), _mm256_set1_epi16(base as i16));
            _mm256_min_epu16(_mm256_srl_epi16(above, shift), _mm256_set1_epi16(255))
        };
        _mm256_permute4x64_epi64::<0xD8>(_mm256_packus_epi16(clamp(0), clamp(1)))
    }

    #[inline]
    #[target_feature(enable = "avx2")]
    unsafe fn around(counts: &[u16; 32], centre: u16) -> __m256i {
        let (halves, _) = counts.as_chunks::<16>();
        let signed = |words| _mm256_xor_si256(words, _mm256_set1_epi16(i16::MIN));
        let centre = signed(_mm256_set1_epi16(centre as i16));
        let offsets = |half: usize| _mm256_subs_epi16(signed(load(&halves[half])), centre);
        _mm256_packs_epi16(offsets(0), offsets(1))
    }
}

impl Key for i32 {
    const BITS: u32 = 32;

    fn key(self) -> u32 {
        (self ^ i32::MIN) as u32
    }

    fn from_key(key: u32) -> Self {
        key as i32 ^ i32::MIN
    }

    #[inline]
    #[target_feature(enable = "avx2")]
    unsafe fn narrow(counts: &[i32; 32], base: u32, shift: __m128i) -> __m256i {
        let (quarters, _) = counts.as_chunks::<8>();
        let base = _mm256_set1_epi32(Self::from_key(base));
        let clamp = |quarter: usize| {
            let above = _mm256_sub_epi32(_mm256_max_epi32(load(&quarters[quarter]), base), base);
            _mm256_min_epu32(_mm256_srl_epi32(above, shift), _mm256_set1_epi32(255))
        };
        let bytes = _mm256_packus_epi16(
            _mm256_packus_epi32(clamp(0), clamp(1)),
            _mm256_packus_epi32(clamp(2), clamp(3)),
        );
        _mm256_permutevar8x32_epi32(bytes, _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7))
    }

    #[inline]
    #[target_feature(enable = "avx2")]
    unsafe fn around(counts: &[i32; 32], centre: i32) -> __m256i {
        let (quarters, _) = counts.as_chunks::<8>();
        // Clamped first, as a difference of 32 bits would wrap.
        let low = _mm256_set1_epi32(centre.saturating_sub(128));
        let high = _mm256_set1_epi32(centre.saturating_add(127));
        let offsets = |quarter: usize| {
            let clamped = _mm256_min_epi32(_mm256_max_epi32(load(&quarters[quarter]), low), high);
            _mm256_sub_epi32(clamped, _mm256_set1_epi32(centre))
        };
        _mm256_packs_epi16(
            _mm256_packs_epi32(offsets(0), offsets(1)),
            _mm256_packs_epi32(offsets(2), offsets(3)),
        )
    }
}

/// See [`super::select`]. `None` where the kernel does not apply.
#[inline]
pub(crate) fn select<T: Key>(values: &[T], present: Option<&[bool]>, len: usize, rank: usize) -> Option<T> {
    if !applies(len) {
        return None;
    }
    let present = match present {
        Some(present) => Some(present.first_chunk()?),
        None => None,
    };
    // SAFETY: `applies` has found both processor features.
    Some(unsafe { search(values.first_chunk()?, present, len, rank as u32) })
}

/// See [`crate::Count::medians_vector`]. It stops where `values` are too short for whole-register loads.
pub(crate) fn medians<T: Key>(values: &[T], len: usize, medians: &mut [f64]) -> usize {
    if !applies(len) || values.len() < REACH {
        return 0;
    }
    let count = medians.len().min((values.len() - REACH) / 60 + 1);
    // SAFETY: `applies` has found both processor features.
    unsafe { search_each(values, len, &mut medians[..count]) };
    count
}

#[inline]
fn applies(len: usize) -> bool {
    len <= REACH && is_x86_feature_detected!("avx2") && is_x86_feature_detected!("popcnt")
}

#[target_feature(enable = "avx2,popcnt")]
fn search_each<T: Key>(values: &[T], len: usize, medians: &mut [f64]) {
    // The least bin inside the window, and the greatest beyond it, in the order that `around` gives.
    let ends: [T; REACH] = std::array::from_fn(|i| T::from_key(if i < len { 0 } else { 256 }));
    let mut floors = [_mm256_setzero_si256(); 6];
    for (floor, row) in floors.iter_mut().zip(ends.as_chunks().0) {
        // SAFETY: this function itself runs with AVX2.
        *floor = unsafe { T::around(row, T::from_key(128)) };
    }
    let rank = (len as u32 - 1) / 2;
    for (minute, median) in medians.iter_mut().enumerate() {
        let window = values[60 * minute..].first_chunk().expect("the caller has counted the windows");
        let guess = mean_of_middle(window, len);
        let mut bins = floors;
        for (bin, row) in bins.iter_mut().zip(window.as_chunks().0) {
            // SAFETY: as above.
            *bin = _mm256_max_epi8(*bin, unsafe { T::around(row, T::from_key(guess)) });
        }
        let bin = bin_of_rank(&bins, rank);
        let count = if (1..255).contains(&bin) {
            T::from_key(guess.wrapping_add(bin).wrapping_sub(128))
        } else {
            search(window, None, len, rank)
        };
        *median = count.into();
    }
}

/// The mean key of the sixteen counts in the middle of the first `len`.
#[inline]
fn mean_of_middle<T: Key>(values: &[T; REACH], len: usize) -> u32 {
    let middle = &values[(len / 2).saturating_sub(8)..][..16];
    (middle.iter().map(|count| u64::from(count.key())).sum::<u64>() / 16) as u32
}

/// `len` times true, from index `REACH - len` on.
static INSIDE: [bool; 2 * REACH] = {
    let mut inside = [false; 2 * REACH];
    let mut i = 0;
    while i < REACH {
        inside[i] = true;
        i += 1;
    }
    inside
};

#[target_feature(enable = "avx2,popcnt")]
fn search<T: Key>(values: &[T; REACH], present: Option<&[bool; REACH]>, len: usize, rank: u32) -> T {
    let (inside, _) = INSIDE[REACH - len..][..REACH].as_chunks::<32>();
    let mut left_out = [_mm256_setzero_si256(); 6];
    for (i, mask) in left_out.iter_mut().enumerate() {
        let mut counted = load(&inside[i]);
        if let Some(present) = present {
            counted = _mm256_and_si256(counted, load(&present.as_chunks::<32>().0[i]));
        }
        *mask = _mm256_cmpeq_epi8(counted, _mm256_setzero_si256());
    }
    let middle = &values[(len / 2).saturating_sub(8)..][..16];
    let guess = match present.map(|present| &present[(len / 2).saturating_sub(8)..][..16]) {
        Some(near) if near.iter().fold(false, |any, &p| any | !p) => {
            let first =
                || present.and_then(|all| all.iter().position(|&p| p)).map_or(values[0], |at| values[at]);
            u64::from(near.iter().position(|&p| p).map_or_else(first, |at| middle[at]).key())
        }
        _ => mean_of_middle(values, len).into(),
    };

    // Widen until the answer is strictly inside the 256 bins, or they cover the whole type.
    let mut shift = 0;
    let mut base = loop {
        let start = guess.saturating_sub(128 << shift).min((1 << T::BITS) - (256 << shift)) as u32;
        let bin = bin_of_rank(&bins(values, &left_out, start, shift), rank);
        if (1..255).contains(&bin) || shift + 8 == T::BITS {
            break start + (bin << shift);
        }
        shift += 8;
    };
    while shift > 0 {
        shift -= 8;
        base += ranked::<8>(&bins(values, &left_out, base, shift), 0, rank) << shift;
    }
    T::from_key(base)
}

#[inline]
#[target_feature(enable = "avx2,popcnt")]
fn bins<T: Key>(values: &[T; REACH], left_out: &[__m256i; 6], base: u32, shift: u32) -> [__m256i; 6] {
    let (rows, _) = values.as_chunks::<32>();
    let sign = _mm256_set1_epi8(i8::MIN);
    let mut bins = *left_out;
    for (bin, row) in bins.iter_mut().zip(rows) {
        // SAFETY: this function itself runs with AVX2.
        let narrow = unsafe { T::narrow(row, base, _mm_cvtsi32_si128(shift as i32)) };
        // AVX2 compares only signed bytes.
        *bin = _mm256_xor_si256(_mm256_or_si256(narrow, *bin), sign);
    }
    bins
}

/// The bin of the given rank. The sixteen in the middle are tried first.
#[inline]
#[target_feature(enable = "avx2,popcnt")]
fn bin_of_rank(bins: &[__m256i; 6], rank: u32) -> u32 {
    let bin = ranked::<4>(bins, 120, rank);
    if (121..135).contains(&bin) { bin } else { ranked::<8>(bins, 0, rank) }
}

/// The bin of the given rank, clamped to the `2^ROUNDS` bins from `found` on.
#[inline]
#[target_feature(enable = "avx2,popcnt")]
fn ranked<const ROUNDS: u32>(bins: &[__m256i; 6], mut found: u32, rank: u32) -> u32 {
    for bit in (0..ROUNDS).rev().map(|round| 1 << round) {
        let trial = _mm256_set1_epi8((found + bit) as i8 ^ i8::MIN);
        let mut below = 0;
        for &bin in bins {
            below += _mm256_movemask_epi8(_mm256_cmpgt_epi8(trial, bin)).count_ones();
        }
        found = std::hint::select_unpredictable(below <= rank, found + bit, found);
    }
    found
}
