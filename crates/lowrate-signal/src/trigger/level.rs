//! STA: how far a minute's counts lie from the minute value.

use crate::{Count, Samples};

/// How far a minute's counts lie from the minute value, bit errors apart.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Level {
    /// The mean distance.
    pub sta: f64,
    /// The greatest distance.
    pub amplitude: f64,
}

/// The level of each minute of `seconds`. It needs half of the `expected` samples.
///
/// The `outliers` greatest distances are left out.
pub fn levels<T: Count>(
    seconds: &Samples<T>,
    minute_values: &[f64],
    expected: usize,
    outliers: usize,
) -> Vec<Option<Level>> {
    let minutes = seconds.values.as_chunks().0.iter().zip(seconds.present.as_chunks().0).zip(minute_values);
    let level = |((counts, present), &value): ((&[T; 60], &[bool; 60]), &f64)| {
        #[cfg(target_arch = "x86_64")]
        if let Some(level) = of_quiet_minute(counts, present, value, outliers) {
            return Some(level);
        }
        of_any_minute(counts, present, value, expected, outliers)
    };
    minutes.map(level).collect()
}

/// The portable twin of the vector kernel, which takes only some minutes.
fn of_any_minute<T: Count>(
    counts: &[T; 60],
    present: &[bool; 60],
    value: f64,
    expected: usize,
    outliers: usize,
) -> Option<Level> {
    let mut distances = [0.0; 60];
    let mut len = 0;
    for (&count, &present) in counts.iter().zip(present) {
        distances[len] = (count.into() - value).abs();
        len += usize::from(present && distances[len].is_finite());
    }
    if len == 0 || 2 * len < expected {
        return None;
    }
    // A channel with few samples a minute keeps at least half of them.
    let kept = len - outliers.min(len / 2);
    let (lesser, &mut amplitude, _) = distances[..len].select_nth_unstable_by(kept - 1, f64::total_cmp);
    Some(Level { sta: (lesser.iter().sum::<f64>() + amplitude) / kept as f64, amplitude })
}

/// The same by the vector kernel, for a whole minute of whole counts.
#[cfg(target_arch = "x86_64")]
#[inline]
fn of_quiet_minute<T: Count>(
    counts: &[T; 60],
    present: &[bool; 60],
    value: f64,
    outliers: usize,
) -> Option<Level> {
    let centre = T::from_f64(value);
    if T::TYPE == crate::CountType::F64 || centre.into() != value || crate::count_present(present) < 60 {
        return None;
    }
    let dropped = outliers.min(30);
    let left = super::level_avx2::trimmed(counts, centre, dropped as u32)?;
    Some(Level { sta: f64::from(left.sum) / (60 - dropped) as f64, amplitude: left.greatest.into() })
}

#[cfg(all(test, target_arch = "x86_64"))]
mod tests {
    use rand::{RngExt, SeedableRng, rngs::SmallRng};

    use super::*;

    #[test]
    fn the_quick_way_gives_the_level_of_the_plain_one() {
        let (mut random, whole) = (SmallRng::seed_from_u64(1), [true; 60]);
        let mut quick = 0;
        for _ in 0..3000 {
            let (spread, outliers) = (1u32 << random.random_range(0..17), random.random_range(0..40));
            let words: [u16; 60] = std::array::from_fn(|_| random.random_range(0..spread) as u16);
            let wide =
                words.map(|word| i32::MIN + i32::from(word) * if spread > 30_000 { 32_768 } else { 1 });
            let (value, wide_value) = (words[7].into(), wide[7].into());
            for (ours, plain) in [
                (
                    of_quiet_minute(&words, &whole, value, outliers),
                    of_any_minute(&words, &whole, value, 60, outliers),
                ),
                (
                    of_quiet_minute(&wide, &whole, wide_value, outliers),
                    of_any_minute(&wide, &whole, wide_value, 60, outliers),
                ),
            ] {
                assert!(ours.is_none() || ours == plain, "{words:?}");
                quick += usize::from(ours.is_some());
            }
        }
        assert!(quick > 5000 || !is_x86_feature_detected!("avx2"));
    }
}
