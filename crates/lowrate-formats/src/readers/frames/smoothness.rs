//! Whether frames are read with the right width and byte order. Nothing says, but channels are smooth.

use lowrate_config::ByteOrder;

/// The pairs of words that are compared for each width.
const PAIRS: usize = 1024;
/// The fewest frames that show anything.
const LEAST_FRAMES: usize = 32;
/// The frames at which comparing begins. All must agree, so that a garbled frame or two refuse no file.
const STARTS: [usize; 3] = [0, 4, 8];
/// A change of over this many counts in a second is a jump.
const JUMP: u16 = 200;

fn widest(width: usize) -> usize {
    (2 * width).max(width + 64)
}

/// The bytes at a file's start that `fault` looks at.
pub(super) fn head_bytes(width: usize) -> usize {
    2 * (STARTS[2] * width + widest(width) + PAIRS)
}

/// What is plainly wrong with reading a file of `len` bytes that begins with `head` in this way.
pub(super) fn fault(head: &[u8], len: u64, width: usize, order: ByteOrder) -> Option<String> {
    let pairs = (head.len() / 2).saturating_sub(STARTS[2] * width + widest(width));
    if pairs < 4 * LEAST_FRAMES || len < (2 * width * LEAST_FRAMES) as u64 {
        return None;
    }
    let word = if order == ByteOrder::Big { u16::from_be_bytes } else { u16::from_le_bytes };
    let words: Vec<u16> = head.as_chunks().0.iter().map(|&bytes| word(bytes)).collect();
    // The words that change by over `least` from a frame to the next, if frames were `lag` words wide.
    let changes = |words: &[u16], start: usize, lag: usize, least: u16| {
        let words = &words[start * width..];
        // From 65535 to 0 is one step: signed words cross zero there.
        let change = |(a, b): (&u16, &u16)| a.wrapping_sub(*b).cast_signed().unsigned_abs();
        words[..pairs].iter().zip(&words[lag..]).filter(|&pair| change(pair) > least).count()
    };
    if !STARTS.iter().all(|&start| 2 * changes(&words, start, width, JUMP) > pairs) {
        return None;
    }
    // Real channels have some noise; an artificial pattern that repeats exactly says nothing.
    let smooth = |words: &[u16], lag| {
        STARTS.iter().all(|&start| 20 * changes(words, start, lag, JUMP) < pairs)
            && changes(words, 0, lag, 0) > 0
    };
    if smooth(&words.iter().map(|word| word.swap_bytes()).collect::<Vec<_>>(), width) {
        let other = if order == ByteOrder::Big { "little" } else { "big" };
        return Some(format!(
            "the counts change smoothly only if their two bytes are swapped; set byte_order = \"{other}\""
        ));
    }
    let best = (1..=widest(width)).find(|&lag| smooth(&words, lag))?;
    (!width.is_multiple_of(best) && len.is_multiple_of(2 * best as u64)).then(|| {
        format!("`columns` names {width} words, but the counts change smoothly only if the frames are {best} words \
            wide; correct `columns`")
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
        // Valid files: a garbled second frame, and a status word that flips in every frame.
        let garbled = |i: usize| if i / 960 == 1 { i * 7919 } else { i % 960 * 60 + i % 7 };
        let flipping = |i: usize| if i.is_multiple_of(20) { 60_000 } else { i % 10 * 3000 + i % 7 };
        for (width, count) in [(960, &garbled as &dyn Fn(usize) -> usize), (10, &flipping)] {
            let bytes: Vec<u8> = (0..200 * width).flat_map(|i| (count(i) as u16).to_le_bytes()).collect();
            assert_eq!(
                fault(&bytes[..head_bytes(width)], bytes.len() as u64, width, ByteOrder::Little),
                None
            );
        }
        let noise: Vec<u8> = (0..20_000).map(|_| rng.random()).collect();
        assert_eq!(fault(&noise[..head_bytes(10)], 20_000, 10, ByteOrder::Little), None);
    }
}
