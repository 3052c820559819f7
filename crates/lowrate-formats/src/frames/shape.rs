//! Whether frames are read with the right width and byte order. Nothing in them says, but channels are smooth.

use lowrate_config::ByteOrder;

/// The pairs of words that are compared for each width.
const PAIRS: usize = 1024;
/// The fewest frames that show anything.
const LEAST_FRAMES: usize = 32;
/// A reading is wrong if it moves by this many counts a second, and this many times more than another.
const ROUGH: u32 = 200;
const FACTOR: u32 = 12;

fn widest(width: usize) -> usize {
    (2 * width).max(width + 64)
}

/// The bytes at a file's start that `fault` looks at.
pub(super) fn head_bytes(width: usize) -> usize {
    2 * (widest(width) + PAIRS)
}

/// What is plainly wrong with reading a file of `len` bytes that begins with `head` in this way.
pub(super) fn fault(head: &[u8], len: u64, width: usize, order: ByteOrder) -> Option<String> {
    let pairs = (head.len() / 2).saturating_sub(widest(width));
    if pairs < 4 * LEAST_FRAMES || len < (2 * width * LEAST_FRAMES) as u64 {
        return None;
    }
    let word = if order == ByteOrder::Big { u16::from_be_bytes } else { u16::from_le_bytes };
    let words: Vec<u16> = head.as_chunks().0.iter().map(|&bytes| word(bytes)).collect();
    // The sum of the changes from one frame to the next, if frames were `lag` words wide.
    let change = |words: &[u16], lag: usize| -> u32 {
        words[..pairs].iter().zip(&words[lag..]).map(|(a, b)| u32::from(a.abs_diff(*b))).sum()
    };
    let own = change(&words, width);
    if own < ROUGH * pairs as u32 {
        return None;
    }
    // Real channels have some noise; a made-up pattern that repeats exactly says nothing.
    let smoother = |other: u32| other > 0 && FACTOR * other < own;
    if smoother(change(&words.iter().map(|word| word.swap_bytes()).collect::<Vec<_>>(), width)) {
        let other = if order == ByteOrder::Big { "little" } else { "big" };
        return Some(format!(
            "its counts are smooth only with their bytes swapped; set byte_order = \"{other}\""
        ));
    }
    let best = (1..=widest(width)).find(|&lag| smoother(change(&words, lag)))?;
    (!width.is_multiple_of(best) && len.is_multiple_of(2 * best as u64)).then(|| {
        format!("`columns` names {width} words, but its frames are {best} words wide, to judge by their counts; correct `columns`")
    })
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng, rngs::SmallRng};

    use super::*;

    #[test]
    fn a_wrong_width_or_byte_order_shows_and_the_right_ones_pass() {
        let mut rng = SmallRng::seed_from_u64(4);
        for width in [3, 10, 48, 960] {
            let levels: Vec<u16> = (0..width).map(|_| rng.random_range(1000..60_000)).collect();
            let bytes: Vec<u8> = (0..600 * width)
                .flat_map(|i| (levels[i % width] + rng.random_range(0..5)).to_le_bytes())
                .collect();
            let judged = |width, order| fault(&bytes[..head_bytes(width)], bytes.len() as u64, width, order);
            assert_eq!(judged(width, ByteOrder::Little), None);
            assert!(judged(width, ByteOrder::Big).unwrap().contains("byte_order = \"little\""));
            for wrong in [width - 1, width + 1, width + 2] {
                assert!(judged(wrong, ByteOrder::Little).unwrap().contains(&format!("are {width} words")));
            }
        }
        let noise: Vec<u8> = (0..20_000).map(|_| rng.random()).collect();
        assert_eq!(fault(&noise[..head_bytes(10)], 20_000, 10, ByteOrder::Little), None);
    }
}
