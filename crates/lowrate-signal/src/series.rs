//! Evenly spaced values with their flags.

use std::ops::Range;

/// Values on an even time grid, NaN where missing, with one byte of flags each.
#[derive(Clone, Debug, Default)]
pub struct Series {
    /// The values.
    pub values: Vec<f64>,
    /// The bits of [`crate::flags`].
    pub flags: Vec<u8>,
}

impl Series {
    /// `len` missing values.
    pub fn null(len: usize) -> Self {
        Self { values: vec![f64::NAN; len], flags: vec![0; len] }
    }

    /// Values with no flag set.
    pub fn unflagged(values: Vec<f64>) -> Self {
        Self { flags: vec![0; values.len()], values }
    }

    /// The number of values, missing ones included.
    pub fn len(&self) -> usize {
        self.values.len()
    }

    /// Whether the length is zero.
    pub fn is_empty(&self) -> bool {
        self.values.is_empty()
    }

    /// Whether it holds neither a value nor a flag.
    pub fn is_blank(&self) -> bool {
        self.iter().all(|(value, flags)| value.is_nan() && flags == 0)
    }

    /// The value and flags at `index`.
    pub fn at(&self, index: usize) -> (f64, u8) {
        (self.values[index], self.flags[index])
    }

    /// Each value with its flags.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = (f64, u8)> + ExactSizeIterator + Clone + '_ {
        self.values.iter().copied().zip(self.flags.iter().copied())
    }

    /// A copy of a part.
    pub fn slice(&self, range: Range<usize>) -> Self {
        Self { values: self.values[range.clone()].to_vec(), flags: self.flags[range].to_vec() }
    }

    /// Makes a part null, with these flags.
    pub fn set_null(&mut self, range: Range<usize>, flags: u8) {
        self.values[range.clone()].fill(f64::NAN);
        self.flags[range].fill(flags);
    }

    /// Adds `other` at its end.
    pub fn append(&mut self, other: Self) {
        if self.is_empty() {
            *self = other;
        } else {
            self.values.extend(other.values);
            self.flags.extend(other.flags);
        }
    }

    /// Overwrites the values from `index` on with `other`.
    pub fn paste(&mut self, index: usize, other: &Self) {
        self.values[index..][..other.len()].copy_from_slice(&other.values);
        self.flags[index..][..other.len()].copy_from_slice(&other.flags);
    }
}

impl FromIterator<(f64, u8)> for Series {
    fn from_iter<I: IntoIterator<Item = (f64, u8)>>(pairs: I) -> Self {
        let (values, flags) = pairs.into_iter().unzip();
        Self { values, flags }
    }
}

/// Bit for bit, with all missing values alike.
impl PartialEq for Series {
    fn eq(&self, other: &Self) -> bool {
        let same = |(a, b): (&f64, &f64)| a.to_bits() == b.to_bits() || (a.is_nan() && b.is_nan());
        self.flags == other.flags && self.values.iter().zip(&other.values).all(same)
    }
}
