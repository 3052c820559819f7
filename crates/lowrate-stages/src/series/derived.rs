//! Channels that are weighted sums of measured ones, as strain is.

use std::borrow::Cow;

use lowrate_config::SeriesInfo;
use lowrate_signal::{Series, strain};
use lowrate_store::Grid;
use serde::Serialize;

use super::epochs::{Dated, Epochs};

#[derive(Debug, PartialEq, Serialize)]
pub(crate) struct WeightedSum {
    /// The ids of the measured channels or increments.
    pub(crate) terms: Vec<String>,
    /// One for each of them.
    weights: Vec<f64>,
    pub(crate) b: f64,
}

impl WeightedSum {
    /// The sum that gives `info`, if it is one.
    pub(crate) fn of(info: &SeriesInfo) -> Option<Vec<Dated<Self>>> {
        let sum = info.sum.as_ref()?;
        let dated = sum.epochs.iter().map(|epoch| Dated {
            from: epoch.from,
            value: Self { terms: sum.terms.clone(), weights: epoch.weights.clone(), b: epoch.b },
        });
        Some(dated.collect())
    }
}

/// The sum at the times of `grid`. `term` gives a measured channel's values there, unless it has none.
pub(crate) fn values<'a>(
    epochs: &[Dated<WeightedSum>],
    grid: Grid,
    term: impl Fn(&str) -> Option<&'a Series>,
) -> Series {
    let mut series = Series::default();
    for (rows, sum) in epochs.rows(grid) {
        let part = |id: &String| match term(id) {
            Some(whole) if rows.len() == grid.len => Cow::Borrowed(whole),
            Some(whole) => Cow::Owned(whole.slice(rows.clone())),
            None => Cow::Owned(Series::null(rows.len())),
        };
        let terms: Vec<Cow<Series>> = sum.terms.iter().map(part).collect();
        let mut part = strain::combine(&sum.weights, &terms.iter().map(|term| &**term).collect::<Vec<_>>());
        if sum.b != 0.0 {
            part.values.iter_mut().for_each(|value| *value += sum.b);
        }
        series.append(part);
    }
    series
}

/// What a part of each term, such as its tide, adds to the sum. The constant `b` belongs to no part.
pub(crate) fn of_parts<'a>(
    epochs: &[Dated<WeightedSum>],
    grid: Grid,
    part: impl Fn(&str) -> Option<&'a [f64]>,
) -> Vec<f64> {
    let mut totals = vec![0.0; grid.len];
    for (rows, sum) in epochs.rows(grid) {
        for (id, weight) in sum.terms.iter().zip(&sum.weights) {
            let part = part(id);
            for row in rows.clone() {
                totals[row] += part.map_or(f64::NAN, |part| weight * part[row]);
            }
        }
    }
    totals
}
