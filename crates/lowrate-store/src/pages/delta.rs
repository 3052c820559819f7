//! Parquet's `DELTA_BINARY_PACKED`: differences in blocks of 128, each four groups of 32 at their own bit width.

use std::array::from_fn;

use lowrate_signal::Count;

use super::{put_signed, put_varint, take_signed, take_varint};

const BLOCK: usize = 128;
const GROUP: usize = 32;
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
    put_head(values.len(), values.first().map_or(0, |first| first.to_i32().into()), out);
    let mut packed = [0; PACKED];
    for start in (1..values.len()).step_by(BLOCK) {
        let rest = &values[start - 1..];
        let difference = |pair: &[T], i: usize| pair[i + 1].to_i32().wrapping_sub(pair[i].to_i32());
        let len = (rest.len() - 1).min(BLOCK);
        let deltas: [i32; BLOCK] = match rest.first_chunk::<{ BLOCK + 1 }>() {
            Some(whole) => from_fn(|i| difference(whole, i)),
            // Repeating the last difference widens nothing.
            None => from_fn(|i| difference(rest, i.min(len - 1))),
        };
        let least = deltas.iter().fold(i32::MAX, |least, &delta| least.min(delta));
        let (mut widths, mut at) = ([0; 4], 0);
        for (group, width) in deltas.as_chunks::<GROUP>().0.iter().zip(&mut widths).take(len.div_ceil(GROUP))
        {
            let above: [u32; GROUP] = from_fn(|i| group[i].wrapping_sub(least) as u32);
            let bits = 32 - above.iter().fold(0, |all, value| all | value).leading_zeros();
            pack(&above, bits as usize, &mut packed[at..]);
            (*width, at) = (bits as u8, at + 4 * bits as usize);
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

#[inline]
fn pack(values: &[u32; GROUP], width: usize, out: &mut [u8]) {
    if width <= 8 {
        // Eight values to a word, closing the gaps between neighbours, then pairs, then fours.
        let bytes: [u8; GROUP] = from_fn(|i| values[i] as u8);
        let mut words: [u64; 4] = from_fn(|i| u64::from_le_bytes(bytes.as_chunks().0[i]));
        for (lane, held) in [(8, width), (16, 2 * width), (32, 4 * width)] {
            let low = low_bits(2 * lane, lane);
            words = words.map(|word| word & low | (word & !low) >> (lane - held));
        }
        for (i, word) in words.iter().enumerate() {
            out[i * width..][..8].copy_from_slice(&word.to_le_bytes());
        }
    } else {
        let (mut pending, mut bits, mut at) = (0u64, 0, 0);
        for &value in values {
            pending |= u64::from(value) << bits;
            out[at..][..8].copy_from_slice(&pending.to_le_bytes());
            bits += width;
            (pending, at, bits) = (pending >> (bits & !7), at + bits / 8, bits % 8);
        }
    }
}

/// `packed` goes on for eight bytes past the group.
#[inline]
fn unpack(packed: &[u8], width: usize) -> [u32; GROUP] {
    let word = |at: usize| u64::from_le_bytes(packed[at..][..8].try_into().expect("eight bytes"));
    if width <= 8 {
        let mut words: [u64; 4] = from_fn(|i| word(i * width));
        for (lane, held) in [(32, 4 * width), (16, 2 * width), (8, width)] {
            let low = low_bits(2 * lane, held);
            words = words.map(|word| word & low | (word >> held & low) << lane);
        }
        let bytes = words.map(u64::to_le_bytes);
        from_fn(|i| bytes.as_flattened()[i].into())
    } else {
        from_fn(|i| (word(i * width / 8) >> (i * width % 8) & ((1 << width) - 1)) as u32)
    }
}

pub(super) fn decode<T: Count>(mut bytes: &[u8], out: &mut [T]) -> Option<()> {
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
            let above = if bytes.len() >= 4 * width + 8 {
                unpack(bytes, width)
            } else {
                unpack(&[bytes, &[0; 4 * GROUP + 8]].concat(), width)
            };
            bytes = bytes.get(4 * width..)?;
            let deltas: [i32; GROUP] = from_fn(|i| least.wrapping_add(above[i] as i32));
            let mut add_up = |group: &mut [T]| {
                for (count, delta) in group.iter_mut().zip(&deltas) {
                    value = value.wrapping_add(*delta);
                    *count = T::from_i32(value);
                }
            };
            // A length known to the compiler unrolls the loop.
            match group.first_chunk_mut::<GROUP>() {
                Some(whole) => add_up(whole),
                None => add_up(group),
            }
        }
    }
    Some(())
}
