//! Every series that the store can hold: measured channels and those derived from them.

use crate::{Channel, Correction, Strainmeter};

/// A measured or derived channel.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SeriesInfo {
    /// Its name in the store.
    pub id: String,
    /// The name of its kind; derived ones are `strain` or `increment`.
    pub kind: String,
    /// Its kind's number in the paper.
    pub item: Option<u16>,
    /// A name for people.
    pub title: Option<String>,
    /// The unit of its values.
    pub unit: String,
    /// Whether only changes of its values have meaning.
    pub relative: bool,
    /// Degrees clockwise from north.
    pub azimuth: Option<f64>,
    /// What it is made from.
    pub origin: Origin,
    /// What its `correct`, or its strainmeter's, takes out of it. See also [`crate::Observatory::is_corrected`].
    pub correction: Option<Correction>,
    /// Degrees east of Greenwich, for the local phases of tides.
    pub longitude: Option<f64>,
}

/// What a series is made from. Indices are those of the observatory's lists.
#[derive(Clone, Debug, PartialEq)]
pub enum Origin {
    /// The channel of this index.
    Measured(usize),
    /// The hourly or daily amounts of the counter of this index.
    Increment(usize),
    /// A weighted sum of a strainmeter's gauges.
    Strain {
        /// The strainmeter.
        meter: usize,
        /// One weight for each of its gauges.
        weights: Vec<f64>,
    },
}

/// A channel's own series, and a counter's increment.
pub(crate) fn of_channel(index: usize, channel: &Channel) -> impl Iterator<Item = SeriesInfo> {
    let own = SeriesInfo {
        id: channel.id.clone(),
        kind: channel.kind.clone(),
        item: channel.item,
        title: channel.title.clone(),
        unit: channel.unit.clone(),
        relative: channel.relative,
        azimuth: channel.azimuth,
        origin: Origin::Measured(index),
        correction: None,
        longitude: None,
    };
    let increment = channel.counter().map(|_| SeriesInfo {
        id: channel.increment_id(),
        kind: "increment".into(),
        item: channel.item.filter(|item| matches!(item, 23 | 24)).map(|item| item + 9),
        relative: false,
        origin: Origin::Increment(index),
        ..own.clone()
    });
    [own].into_iter().chain(increment)
}

/// The ids of the areal strain, gamma1 and gamma2 of the strainmeter `meter`.
pub fn tensor_ids(meter: &str) -> [String; 3] {
    ["areal", "gamma1", "gamma2"].map(|part| format!("{meter}.{part}"))
}

/// The three strains, and the extension along each gauge that has an azimuth.
pub(crate) fn of_strainmeter(index: usize, meter: &Strainmeter, channels: &[Channel]) -> Vec<SeriesInfo> {
    let series = |id, weights, azimuth| SeriesInfo {
        id,
        kind: "strain".into(),
        item: Some(31),
        title: None,
        unit: "µstrain".into(),
        relative: true,
        azimuth,
        origin: Origin::Strain { meter: index, weights },
        correction: None,
        longitude: None,
    };
    let tensor = tensor_ids(&meter.id).into_iter().zip(&meter.matrix.0);
    let along = meter.gauges.iter().enumerate().filter_map(|(place, &gauge)| {
        let azimuth = channels[gauge].azimuth?;
        Some(series(format!("{}.along{}", meter.id, place + 1), meter.matrix.along(azimuth), Some(azimuth)))
    });
    tensor.map(|(id, row)| series(id, row.clone(), None)).chain(along).collect()
}
