//! The narrow groups of delta pages in AVX2. The entry points return `None` where the processor lacks it.

use std::arch::x86_64::*;

use lowrate_signal::Count;

use super::{GROUP, decode_with, encode_with};

pub(super) fn encode<T: Count>(values: &[T], out: &mut Vec<u8>) -> Option<()> {
    #[target_feature(enable = "avx2")]
    fn encode<T: Count>(values: &[T], out: &mut Vec<u8>) {
        encode_with(values, out, |values, width| pack_narrow(values, width));
    }
    // SAFETY: it runs only once the feature is found.
    is_x86_feature_detected!("avx2").then(|| unsafe { encode(values, out) })
}

pub(super) fn decode<T: Count>(bytes: &[u8], out: &mut [T]) -> Option<Option<()>> {
    #[target_feature(enable = "avx2")]
    fn decode<T: Count>(bytes: &[u8], out: &mut [T]) -> Option<()> {
        decode_with(bytes, out, |words, width| sum_narrow(words, width))
    }
    // SAFETY: it runs only once the feature is found.
    is_x86_feature_detected!("avx2").then(|| unsafe { decode(bytes, out) })
}

#[inline]
#[target_feature(enable = "avx2")]
fn pack_narrow(values: &[u32; GROUP], width: usize) -> [u64; 4] {
    let [a, b, c, d]: [__m256i; 4] = bytemuck::cast(*values);
    let bytes = _mm256_packus_epi16(_mm256_packus_epi32(a, b), _mm256_packus_epi32(c, d));
    let bytes = _mm256_permutevar8x32_epi32(bytes, _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7));
    let by = |bits: usize| _mm_cvtsi32_si128(bits as i32);
    let join = |words, low, high| _mm256_or_si256(_mm256_and_si256(words, low), high);
    let pairs =
        join(bytes, _mm256_set1_epi16(0xff), _mm256_sll_epi16(_mm256_srli_epi16::<8>(bytes), by(width)));
    let fours = join(
        pairs,
        _mm256_set1_epi32(0xffff),
        _mm256_sll_epi32(_mm256_srli_epi32::<16>(pairs), by(2 * width)),
    );
    bytemuck::cast(join(
        fours,
        _mm256_set1_epi64x(0xffff_ffff),
        _mm256_sll_epi64(_mm256_srli_epi64::<32>(fours), by(4 * width)),
    ))
}

#[inline]
#[target_feature(enable = "avx2")]
fn sum_narrow(words: [u64; 4], width: usize) -> [u16; GROUP] {
    let by = |bits: usize| _mm_cvtsi32_si128(bits as i32);
    let words: __m256i = bytemuck::cast(words);
    // Each step moves a lane's upper values to its upper half. What spills over is masked off at the end.
    let fours = _mm256_blend_epi32::<0xaa>(words, _mm256_sll_epi64(words, by(32 - 4 * width)));
    let pairs = _mm256_blend_epi16::<0xaa>(fours, _mm256_sll_epi32(fours, by(16 - 2 * width)));
    let bytes = _mm256_blendv_epi8(pairs, _mm256_sll_epi16(pairs, by(8 - width)), _mm256_set1_epi16(-256));
    let bytes = _mm256_and_si256(bytes, _mm256_set1_epi8(((1u32 << width) - 1) as i8));

    let last_of_half = |sums| _mm256_shuffle_epi8(sums, _mm256_set1_epi16(0x0f0e));
    let running = |sixteen: __m128i| {
        let mut sums = _mm256_cvtepu8_epi16(sixteen);
        sums = _mm256_add_epi16(sums, _mm256_slli_si256::<2>(sums));
        sums = _mm256_add_epi16(sums, _mm256_slli_si256::<4>(sums));
        sums = _mm256_add_epi16(sums, _mm256_slli_si256::<8>(sums));
        let last = last_of_half(sums);
        _mm256_add_epi16(sums, _mm256_permute2x128_si256::<0x08>(last, last))
    };
    let (first, second) =
        (running(_mm256_castsi256_si128(bytes)), running(_mm256_extracti128_si256::<1>(bytes)));
    let carry = _mm256_permute4x64_epi64::<0xff>(last_of_half(first));
    bytemuck::cast([first, _mm256_add_epi16(second, carry)])
}
