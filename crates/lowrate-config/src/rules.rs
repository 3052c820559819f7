//! The rules that make a channel's minute, hourly and daily values, as its kind and its interval select them.

use std::ops::RangeInclusive;

use lowrate_signal::{
    counter::{CounterRule, Reset},
    lowpass::Lowpass,
    median::MedianRule,
    slow::Quantity,
};
use serde::Serialize;

use crate::{
    counter,
    kind::{DAY, Daily, Hourly, Kind},
    time::Clock,
};

/// How minute values come from samples.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub enum MinuteRule {
    /// The median of a window.
    Median(MedianRule),
    /// Each sample goes to its minute.
    Placed {
        /// What the samples are.
        quantity: Quantity,
        /// The most seconds between samples that are joined.
        reach: i64,
    },
}

/// How hourly values come from minute values.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub enum HourlyRule {
    /// The value on the hour.
    OnHour,
    /// The filtered value on the hour.
    Lowpass(Lowpass),
    /// A counter's total.
    RunningTotal(CounterRule),
}

/// How daily values come from hourly values.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub enum DailyRule {
    /// The value at midnight.
    Midnight,
    /// The mean of some of the date's hours.
    Mean {
        /// The hours.
        hours: RangeInclusive<usize>,
        /// The share of them that a value needs.
        min_coverage: f64,
    },
    /// The filtered value at midnight.
    Lowpass(Lowpass),
}

pub(crate) fn minute(kind: &Kind, interval: u32) -> MinuteRule {
    if kind.logs_tips() {
        return MinuteRule::Placed { quantity: Quantity::Tips, reach: 0 };
    }
    let quantity = match (kind.hourly, kind.reset) {
        (Hourly::RunningTotal, Reset::EachSample) => Quantity::Amount,
        (Hourly::RunningTotal, _) => Quantity::Reading,
        _ => Quantity::Level,
    };
    if interval < kind.slow_interval && quantity != Quantity::Amount {
        MinuteRule::Median(MedianRule { window: kind.median_window, min_fraction: kind.median_min_fraction })
    } else if interval >= DAY {
        MinuteRule::Placed { quantity, reach: 0 }
    } else {
        MinuteRule::Placed { quantity, reach: (kind.join_intervals * f64::from(interval)) as i64 }
    }
}

fn lowpass(kind: &Kind, period: f64, bridge: usize) -> Lowpass {
    let Kind { padding_periods, margin_periods, edges, .. } = *kind;
    Lowpass { period, bridge, padding_periods, margin_periods, edges }
}

pub(crate) fn hourly(kind: &Kind, interval: u32, clock: Clock) -> HourlyRule {
    match kind.hourly {
        Hourly::OnHour => HourlyRule::OnHour,
        Hourly::Lowpass => {
            HourlyRule::Lowpass(lowpass(kind, 60.0 * kind.hourly_cutoff_hours, kind.bridge_minutes))
        }
        Hourly::RunningTotal => HourlyRule::RunningTotal(counter::rule(kind, interval, clock)),
    }
}

pub(crate) fn daily(kind: &Kind) -> DailyRule {
    match (kind.daily, kind.hourly) {
        (Some(Daily::Midnight), _) | (None, Hourly::RunningTotal) => DailyRule::Midnight,
        (Some(Daily::Lowpass), _) => {
            DailyRule::Lowpass(lowpass(kind, kind.daily_cutoff_hours, kind.bridge_hours))
        }
        _ => DailyRule::Mean {
            hours: kind.mean_hours[0]..=kind.mean_hours[1],
            min_coverage: kind.min_coverage,
        },
    }
}
