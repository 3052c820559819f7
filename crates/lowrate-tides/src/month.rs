//! A model for each month, fitted to the year before it, so that it has not seen what it is to reveal.

use std::ops::Range;

use lowrate_signal::{
    Series,
    flags::{PROVISIONAL, REJECTED, SUSPECT},
    span::overlap,
};
use serde::{Deserialize, Serialize};

use crate::{
    design::Design,
    hours::DAY,
    model::{Model, Window},
    term::CHANGE_HOURS,
};

/// With fewer days of values before the month, the window runs on and the model is provisional.
const MIN_PAST_DAYS: usize = 90;
/// The model of the month before fades out over this long.
const BLEND: i64 = 7 * DAY;
/// After this long without values, there is no earlier value to join.
const BLEND_GAP: i64 = 28 * DAY;

/// A month of one sensor.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Month {
    /// When the month begins, in seconds since 1970.
    pub start: i64,
    /// The time in which the sensor was not turned or replaced. No window reaches outside it.
    pub epoch: Range<i64>,
}

impl Month {
    /// The seconds before a month's start that its model can be fitted to.
    pub const BEFORE: i64 = 365 * DAY;
    /// The seconds after its start that a provisional model can be fitted to.
    pub const AFTER: i64 = 120 * DAY;

    /// The time that its model is fitted to.
    pub fn window(&self) -> Range<i64> {
        overlap(&(self.start - Self::BEFORE..self.start), &self.epoch)
    }

    /// The time that its model is fitted to where [`Self::window`] has too few values.
    pub fn provisional_window(&self) -> Range<i64> {
        overlap(&(self.start - Self::BEFORE..self.start + Self::AFTER), &self.epoch)
    }

    /// The time in which the model of the month before still has a share.
    pub fn blend(&self) -> Range<i64> {
        self.start..self.start + BLEND
    }

    /// Fits its model. `series` has the hours of `design`, which hold every value of the provisional window.
    pub fn fit(&self, design: &Design, series: &Series) -> MonthModel {
        let past = Window::new(design, series, design.hours.rows(self.window()));
        let blends = past.last_time().is_some_and(|time| time >= self.start - BLEND_GAP);
        let provisional = past.days < MIN_PAST_DAYS;
        let window = if provisional {
            Window::new(design, series, design.hours.rows(self.provisional_window()))
        } else {
            past
        };
        MonthModel { provisional, blends, model: window.fit().map(|fit| fit.model) }
    }

    /// Corrects `rows` of `series`, which lie in this month. `before` is the model of the month before, and is
    /// needed for rows in [`Self::blend`] if [`MonthModel::blends`].
    pub fn correct(
        &self,
        design: &Design,
        series: &Series,
        rows: Range<usize>,
        own: &MonthModel,
        before: Option<&MonthModel>,
    ) -> Corrected {
        let mut corrected = Corrected::without_model(&series.flags[rows.clone()]);
        let Some(model) = &own.model else { return corrected };
        let mut prediction = model.predict(design, rows.clone());
        let mut flags: Vec<u8> = prediction.doubtful.iter().map(|&doubtful| own.flags(doubtful)).collect();

        if let Some(before) = before.filter(|_| own.blends)
            && let Some(old_model) = &before.model
        {
            let blended = rows.start..design.hours.rows(self.blend()).end.clamp(rows.start, rows.end);
            let earlier = old_model.predict(design, blended.clone());
            // The blend spreads a difference of the models over a week. Beyond this, that ramp is steeper than noise.
            let tolerance = model.noise.min(old_model.noise) * (BLEND / 3600) as f64 / CHANGE_HOURS as f64;
            let shift_of_means = old_model.response_at_means_of(model);
            for (index, row) in blended.enumerate() {
                if (prediction.response[index] + shift_of_means - earlier.response[index]).abs() > tolerance {
                    flags[index] |= SUSPECT;
                }
                let share = (design.hours.time(row) - self.start) as f64 / BLEND as f64;
                let blend = |new: f64, old: f64| share * new + (1.0 - share) * old;
                prediction.tide[index] = blend(prediction.tide[index], earlier.tide[index]);
                prediction.response[index] = blend(prediction.response[index], earlier.response[index]);
                flags[index] |= before.flags(earlier.doubtful[index]);
            }
        }

        for (index, row) in rows.enumerate() {
            if design.can_correct(&series.values, row) {
                let (tide, response) = (prediction.tide[index], prediction.response[index]);
                let of_inputs = design.inputs.iter().fold(0, |all, input| all | input.flags[row]);
                corrected.series.values[index] = series.values[row] - tide - response;
                corrected.series.flags[index] = series.flags[row] | of_inputs | flags[index];
                corrected.tide[index] = tide;
                corrected.response[index] = response;
            }
        }
        corrected
    }
}

/// The outcome of a month's fit.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct MonthModel {
    /// Whether it was fitted to [`Month::provisional_window`].
    pub provisional: bool,
    /// Whether the month's first values must join those of the month before.
    pub blends: bool,
    model: Option<Model>,
}

impl MonthModel {
    /// Whether there were enough values for a model. If not, the month's corrected values are null.
    pub fn exists(&self) -> bool {
        self.model.is_some()
    }

    /// Whether the input at `index` never varied in the window, and so has no response.
    pub fn is_constant(&self, index: usize) -> bool {
        self.model.as_ref().is_some_and(|model| !model.inputs[index].varies)
    }

    fn flags(&self, doubtful: bool) -> u8 {
        let provisional = if self.provisional { PROVISIONAL } else { 0 };
        provisional | if doubtful { SUSPECT } else { 0 }
    }
}

/// Corrected values with what was taken out of them. The three add up to the hourly values.
#[derive(Clone, Debug, Default)]
pub struct Corrected {
    /// The corrected values.
    pub series: Series,
    /// The tide; NaN where the value is.
    pub tide: Vec<f64>,
    /// The response to all inputs; NaN where the value is.
    pub response: Vec<f64>,
}

impl Corrected {
    /// Missing values in place of hourly values that have `flags`. They still say whether an edit voided them.
    pub fn without_model(flags: &[u8]) -> Self {
        let null = vec![f64::NAN; flags.len()];
        let flags = flags.iter().map(|flags| flags & REJECTED).collect();
        Self { series: Series { values: null.clone(), flags }, tide: null.clone(), response: null }
    }

    /// Overwrites the rows from `index` on with `other`.
    pub fn paste(&mut self, index: usize, other: &Self) {
        self.series.paste(index, &other.series);
        self.tide[index..][..other.tide.len()].copy_from_slice(&other.tide);
        self.response[index..][..other.response.len()].copy_from_slice(&other.response);
    }
}
