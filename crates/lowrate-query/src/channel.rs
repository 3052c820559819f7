//! The channels of a table: stored ones, and those worked out from them.

use std::{collections::HashSet, ops::Range};

use lowrate_config::{Observatory, Origin, SeriesInfo};
use lowrate_signal::{
    Series, flags,
    strain::{self, Principal},
};
use lowrate_stages::{Level, Reader};

use crate::{Error, Result, Tiltmeter, select::tensor};

/// A channel of a [`crate::Table`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Channel {
    /// Its name: that in the store, or one such as `IWT.TILT.az45` or `YST.e1`.
    pub id: String,
    /// The unit of its values.
    pub unit: String,
    /// Whether only changes of its values have meaning.
    pub relative: bool,
    /// Its direction, in degrees clockwise from north.
    pub azimuth: Option<f64>,
    /// The ids of the measured channels that it is made from.
    pub measured: Vec<String>,
    /// The ids of the stored channels that are read for it.
    inputs: Vec<String>,
    rule: Rule,
}

#[derive(Clone, Debug)]
enum Rule {
    Stored,
    /// The inputs' sum with these weights.
    Sum(Vec<f64>),
    /// A part of the principal strains of the change from `zero`, which is areal strain, gamma1 and gamma2.
    Principal {
        part: fn(Principal) -> f64,
        zero: [f64; 3],
    },
}

/// A strainmeter's areal strain, gamma1 and gamma2.
pub(crate) type Tensor<'a> = [&'a SeriesInfo; 3];

/// The id of the strainmeter that `info` is a strain or a gauge of, and its tensor.
pub fn strainmeter_of<'a>(observatory: &'a Observatory, info: &SeriesInfo) -> Option<(&'a str, Tensor<'a>)> {
    let meter = match info.origin {
        Origin::Strain { meter, .. } => &observatory.strainmeters[meter],
        Origin::Measured(index) => {
            observatory.strainmeters.iter().find(|meter| meter.gauges.contains(&index))?
        }
        Origin::Increment(_) => return None,
    };
    Some((&meter.id, tensor(observatory, &meter.id)))
}

impl Channel {
    fn new(observatory: &Observatory, id: String, inputs: &[&SeriesInfo], rule: Rule) -> Self {
        let mut measured: Vec<String> = inputs
            .iter()
            .flat_map(|info| observatory.inputs(info))
            .map(|channel| channel.id.clone())
            .collect();
        // The three strains of a tensor share their gauges.
        let mut seen = HashSet::new();
        measured.retain(|id| seen.insert(id.clone()));
        Self {
            id,
            unit: inputs[0].unit.clone(),
            relative: inputs[0].relative,
            azimuth: inputs[0].azimuth,
            measured,
            inputs: inputs.iter().map(|info| info.id.clone()).collect(),
            rule,
        }
    }

    pub(crate) fn stored(observatory: &Observatory, info: &SeriesInfo) -> Self {
        Self::new(observatory, info.id.clone(), &[info], Rule::Stored)
    }

    fn along(
        observatory: &Observatory,
        meter: &str,
        inputs: &[&SeriesInfo],
        weights: Vec<f64>,
        azimuth: f64,
    ) -> Self {
        let id = format!("{meter}.az{azimuth}");
        Self { azimuth: Some(azimuth), ..Self::new(observatory, id, inputs, Rule::Sum(weights)) }
    }

    pub(crate) fn tilt_along(observatory: &Observatory, meter: &Tiltmeter, azimuth: f64) -> Self {
        Self::along(observatory, &meter.id, &meter.components, meter.along(azimuth), azimuth)
    }

    pub(crate) fn strain_along(observatory: &Observatory, meter: &str, tensor: Tensor, azimuth: f64) -> Self {
        Self::along(observatory, meter, &tensor, strain::along(azimuth).into(), azimuth)
    }

    /// The greater and lesser principal strain of the change from `zero`, and the azimuth of the greater.
    pub(crate) fn principal(
        observatory: &Observatory,
        meter: &str,
        tensor: Tensor,
        zero: [f64; 3],
    ) -> [Self; 3] {
        let channel = |name: &str, part| Self {
            relative: false,
            ..Self::new(observatory, format!("{meter}.{name}"), &tensor, Rule::Principal { part, zero })
        };
        // Equal principal strains have no direction.
        let azimuth = |axes: Principal| if axes.greater > axes.lesser { axes.azimuth } else { f64::NAN };
        [
            channel("e1", |axes| axes.greater),
            channel("e2", |axes| axes.lesser),
            Self { unit: "degree".into(), ..channel("e1_azimuth", azimuth) },
        ]
    }

    pub(crate) fn read(&self, reader: &Reader, level: Level, span: Range<i64>) -> Result<Series> {
        let read = |id: &String| {
            reader.read(id, level, span.clone()).map(|(_, series)| series).map_err(Error::store)
        };
        let mut inputs: Vec<Series> = self.inputs.iter().map(read).collect::<Result<_>>()?;
        Ok(match &self.rule {
            Rule::Stored => inputs.swap_remove(0),
            Rule::Sum(weights) => strain::combine(weights, &inputs.iter().collect::<Vec<_>>()),
            Rule::Principal { part, zero } => {
                let row = |row: usize| {
                    let now = [0, 1, 2].map(|index| inputs[index].at(row));
                    let [areal, gamma1, gamma2] = [0, 1, 2].map(|index| now[index].0 - zero[index]);
                    let value = part(Principal::of(areal, gamma1, gamma2));
                    (value, flags::carried(value, now))
                };
                (0..inputs[0].len()).map(row).collect()
            }
        })
    }
}
