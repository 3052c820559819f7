//! Minute values: the lower median of the seconds around each minute.

#[cfg(target_arch = "x86_64")]
#[allow(unsafe_code)]
pub(crate) mod avx2;
#[cfg(test)]
mod tests;

use serde::Serialize;

use crate::{Count, Samples, count_present};

/// The window of the median and what it must hold.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct MedianRule {
    /// Its length in seconds, an even number. It runs from half of this before the minute.
    pub window: usize,
    /// The share of the expected samples that a value needs.
    pub min_fraction: f64,
}

impl Default for MedianRule {
    fn default() -> Self {
        Self { window: 180, min_fraction: 0.5 }
    }
}

/// Where a counter's sawtooth wraps, in counts.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Rollover {
    /// The middle of the counter's range.
    pub middle: f64,
    /// The size of its range.
    pub span: f64,
}

/// Minute values in counts.
#[derive(Clone, Debug, Default)]
pub struct Minutes {
    /// The values, NaN where missing.
    pub counts: Vec<f64>,
    /// How many samples each rests on. A value with none was interpolated.
    pub samples: Vec<u16>,
}

impl Minutes {
    /// `len` missing values.
    pub fn null(len: usize) -> Self {
        Self { counts: vec![f64::NAN; len], samples: vec![0; len] }
    }
}

/// The first `minutes` values of `seconds`, which begins half a window before the first of them.
///
/// `interval` is the seconds between samples. `rollover` is set for a sawtooth counter.
pub fn minute_values<T: Count>(
    seconds: &Samples<T>,
    minutes: usize,
    interval: u32,
    rule: &MedianRule,
    rollover: Option<Rollover>,
) -> Minutes {
    let window = rule.window;
    let needed = rule.min_fraction * window as f64 / f64::from(interval);
    let mut result = Minutes::null(minutes);
    let mut scratch = Vec::new();
    let mut next_gap = first_absent(&seconds.present, 0);
    let mut minute = 0;
    while minute < minutes {
        let start = 60 * minute;
        if next_gap < start {
            next_gap = first_absent(&seconds.present, start);
        }
        let (values, present) = (&seconds.values[start..], &seconds.present[start..]);
        let whole = next_gap >= start + window;
        if whole {
            let until_gap = minute..minutes.min(minute + (next_gap - start - window) / 60 + 1);
            let done = T::medians_vector(values, window, &mut result.counts[until_gap]);
            if done > 0 {
                result.samples[minute..minute + done].fill(window as u16);
                if let Some(rollover) = rollover {
                    for (index, count) in result.counts[minute..minute + done].iter_mut().enumerate() {
                        let (values, present) = (&values[60 * index..], &present[60 * index..]);
                        *count = across_reset(values, present, window, rollover, &mut scratch)
                            .map_or(*count, Into::into);
                    }
                }
                minute += done;
                continue;
            }
        }
        let valid = if whole { window } else { count_present(&present[..window]) };
        result.samples[minute] = valid as u16;
        if whole || (valid as f64 >= needed && present[window / 2..window].contains(&true)) {
            let wrapped = rollover.and_then(|r| across_reset(values, present, window, r, &mut scratch));
            let count = wrapped.unwrap_or_else(|| {
                select(values, (!whole).then_some(present), window, (valid - 1) / 2, &mut scratch)
            });
            result.counts[minute] = count.into();
        }
        minute += 1;
    }
    result
}

/// The count of rank `rank`, from zero, among the present ones of the first `len` of `values`.
///
/// The vector kernel is used where the processor has it and the slices go on for 192 samples.
#[inline]
fn select<T: Count>(
    values: &[T],
    present: Option<&[bool]>,
    len: usize,
    rank: usize,
    scratch: &mut Vec<T>,
) -> T {
    T::select_vector(values, present, len, rank)
        .unwrap_or_else(|| select_portable(values, present, len, rank, scratch))
}

/// The portable twin of the vector kernel.
fn select_portable<T: Count>(
    values: &[T],
    present: Option<&[bool]>,
    len: usize,
    rank: usize,
    scratch: &mut Vec<T>,
) -> T {
    gather(&values[..len], present, scratch);
    *scratch.select_nth_unstable_by(rank, T::order).1
}

/// The lower median of `values`, which it reorders.
pub fn lower_median<T: Count>(values: &mut [T]) -> Option<T> {
    let rank = values.len().checked_sub(1)? / 2;
    Some(*values.select_nth_unstable_by(rank, T::order).1)
}

/// The median in the order of counting, if the counter resets inside the window.
fn across_reset<T: Count>(
    values: &[T],
    present: &[bool],
    window: usize,
    Rollover { middle, span }: Rollover,
    scratch: &mut Vec<T>,
) -> Option<T> {
    // Most windows are passed here, with no median at all. Absent counts can only widen the range.
    let (mut least, mut greatest) = (values[0], values[0]);
    for &count in &values[..window] {
        least = if count < least { count } else { least };
        greatest = if count > greatest { count } else { greatest };
    }
    if greatest.into() - least.into() <= span / 2.0 {
        return None;
    }
    let third = window / 3;
    let mut median_from = |start: usize| -> Option<f64> {
        let rank = count_present(&present[start..start + third]).checked_sub(1)? / 2;
        Some(select(&values[start..], Some(&present[start..]), third, rank, scratch).into())
    };
    if median_from(0)? - median_from(window - third)? <= span / 2.0 {
        return None;
    }
    let unwrapped = |count: &T| match (*count).into() {
        low if low < middle => low + span,
        high => high,
    };
    gather(&values[..window], Some(present), scratch);
    let rank = (scratch.len() - 1) / 2;
    Some(
        *scratch
            .select_nth_unstable_by(rank, |a, b| unwrapped(a).total_cmp(&unwrapped(b)).then(a.order(b)))
            .1,
    )
}

fn gather<T: Count>(values: &[T], present: Option<&[bool]>, into: &mut Vec<T>) {
    into.clear();
    match present {
        None => into.extend_from_slice(values),
        Some(present) => into.extend(values.iter().zip(present).filter(|(_, p)| **p).map(|(v, _)| *v)),
    }
}

fn first_absent(present: &[bool], from: usize) -> usize {
    let (blocks, _) = present[from..].as_chunks::<64>();
    let start =
        from + 64 * blocks.iter().take_while(|block| block.iter().fold(true, |all, &p| all & p)).count();
    present[start..].iter().position(|&p| !p).map_or(present.len(), |i| start + i)
}
