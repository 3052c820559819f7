//! The choice of channels, level and times that `export` and `plot` share.

use lowrate_config::Config;
use lowrate_query::{Error, Level, Query, Table, Version};

use crate::{exit::usage, options::Span, output};

#[derive(Clone, Copy, clap::ValueEnum)]
enum LevelName {
    Second,
    Minute,
    Hourly,
    Daily,
}

#[derive(clap::Args)]
pub(super) struct Selection {
    /// Channel ids, patterns such as 'IWT.*', or the id of a tiltmeter or strainmeter
    #[arg(value_name = "CHANNEL")]
    pub(super) channels: Vec<String>,
    /// Select the channels of this group. You can repeat this option
    #[arg(long = "group", value_name = "G")]
    pub(super) groups: Vec<String>,
    /// The spacing of the values
    #[arg(long, value_enum)]
    level: Option<LevelName>,
    #[command(flatten)]
    pub(super) span: Span,
    /// Use the values as they were before any edit
    #[arg(long)]
    pub(super) unedited: bool,
    /// Use corrected values, from which the tide and the response to air pressure and rain are removed. They are hourly or daily
    #[arg(long, conflicts_with = "unedited")]
    pub(super) corrected: bool,
    /// Also give the two parts that the correction removed, as CHANNEL.tide and CHANNEL.response
    #[arg(long, requires = "corrected", conflicts_with = "principal")]
    pub(super) parts: bool,
    /// Rotate tilt and strain to these directions, in degrees clockwise from north
    #[arg(long = "azimuth", value_name = "DEG", value_delimiter = ',', allow_hyphen_values = true)]
    azimuths: Vec<f64>,
    /// Give the principal strains of the change since --reference
    #[arg(long)]
    pub(super) principal: bool,
    /// The time from which principal strains are measured [default: the time of the first value]
    #[arg(long, value_name = "T")]
    pub(super) reference: Option<String>,
}

impl Selection {
    /// The level, if one was given.
    pub(super) fn level(&self) -> Option<Level> {
        self.level.map(|name| match name {
            LevelName::Second => Level::Second,
            LevelName::Minute => Level::Minute,
            LevelName::Hourly => Level::Hourly,
            LevelName::Daily => Level::Daily,
        })
    }

    pub(super) fn version(&self) -> Version {
        if self.unedited { Version::UNEDITED } else { Version::Stored }
    }

    pub(super) fn reference(&self, config: &Config) -> anyhow::Result<Option<i64>> {
        let time = self.reference.as_deref().map(|text| config.observatory.clock.parse(text)).transpose();
        time.map_err(|error| usage(format_args!("--reference: {error}")))
    }

    /// The query for its edited values at `level`, with no channel yet.
    pub(super) fn query(&self, config: &Config, level: Level) -> anyhow::Result<Query> {
        let query =
            Query::new(level).span(self.span.resolve(config.observatory.clock)?).along(self.azimuths.clone());
        match (self.principal, self.reference(config)?) {
            (true, reference) => Ok(query.principal(reference)),
            (false, None) => Ok(query),
            (false, Some(_)) => Err(usage("--reference is for principal strains; add --principal")),
        }
    }

    /// `query`, for corrected values if those were asked for.
    pub(super) fn correcting(&self, query: Query) -> Query {
        match (self.corrected, self.parts) {
            (false, _) => query,
            (true, false) => query.corrected(),
            (true, true) => query.corrected_with_parts(),
        }
    }

    /// Opens `query`, unedited or corrected if that was asked for, and passes on its warnings.
    pub(super) fn open<'a>(&self, config: &'a Config, query: Query) -> anyhow::Result<Table<'a>> {
        let query = self.correcting(query);
        let table = if self.unedited { query.unedited() } else { query }.open(config).map_err(failed)?;
        table.warnings().iter().for_each(output::warning);
        Ok(table)
    }
}

/// Gives a request that cannot be met the exit status of bad usage.
pub(super) fn failed(error: Error) -> anyhow::Error {
    match error {
        Error::Request(why) => usage(why),
        other => other.into(),
    }
}
