//! Arguments that several commands share.

use std::{ops::Range, path::PathBuf};

use lowrate_config::{Config, time::Clock};

use crate::{exit::usage, output};

/// The job file, read only by the commands that need it.
pub(crate) struct Job(pub(crate) PathBuf);

impl Job {
    pub(crate) fn load(&self) -> anyhow::Result<Config> {
        if !self.0.exists() {
            return Err(usage(format_args!(
                "there is no job file {}; give one with --pipeline FILE, or start an observatory with `pipeline init DIR`",
                self.0.display()
            )));
        }
        let config = Config::load(&self.0)?;
        config.warnings.iter().for_each(output::warning);
        Ok(config)
    }
}

/// An optional range of time.
#[derive(clap::Args, Clone, Debug, Default)]
pub(crate) struct Span {
    /// Start at this time, such as 2024-03-01 or 2024-03-01T12:30. It is observatory time unless it
    /// ends in Z or an offset
    #[arg(long, value_name = "T")]
    pub(crate) from: Option<String>,
    /// End just before this time. A date with no time of day includes that whole day
    #[arg(long, value_name = "T")]
    pub(crate) to: Option<String>,
}

impl Span {
    /// The seconds since 1970. An end that was not given lies beyond the years 1000 to 9999.
    pub(crate) fn resolve(&self, clock: Clock) -> anyhow::Result<Range<i64>> {
        let from = self.from.as_deref().map(|text| clock.parse(text)).transpose();
        let to = self.to.as_deref().map(|text| clock.parse_end(text)).transpose();
        let from =
            from.map_err(|error| usage(format_args!("--from: {error}")))?.unwrap_or(Clock::ALL_TIME.start);
        let to = to.map_err(|error| usage(format_args!("--to: {error}")))?.unwrap_or(Clock::ALL_TIME.end);
        if from >= to {
            return Err(usage(format_args!(
                "--from {} is not before --to {}",
                clock.format(from),
                clock.format(to)
            )));
        }
        Ok(from..to)
    }
}
