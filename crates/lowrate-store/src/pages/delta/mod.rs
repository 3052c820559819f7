//! Parquet's `DELTA_BINARY_PACKED`: differences in blocks of 128, each four groups of 32 at their own bit width.

#[cfg(target_arch = "x86_64")]
#[allow(unsafe_code)]
mod avx2;

use std::array::from_fn;

use lowrate_signal::Count;

use super::{put_signed, put_varint, take_signed, take_varint};

const BLOCK: usize = 128;
const GROUP: usize = 32;
/// The widest groups that the kernels take. A quiet sensor's are narrower.
const NARROW: usize = 8;
/// The most bytes of a block's four groups, and room for the last whole-word store.
const PACKED: usize = 4 * BLOCK + 8;

fn put_head(len: usize, first: i64, out: &mut Vec<u8>) {
    [BLOCK, BLOCK / GROUP, len].into_iter().for_each(|field| put_varint(field as u64, out));
    put_signed(first, out);
}

pub(super) fn encode_progression(first: i64, step: i64, len: usize, out: &mut Vec<u8>) {
    put_head(len, first, out);
    for _ in 0..len.saturating_sub(1).div_ceil(BLOCK) {
        put_signed(step, out);
        out.extend([0; 4]);
    }
}

pub(super) fn encode<T: Count>(values: &[T], out: &mut Vec<u8>) {
    #[cfg(target_arch = "x86_64")]
    if avx2::encode(values, out).is_some() {
        return;
    }
    encode_with(values, out, pack_narrow);
}

pub(super) fn decode<T: Count>(bytes: &[u8], out: &mut [T]) -> Option<()> {
    #[cfg(target_arch = "x86_64")]
    if let Some(decoded) = avx2::decode(bytes, out) {
        return decoded;
    }
    decode_with(bytes, out, sum_narrow)
}

/// Always inlined, so that it is vectorised with its caller's instructions.
#[inline(always)]
fn encode_with<T: Count>(values: &[T], out: &mut Vec<u8>, narrow: impl Fn(&[u32; GROUP], usize) -> [u64; 4]) {
    put_head(values.len(), values.first().map_or(0, |first| first.to_i32().into()), out);
    let mut packed = [0; PACKED];
    for start in (1..values.len()).step_by(BLOCK) {
        let rest = &values[start - 1..];
        let difference = |pair: &[T], i: usize| pair[i + 1].to_i32().wrapping_sub(pair[i].to_i32());
        let len = (rest.len() - 1).min(BLOCK);
        let mut deltas = [0; BLOCK];
        match rest.first_chunk::<{ BLOCK + 1 }>() {
            Some(whole) => deltas.iter_mut().enumerate().for_each(|(i, delta)| *delta = difference(whole, i)),
            // Repeating the last difference widens nothing.
            None => deltas = from_fn(|i| difference(rest, i.min(len - 1))),
        }
        let least = deltas.iter().fold(i32::MAX, |least, &delta| least.min(delta));
        let (mut widths, mut at) = ([0; 4], 0);
        for (group, width) in deltas.as_chunks::<GROUP>().0.iter().zip(&mut widths).take(len.div_ceil(GROUP))
        {
            let above: [u32; GROUP] = from_fn(|i| group[i].wrapping_sub(least) as u32);
            let bits = 32 - above.iter().fold(0, |all, value| all | value).leading_zeros() as usize;
            if bits <= NARROW {
                for (i, word) in narrow(&above, bits).iter().enumerate() {
                    packed[at + i * bits..][..8].copy_from_slice(&word.to_le_bytes());
                }
            } else {
                pack_wide(&above, bits, &mut packed[at..]);
            }
            (*width, at) = (bits as u8, at + 4 * bits);
        }
        put_signed(least.into(), out);
        out.extend(widths);
        out.extend_from_slice(&packed[..at]);
    }
}

/// The low `width` bits of each lane of `lane` bits.
const fn low_bits(lane: usize, width: usize) -> u64 {
    u64::MAX / (u64::MAX >> (64 - lane)) * ((1 << width) - 1)
}

/// Eight values to a word, closing the gaps between neighbours, then pairs, then fours.
fn pack_narrow(values: &[u32; GROUP], width: usize) -> [u64; 4] {
    let bytes = values.map(|value| value as u8);
    let mut words: [u64; 4] = from_fn(|i| u64::from_le_bytes(bytes.as_chunks().0[i]));
    for (lane, held) in [(8, width), (16, 2 * width), (32, 4 * width)] {
        let low = low_bits(2 * lane, lane);
        words = words.map(|word| word & low | (word & !low) >> (lane - held));
    }
    words
}

/// The running sums of the values that `pack_narrow` packed. Bits above those values are ignored.
fn sum_narrow(mut words: [u64; 4], width: usize) -> [u16; GROUP] {
    for (lane, held) in [(32, 4 * width), (16, 2 * width), (8, width)] {
        let low = low_bits(2 * lane, held);
        words = words.map(|word| word & low | (word >> held & low) << lane);
    }
    let (bytes, mut sum) = (words.map(u64::to_le_bytes), 0);
    from_fn(|i| {
        sum += u16::from(bytes.as_flattened()[i]);
        sum
    })
}

fn pack_wide(values: &[u32; GROUP], width: usize, out: &mut [u8]) {
    let (mut pending, mut bits, mut at) = (0u64, 0, 0);
    for &value in values {
        pending |= u64::from(value) << bits;
        out[at..][..8].copy_from_slice(&pending.to_le_bytes());
        bits += width;
        (pending, at, bits) = (pending >> (bits & !7), at + bits / 8, bits % 8);
    }
}

#[inline(always)]
fn word(packed: &[u8], at: usize) -> u64 {
    u64::from_le_bytes(packed[at..][..8].try_into().expect("eight bytes"))
}

/// Decodes any group, from the value before it, and returns its last value.
fn unpack_wide<T: Count>(bytes: &[u8], width: usize, least: i32, mut value: i32, group: &mut [T]) -> i32 {
    let mut packed = [0; 4 * GROUP + 8];
    packed[..4 * width].copy_from_slice(&bytes[..4 * width]);
    for (i, count) in group.iter_mut().enumerate() {
        let above = word(&packed, i * width / 8) >> (i * width % 8) & ((1 << width) - 1);
        value = value.wrapping_add(least).wrapping_add(above as i32);
        *count = T::from_i32(value);
    }
    value
}

/// Always inlined, so that it is vectorised with its caller's instructions.
#[inline(always)]
fn decode_with<T: Count>(
    mut bytes: &[u8],
    out: &mut [T],
    narrow: impl Fn([u64; 4], usize) -> [u16; GROUP],
) -> Option<()> {
    let head = [take_varint(&mut bytes)?, take_varint(&mut bytes)?, take_varint(&mut bytes)?];
    let mut value = take_signed(&mut bytes)? as i32;
    if head != [BLOCK as u64, (BLOCK / GROUP) as u64, out.len() as u64] {
        return None;
    }
    let Some((first, rest)) = out.split_first_mut() else { return Some(()) };
    *first = T::from_i32(value);
    for block in rest.chunks_mut(BLOCK) {
        let least = take_signed(&mut bytes)? as i32;
        let widths = bytes.split_off(..4)?;
        for (group, &width) in block.chunks_mut(GROUP).zip(widths) {
            let width = usize::from(Some(width).filter(|&width| width <= 32)?);
            let after = bytes.get(4 * width..)?;
            match (group.first_chunk_mut::<GROUP>(), bytes.first_chunk::<{ 4 * NARROW }>()) {
                (Some(whole), Some(packed)) if width <= NARROW => {
                    let sums = narrow(from_fn(|i| word(packed, i * width)), width);
                    let at = |i: usize| {
                        value.wrapping_add(least.wrapping_mul(i as i32 + 1)).wrapping_add(sums[i].into())
                    };
                    whole.iter_mut().enumerate().for_each(|(i, count)| *count = T::from_i32(at(i)));
                    value = at(GROUP - 1);
                }
                _ => value = unpack_wide(bytes, width, least, value, group),
            }
            bytes = after;
        }
    }
    Some(())
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng, rngs::SmallRng};

    use super::*;

    #[test]
    fn the_kernels_equal_their_portable_twins() {
        let mut rng = SmallRng::seed_from_u64(8);
        for bits in (0..=12).chain([31]).cycle().take(280) {
            let values: Vec<i32> =
                (0..rng.random_range(0..600)).map(|_| rng.random_range(0..1i64 << bits) as i32 - 5).collect();
            let (mut fast, mut plain) = (Vec::new(), Vec::new());
            encode(&values, &mut fast);
            encode_with(&values, &mut plain, pack_narrow);
            assert_eq!(fast, plain);
            let (mut fast, mut slow) = (vec![0; values.len()], vec![0; values.len()]);
            decode(&plain, &mut fast).and(decode_with(&plain, &mut slow, sum_narrow)).unwrap();
            assert!(fast == values && slow == values);
        }
    }
}
