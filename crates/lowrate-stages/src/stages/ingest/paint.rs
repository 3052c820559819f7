//! One page of one column of `second`, built up from all that has a say in it.

use std::{collections::BTreeMap, io};

use lowrate_signal::{Count, Samples};
use lowrate_store::Grid;

use super::{
    fringe::Unfinished,
    spool::{Sheet, SheetColumn, Spool},
};

/// Samples that replaced others of a different value.
#[derive(Clone, Debug, Default)]
pub(super) struct Conflicts {
    pub(super) count: u64,
    /// The earliest: its time, its input's name and the file that won.
    pub(super) first: Option<(i64, String, String)>,
}

impl Conflicts {
    pub(super) fn add(&mut self, other: Self) {
        self.count += other.count;
        self.first = self.first.take().into_iter().chain(other.first).min();
    }
}

/// A page being painted. What is painted later covers what is there.
pub(super) struct Canvas<'a, T> {
    pub(super) grid: Grid,
    pub(super) samples: &'a mut Samples<T>,
    /// Whether nothing is on it yet.
    pub(super) blank: bool,
    pub(super) name: &'a str,
    pub(super) conflicts: &'a mut Conflicts,
}

impl<T: Count> Canvas<'_, T> {
    fn row(&self, time: i64) -> usize {
        ((time - self.grid.start) / self.grid.step) as usize
    }

    /// `file` is given for a new delivery, whose differences are counted.
    #[inline]
    fn put(&mut self, row: usize, count: T, file: Option<&str>) {
        if let Some(file) = file.filter(|_| self.samples.present[row] && self.samples.values[row] != count) {
            self.conflicts.count += 1;
            let time = self.grid.time(row);
            if self.conflicts.first.as_ref().is_none_or(|first| time < first.0) {
                self.conflicts.first = Some((time, self.name.into(), file.into()));
            }
        }
        (self.samples.values[row], self.samples.present[row]) = (count, true);
    }

    /// Paints counts at the times of `at`, which are times of the page.
    pub(super) fn run<S: Count>(
        &mut self,
        at: Grid,
        counts: &[S],
        present: Option<&[u8]>,
        file: Option<&str>,
    ) {
        let (first, stride) = (self.row(at.start), (at.step / self.grid.step).max(1) as usize);
        let widen = |count: S| {
            if S::TYPE == lowrate_signal::CountType::F64 {
                T::from_f64(count.into())
            } else {
                T::from_i32(count.to_i32())
            }
        };
        let rows = first..first + counts.len();
        if stride == 1
            && present.is_none()
            && (self.blank || !self.samples.present[rows.clone()].contains(&true))
        {
            self.samples.values[rows.clone()]
                .iter_mut()
                .zip(counts)
                .for_each(|(value, &count)| *value = widen(count));
            self.samples.present[rows].fill(true);
        } else {
            for (i, &count) in
                counts.iter().enumerate().filter(|(i, _)| present.is_none_or(|present| present[*i] != 0))
            {
                self.put(first + i * stride, widen(count), file);
            }
        }
        self.blank = false;
    }

    pub(super) fn sheet(
        &mut self,
        spool: &Spool,
        sheet: &Sheet,
        column: &SheetColumn,
        file: Option<&str>,
    ) -> io::Result<()> {
        let (mut row, mut parts) = (0, Vec::new());
        for &(start, len) in &sheet.runs {
            let run = Grid { start, step: sheet.spread.step.max(1), len };
            let inside = run.rows(self.grid.span());
            if !inside.is_empty() {
                parts.push((run.part(inside.clone()), row + inside.start..row + inside.end));
            }
            row += len;
        }
        let (Some((_, first)), Some((_, last))) = (parts.first(), parts.last()) else { return Ok(()) };
        let (counts, present) = spool.read::<T>(sheet, column, first.start..last.end)?;
        for (at, rows) in &parts {
            let rows = rows.start - first.start..rows.end - first.start;
            self.run(*at, &counts[rows.clone()], present.as_ref().map(|present| &present[rows]), file);
        }
        Ok(())
    }

    /// Paints the counts that are stored already, less those of unfinished seconds.
    pub(super) fn stored(&mut self, stored: &mut Samples<T>, fringes: Option<&BTreeMap<i64, Unfinished>>) {
        let fringes = fringes.into_iter().flat_map(|fringes| fringes.range(self.grid.span()));
        fringes
            .filter(|(_, second)| second.provisional)
            .for_each(|(&time, _)| stored.present[self.row(time)] = false);
        if std::mem::replace(&mut self.blank, false) {
            std::mem::swap(self.samples, stored);
        } else {
            stored.iter().for_each(|(row, count)| self.put(row, count, None));
        }
    }

    /// Paints the medians of unfinished seconds where there is no better count. Returns the seconds still unfinished.
    pub(super) fn fringes(&mut self, fringes: &BTreeMap<i64, Unfinished>) -> Vec<i64> {
        let mut unfinished = Vec::new();
        for (&time, second) in fringes.range(self.grid.span()) {
            let row = self.row(time);
            let wins = !self.samples.present[row] || (second.is_whole() && second.is_new);
            if let Some(median) = second.median().filter(|_| wins) {
                self.put(row, T::from_f64(median), Some("two files"));
                unfinished.extend((!second.is_whole()).then_some(time));
            }
        }
        unfinished
    }
}
