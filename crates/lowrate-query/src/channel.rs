//! The channels of a table: stored ones, and those worked out from them.

use std::{collections::HashSet, ops::Range};

use lowrate_config::{Observatory, Origin, SeriesInfo};
use lowrate_signal::{
    Series, flags,
    strain::{self, Principal},
};
use lowrate_stages::Level;

use crate::{Result, Tiltmeter, reading::VersionReader, select::tensor};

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
    /// A counter's amounts, as they are stored.
    Amount,
    /// The inputs' sum with these weights.
    Sum(Vec<f64>),
    /// A part of the principal strains of the change since `reference`. The inputs are a [`Tensor`].
    Principal {
        part: PrincipalPart,
        reference: i64,
    },
}

#[derive(Clone, Copy, Debug)]
enum PrincipalPart {
    Greater,
    Lesser,
    Azimuth,
}

impl PrincipalPart {
    fn of(self, axes: Principal) -> f64 {
        match self {
            Self::Greater => axes.greater,
            Self::Lesser => axes.lesser,
            Self::Azimuth if axes.greater > axes.lesser => axes.azimuth,
            // Equal principal strains have no direction.
            Self::Azimuth => f64::NAN,
        }
    }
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
        Origin::Increment(_) | Origin::Derived(_) => return None,
    };
    Some((&meter.id, tensor(observatory, &meter.id)))
}

// For the binary and the monitor, and not a stable interface.
#[doc(hidden)]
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

    pub fn stored(observatory: &Observatory, info: &SeriesInfo) -> Self {
        let rule = if matches!(info.origin, Origin::Increment(_)) { Rule::Amount } else { Rule::Stored };
        Self::new(observatory, info.id.clone(), &[info], rule)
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

    pub fn tilt_along(observatory: &Observatory, meter: &Tiltmeter, azimuth: f64) -> Self {
        Self::along(observatory, &meter.id, &meter.components, meter.along(azimuth), azimuth)
    }

    /// `meter` is the id of a strainmeter.
    pub fn strain_along(observatory: &Observatory, meter: &str, azimuth: f64) -> Self {
        Self::along(observatory, meter, &tensor(observatory, meter), strain::along(azimuth).into(), azimuth)
    }

    /// The greater and lesser principal strain of the change since `reference`, and the azimuth of the greater.
    pub fn principal(observatory: &Observatory, meter: &str, reference: i64) -> [Self; 3] {
        let channel = |name: &str, part| {
            let (id, rule) = (format!("{meter}.{name}"), Rule::Principal { part, reference });
            Self { relative: false, ..Self::new(observatory, id, &tensor(observatory, meter), rule) }
        };
        [
            channel("e1", PrincipalPart::Greater),
            channel("e2", PrincipalPart::Lesser),
            Self { unit: "degree".into(), ..channel("e1_azimuth", PrincipalPart::Azimuth) },
        ]
    }

    /// Whether its values are a counter's amounts, which are drawn as bars.
    pub fn is_amount(&self) -> bool {
        matches!(self.rule, Rule::Amount)
    }

    /// For a direction, the value at which it comes round to zero.
    pub fn cycle(&self) -> Option<f64> {
        matches!(self.rule, Rule::Principal { part: PrincipalPart::Azimuth, .. }).then_some(180.0)
    }

    pub(crate) fn read(&self, reader: &VersionReader, level: Level, span: Range<i64>) -> Result<Series> {
        let inputs_in = |span: Range<i64>| -> Result<Vec<Series>> {
            self.inputs.iter().map(|id| reader.read(id, level, span.clone())).collect()
        };
        let mut inputs = inputs_in(span)?;
        Ok(match &self.rule {
            Rule::Stored | Rule::Amount => inputs.swap_remove(0),
            Rule::Sum(weights) => strain::combine(weights, &inputs.iter().collect::<Vec<_>>()),
            Rule::Principal { part, reference } => {
                let zero = inputs_in(*reference..reference + level.step())?;
                let row = |row: usize| {
                    let now = [0, 1, 2].map(|index| inputs[index].at(row));
                    let [areal, gamma1, gamma2] = [0, 1, 2].map(|index| now[index].0 - zero[index].values[0]);
                    let value = part.of(Principal::of(areal, gamma1, gamma2));
                    (value, flags::carried(value, now))
                };
                (0..inputs[0].len()).map(row).collect()
            }
        })
    }
}
