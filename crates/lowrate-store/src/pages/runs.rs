//! Parquet's hybrid of runs and packed bits, for null masks and dictionary indices.

use super::{put_varint, take_varint};

/// Writes the definition levels of a nullable column, and returns whether every value is present.
pub(super) fn encode_presence(present: &[bool], out: &mut Vec<u8>) -> bool {
    let start = out.len();
    out.extend([0; 4]);
    let all = present.iter().fold(true, |all, &p| all & p);
    let mut run = |len: usize, value: bool| {
        put_varint((len as u64) << 1, out);
        out.push(value.into());
    };
    if all {
        run(present.len(), true);
    } else if present.windows(2).filter(|pair| pair[0] != pair[1]).count() * 16 < present.len() {
        present.chunk_by(|a, b| a == b).for_each(|same| run(same.len(), same[0]));
    } else {
        put_varint((present.len().div_ceil(8) as u64) << 1 | 1, out);
        out.extend(
            present.chunks(8).map(|bits| bits.iter().rev().fold(0, |byte, &bit| byte << 1 | u8::from(bit))),
        );
    }
    let len = (out.len() - start - 4) as u32;
    out[start..start + 4].copy_from_slice(&len.to_le_bytes());
    all
}

/// Takes the definition levels off `body`, and returns how many values are present.
pub(super) fn decode_presence(body: &mut &[u8], mut present: &mut [bool]) -> Option<usize> {
    let len = u32::from_le_bytes(body.split_off(..4)?.try_into().ok()?);
    let mut levels = body.split_off(..len as usize)?;
    let mut held = 0;
    while !present.is_empty() {
        let head = take_varint(&mut levels)?;
        let count = usize::try_from(head >> 1).ok()?;
        if head & 1 == 0 {
            let value = *levels.split_off_first()? != 0;
            present.split_off_mut(..count)?.fill(value);
            held += if value { count } else { 0 };
        } else {
            let bits = levels.split_off(..count)?;
            for (i, p) in present.split_off_mut(..present.len().min(8 * count))?.iter_mut().enumerate() {
                *p = bits[i / 8] >> (i % 8) & 1 == 1;
                held += usize::from(*p);
            }
        }
    }
    Some(held)
}

/// `width` is 8 or 16.
pub(super) fn encode_indices(width: u8, runs: impl Iterator<Item = (u16, usize)>, out: &mut Vec<u8>) {
    out.push(width);
    for (index, len) in runs {
        put_varint((len as u64) << 1, out);
        out.extend_from_slice(&index.to_le_bytes()[..usize::from(width / 8)]);
    }
}

pub(super) fn decode_indices(mut body: &[u8], mut out: &mut [u16]) -> Option<()> {
    let wide = *body.split_off_first()? == 16;
    while !out.is_empty() {
        let len = usize::try_from(take_varint(&mut body)? >> 1).ok()?;
        let index = [*body.split_off_first()?, if wide { *body.split_off_first()? } else { 0 }];
        out.split_off_mut(..len)?.fill(u16::from_le_bytes(index));
    }
    Some(())
}
