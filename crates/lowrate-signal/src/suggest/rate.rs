//! How fast tide and drift move a series, whatever else happens to it.

use nalgebra::{Matrix4, Vector4};

use super::record::scatter;

/// The minutes on each side that a piece of the course is fitted to. A cubic follows the tide's rate that far.
const HALF_WINDOW: usize = 64;

/// The course's change into each sample: cubics through the changes, each serving the middle of its window.
pub(super) fn rates(values: &[f64], spacing: usize, count: f64) -> Vec<f64> {
    let half = (HALF_WINDOW / spacing).max(16);
    let changes = differences(values);
    let calm = calm(&changes, count);
    let mut rates = Vec::with_capacity(changes.len());
    for start in (0..changes.len()).step_by(half) {
        let middle = start + half / 2;
        let place = |index: usize| (index as f64 - middle as f64) / half as f64;
        let window = middle.saturating_sub(half)..(middle + half).min(changes.len());
        let mostly_shaken = 4 * calm[window.clone()].iter().filter(|calm| **calm).count() < window.len();
        let fitted = window.filter(|&index| changes[index].is_finite() && (calm[index] || mostly_shaken));
        let points: Vec<(f64, f64)> = fitted.map(|index| (place(index), changes[index])).collect();
        let cubic = robust_cubic(&points, count);
        rates.extend((start..(start + half).min(changes.len())).map(|index| height(&cubic, place(index))));
    }
    rates
}

/// Each value less the one before it.
fn differences(values: &[f64]) -> Vec<f64> {
    let before = [f64::NAN].into_iter().chain(values.iter().copied());
    values.iter().zip(before).map(|(value, before)| value - before).collect()
}

/// Which changes have no sharp bend near them. A wave that fills half a window would outvote the tide.
fn calm(changes: &[f64], count: f64) -> Vec<bool> {
    const NEAR: usize = 3;
    let bends = differences(changes);
    let mut sizes: Vec<f64> = bends.iter().map(|bend| bend.abs()).filter(|size| !size.is_nan()).collect();
    let limit = 4.0 * scatter(&mut sizes).max(count);
    let mut calm = vec![true; changes.len()];
    for index in (0..bends.len()).filter(|&index| bends[index].abs() > limit) {
        calm[index.saturating_sub(NEAR)..(index + NEAR).min(bends.len())].fill(false);
    }
    calm
}

fn height(cubic: &Vector4<f64>, x: f64) -> f64 {
    cubic[0] + x * (cubic[1] + x * (cubic[2] + x * cubic[3]))
}

/// Starts from the median, and refits to the points near the last fit until those stay the same in number.
fn robust_cubic(points: &[(f64, f64)], count: f64) -> Vector4<f64> {
    const ROUNDS: usize = 6;
    /// Each term of the cubic needs this many points.
    const POINTS_A_TERM: usize = 6;
    let mut sizes: Vec<f64> = points.iter().map(|(_, y)| *y).collect();
    if sizes.is_empty() {
        return Vector4::repeat(f64::NAN);
    }
    let median = |all: &mut [f64]| *all.select_nth_unstable_by(all.len() / 2, f64::total_cmp).1;
    let (mut cubic, mut kept) = (Vector4::new(median(&mut sizes), 0.0, 0.0, 0.0), 0);
    for _ in 0..ROUNDS {
        let miss = |(x, y): &(f64, f64)| (y - height(&cubic, *x)).abs();
        sizes.clear();
        sizes.extend(points.iter().map(miss));
        // About 3.5 standard deviations.
        let limit = (5.0 * median(&mut sizes)).max(1.5 * count);
        let near = || points.iter().filter(|point| miss(point) <= limit);
        if std::mem::replace(&mut kept, near().count()) == kept {
            break;
        }
        let (mut moments, mut heights) = ([0.0; 7], Vector4::zeros());
        for &(x, y) in near() {
            let (square, cube) = (x * x, x * x * x);
            let powers = [1.0, x, square, cube, square * square, square * cube, cube * cube];
            moments.iter_mut().zip(powers).for_each(|(sum, power)| *sum += power);
            heights += Vector4::new(y, x * y, square * y, cube * y);
        }
        let terms = (kept / POINTS_A_TERM).clamp(1, 4);
        let entry = |r: usize, c: usize| if r.max(c) < terms { moments[r + c] } else { f64::from(r == c) };
        heights.iter_mut().skip(terms).for_each(|unused| *unused = 0.0);
        let Some(normal) = Matrix4::from_fn(entry).cholesky() else { break };
        cubic = normal.solve(&heights);
    }
    cubic
}
