//! What a file holds, for people who have not configured it yet.

use std::{collections::HashMap, io, path::Path, sync::Arc};

use lowrate_config::{Format, Source};
use lowrate_signal::CountType;

use crate::{
    readers::scan,
    report::Report,
    scan::{Context, Facts, Proposal, Purpose, Receiver, Record, Rows, Values},
    seconds::FAST,
    time::{rate, stamp::SECOND},
};

/// What loggers write for no data.
const SENTINELS: [f64; 24] = [
    -99.0,
    -99.9,
    -99.99,
    -999.0,
    -999.9,
    -999.99,
    999.9,
    999.99,
    -6999.0,
    -7999.0,
    7999.0,
    -9999.0,
    9999.0,
    -9999.9,
    9999.9,
    -99999.0,
    99999.0,
    -999_999.0,
    999_999.0,
    32767.0,
    -32768.0,
    65535.0,
    2_147_483_647.0,
    -2_147_483_648.0,
];
/// The most stretches of one input that are told apart.
const MAX_SPANS: usize = 1 << 16;

/// A file's content.
#[derive(Clone, Debug)]
pub struct Survey {
    /// Its format, if it was recognised.
    pub format: Option<Format>,
    /// Its form for people, as "Campbell TOA5, gzipped".
    pub form: String,
    /// Whether its times carry no zone, and were taken to be in the source's.
    pub local_times: bool,
    /// Its series, in the file's order.
    pub inputs: Vec<InputSurvey>,
    /// Its columns and channels that hold text.
    pub textual: Vec<String>,
    /// The settings that it was read with beyond the source's, or that it settles.
    pub proposal: Proposal,
    /// Whether it needs a setting, which its damage names, and was read with a guess at that.
    pub guessed: bool,
    /// What is wrong with it.
    pub report: Report,
}

/// One series of a file. Times are in nanoseconds since 1970.
#[derive(Clone, Debug)]
pub struct InputSurvey {
    /// Its name.
    pub name: String,
    /// Its unit, where the file gives one.
    pub unit: Option<String>,
    /// What one count is in that unit, where the file says.
    pub gain: Option<f64>,
    /// The type of its counts.
    pub count_type: CountType,
    /// How many samples it has.
    pub samples: u64,
    /// Its usual samples a second; `None` with under two samples.
    pub rate: Option<f64>,
    /// Whether most of its samples are that far apart.
    pub regular: bool,
    /// The first and last time of each stretch with no gap, in order.
    pub spans: Vec<(i64, i64)>,
    /// Its least and greatest count that is not in `no_data`.
    pub range: Option<(f64, f64)>,
    /// The sum of all its counts.
    pub sum: f64,
    /// Counts that likely mean no data.
    pub no_data: Vec<f64>,
    /// How often a count was above, and below, the one before.
    pub rises: u64,
    /// See `rises`.
    pub falls: u64,
}

impl InputSurvey {
    /// The times of its first and last sample.
    pub fn span(&self) -> Option<(i64, i64)> {
        Some((self.spans.first()?.0, self.spans.last()?.1))
    }

    /// Whether it is reduced to a median a second before it is stored.
    pub fn is_fast(&self) -> bool {
        self.rate.is_some_and(|rate| rate > FAST)
    }
}

/// A series so far.
struct Tally {
    survey: InputSurvey,
    /// The least and greatest count that is no sentinel.
    range: (f64, f64),
    last: f64,
    /// The samples that came at the usual step.
    in_step: u64,
}

#[derive(Default)]
struct Surveyor {
    tallies: Vec<Tally>,
    index: HashMap<Arc<str>, usize>,
}

impl Tally {
    fn count(&mut self, count_type: CountType, values: impl Iterator<Item = f64>) {
        let survey = &mut self.survey;
        survey.count_type = survey.count_type.max(count_type);
        for value in values.filter(|value| value.is_finite()) {
            (survey.samples, survey.sum) = (survey.samples + 1, survey.sum + value);
            if !(self.range.0..=self.range.1).contains(&value) {
                if SENTINELS.contains(&value) || value.abs() >= 1e30 {
                    if !survey.no_data.contains(&value) && survey.no_data.len() < SENTINELS.len() {
                        survey.no_data.push(value);
                    }
                    continue;
                }
                self.range = (self.range.0.min(value), self.range.1.max(value));
            }
            survey.rises += u64::from(value > self.last);
            survey.falls += u64::from(value < self.last);
            self.last = value;
        }
    }

    /// The longest step that is no gap.
    fn longest_step(&self) -> i64 {
        self.survey.rate.map_or(0, |rate| (1.5e9 / rate) as i64)
    }

    fn cover(&mut self, first: i64, last: i64) {
        let (longest_step, full) = (self.longest_step(), self.survey.spans.len() >= MAX_SPANS);
        match self.survey.spans.last_mut() {
            Some(span) if full || (span.0..=span.1.saturating_add(longest_step)).contains(&first) => {
                *span = (span.0.min(first), span.1.max(last));
            }
            _ => self.survey.spans.push((first, last)),
        }
    }

    fn finish(mut self) -> InputSurvey {
        let mut spans = std::mem::take(&mut self.survey.spans);
        spans.sort();
        spans.into_iter().for_each(|(first, last)| self.cover(first, last));
        let (survey, (low, high)) = (&mut self.survey, self.range);
        // A count that the series merely passes through, or ends near, is data.
        let is_far = |&count: &f64| {
            // 999.9 may be a pressure, and -99 a tilt.
            let margin = if count.abs() < 1e4 {
                (high - low).max(count.abs() / 5.0)
            } else {
                (high - low) / 4.0 + 1000.0
            };
            low > high || count < low - margin || count > high + margin
        };
        let (far, near): (Vec<f64>, Vec<f64>) = survey.no_data.iter().copied().partition(is_far);
        let (low, high) =
            near.iter().fold((low, high), |(low, high), &value| (low.min(value), high.max(value)));
        (survey.no_data, survey.range) = (far, (low <= high).then_some((low, high)));
        survey.regular = 2 * (self.in_step + 1) >= survey.samples;
        self.survey
    }
}

impl Surveyor {
    fn tally(&mut self, name: &Arc<str>) -> &mut Tally {
        let index = *self.index.entry(name.clone()).or_insert(self.tallies.len());
        if index == self.tallies.len() {
            let survey = InputSurvey {
                name: name.to_string(),
                unit: None,
                gain: None,
                count_type: CountType::U16,
                samples: 0,
                rate: None,
                regular: true,
                spans: Vec::new(),
                range: None,
                sum: 0.0,
                no_data: Vec::new(),
                rises: 0,
                falls: 0,
            };
            self.tallies.push(Tally {
                survey,
                range: (f64::INFINITY, f64::NEG_INFINITY),
                last: f64::NAN,
                in_step: 0,
            });
        }
        &mut self.tallies[index]
    }
}

impl Receiver for Surveyor {
    fn record(&mut self, record: Record) -> io::Result<()> {
        let (tally, len) = (self.tally(record.name), record.values.len());
        tally.survey.rate.get_or_insert(record.rate);
        tally.in_step += len as u64;
        tally.cover(record.start, record.time(len - 1));
        match record.values {
            Values::I32(values) => tally.count(CountType::I32, values.iter().map(|&value| value.into())),
            Values::F64(values) => tally.count(CountType::F64, values.iter().copied()),
        }
        Ok(())
    }

    fn rows(&mut self, Rows { times, columns }: Rows) -> io::Result<()> {
        for column in columns {
            let (tally, (mut times, values)) = (self.tally(&column.name), column.samples(&times));
            tally.count(column.counts.count_type(), values.into_iter());
            times.sort();
            tally.survey.rate = tally.survey.rate.or_else(|| rate::usual_step(&times).map(rate::rate_of));
            let step = tally.survey.rate.map_or(SECOND, |rate| (1e9 / rate) as i64);
            let in_step = |pair: &&[i64]| pair[1] == pair[0] || (pair[1] - pair[0] - step).abs() <= step / 4;
            tally.in_step += times.windows(2).filter(in_step).count() as u64;
            times.into_iter().for_each(|time| tally.cover(time, time));
        }
        Ok(())
    }
}

/// Reads a whole file to say what it holds. `now` is the clock, in seconds since 1970.
pub fn survey(path: &Path, source: &Source, now: i64) -> Survey {
    let pass = |source: &Source| {
        let mut surveyor = Surveyor::default();
        let context = Context { source, now, configured: &|_| false };
        // The surveyor never fails.
        let (report, facts) = scan(path, context, Purpose::Survey, &mut surveyor).unwrap_or_default();
        (surveyor, report, facts)
    };
    let (mut surveyor, mut report, mut facts) = pass(source);
    let mut guessed = false;
    // A file can leave open its header, its dates and its decimals.
    for _ in 0..3 {
        let Some(source) = facts.retry.take() else { break };
        let (mut damage, mut proposal) = (report.damage, facts.proposal);
        guessed |= !damage.is_empty();
        (surveyor, report, facts) = pass(&source);
        report.damage.retain(|place| !damage.contains(place));
        damage.append(&mut report.damage);
        proposal.time_format = proposal.time_format.or(facts.proposal.time_format);
        proposal.channel_column = proposal.channel_column.or(facts.proposal.channel_column);
        (report.damage, facts.proposal) = (damage, proposal);
    }
    // A column that begins with words is a series if numbers follow.
    let rows = surveyor.tallies.iter().map(|tally| tally.survey.samples).max().unwrap_or(0);
    let numeric = |name: &String| {
        surveyor.index.get(name.as_str()).is_some_and(|&at| 4 * surveyor.tallies[at].survey.samples > rows)
    };
    facts.textual.retain(|name| !numeric(name));
    let inputs =
        surveyor.tallies.into_iter().map(Tally::finish).filter(|input| !facts.textual.contains(&input.name));
    let described = |input: InputSurvey| InputSurvey {
        unit: facts.units.get(input.name.as_str()).cloned(),
        gain: facts.gains.get(input.name.as_str()).copied(),
        ..input
    };
    let inputs = inputs.map(described).collect();
    let Facts { format, form, local_times, textual, proposal, .. } = facts;
    Survey { format, form, local_times, inputs, textual, proposal, guessed, report }
}
