//! What one panel shows: a channel or a weighted sum of channels, with its marks.

use std::ops::Range;

use lowrate_config::{Channel, MinuteRule, Observatory, Origin, SeriesInfo, tensor_ids};
use lowrate_query::Tiltmeter;
use lowrate_signal::{
    Series,
    flags::{EXTRAPOLATED, INTERPOLATED},
    strain,
};
use lowrate_stages::{Level, Reader};
use lowrate_store::ledger::{Entry, Kind};
use serde::Serialize;

use crate::{
    failure::{Failure, Result},
    thin::{Curve, MADE_UP, Spacing},
};

/// A panel's content, as the page gets it.
#[derive(Default, Serialize)]
pub(crate) struct Trace {
    pub(crate) id: String,
    pub(crate) unit: String,
    /// None for an event's record, which has a rate of its own.
    pub(crate) level: Option<Level>,
    /// For amounts, the seconds from a value's time to the two sides of its bar.
    pub(crate) bar: Option<(i64, i64)>,
    /// For directions, the value at which they come round to zero.
    pub(crate) cycle: Option<f64>,
    pub(crate) curve: Curve,
    /// What `curve` is compared with: the values without edits, or those before the draft.
    pub(crate) before: Option<Curve>,
    pub(crate) marks: Vec<Mark>,
}

/// An entry of the ledger, or with the kind `epoch` a change of constants.
#[derive(Serialize)]
pub(crate) struct Mark {
    kind: String,
    channel: String,
    from: i64,
    to: i64,
    id: Option<i64>,
    amount: Option<f64>,
    note: Option<String>,
}

pub(crate) fn find<'a>(observatory: &'a Observatory, id: &str) -> Result<&'a SeriesInfo> {
    observatory.find(id).ok_or_else(|| Failure::not_found(format_args!("there is no channel `{id}`")))
}

/// A weighted sum of stored series.
pub(crate) struct Signal<'a> {
    pub(crate) id: String,
    terms: Vec<&'a SeriesInfo>,
    weights: Vec<f64>,
    inputs: Vec<&'a Channel>,
}

impl<'a> Signal<'a> {
    fn new(observatory: &'a Observatory, id: String, terms: Vec<&'a SeriesInfo>, weights: Vec<f64>) -> Self {
        Self { id, inputs: terms.iter().flat_map(|info| observatory.inputs(info)).collect(), terms, weights }
    }

    pub(crate) fn channel(observatory: &'a Observatory, id: &str) -> Result<Self> {
        Ok(Self::new(observatory, id.into(), vec![find(observatory, id)?], vec![1.0]))
    }

    pub(crate) fn tilt(observatory: &'a Observatory, meter: &Tiltmeter<'a>, azimuth: f64) -> Self {
        let id = format!("{} along {}°", meter.id, degrees(azimuth));
        // A component at right angles lends it neither its gaps nor its marks.
        let terms = meter.components.iter().copied().zip(meter.along(azimuth));
        let (terms, weights) = terms.filter(|(_, weight)| *weight != 0.0).unzip();
        Self::new(observatory, id, terms, weights)
    }

    /// The extension along `azimuth` at the strainmeter `id`.
    pub(crate) fn extension(observatory: &'a Observatory, id: &str, azimuth: f64) -> Result<Self> {
        let terms = tensor_ids(id).iter().map(|id| find(observatory, id)).collect::<Result<_>>()?;
        let id = format!("{id} along {}°", degrees(azimuth));
        let mut signal = Self::new(observatory, id, terms, strain::along(azimuth).into());
        signal.inputs.truncate(signal.inputs.len() / 3);
        Ok(signal)
    }

    pub(crate) fn unit(&self) -> &'a str {
        &self.terms[0].unit
    }

    pub(crate) fn is_amount(&self) -> bool {
        matches!(self.terms[0].origin, Origin::Increment(_))
    }

    /// Whether its samples are a minute or more apart, so that its minute values are all that it has.
    pub(crate) fn is_slow(&self) -> bool {
        self.inputs.iter().any(|channel| matches!(channel.minute, MinuteRule::Placed { .. }))
    }

    pub(crate) fn is_made_from(&self, channel: &str) -> bool {
        self.inputs.iter().any(|input| input.id == channel)
    }

    /// Its values within `span`, with [`MADE_UP`] set. `entries` are those that `reader` applies.
    pub(crate) fn read(
        &self,
        reader: &Reader,
        level: Level,
        span: Range<i64>,
        entries: &[Entry],
    ) -> Result<(Series, Spacing)> {
        let parts = self.terms.iter().map(|info| reader.read(&info.id, level, span.clone()));
        let parts = parts.collect::<lowrate_stages::Result<Vec<_>>>()?;
        let grid = parts[0].0;
        let mut series =
            strain::combine(&self.weights, &parts.iter().map(|part| &part.1).collect::<Vec<_>>());

        // A slow channel's minutes are interpolated as a rule. Only those that stand in for lost ones are red.
        let mut mark = |rows: Range<usize>| {
            let made_up =
                series.flags[rows].iter_mut().filter(|flags| **flags & (INTERPOLATED | EXTRAPOLATED) != 0);
            made_up.for_each(|flags| *flags |= MADE_UP);
        };
        if self.is_slow() {
            let edits =
                entries.iter().filter_map(Entry::edit).filter(|edit| self.is_made_from(&edit.channel));
            // A daily value stands at the start of its inputs, and an hourly amount at their end.
            let (early, late) = (grid.step - 1, if self.is_amount() { grid.step } else { 0 });
            edits.for_each(|edit| mark(grid.rows(edit.from - early..edit.to + late)));
        } else {
            mark(0..grid.len);
        }
        let interval = self.inputs.iter().map(|channel| channel.interval as usize).max().unwrap_or(1);
        let reach = if level == Level::Second { interval * 3 / 2 } else { 1 };
        Ok((series, Spacing { start: grid.start as f64, step: grid.step as f64, reach }))
    }

    /// The entries on its inputs that meet `span`, and the changes of their constants there.
    pub(crate) fn marks(&self, entries: &[Entry], span: &Range<i64>) -> Vec<Mark> {
        let shown = |entry: &&Entry| {
            matches!(entry.kind, Kind::Offset | Kind::Gap | Kind::ValveOpen | Kind::Note)
                && (entry.from < span.end && entry.to >= span.start && self.is_made_from(&entry.channel))
        };
        let entered = entries.iter().filter(shown).map(|entry| Mark {
            kind: entry.kind.to_string(),
            channel: entry.channel.clone(),
            from: entry.from,
            to: entry.to,
            id: Some(entry.id),
            amount: entry.amount,
            note: entry.note.clone(),
        });
        let epochs = self.inputs.iter().flat_map(|channel| {
            channel.epochs.iter().filter(|epoch| span.contains(&epoch.from)).map(|epoch| Mark {
                kind: "epoch".into(),
                channel: channel.id.clone(),
                from: epoch.from,
                to: epoch.from,
                id: None,
                amount: None,
                note: Some(format!("a = {}, b = {}", epoch.a, epoch.b)),
            })
        });
        entered.chain(epochs).collect()
    }
}

/// An azimuth as a label, without the noise of adding a right angle.
fn degrees(azimuth: f64) -> f64 {
    (azimuth.rem_euclid(360.0) * 1e6).round() / 1e6
}
