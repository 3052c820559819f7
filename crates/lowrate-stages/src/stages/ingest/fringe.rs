//! Seconds of fast channels whose samples come in more than one file.
//!
//! The samples of a second that is still incomplete stay in the day's footer, so that its median is the same
//! whichever file comes first.

use std::collections::BTreeMap;

use lowrate_formats::Fringe;
use lowrate_signal::median::lower_median;
use serde::{Deserialize, Serialize};

/// The samples seen of one second, by their place in it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Unfinished {
    expected: u32,
    samples: BTreeMap<u32, f64>,
    /// Whether the stored count of this second was made from fewer samples than expected.
    #[serde(skip)]
    pub(super) provisional: bool,
    /// Whether any of the samples come from a new delivery.
    #[serde(skip)]
    pub(super) is_new: bool,
}

impl Unfinished {
    pub(super) fn add(&mut self, fringe: &Fringe, is_new: bool) {
        if self.expected != fringe.expected {
            (self.expected, self.samples) = (fringe.expected, BTreeMap::new());
        }
        for &(place, count) in &fringe.samples {
            if is_new || !self.provisional || !self.samples.contains_key(&place) {
                self.samples.insert(place, count);
            }
        }
        self.is_new |= is_new;
    }

    pub(super) fn is_whole(&self) -> bool {
        self.samples.len() >= self.expected as usize
    }

    pub(super) fn median(&self) -> Option<f64> {
        lower_median(&mut self.samples.values().copied().collect::<Vec<_>>())
    }
}

/// By input name, then by second.
pub(super) type Fringes = BTreeMap<String, BTreeMap<i64, Unfinished>>;

/// The state entry of a day's footer.
pub(super) fn to_state(fringes: &Fringes) -> String {
    serde_json::to_string(fringes).expect("counts are finite")
}

pub(super) fn from_state(state: &str) -> Fringes {
    let mut fringes: Fringes = serde_json::from_str(state).unwrap_or_default();
    fringes.values_mut().flat_map(BTreeMap::values_mut).for_each(|second| second.provisional = true);
    fringes
}
