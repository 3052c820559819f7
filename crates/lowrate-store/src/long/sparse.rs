//! A slow channel that is stored with rows only at its samples.
//!
//! The footer says which samples are joined, so that the minutes between them can be drawn again exactly.

use lowrate_signal::slow::{Line, Lines, Point, Quantity};
use serde::{Deserialize, Serialize};

/// What the footer says of such a channel. It is written as a list, to keep the footer small.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(from = "AsList", into = "AsList")]
pub(super) struct Sparse {
    /// The row of the file's grid that is stored first.
    pub(super) first: usize,
    /// The rows of that grid from one stored row to the next.
    pub(super) step: usize,
    /// How many rows are stored.
    pub(super) len: usize,
    quantity: Quantity,
    /// The first and last row of each run of samples that are all joined.
    runs: Vec<[i64; 2]>,
    /// The ends of lines that lie outside the file: each row, and the bits of its value.
    outside: Vec<(i64, u64)>,
}

type AsList = (usize, usize, usize, Quantity, Vec<[i64; 2]>, Vec<(i64, u64)>);

impl From<AsList> for Sparse {
    fn from((first, step, len, quantity, runs, outside): AsList) -> Self {
        Self { first, step, len, quantity, runs, outside }
    }
}

impl From<Sparse> for AsList {
    fn from(Sparse { first, step, len, quantity, runs, outside }: Sparse) -> Self {
        (first, step, len, quantity, runs, outside)
    }
}

impl Sparse {
    /// The coarsest even rows that hold all of `used`, in a file of `file_rows` rows.
    pub(super) fn new(used: &[usize], lines: &Lines, file_rows: usize) -> Self {
        let (first, last) = (used.first().copied().unwrap_or(0), used.last().copied().unwrap_or(0));
        let step = used.iter().fold(0, |step, row| num_integer::gcd(step, row - first)).max(1);
        let (mut runs, mut outside) = (Vec::<[i64; 2]>::new(), Vec::new());
        for Line { from, to } in &lines.lines {
            match runs.last_mut() {
                Some([_, end]) if *end == from.row => *end = to.row,
                _ => runs.push([from.row, to.row]),
            }
            for end in [from, to].into_iter().filter(|end| !(0..file_rows as i64).contains(&end.row)) {
                outside.push((end.row, end.value.to_bits()));
            }
        }
        Self { first, step, len: (last - first) / step + 1, quantity: lines.quantity, runs, outside }
    }

    /// The stored ones of a whole column's rows.
    pub(super) fn pick<T: Copy>(&self, column: &[T]) -> Vec<T> {
        column[self.first..].iter().step_by(self.step).take(self.len).copied().collect()
    }

    /// A whole column of `file_rows` rows, which is `blank` but for the `stored` ones.
    pub(super) fn spread<T: Copy>(&self, stored: &[T], blank: T, file_rows: usize) -> Vec<T> {
        let mut column = vec![blank; file_rows];
        for (row, &value) in column.iter_mut().skip(self.first).step_by(self.step.max(1)).zip(stored) {
            *row = value;
        }
        column
    }

    /// The lines between the samples, whose whole column is `values`.
    pub(super) fn lines(&self, values: &[f64]) -> Lines {
        let inside =
            (0..).zip(values).filter(|(_, value)| !value.is_nan()).map(|(row, &value)| Point { row, value });
        let outside = self.outside.iter().map(|&(row, bits)| Point { row, value: f64::from_bits(bits) });
        let mut points: Vec<Point> = inside.chain(outside).collect();
        points.sort_by_key(|point| point.row);
        let mut runs = self.runs.iter().peekable();
        let mut lines = Vec::new();
        for pair in points.windows(2) {
            while runs.next_if(|[_, end]| *end < pair[1].row).is_some() {}
            if runs.peek().is_some_and(|[start, _]| *start <= pair[0].row) {
                lines.push(Line { from: pair[0], to: pair[1] });
            }
        }
        Lines { quantity: self.quantity, lines }
    }
}
