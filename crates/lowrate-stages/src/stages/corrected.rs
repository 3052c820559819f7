//! The `corrected` stage: hourly values less the tide and the response to other channels.
//!
//! Each month has its own models. They are kept in a memo, so most nights fit nothing.

use std::{
    collections::{BTreeMap, HashMap},
    ops::Range,
    sync::OnceLock,
};

use lowrate_config::{Correction, Observatory};
use lowrate_signal::{Series, span::overlap};
use lowrate_store::{DAY, Dataset, Day, Grid};
use lowrate_tides::{Corrected, Design, Input, Month, MonthModel, Tide};
use rayon::prelude::*;

use crate::{
    error::Result,
    level::{Level, times_of},
    plan::{
        constants::{Constants, History, InForce},
        declaration::{Declaration, Margin, SeriesStage, StageInput, Window},
        fingerprint::hash,
        memo::Memo,
        output::Output,
    },
    series::{
        corrected::{self, hours_of, rows_of, rule_of},
        epochs::Dated,
    },
};

/// So many months of all channels together are made at once. Months share most of their windows.
const CHANNEL_MONTHS_AT_ONCE: usize = 1000;

const NO_INPUT: &str = "no corrected values of {channels} for some days, because an input in `correct` has no \
                        values on those days";
const NO_MODEL: &str = "no corrected values of {channels} for some days, because a correction needs 14 days in \
                        which the channel and all its inputs have values";
const CONSTANT_INPUT: &str = "corrected values of {channels} are flagged as suspect, because an input in \
                              `correct` never varied in the time to which the model was fitted";

pub(super) struct Correcting;

impl Declaration for Correcting {
    const NAME: &str = "corrected";
    const VERSION: u32 = 2;
    const READS: &[Dataset] = &[Dataset::HOURLY];
    const LEVEL: Level = Level::Hourly;
    type Shared = ();
    /// Each sensor of a channel has an epoch.
    type Channel = Correction;

    fn constants(observatory: &Observatory) -> Constants<(), Correction> {
        let channels = observatory.series.iter().filter_map(|info| {
            let correction = info.correction.as_ref()?;
            let starts = [i64::MIN].into_iter().chain(corrected::sensor_changes(observatory, info));
            let epochs = starts.map(|from| Dated { from, value: correction.clone() }).collect();
            Some(History::new(&info.id, vec![info.id.clone()], epochs))
        });
        let is_sum_of_corrected = |info: &_| observatory.is_corrected(info) && info.correction.is_none();
        Constants::new((), channels).with_derived_where(observatory, is_sum_of_corrected)
    }

    fn inputs(constants: &Constants<(), Correction>) -> Vec<StageInput> {
        let Some(lag_days) = constants.each().map(lag_days).max() else { return Vec::new() };
        // A day may need the model of the month before its own. Bridges reach into the next day.
        let margin =
            Margin { before: 2 * 31 + Month::BEFORE / DAY + lag_days, after: Month::AFTER / DAY + 1 };
        vec![StageInput { margin, ..StageInput::same_day(Dataset::HOURLY) }]
    }
}

impl SeriesStage for Correcting {
    const OUTPUT: Dataset = Dataset::CORRECTED;
    /// Only a provisional model reaches further.
    const USUAL_DAYS_AFTER: Option<i64> = Some(1);
    type State = ();

    fn files_at_once(constants: &Constants<(), Correction>) -> usize {
        CHANNEL_MONTHS_AT_ONCE / constants.channels.len().max(1)
    }

    fn make(window: &Window<Self>, (): (), output: &Output) -> Result<Vec<()>> {
        if window.channels.is_empty() {
            return Ok(Vec::new());
        }
        let mut by_correction = BTreeMap::<&Correction, Vec<&InForce<Correction>>>::new();
        for channel in &window.channels {
            by_correction.entry(&channel.epochs[0].value).or_default().push(channel);
        }
        let first_month = month_before(window.days.start).start();
        let last_month = month_of(window.days.end - 1).start();
        let fitted = window
            .files
            .stored_within(Dataset::HOURLY, first_month - Month::BEFORE..last_month + Month::AFTER)?;
        let fitted = Self::LEVEL.grid(window.clock, fitted);
        let is_within_own = overlap(&fitted.span(), &window.grid.span()) == fitted.span();
        let batch = Batch {
            window,
            output,
            memo: Memo::new(window.memos),
            own: TideGrid::new(window.grid),
            fitted: (!is_within_own).then(|| TideGrid::new(fitted)),
        };
        let groups: Vec<Vec<_>> = by_correction
            .par_iter()
            .map(|(correction, channels)| batch.correct_group(correction, channels))
            .collect::<Result<_>>()?;
        batch.memo.save()?;

        let by_id: HashMap<&str, Corrected> = groups.into_iter().flatten().collect();
        window
            .derived
            .par_iter()
            .for_each(|sum| output.put(sum.id, rows_of(corrected::sum(sum.epochs, window.grid, &by_id))));
        by_id.into_iter().for_each(|(id, corrected)| output.put(id, rows_of(corrected)));
        Ok(Vec::new())
    }
}

/// What all channels of a window share.
struct Batch<'a> {
    window: &'a Window<'a, Correcting>,
    output: &'a Output<'a>,
    memo: Memo<'a, MonthModel>,
    /// The hours that are corrected.
    own: TideGrid,
    /// The hours that their models can be fitted to. `None` if `own` holds them all, as for a whole record.
    fitted: Option<TideGrid>,
}

/// Some hours, with their tide once it is needed.
struct TideGrid {
    grid: Grid,
    tide: OnceLock<Tide>,
}

impl TideGrid {
    fn new(grid: Grid) -> Self {
        Self { grid, tide: OnceLock::new() }
    }

    fn tide(&self, correction: &Correction) -> Option<&Tide> {
        correction.tide.then(|| self.tide.get_or_init(|| Tide::for_correction(hours_of(self.grid))))
    }

    /// Prepares the inputs, and the tide on another thread meanwhile.
    fn inputs(
        &self,
        correction: &Correction,
        hourly: impl Fn(&str, Grid) -> Result<Series> + Send,
    ) -> Result<Vec<Input>> {
        rayon::join(|| self.tide(correction), || corrected::inputs(&correction.inputs, self.grid, hourly)).1
    }

    fn design<'a>(&'a self, correction: &Correction, inputs: &'a [Input]) -> Design<'a> {
        Design::new(hours_of(self.grid), self.tide(correction), inputs)
    }
}

/// A channel on its way to being corrected.
struct Target<'a> {
    id: &'a str,
    hourly: Series,
    parts: Vec<Part>,
    models: HashMap<Month, MonthModel>,
    /// The months that its parts need, and whose models the memo lacks.
    unfitted: Vec<Month>,
}

/// Rows of one month and one sensor.
struct Part {
    rows: Range<usize>,
    month: Month,
    /// The month before, if its model may have a share in them.
    before: Option<Month>,
}

impl Batch<'_> {
    /// Corrects channels that have the same `correct`. They share their inputs, and most of the work of a fit.
    fn correct_group<'c>(
        &self,
        correction: &Correction,
        channels: &[&InForce<'c, Correction>],
    ) -> Result<Vec<(&'c str, Corrected)>> {
        let hourly = |id: &str, grid| self.window.files.series(Dataset::HOURLY, id, grid);
        let inputs = self.own.inputs(correction, hourly)?;
        let design = self.own.design(correction, &inputs);
        let mut targets: Vec<Target> =
            channels.par_iter().map(|channel| self.target(channel, &design)).collect::<Result<_>>()?;

        if targets.iter().any(|target| !target.unfitted.is_empty()) {
            let mut fit_all = |grid: Grid, design: &Design| {
                let unfitted = targets.par_iter_mut().filter(|target| !target.unfitted.is_empty());
                unfitted.try_for_each(|target| self.fit(target, correction, grid, design))
            };
            if let Some(fitted) = &self.fitted {
                let inputs = fitted.inputs(correction, hourly)?;
                fit_all(fitted.grid, &fitted.design(correction, &inputs))?;
            } else {
                fit_all(self.own.grid, &design)?;
            }
        }
        Ok(targets
            .par_iter()
            .map(|target| (target.id, self.apply_models(target, correction, &design)))
            .collect())
    }

    /// Reads a channel's hours, and recalls the models that they need.
    fn target<'c>(&self, channel: &InForce<'c, Correction>, design: &Design) -> Result<Target<'c>> {
        let (id, correction) = (channel.id, &channel.epochs[0].value);
        let hourly = self.window.files.series(Dataset::HOURLY, id, self.own.grid)?;
        let mut parts = parts(channel.epochs, self.own.grid);
        parts.retain(|part| {
            let can_be_corrected = part.rows.clone().any(|row| design.can_correct(&hourly.values, row));
            if !can_be_corrected && part.rows.clone().any(|row| hourly.values[row].is_finite()) {
                self.output.remark(NO_INPUT, id);
            }
            can_be_corrected
        });
        let (mut models, mut unfitted) = (HashMap::new(), Vec::new());
        let mut months: Vec<&Month> =
            parts.iter().flat_map(|part| part.before.iter().chain([&part.month])).collect();
        months.dedup();
        for month in months {
            let recall = |provisional| -> Result<_> {
                Ok(self
                    .memo
                    .recall(Day::of(month.start), self.hash_of_fit(id, correction, month, provisional)?))
            };
            if let Some(model) = recall(false)? {
                models.insert(month.clone(), model);
            } else if let Some(model) = recall(true)? {
                models.insert(month.clone(), model);
            } else {
                unfitted.push(month.clone());
            }
        }
        Ok(Target { id, hourly, parts, models, unfitted })
    }

    /// The hash of all that a model is made from.
    fn hash_of_fit(
        &self,
        id: &str,
        correction: &Correction,
        month: &Month,
        provisional: bool,
    ) -> Result<u64> {
        let span = if provisional { month.provisional_window() } else { month.window() };
        let days = Day::holding(span.clone());
        let ids: Vec<&str> = correction.inputs.iter().map(|input| &*input.channel).chain([id]).collect();
        let values =
            self.window.files.digests(Dataset::HOURLY, &ids, days.start - lag_days(correction)..days.end)?;
        Ok(hash(&(Correcting::VERSION, correction, month.start, provisional, span, values)))
    }

    /// Fits the models that `target` lacks. `design` has the hours of `grid`.
    fn fit(&self, target: &mut Target, correction: &Correction, grid: Grid, design: &Design) -> Result<()> {
        let series = self.window.files.series(Dataset::HOURLY, target.id, grid)?;
        let models: Vec<MonthModel> =
            target.unfitted.par_iter().map(|month| month.fit(design, &series)).collect();
        for (month, model) in target.unfitted.drain(..).zip(models) {
            let hash = self.hash_of_fit(target.id, correction, &month, model.provisional)?;
            self.memo.note(Day::of(month.start), hash, model.clone());
            target.models.insert(month, model);
        }
        Ok(())
    }

    fn apply_models(&self, target: &Target, correction: &Correction, design: &Design) -> Corrected {
        let mut corrected = Corrected::without_model(&target.hourly.flags);
        for Part { rows, month, before } in &target.parts {
            let (own, before) = (&target.models[month], before.as_ref().map(|month| &target.models[month]));
            corrected.paste(rows.start, &month.correct(design, &target.hourly, rows.clone(), own, before));
            let span = times_of(self.own.grid.part(rows.clone()));
            if own.provisional {
                self.window.rest_on_later_days(Day::holding(span));
            } else if before.is_some_and(|before| before.provisional) {
                self.window.rest_on_later_days(Day::holding(span.start..span.end.min(month.blend().end)));
            }
            if !own.exists() {
                self.output.remark(NO_MODEL, target.id);
            }
            if correction
                .inputs
                .iter()
                .zip(0..)
                .any(|(input, index)| !input.counter && own.is_constant(index))
            {
                self.output.remark(CONSTANT_INPUT, target.id);
            }
        }
        corrected
    }
}

/// The rows of `grid`, cut where a month or an epoch begins.
fn parts(epochs: &[Dated<Correction>], grid: Grid) -> Vec<Part> {
    let mut parts = Vec::new();
    for (index, own) in epochs.iter().enumerate() {
        let epoch = own.from..epochs.get(index + 1).map_or(i64::MAX, |next| next.from);
        let mut rows = grid.rows(overlap(&epoch, &grid.span()));
        while !rows.is_empty() {
            let first = grid.time(rows.start);
            let days = Dataset::CORRECTED.file_days(Day::of(first));
            let month = Month { start: days.start.start(), epoch: epoch.clone() };
            let blends = epoch.start < month.start && month.blend().contains(&first);
            let before =
                blends.then(|| Month { start: month_before(days.start).start(), epoch: epoch.clone() });
            let end = grid.rows(first..days.end.start()).end.min(rows.end);
            parts.push(Part { rows: rows.start..end, month, before });
            rows.start = end;
        }
    }
    parts
}

/// The days before an hour in which the inputs can affect its correction.
fn lag_days(correction: &Correction) -> i64 {
    correction.inputs.iter().map(|input| rule_of(input).hours_before().div_ceil(24)).max().unwrap_or(0) as i64
}

/// The first day of the month that holds `day`.
fn month_of(day: Day) -> Day {
    Dataset::CORRECTED.file_days(day).start
}

fn month_before(day: Day) -> Day {
    month_of(month_of(day) - 1)
}
