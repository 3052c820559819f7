//! Frames to columns: an 8 by 8 kernel in SSE2, which every x86-64 has, and its portable twin.

use std::ops::Range;

/// The size of a table, and the distances between its rows before and between its columns after.
#[derive(Clone, Copy)]
pub(super) struct Strides {
    pub(super) rows: usize,
    pub(super) columns: usize,
    pub(super) from: usize,
    pub(super) to: usize,
}

pub(super) fn transpose(frames: &[u16], out: &mut [u16], shape: Strides) {
    #[cfg(target_arch = "x86_64")]
    let (rows, columns) = blocks(frames, out, shape);
    #[cfg(not(target_arch = "x86_64"))]
    let (rows, columns) = (0, 0);
    portable(frames, out, shape, rows..shape.rows, 0..columns);
    portable(frames, out, shape, 0..shape.rows, columns..shape.columns);
}

fn portable(frames: &[u16], out: &mut [u16], shape: Strides, rows: Range<usize>, columns: Range<usize>) {
    for column in columns {
        for row in rows.clone() {
            out[column * shape.to + row] = frames[row * shape.from + column];
        }
    }
}

/// Does the whole blocks, and returns the rows and columns that they cover.
#[cfg(target_arch = "x86_64")]
fn blocks(frames: &[u16], out: &mut [u16], shape: Strides) -> (usize, usize) {
    use std::{arch::x86_64::*, array::from_fn};

    let (rows, columns) = (shape.rows / 8 * 8, shape.columns / 8 * 8);
    if rows == 0 || columns == 0 {
        return (0, 0);
    }
    assert!(
        frames.len() >= (rows - 1) * shape.from + columns && out.len() >= (columns - 1) * shape.to + rows
    );
    for column in (0..columns).step_by(8) {
        for row in (0..rows).step_by(8) {
            // SAFETY: SSE2 is part of x86-64; the assertion covers the last load and the last store.
            unsafe {
                let mut v: [__m128i; 8] =
                    from_fn(|i| _mm_loadu_si128(frames.as_ptr().add((row + i) * shape.from + column).cast()));
                // Three perfect shuffles of 64 words transpose them.
                for _ in 0..3 {
                    v = from_fn(|i| match i % 2 {
                        0 => _mm_unpacklo_epi16(v[i / 2], v[i / 2 + 4]),
                        _ => _mm_unpackhi_epi16(v[i / 2], v[i / 2 + 4]),
                    });
                }
                for (i, words) in v.into_iter().enumerate() {
                    _mm_storeu_si128(out.as_mut_ptr().add((column + i) * shape.to + row).cast(), words);
                }
            }
        }
    }
    (rows, columns)
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng, rngs::SmallRng};

    use super::*;

    #[test]
    fn the_kernel_equals_its_portable_twin() {
        let mut rng = SmallRng::seed_from_u64(7);
        for _ in 0..200 {
            let (rows, columns) = (rng.random_range(1..40), rng.random_range(1..40));
            let shape = Strides {
                rows,
                columns,
                from: columns + rng.random_range(0..3),
                to: rows + rng.random_range(0..3),
            };
            let frames: Vec<u16> = (0..rows * shape.from).map(|_| rng.random()).collect();
            let (mut fast, mut plain) = (vec![0; columns * shape.to], vec![0; columns * shape.to]);
            transpose(&frames, &mut fast, shape);
            portable(&frames, &mut plain, shape, 0..rows, 0..columns);
            assert_eq!(fast, plain);
            assert_eq!(plain[(columns - 1) * shape.to], frames[columns - 1]);
        }
    }
}
