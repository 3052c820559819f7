//! A `[[strainmeter]]`: the gauges that give a strain tensor.

use std::collections::HashMap;

use lowrate_signal::strain::StrainMatrix;

use crate::{Channel, error::advice, table::Table};

/// A borehole strainmeter.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Strainmeter {
    /// What its derived channels' names begin with.
    pub id: String,
    /// Its gauges, as indices of the observatory's channels.
    pub gauges: Vec<usize>,
    /// From the gauges' values to areal strain, gamma1 and gamma2, in µstrain, at their latest azimuths.
    pub matrix: StrainMatrix,
    /// The same for each time, in order.
    pub(crate) orientations: Vec<Orientation>,
}

/// A strainmeter's matrix from the time when a gauge was turned.
#[derive(Clone, Debug)]
pub(crate) struct Orientation {
    pub(crate) from: i64,
    pub(crate) matrix: StrainMatrix,
}

impl Strainmeter {
    pub(crate) fn read(table: &Table, channels: &[Channel], by_id: &HashMap<&str, usize>) -> Option<Self> {
        let id = table.id("\"YST\"");
        let names: Option<Vec<String>> = table.required("gauges", "[\"YST.S1\", \"YST.S2\", \"YST.S3\"]");
        let response =
            |key| table.get_if(key, "a finite number other than 0", |value: &f64| value.is_normal());
        let (areal, shear) = (response("areal_response"), response("shear_response"));
        let matrix: Option<[Vec<f64>; 3]> = table.get("matrix");
        if !table.has("matrix") {
            table.need(
                "areal_response",
                "1.5, the instrument's C in gauge units per µstrain (or give `matrix`)",
            );
            table.need(
                "shear_response",
                "3.0, the instrument's D in gauge units per µstrain (or give `matrix`)",
            );
        } else if table.has("areal_response") || table.has("shear_response") {
            table.fault(
                "matrix",
                "`matrix` takes the place of the two responses; remove either `matrix` or both responses",
            );
        }
        let gauges = find_gauges(table, &names?, channels, by_id)?;
        let mut orientations = Vec::new();
        for from in turns(&gauges, channels) {
            let matrix = match &matrix {
                Some(_) if !orientations.is_empty() => {
                    let fault = "`matrix` is valid for only one orientation, but an epoch changes a gauge's `azimuth`; \
                                 give `areal_response` and `shear_response` in its place";
                    table.fault("matrix", fault);
                    return None;
                }
                Some(rows) => checked(table, rows.clone(), gauges.len())?,
                None => from_response(table, &gauges, channels, from, areal?, shear?)?,
            };
            orientations.push(Orientation { from, matrix });
        }
        Some(Self { id: id?, gauges, matrix: orientations.last()?.matrix.clone(), orientations })
    }
}

/// The beginning of time, then each time at which a gauge's azimuth changes.
fn turns(gauges: &[usize], channels: &[Channel]) -> Vec<i64> {
    let mut times = vec![i64::MIN];
    for &gauge in gauges {
        let changes = channels[gauge].setups.windows(2).filter(|pair| pair[0].azimuth != pair[1].azimuth);
        times.extend(changes.map(|pair| pair[1].from));
    }
    times.sort_unstable();
    times.dedup();
    times
}

fn find_gauges(
    table: &Table,
    names: &[String],
    channels: &[Channel],
    by_id: &HashMap<&str, usize>,
) -> Option<Vec<usize>> {
    let mut gauges = Vec::new();
    for name in names {
        match by_id.get(name.as_str()) {
            None => {
                let ids: Vec<&str> = channels.iter().map(|channel| channel.id.as_str()).collect();
                table.fault(
                    "gauges",
                    format!("the gauge `{name}` is not a [[channel]]; {}", advice(name, &ids)),
                );
            }
            Some(index) if gauges.contains(index) => {
                table.fault("gauges", format!("`{name}` is listed twice; remove one"))
            }
            Some(&index) if channels[index].counter().is_some() => {
                table.fault(
                    "gauges",
                    format!("`{name}` is a counter; a gauge's kind is usually `cross-section`"),
                );
            }
            Some(&index) => gauges.push(index),
        }
    }
    if names.len() < 3 {
        table.fault("gauges", format!("{} gauges cannot resolve strain; list at least three", names.len()));
    }
    (gauges.len() == names.len() && names.len() >= 3).then_some(gauges)
}

fn checked(table: &Table, rows: [Vec<f64>; 3], gauges: usize) -> Option<StrainMatrix> {
    if rows.iter().any(|row| row.len() != gauges || row.iter().any(|weight| !weight.is_finite())) {
        table.fault(
            "matrix",
            format!(
                "`matrix` needs three rows (areal, gamma1, gamma2) of {gauges} numbers, one for each gauge"
            ),
        );
        return None;
    }
    Some(StrainMatrix(rows))
}

fn from_response(
    table: &Table,
    gauges: &[usize],
    channels: &[Channel],
    time: i64,
    areal: f64,
    shear: f64,
) -> Option<StrainMatrix> {
    let mut azimuths = Vec::new();
    for gauge in gauges.iter().map(|&index| &channels[index]) {
        match gauge.azimuth_at(time) {
            Some(azimuth) => azimuths.push(azimuth),
            None => table.fault(
                "gauges",
                format!("the gauge `{}` has no direction; add `azimuth` to its [[channel]]", gauge.id),
            ),
        }
    }
    let matrix = StrainMatrix::from_response(&azimuths, areal, shear);
    if matrix.is_none() && azimuths.len() == gauges.len() {
        let fault = format!(
            "gauges at azimuths {azimuths:?} cannot resolve strain; they must lie along three different axes \
             (azimuths 180° apart are one axis)"
        );
        table.fault("gauges", fault);
    }
    matrix.filter(|_| azimuths.len() == gauges.len())
}
