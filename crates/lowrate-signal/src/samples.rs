//! Raw counts in the type that the logger gave them.

use std::{cmp::Ordering, fmt::Debug};

use serde::{Deserialize, Serialize};

/// The types of counts. Each holds every value of those before it exactly.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum CountType {
    /// Telemetry words.
    U16,
    /// Digitiser counts.
    I32,
    /// Anything else. Always finite.
    F64,
}

/// Counts of any one type.
#[derive(Clone, Debug, PartialEq)]
#[allow(missing_docs)]
pub enum Counts {
    U16(Vec<u16>),
    I32(Vec<i32>),
    F64(Vec<f64>),
}

impl Counts {
    /// Their type.
    pub fn count_type(&self) -> CountType {
        match self {
            Self::U16(_) => CountType::U16,
            Self::I32(_) => CountType::I32,
            Self::F64(_) => CountType::F64,
        }
    }
}

/// Runs `$body` with `$T` standing for the Rust type of a [`CountType`].
#[macro_export]
macro_rules! with_count_type {
    ($count_type:expr, $T:ident => $body:expr) => {
        match $count_type {
            $crate::CountType::U16 => {
                type $T = u16;
                $body
            }
            $crate::CountType::I32 => {
                type $T = i32;
                $body
            }
            $crate::CountType::F64 => {
                type $T = f64;
                $body
            }
        }
    };
}

/// A type of count: `u16`, `i32` or `f64`.
pub trait Count: Copy + Default + PartialOrd + Debug + Send + Sync + Into<f64> + 'static {
    /// Its name at run time.
    const TYPE: CountType;

    /// The nearest count towards zero, within the type's range.
    fn from_f64(value: f64) -> Self;

    /// The count that an integer of its range stands for.
    fn from_i32(value: i32) -> Self;

    /// The count as an integer, exact for the integer types.
    fn to_i32(self) -> i32;

    /// How far it lies from `other`, in whole counts and at most `i16::MAX`.
    fn distance(self, other: Self) -> i16;

    /// A total order.
    fn order(&self, other: &Self) -> Ordering;

    /// What the vector kernel gives for a selection by rank, where there is one.
    #[doc(hidden)]
    fn select_vector(_: &[Self], _: Option<&[bool]>, _len: usize, _rank: usize) -> Option<Self> {
        None
    }

    /// Fills the start of `medians` from whole windows that begin 60 counts apart, and returns how many it filled.
    ///
    /// That is none where there is no vector kernel.
    #[doc(hidden)]
    fn medians_vector(_: &[Self], _window: usize, _medians: &mut [f64]) -> usize {
        0
    }
}

macro_rules! integer_count {
    ($type:ty, $name:ident) => {
        impl Count for $type {
            const TYPE: CountType = CountType::$name;

            #[inline]
            fn from_f64(value: f64) -> Self {
                value as Self
            }

            #[inline]
            fn from_i32(value: i32) -> Self {
                value as Self
            }

            #[inline]
            fn to_i32(self) -> i32 {
                self as i32
            }

            #[inline]
            fn distance(self, other: Self) -> i16 {
                self.abs_diff(other).min(0x7fff) as i16
            }

            #[inline]
            fn order(&self, other: &Self) -> Ordering {
                self.cmp(other)
            }

            #[cfg(target_arch = "x86_64")]
            #[inline]
            fn select_vector(
                values: &[Self],
                present: Option<&[bool]>,
                len: usize,
                rank: usize,
            ) -> Option<Self> {
                crate::median::avx2::select(values, present, len, rank)
            }

            #[cfg(target_arch = "x86_64")]
            #[inline]
            fn medians_vector(values: &[Self], window: usize, medians: &mut [f64]) -> usize {
                crate::median::avx2::medians(values, window, medians)
            }
        }
    };
}

integer_count!(u16, U16);
integer_count!(i32, I32);

impl Count for f64 {
    const TYPE: CountType = CountType::F64;

    #[inline]
    fn from_f64(value: f64) -> Self {
        value
    }

    #[inline]
    fn from_i32(value: i32) -> Self {
        value.into()
    }

    #[inline]
    fn to_i32(self) -> i32 {
        self as i32
    }

    #[inline]
    fn distance(self, other: Self) -> i16 {
        (self - other).abs() as i16
    }

    #[inline]
    fn order(&self, other: &Self) -> Ordering {
        self.total_cmp(other)
    }
}

/// Evenly spaced counts, some of which may be absent. An absent count's value means nothing.
#[derive(Clone, Debug, Default)]
pub struct Samples<T> {
    /// The counts.
    pub values: Vec<T>,
    /// Which of them were received.
    pub present: Vec<bool>,
}

impl<T: Count> Samples<T> {
    /// `len` absent samples.
    pub fn absent(len: usize) -> Self {
        Self { values: vec![T::default(); len], present: vec![false; len] }
    }

    /// Makes it `len` absent samples, keeping its memory.
    pub fn reset(&mut self, len: usize) {
        self.values.resize(len, T::default());
        self.present.clear();
        self.present.resize(len, false);
    }

    /// Each present sample with its index.
    pub fn iter(&self) -> impl Iterator<Item = (usize, T)> + '_ {
        self.values.iter().zip(&self.present).enumerate().filter(|(_, (_, p))| **p).map(|(i, (v, _))| (i, *v))
    }

    /// Marks as absent the counts outside `valid` and those in `missing`.
    pub fn screen(&mut self, valid: Option<(f64, f64)>, missing: &[f64]) {
        if let Some((low, high)) = valid {
            let integer = T::TYPE != CountType::F64;
            let (low, high) = if integer { (low.ceil(), high.floor()) } else { (low, high) };
            let (least, most) = (T::from_f64(low), T::from_f64(high));
            let reachable = least.into() >= low && most.into() <= high;
            self.keep(|count| reachable & (count >= least) & (count <= most));
        }
        for count in missing_counts::<T>(missing) {
            self.keep(|other| other != count);
        }
    }

    #[inline]
    fn keep(&mut self, test: impl Fn(T) -> bool) {
        for (present, &value) in self.present.iter_mut().zip(&self.values) {
            *present &= test(value);
        }
    }
}

/// The counts of type `T` that a channel's `missing` stands for. A file of 32-bit floats holds -999.9 only nearly.
pub fn missing_counts<T: Count>(missing: &[f64]) -> impl Iterator<Item = T> {
    let narrowed = |&count: &f64| {
        let narrow = f64::from(count as f32);
        (T::TYPE == CountType::F64 && narrow != count && narrow.is_normal()).then_some(narrow)
    };
    let all = missing.iter().copied().chain(missing.iter().filter_map(narrowed));
    all.filter(|&count| T::from_f64(count).into() == count).map(T::from_f64)
}

/// How many are true.
#[inline]
pub fn count_present(present: &[bool]) -> usize {
    // Sums of bytes vectorise; they cannot overflow within 255 samples.
    present.chunks(224).map(|part| usize::from(part.iter().fold(0u8, |n, &p| n.wrapping_add(p.into())))).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn screened(valid: Option<(f64, f64)>, missing: &[f64]) -> Vec<u16> {
        let mut samples = Samples { values: vec![0u16, 1, 2, 65535], present: vec![true; 4] };
        samples.screen(valid, missing);
        samples.iter().map(|(_, count)| count).collect()
    }

    #[test]
    fn a_missing_count_also_matches_its_32_bit_float() {
        let values = vec![-999.9, f64::from(-999.9f32), -999.89, 0.0];
        let mut samples = Samples { values, present: vec![true; 4] };
        samples.screen(None, &[-999.9, 1e-60]);
        assert_eq!(samples.present, [false, false, true, true]);
        assert_eq!(missing_counts::<i32>(&[99_999_999.0]).collect::<Vec<_>>(), [99_999_999]);
    }

    #[test]
    fn limits_outside_the_type_do_not_wrap() {
        assert_eq!(screened(None, &[999_999.0, -1.0, 1.5]), [0, 1, 2, 65535]);
        assert_eq!(screened(Some((-5.0, 1e9)), &[2.0]), [0, 1, 65535]);
        assert_eq!(screened(Some((0.5, 2.5)), &[]), [1, 2]);
        assert_eq!(screened(Some((70_000.0, 80_000.0)), &[]), []);
        assert_eq!(screened(Some((-9.0, -1.0)), &[]), []);
    }
}
