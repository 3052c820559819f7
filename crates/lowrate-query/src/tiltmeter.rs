//! Which tilt channels are the components of one instrument.

use std::collections::{BTreeMap, BTreeSet};

use lowrate_config::{Observatory, SeriesInfo};
use lowrate_signal::rotate::vector_along;

use crate::Error;

/// The paper's item number for tilt, which a kind of another name can take too.
const TILT_ITEM: u16 = 2;

/// The weights of a sum's inputs from some time on.
#[derive(Clone, Debug)]
pub(crate) struct Weights {
    pub(crate) from: i64,
    pub(crate) weights: Vec<f64>,
}

/// The azimuths of an instrument's components from some time on.
struct Orientation {
    from: i64,
    /// Empty while a component has none.
    azimuths: Vec<f64>,
}

impl Orientation {
    /// Each that `components` have had, in order of time.
    fn all(observatory: &Observatory, components: &[&SeriesInfo]) -> Vec<Self> {
        let sensors = || components.iter().filter_map(|info| observatory.channel(&info.id));
        let changes = sensors().flat_map(|sensor| &sensor.setups).map(|setup| setup.from);
        let times: BTreeSet<i64> = changes.collect();
        let at = |from| {
            let azimuths: Option<Vec<f64>> = sensors().map(|sensor| sensor.azimuth_at(from)).collect();
            Self { from, azimuths: azimuths.unwrap_or_default() }
        };
        times.into_iter().map(at).collect()
    }

    /// Two components on one axis are two instruments, and must not be averaged.
    fn resolves_a_vector(&self) -> bool {
        let azimuths = &self.azimuths;
        let apart = |(index, &a): (usize, &f64)| {
            azimuths[..index].iter().all(|&b| vector_along(&[a, b], 0.0).is_some())
        };
        azimuths.iter().enumerate().all(apart) && vector_along(azimuths, 0.0).is_some()
    }
}

/// Tilt channels that together give a vector.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Tiltmeter<'a> {
    /// What its components' ids begin with, or else the id of their group.
    pub id: String,
    /// Its channels. They have one unit, and at some time each has an azimuth on an axis of its own.
    pub components: Vec<&'a SeriesInfo>,
}

impl<'a> Tiltmeter<'a> {
    /// Whether a channel measures tilt.
    pub fn is_tilt(info: &SeriesInfo) -> bool {
        info.item == Some(TILT_ITEM)
    }

    /// The observatory's tiltmeters.
    ///
    /// Tilt channels are one instrument if their ids agree up to the last `.`, `_` or `-`. Of the rest, two
    /// are one instrument if they are the only tilt channels of a group.
    pub fn all(observatory: &'a Observatory) -> Vec<Self> {
        let mut by_stem: BTreeMap<&str, Vec<&SeriesInfo>> = BTreeMap::new();
        let in_file_order = observatory.channels.iter().filter_map(|channel| observatory.find(&channel.id));
        for info in in_file_order.filter(|info| Self::is_tilt(info)) {
            if let Some((stem, _)) = info.id.rsplit_once(['.', '_', '-']) {
                by_stem.entry(stem).or_default().push(info);
            }
        }
        let mut all: Vec<Self> =
            by_stem.into_iter().filter_map(|(stem, parts)| Self::new(observatory, stem, parts)).collect();
        for group in &observatory.groups {
            let members = group.channels.iter().filter_map(|id| observatory.find(id));
            let pair: Vec<_> = members.filter(|info| Self::is_tilt(info)).collect();
            if pair.len() == 2 && !all.iter().any(|meter| pair.iter().any(|info| meter.has(&info.id))) {
                all.extend(Self::new(observatory, &group.id, pair));
            }
        }
        all
    }

    fn new(observatory: &Observatory, id: &str, components: Vec<&'a SeriesInfo>) -> Option<Self> {
        let is_valid = Orientation::all(observatory, &components).iter().any(Orientation::resolves_a_vector)
            && components.iter().all(|info| info.unit == components[0].unit);
        is_valid.then(|| Self { id: id.into(), components })
    }

    /// The error for a tilt channel that belongs to none.
    pub fn lacking(info: &SeriesInfo) -> Error {
        Error::Request(format!(
            "`{}` has no second component to make a vector with; give each component an `azimuth`. Then give the \
             components ids that differ only after the last dot, or make them the only tilt channels of a [[group]]",
            info.id
        ))
    }

    /// Whether the channel `id` is one of its components.
    pub fn has(&self, id: &str) -> bool {
        self.components.iter().any(|info| info.id == id)
    }

    /// The weights of its components in the tilt along `azimuth`, in degrees clockwise from north.
    ///
    /// They are NaN, and so the tilt is null, at times when the components do not resolve a vector.
    pub(crate) fn weights(&self, observatory: &Observatory, azimuth: f64) -> Vec<Weights> {
        let weights = |orientation: Orientation| {
            let weights =
                vector_along(&orientation.azimuths, azimuth).filter(|_| orientation.resolves_a_vector());
            Weights {
                from: orientation.from,
                weights: weights.unwrap_or(vec![f64::NAN; self.components.len()]),
            }
        };
        Orientation::all(observatory, &self.components).into_iter().map(weights).collect()
    }
}
