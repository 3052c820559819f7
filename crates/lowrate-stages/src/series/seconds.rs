//! A channel's counts, out of `second`.

use std::{ops::Range, sync::Arc};

use lowrate_config::Channel;
use lowrate_signal::{Count, CountType, Samples};
use lowrate_store::{
    Day, Grid,
    second::{Encoded, SecondFile},
};
use serde::Serialize;

use crate::{error::Result, files::Files};

/// The input that a channel takes, and which of its counts are data.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub(crate) struct Input {
    pub(crate) source: String,
    valid: Option<(f64, f64)>,
    missing: Vec<f64>,
}

impl Input {
    pub(crate) fn of(channel: &Channel) -> Self {
        Self { source: channel.source.clone(), valid: channel.valid, missing: channel.missing.clone() }
    }

    /// The files that hold counts of it, among the days of `span`.
    fn files(&self, files: &Files, span: Range<i64>) -> Result<Vec<Arc<SecondFile>>> {
        let mut holding = Vec::new();
        for day in Day::each(Day::holding(span)) {
            holding.extend(files.second(day)?.filter(|file| file.column(&self.source).is_some()));
        }
        Ok(holding)
    }

    /// The widest type of its counts on the days of `span`, if it has any.
    pub(crate) fn count_type(&self, files: &Files, span: Range<i64>) -> Result<Option<CountType>> {
        let files = self.files(files, span)?;
        Ok(files.iter().filter_map(|file| file.column(&self.source)).map(|column| column.count_type).max())
    }

    /// Fills `out` with a count for each second of `span`, less those that mean no data.
    ///
    /// `T` is at least [`Self::count_type`]. `pages` is working space.
    pub(crate) fn read_into<T: Count>(
        &self,
        files: &Files,
        span: Range<i64>,
        out: &mut Samples<T>,
        pages: &mut Encoded,
    ) -> Result<()> {
        let onto = Grid { start: span.start, step: 1, len: (span.end - span.start).max(0) as usize };
        out.reset(onto.len);
        for file in self.files(files, span)? {
            self.decode(&file, onto, out, pages)?;
        }
        out.screen(self.valid, &self.missing);
        Ok(())
    }

    /// A count for each second of `span`, less those that mean no data.
    pub(crate) fn read(&self, files: &Files, span: Range<i64>) -> Result<Samples<f64>> {
        let mut samples = Samples::default();
        self.read_into(files, span, &mut samples, &mut Encoded::default())?;
        Ok(samples)
    }

    /// Its samples in `span`, as (second, count), less those that mean no data.
    pub(crate) fn samples(&self, files: &Files, span: Range<i64>) -> Result<Vec<(i64, f64)>> {
        let mut found = Vec::new();
        for file in self.files(files, span.clone())? {
            let grid = file.grid().part(file.grid().rows(span.clone()));
            let mut samples = Samples::<f64>::absent(grid.len);
            self.decode(&file, grid, &mut samples, &mut Encoded::default())?;
            samples.screen(self.valid, &self.missing);
            found.extend(samples.iter().map(|(row, count)| (grid.time(row), count)));
        }
        Ok(found)
    }

    fn decode<T: Count>(
        &self,
        file: &SecondFile,
        onto: Grid,
        out: &mut Samples<T>,
        pages: &mut Encoded,
    ) -> Result<()> {
        if let Some(column) = file.column(&self.source)
            && !file.grid().rows(onto.span()).is_empty()
        {
            file.load(column, pages)?;
            file.decode(column, pages, onto, out)?;
        }
        Ok(())
    }
}

/// A buffer of counts that is kept from channel to channel, whatever their types.
#[derive(Default)]
pub(crate) struct CountBuffer([Option<Box<dyn std::any::Any + Send>>; 3]);

impl CountBuffer {
    pub(crate) fn samples<T: Count>(&mut self) -> &mut Samples<T> {
        let buffer = self.0[T::TYPE as usize].get_or_insert_with(|| Box::new(Samples::<T>::default()));
        buffer.downcast_mut().expect("each type has its own slot")
    }
}
