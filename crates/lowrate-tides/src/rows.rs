//! Small questions about a column of values or of marks.

use std::ops::Range;

/// A greater value is taken as missing, because its square could overflow.
const MAX_VALUE: f64 = 1e100;

/// Whether a value can enter a fit.
pub(crate) fn is_number(value: f64) -> bool {
    value.abs() <= MAX_VALUE
}

/// The value that the share `share` of `values` lies under, or 0 if there are none. They are reordered.
pub(crate) fn quantile(values: &mut [f64], share: f64) -> f64 {
    if values.is_empty() {
        return 0.0;
    }
    let rank = (share * (values.len() - 1) as f64).round() as usize;
    *values.select_nth_unstable_by(rank, f64::total_cmp).1
}

/// The values of the rows that are `used`.
pub(crate) fn selected<'a>(values: &'a [f64], used: &'a [bool]) -> impl Iterator<Item = f64> + 'a {
    values.iter().zip(used).filter(|(_, used)| **used).map(|(value, _)| *value)
}

/// The runs of rows that are `true`.
pub(crate) fn runs(marks: &[bool]) -> Vec<Range<usize>> {
    let mut runs = Vec::new();
    let mut start = 0;
    for run in marks.chunk_by(|a, b| a == b) {
        if run[0] {
            runs.push(start..start + run.len());
        }
        start += run.len();
    }
    runs
}

/// How many rows are `true`.
pub(crate) fn count(marks: &[bool]) -> usize {
    marks.iter().filter(|&&mark| mark).count()
}
