//! The `[editing]` and `[suggest]` tables.

use lowrate_signal::suggest::Criteria;
use serde::Serialize;

use crate::table::Table;

/// The most values that an edit may fit or fill.
pub const MAX_WINDOW: usize = 10_000;

/// The limits of edits at one level, in values.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Limits {
    /// The most that are forecast in an offset.
    pub extrapolated: usize,
    /// The most that are interpolated in a gap.
    pub interpolated: usize,
    /// How many are fitted before a gap.
    pub before: usize,
    /// How many are fitted after a gap.
    pub after: usize,
}

/// The `[editing]` and `[suggest]` tables. Each field is the key of the same name.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct EditingRules {
    /// `[editing.minute]`, `[editing.hourly]` and `[editing.daily]`.
    pub limits: [Limits; 3],
    /// How many values before an offset its forecast looks at.
    pub history: usize,
    /// The forecast's order, as a share of the values present.
    pub order_fraction: f64,
    /// The values that a forecast needs for each that it makes.
    pub history_ratio: usize,
    /// The degree of a gap's polynomial.
    pub degree: usize,
    /// The values that a fill needs before the gap.
    pub min_before: usize,
    /// The values that a fill needs after the gap.
    pub min_after: usize,
    /// `[suggest]`.
    pub suggest: Criteria,
}

impl Default for EditingRules {
    fn default() -> Self {
        let limits =
            |extrapolated, interpolated, before, after| Limits { extrapolated, interpolated, before, after };
        Self {
            limits: [limits(8, 100, 100, 100), limits(5, 5, 10, 5), limits(3, 5, 10, 5)],
            history: 300,
            order_fraction: 0.1,
            history_ratio: 10,
            degree: 5,
            min_before: 5,
            min_after: 1,
            suggest: Criteria::default(),
        }
    }
}

pub(crate) fn read(root: &Table) -> EditingRules {
    let suggest = root.table("suggest", read_criteria).unwrap_or_default();
    EditingRules { suggest, ..root.table("editing", read_editing).unwrap_or_default() }
}

fn read_criteria(table: &Table) -> Criteria {
    let usual = Criteria::default();
    let ratio = |key| table.within(key, 2.0, 1e9);
    Criteria {
        trigger_ratio: ratio("trigger_ratio").unwrap_or(usual.trigger_ratio),
        step_ratio: ratio("step_ratio").unwrap_or(usual.step_ratio),
        disturbed_ratio: ratio("disturbed_ratio").unwrap_or(usual.disturbed_ratio),
        min_counts: table.within("min_counts", 0.0, 1e9).unwrap_or(usual.min_counts),
        settle_samples: table.within("settle_samples", 0, 120).unwrap_or(usual.settle_samples),
        stuck_samples: table.within("stuck_samples", 3, 1440).unwrap_or(usual.stuck_samples),
    }
}

fn read_editing(table: &Table) -> EditingRules {
    let usual = EditingRules::default();
    let [minute, hourly, daily] = usual.limits;
    let limits = [("minute", minute), ("hourly", hourly), ("daily", daily)]
        .map(|(level, usual)| table.table(level, |table| read_limits(table, usual)).unwrap_or(usual));
    EditingRules {
        limits,
        history: table.within("history", 2, MAX_WINDOW).unwrap_or(usual.history),
        order_fraction: table.within("order_fraction", 0.0, 0.5).unwrap_or(usual.order_fraction),
        history_ratio: table.within("history_ratio", 1, MAX_WINDOW).unwrap_or(usual.history_ratio),
        degree: table.within("degree", 0, 12).unwrap_or(usual.degree),
        min_before: table.within("min_before", 1, MAX_WINDOW).unwrap_or(usual.min_before),
        min_after: table.within("min_after", 1, MAX_WINDOW).unwrap_or(usual.min_after),
        ..usual
    }
}

fn read_limits(table: &Table, usual: Limits) -> Limits {
    Limits {
        extrapolated: table.within("extrapolated", 0, MAX_WINDOW).unwrap_or(usual.extrapolated),
        interpolated: table.within("interpolated", 0, MAX_WINDOW).unwrap_or(usual.interpolated),
        before: table.within("before", 1, MAX_WINDOW).unwrap_or(usual.before),
        after: table.within("after", 1, MAX_WINDOW).unwrap_or(usual.after),
    }
}
