//! A `[[channel]]`, with its kind's rules worked in.

use std::{collections::BTreeMap, ops::RangeInclusive};

use lowrate_signal::{
    counter::{CounterRule, Reset, Scale},
    lowpass::Lowpass,
    median::{MedianRule, Rollover},
    slow::Quantity,
};
use serde::Serialize;

use crate::{
    counter,
    error::advice,
    kind::{CounterRange, Daily, Hourly, Kind, Values},
    table::Table,
    time::Clock,
};

/// The longest `interval`: a week.
const MAX_INTERVAL: u32 = 7 * 86_400;

/// A measured channel.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Channel {
    /// Its name in the store.
    pub id: String,
    /// The ids that it had before. The ledger's entries for them are its own.
    pub former_ids: Vec<String>,
    /// The name of its kind.
    pub kind: String,
    /// Its kind's number in the paper.
    pub item: Option<u16>,
    /// A name for people.
    pub title: Option<String>,
    /// The unit of its physical values.
    pub unit: String,
    /// Whether only changes of its values have meaning.
    pub relative: bool,
    /// Its name in the input.
    pub source: String,
    /// The least and greatest counts that are data.
    pub valid: Option<(f64, f64)>,
    /// Counts that mean no data.
    pub missing: Vec<f64>,
    /// The seconds between samples.
    pub interval: u32,
    /// Degrees clockwise from north.
    pub azimuth: Option<f64>,
    /// Its vote for an event.
    pub points: u8,
    /// Its constants in order of time. The first holds from the beginning.
    pub epochs: Vec<Epoch>,
    /// How its minute values are made.
    pub minute: MinuteRule,
    /// How its hourly values are made.
    pub hourly: HourlyRule,
    /// How its daily values are made.
    pub daily: DailyRule,
}

/// The constants of Y = a·X + b from some time on.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Epoch {
    /// When they come into force, in seconds since 1970.
    pub from: i64,
    /// The gain.
    pub a: f64,
    /// The bias.
    pub b: f64,
    /// A counter's range.
    pub scale: Option<Scale>,
}

impl Epoch {
    /// The physical value of a count.
    #[inline]
    pub fn calibrate(&self, count: f64) -> f64 {
        self.a * count + self.b
    }

    /// Where a sawtooth counter wraps.
    pub fn rollover(&self) -> Option<Rollover> {
        let Scale { zero, step, steps } = self.scale.filter(|scale| scale.steps > 0.0)?;
        let span = steps * step / self.a;
        Some(Rollover { middle: (zero - self.b) / self.a + span / 2.0, span })
    }
}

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

impl Channel {
    /// The constants in force at `time`.
    #[inline]
    pub fn epoch_at(&self, time: i64) -> &Epoch {
        &self.epochs[self.epochs[1..].partition_point(|epoch| epoch.from <= time)]
    }

    /// Its counting rule, if it is a counter.
    pub fn counter(&self) -> Option<&CounterRule> {
        match &self.hourly {
            HourlyRule::RunningTotal(rule) => Some(rule),
            _ => None,
        }
    }

    /// The id of its increments, if it is a counter.
    pub fn increment_id(&self) -> String {
        format!("{}.increment", self.id)
    }

    pub(crate) fn read(table: &Table, kinds: &BTreeMap<String, Kind>, clock: Clock) -> Option<Self> {
        let id = table.id("\"IWT.TILT.N\"");
        let kind_name: String = table.required("kind", "\"tilt\" or \"generic\"").unwrap_or("generic".into());
        if !kinds.contains_key(&kind_name) {
            let names: Vec<&str> = kinds.keys().map(String::as_str).collect();
            let advice = advice(&kind_name, &names);
            table.fault(
                "kind",
                format!("unknown kind `{kind_name}`; {advice} (or define [kind.{kind_name}])"),
            );
        }
        let kind = kinds.get(&kind_name).cloned().unwrap_or_default().changed_by(table);
        counter::check_keys(table, &kind);
        let interval = table.within("interval", 1, MAX_INTERVAL).unwrap_or(1);
        // Tips come at any time, so each minute may hold some.
        let interval = if kind.logs_tips() { 60 } else { interval };
        let ordered = |[low, high]: &[f64; 2]| low <= high;
        let source = table.get("source");
        let channel = Self {
            id: id.clone().unwrap_or_default(),
            former_ids: table.get("former_ids").unwrap_or_default(),
            kind: kind_name,
            item: kind.item,
            title: table.get("title"),
            unit: kind.unit.clone(),
            relative: kind.values == Values::Relative,
            source: source.or(id.clone()).unwrap_or_default(),
            valid: table.get_if("valid", "the least count, then the greatest", ordered).map(Into::into),
            missing: table.get("missing").unwrap_or_default(),
            interval,
            azimuth: table.within("azimuth", -360.0, 720.0),
            points: table.within("points", 0, 8).unwrap_or(0),
            epochs: read_epochs(table, &kind, clock),
            minute: minute_rule(&kind, interval),
            hourly: hourly_rule(&kind, interval, clock),
            daily: daily_rule(&kind),
        };
        if channel.points > 0
            && (channel.counter().is_some() || !matches!(channel.minute, MinuteRule::Median(_)))
        {
            table.fault("points", "a counter or a slow channel cannot vote for an event; remove `points`");
        }
        id.map(|_| channel)
    }
}

fn minute_rule(kind: &Kind, interval: u32) -> MinuteRule {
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
    } else {
        MinuteRule::Placed { quantity, reach: (kind.join_intervals * f64::from(interval)) as i64 }
    }
}

fn lowpass(kind: &Kind, period: f64, bridge: usize) -> Lowpass {
    let Kind { padding_periods, margin_periods, edges, .. } = *kind;
    Lowpass { period, bridge, padding_periods, margin_periods, edges }
}

fn hourly_rule(kind: &Kind, interval: u32, clock: Clock) -> HourlyRule {
    match kind.hourly {
        Hourly::OnHour => HourlyRule::OnHour,
        Hourly::Lowpass => {
            HourlyRule::Lowpass(lowpass(kind, 60.0 * kind.hourly_cutoff_hours, kind.bridge_minutes))
        }
        Hourly::RunningTotal => HourlyRule::RunningTotal(counter::rule(kind, interval, clock)),
    }
}

fn daily_rule(kind: &Kind) -> DailyRule {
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

/// The channel's own constants, then those of its epochs. An epoch keeps what it does not give.
fn read_epochs(channel: &Table, kind: &Kind, clock: Clock) -> Vec<Epoch> {
    let gain = |table: &Table| table.get_if("a", "a finite number other than 0", |a: &f64| a.is_normal());
    let (mut a, mut b) = (gain(channel).unwrap_or(1.0), channel.number("b").unwrap_or(0.0));
    let mut given = channel.tables("epoch", |table| {
        table.need("from", "2024-03-05T00:00:00Z");
        let constants = (gain(table), table.number("b"), CounterRange::default().changed_by(table));
        Some((table.time("from", clock)?, table.place("from"), constants))
    });
    given.sort_by_key(|(from, ..)| *from);
    for pair in given.windows(2).filter(|pair| pair[0].0 == pair[1].0) {
        let (first, second, time) =
            (channel.line(pair[0].1), channel.line(pair[1].1), clock.format(pair[0].0));
        let fault = format!(
            "the epochs on lines {first} and {second} both begin at {time}; remove one or change its `from`"
        );
        channel.fault_at(pair[1].1, fault);
    }
    let mut range = kind.range;
    let mut epochs = vec![Epoch { from: i64::MIN, a, b, scale: counter::scale(channel, kind, range, a, b) }];
    for (from, _, (new_a, new_b, new)) in given {
        (a, b) = (new_a.unwrap_or(a), new_b.unwrap_or(b));
        range = CounterRange {
            zero: new.zero.or(range.zero),
            step: new.step.or(range.step),
            steps: new.steps.or(range.steps),
        };
        epochs.push(Epoch { from, a, b, scale: counter::scale(channel, kind, range, a, b) });
    }
    epochs
}
