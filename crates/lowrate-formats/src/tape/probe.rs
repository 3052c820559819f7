//! Clues to the layout of an unknown binary file: what the paper's authors found by eye.

use std::{cmp::Reverse, collections::HashMap};

use lowrate_config::ByteOrder;
use serde::Serialize;

/// How much of a file is looked at to recognise or to probe it.
pub const HEAD_BYTES: usize = 1 << 20;

/// Words are judged in pieces this long, so that a header which shifts them spoils only one.
const PIECE: usize = 480;
/// The pieces that are judged.
const PIECES: usize = 64;
/// The most words from one sample of a channel to its next.
const MAX_FRAME: usize = 24;
/// The bytes that must come again to count as a pattern.
const PATTERN: usize = 8;
/// The steps that make a counter.
const COUNTER_RUN: usize = 16;
/// The bytes in which a counter must begin, and its greatest spacing.
const COUNTER_REACH: usize = 1 << 14;
const MIN_TEXT: usize = 8;
const MAX_TEXT: usize = 160;
/// The most entries of each list.
const MOST: usize = 8;

/// What the beginning of a file suggests. Each entry is a guess.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Probe {
    /// How much was looked at.
    pub bytes: usize,
    /// The bytes of a word, if they show a rhythm.
    pub word_size: Option<usize>,
    /// `big` or `little`: the order in which the words make the smoother waves.
    pub byte_order: Option<&'static str>,
    /// Lengths that repeat.
    pub block_lengths: Vec<Period>,
    /// The first runs of text.
    pub text_runs: Vec<TextRun>,
}

/// A length that repeats.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Period {
    /// The length.
    pub bytes: usize,
    /// Where it was first seen.
    pub offset: usize,
    /// How often.
    pub times: usize,
    /// What repeats.
    pub evidence: &'static str,
}

/// Printable ASCII.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct TextRun {
    /// Where it begins.
    pub offset: usize,
    /// Its beginning.
    pub text: String,
}

/// Looks at the beginning of a file, up to [`HEAD_BYTES`].
pub fn probe(head: &[u8]) -> Probe {
    let bytes = &head[..head.len().min(HEAD_BYTES)];
    let stride = (bytes.len() / PIECE).div_ceil(PIECES).max(1);
    let pieces: Vec<&[u8]> = bytes.chunks_exact(PIECE).step_by(stride).collect();
    let word_size = word_size(&pieces);
    let byte_order = word_size.and_then(|size| byte_order(&pieces, size)).map(|order| match order {
        ByteOrder::Big => "big",
        ByteOrder::Little => "little",
    });
    let mut block_lengths = counters(bytes);
    for period in patterns(bytes) {
        if block_lengths.iter().all(|known| known.bytes != period.bytes) {
            block_lengths.push(period);
        }
    }
    block_lengths.truncate(MOST);
    Probe { bytes: bytes.len(), word_size, byte_order, block_lengths, text_runs: text_runs(bytes) }
}

/// High bytes vary less than low ones, so bytes a whole number of words apart are more often equal.
fn word_size(pieces: &[&[u8]]) -> Option<usize> {
    let share_at = |lag: usize| {
        let equal = |piece: &&[u8]| piece.iter().zip(&piece[lag..]).filter(|(a, b)| a == b).count();
        pieces.iter().map(equal).sum::<usize>() as f64 / (pieces.len() * (PIECE - lag)) as f64
    };
    let shares: Vec<f64> = (1..=PIECE / 4).map(share_at).collect();
    let equal_share =
        |size: usize| shares.iter().skip(size - 1).step_by(size).sum::<f64>() / (shares.len() / size) as f64;
    let gains: Vec<f64> = (1..=8).map(|size| equal_share(size) - equal_share(1)).collect();
    let best = gains.iter().copied().fold(0.0, f64::max);
    gains.iter().position(|&gain| gain > 0.005 && gain > 0.7 * best).map(|index| index + 1)
}

fn byte_order(pieces: &[&[u8]], size: usize) -> Option<ByteOrder> {
    // The mean bits of the step from a word to its like in the next frame, for the best alignment and frame.
    let roughness = |piece: &[u8], order| {
        let signed = |bytes: &[u8]| {
            let shift_in = |value: i64, byte: &u8| value << 8 | i64::from(*byte);
            let value = match order {
                ByteOrder::Big => bytes.iter().fold(0, shift_in),
                ByteOrder::Little => bytes.iter().rev().fold(0, shift_in),
            };
            value << (64 - 8 * size) >> (64 - 8 * size)
        };
        let aligned = (0..size).flat_map(|skip| {
            let words: Vec<i64> = piece[skip..].chunks_exact(size).map(signed).collect();
            (1..=MAX_FRAME).map(move |frame| {
                let steps = words.iter().zip(&words[frame..]).map(|(a, b)| a.abs_diff(*b));
                let bits: u32 = steps.map(|step| 64 - step.leading_zeros()).sum();
                f64::from(bits) / (words.len() - frame) as f64
            })
        });
        aligned.fold(f64::INFINITY, f64::min)
    };
    let lead = |piece: &&[u8]| roughness(piece, ByteOrder::Little) - roughness(piece, ByteOrder::Big);
    let big_lead = pieces.iter().map(lead).sum::<f64>() / pieces.len() as f64;
    (big_lead.abs() > 0.02).then_some(if big_lead > 0.0 { ByteOrder::Big } else { ByteOrder::Little })
}

/// The spacing of a byte that counts up by one, and of the breaks in its counting.
fn counters(bytes: &[u8]) -> Vec<Period> {
    let rises = |at: usize, step| bytes.get(at + step) == Some(&bytes[at].wrapping_add(1));
    let run = |at: usize, step: usize| (0..).take_while(|k| rises(at + k * step, step)).count();
    let mut places = vec![Vec::new(); 256];
    bytes
        .iter()
        .enumerate()
        .take(2 * COUNTER_REACH)
        .for_each(|(at, &byte)| places[usize::from(byte)].push(at));
    let mut votes = Votes::default();
    for (at, &byte) in bytes.iter().enumerate().take(COUNTER_REACH) {
        // Padding and high bytes are everywhere, and would make this quadratic.
        let next = &places[usize::from(byte.wrapping_add(1))];
        if next.len() < COUNTER_REACH / 16 && places[usize::from(byte)].len() < COUNTER_REACH / 16 {
            let steps = next.iter().filter(|&&later| later > at + PATTERN).map(|later| later - at);
            let counts = |&step: &usize| (0..COUNTER_RUN).all(|k| rises(at + k * step, step));
            steps.filter(counts).for_each(|step| votes.add(step, at));
        }
    }
    let mut found = Vec::new();
    for Period { bytes: step, evidence, .. } in votes.ranked("a byte that counts up by one") {
        let begins = |&at: &usize| (at < step || !rises(at - step, step)) && run(at, step) >= COUNTER_RUN;
        let starts: Vec<usize> = (0..bytes.len()).filter(begins).collect();
        let times: usize = starts.iter().map(|&at| run(at, step)).sum();
        // A rising wave counts for a moment; framing does so all through the file.
        if 2 * times * step >= bytes.len() {
            found.push(Period { bytes: step, offset: starts[0], times, evidence });
            let mut breaks = Votes::default();
            starts.windows(2).for_each(|pair| breaks.add(pair[1] - pair[0], pair[0]));
            found
                .extend(breaks.ranked("a break in that counting").filter(|gap| 2 * gap.times > starts.len()));
            break;
        }
    }
    found
}

/// The spacings at which the same bytes come three times in a row.
fn patterns(bytes: &[u8]) -> impl Iterator<Item = Period> {
    let (mut last, mut votes) = (HashMap::new(), Votes::default());
    for (at, pattern) in bytes.windows(PATTERN).enumerate() {
        let distinct = (0..PATTERN).filter(|&index| !pattern[..index].contains(&pattern[index])).count();
        if distinct >= 4
            && let Some(before) = last.insert(pattern, at)
            && at - before > PATTERN
            && bytes.get(2 * at - before..).is_some_and(|ahead| ahead.starts_with(pattern))
        {
            votes.add(at - before, before);
        }
    }
    votes.ranked("the same bytes again").filter(|period| period.times >= 3)
}

/// For each length, where it was first seen and how often.
#[derive(Default)]
struct Votes(HashMap<usize, (usize, usize)>);

impl Votes {
    fn add(&mut self, length: usize, offset: usize) {
        self.0.entry(length).or_insert((offset, 0)).1 += 1;
    }

    fn ranked(self, evidence: &'static str) -> impl Iterator<Item = Period> {
        let period = |(bytes, (offset, times))| Period { bytes, offset, times, evidence };
        let mut periods: Vec<Period> = self.0.into_iter().map(period).collect();
        periods.sort_by_key(|period| (Reverse(period.times), period.bytes));
        periods.into_iter().take(MOST)
    }
}

fn text_runs(bytes: &[u8]) -> Vec<TextRun> {
    let mut offset = 0;
    let runs = bytes.split(|byte| !(b' '..=b'~').contains(byte)).filter_map(|run| {
        let start = offset;
        offset += run.len() + 1;
        // Noise makes short printable runs too, but full of punctuation.
        let wordy = run.iter().filter(|byte| byte.is_ascii_alphanumeric() || **byte == b' ').count();
        (run.trim_ascii().len() >= MIN_TEXT && 5 * wordy >= 4 * run.len()).then(|| TextRun {
            offset: start,
            text: String::from_utf8_lossy(&run[..run.len().min(MAX_TEXT)]).trim_end().into(),
        })
    });
    runs.take(MOST).collect()
}
