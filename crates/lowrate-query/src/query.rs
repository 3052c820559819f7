//! What is asked for.

use std::{collections::HashSet, ops::Range};

use lowrate_config::{Config, Origin, SeriesInfo, time::Clock};
use lowrate_stages::Level;

use crate::{
    Channel, Error, Result, Table, Tiltmeter, Version,
    channel::{Tensor, strainmeter_of},
    select,
    table::LevelReader,
};

/// Which channels are wanted, at which level and times, and in which directions.
///
/// Times are seconds since 1970; `config.observatory.clock` reads them from text.
#[derive(Clone, Debug)]
#[must_use]
pub struct Query {
    level: Level,
    names: Vec<String>,
    groups: Vec<String>,
    span: Range<i64>,
    version: Version,
    azimuths: Vec<f64>,
    principal: bool,
    reference: Option<i64>,
}

impl Query {
    /// A query for all times at `level`, with no channel yet.
    pub fn new(level: Level) -> Self {
        Self {
            level,
            names: Vec::new(),
            groups: Vec::new(),
            span: Clock::ALL_TIME,
            version: Version::Stored,
            azimuths: Vec::new(),
            principal: false,
            reference: None,
        }
    }

    /// Adds channels by their ids, by globs, or by the id of their tiltmeter or strainmeter.
    pub fn channels(mut self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.names.extend(names.into_iter().map(Into::into));
        self
    }

    /// Adds the channels of groups. They come before those added by name.
    pub fn groups(mut self, ids: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.groups.extend(ids.into_iter().map(Into::into));
        self
    }

    /// Keeps the times in `span`. An end at `i64::MIN` or `i64::MAX` is left open.
    pub fn span(self, span: Range<i64>) -> Self {
        let [start, end] =
            [span.start, span.end].map(|time| time.clamp(Clock::ALL_TIME.start, Clock::ALL_TIME.end));
        Self { span: start..end, ..self }
    }

    /// Gives the values as they would be with an empty ledger.
    pub fn unedited(self) -> Self {
        Self { version: Version::UNEDITED, ..self }
    }

    /// Replaces the channels of each tiltmeter and strainmeter by its tilt or extension along `azimuths`.
    ///
    /// Azimuths are degrees clockwise from north. The new channels are named like `YST.az45`.
    pub fn along(mut self, azimuths: impl IntoIterator<Item = f64>) -> Self {
        self.azimuths.extend(azimuths);
        self
    }

    /// Replaces the channels of each strainmeter by `.e1`, `.e2` and `.e1_azimuth`: the principal strains of the
    /// change since `reference`, or else since the first time at which each strainmeter has a value.
    pub fn principal(self, reference: Option<i64>) -> Self {
        Self { principal: true, reference, ..self }
    }

    /// Checks the query against the observatory, and finds the times that the store has for it.
    pub fn open<'a>(&self, config: &'a Config) -> Result<Table<'a>> {
        let observatory = &config.observatory;
        let selected = self.selected(config)?;
        let source = LevelReader::open(config, self.level, self.version.clone(), self.span.clone())?;
        let tiltmeters = if self.azimuths.is_empty() { Vec::new() } else { Tiltmeter::all(observatory) };
        let tensors = selected.iter().filter_map(|info| strainmeter_of(observatory, info));
        let reference =
            self.principal.then(|| self.find_reference(&source, tensors.collect())).transpose()?;

        // 405° and -315° are named as 45° is. Adding 0 turns -0 into 0.
        let azimuths: Vec<f64> =
            self.azimuths.iter().map(|azimuth| azimuth.rem_euclid(360.0) + 0.0).collect();
        let mut channels = Vec::new();
        for info in selected {
            match strainmeter_of(observatory, info).filter(|_| self.principal || !azimuths.is_empty()) {
                Some((meter, tensor)) => {
                    channels.extend(azimuths.iter().map(|&to| Channel::strain_along(observatory, meter, to)));
                    if let Some(time) = reference {
                        check_reference(&source, tensor, time)?;
                        channels.extend(Channel::principal(observatory, meter, time));
                    }
                }
                None if Tiltmeter::is_tilt(info) && !azimuths.is_empty() => {
                    let meter = tiltmeters
                        .iter()
                        .find(|meter| meter.has(&info.id))
                        .ok_or_else(|| Tiltmeter::lacking(info))?;
                    channels.extend(azimuths.iter().map(|&to| Channel::tilt_along(observatory, meter, to)));
                }
                None => channels.push(Channel::stored(observatory, info)),
            }
        }
        let mut seen = HashSet::new();
        channels.retain(|channel| seen.insert((channel.id.clone(), channel.measured.clone())));
        Table::new(source, channels, reference)
    }

    fn selected<'a>(&self, config: &'a Config) -> Result<Vec<&'a SeriesInfo>> {
        let refuse = |why: String| Err(Error::Request(why));
        let mut selected = select(&config.observatory, &self.names, &self.groups)?;
        if self.level < Level::Hourly {
            let is_increment = |info: &&SeriesInfo| matches!(info.origin, Origin::Increment(_));
            let alone = selected.iter().all(is_increment);
            let mut increments =
                selected.extract_if(.., |info| is_increment(info)).collect::<Vec<_>>().into_iter();
            if let Some(info) = increments.find(|info| alone || self.names.contains(&info.id)) {
                return refuse(format!("`{}` has hourly and daily values only", info.id));
            }
        }
        let has_strain = || selected.iter().any(|info| strainmeter_of(&config.observatory, info).is_some());
        if selected.is_empty() {
            refuse("no channel is selected; name some, or a group, or '*' for all".into())
        } else if let Some(azimuth) = self.azimuths.iter().find(|azimuth| !azimuth.is_finite()) {
            refuse(format!("{azimuth} is not an azimuth; give degrees clockwise from north"))
        } else if self.principal && !has_strain() {
            refuse("principal strains need a channel of a strainmeter, and none is selected".into())
        } else if !self.azimuths.is_empty()
            && !has_strain()
            && !selected.iter().any(|info| Tiltmeter::is_tilt(info))
        {
            refuse("only tilt and strain can be rotated, and neither is selected".into())
        } else {
            Ok(selected)
        }
    }

    fn find_reference(&self, source: &LevelReader, tensors: Vec<(&str, Tensor)>) -> Result<i64> {
        let observatory = &source.config.observatory;
        if let Some(time) = self.reference {
            let known = time.clamp(Clock::ALL_TIME.start, Clock::ALL_TIME.end);
            let next = self.level.grid(observatory.clock, known..known).start;
            if next == time {
                return Ok(time);
            }
            return Err(Error::Request(format!(
                "the reference {} is not the time of one of the {} values; the next is {}",
                observatory.clock.format(time),
                source.level_name(),
                observatory.clock.format(next)
            )));
        }
        let areal: Vec<Channel> =
            tensors.iter().map(|(_, tensor)| Channel::stored(observatory, tensor[0])).collect();
        source.first_common(&areal)?.ok_or_else(|| {
            Error::store("there is no reference for principal strains: at no time in the range has each strainmeter a value")
        })
    }
}

/// Refuses a reference at which a strainmeter has no value.
fn check_reference(source: &LevelReader, tensor: Tensor, time: i64) -> Result<()> {
    let observatory = &source.config.observatory;
    for info in tensor {
        if source.read(&Channel::stored(observatory, info), time..time + 1)?.values[0].is_nan() {
            return Err(Error::Request(format!(
                "`{}` has no {} value at the reference {}; choose another time",
                info.id,
                source.level_name(),
                observatory.clock.format(time)
            )));
        }
    }
    Ok(())
}
