//! The arguments of `pipeline edit`.

use std::{path::PathBuf, str::FromStr};

use clap::builder::{PossibleValuesParser, TypedValueParser};
use lowrate_edit::{Fill, Kind, Level, Side};

use crate::options::Span;

const EXAMPLES: &str = "\
Examples:
  pipeline edit suggest --group IWT               what the criteria propose since the last review
  pipeline edit accept 578757e1-4db2deb --apply   take one, and remake the values at once
  pipeline edit offset IWT.TILT.N --from 2024-03-01T11:09 --to 2024-03-01T11:13 --dry-run
  pipeline edit gap IWT.TILT.N --from 2024-02-28T23:00 --to 2024-02-28T23:40 --note \"line down\"
  pipeline edit review IWT --to 2024-03-02        record that the week has been looked at
  pipeline edit list
  pipeline edit undo 2";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    #[command(subcommand)]
    pub(super) action: Action,
    /// Print the result as JSON
    #[arg(long, global = true)]
    pub(super) json: bool,
}

#[derive(clap::Subcommand)]
pub(super) enum Action {
    /// Take a jump out: forecast the values in the range, and move those on one side of it
    #[command(
        after_help = "Example:\n  pipeline edit offset IWT.TILT.N --from 2024-03-01T11:09 --to 2024-03-01T11:13"
    )]
    Offset {
        #[command(flatten)]
        place: Place,
        /// The size of the jump, in the channel's unit: the later level less the earlier one [default: estimated]
        #[arg(long, value_name = "X", allow_hyphen_values = true)]
        amount: Option<f64>,
        /// The values that are moved; choose `before` when today's reading is the right one
        #[arg(long, default_value = "after", value_parser = one_of::<Side>(&["after", "before"]))]
        side: Side,
        #[command(flatten)]
        how: Entering,
    },
    /// Take a drift out: subtract a ramp that grows from 0 at --from to the drift at --to
    #[command(
        after_help = "Example:\n  pipeline edit drift WELL.LEVEL --from 2024-03-01 --to 2024-06-03T10:30 --reading 12.34"
    )]
    Drift {
        /// A measured channel
        channel: String,
        /// When the sensor was last right: RFC 3339, or observatory time if it has no offset
        #[arg(long, value_name = "T")]
        from: String,
        /// When the drift was measured; a bare date means the end of that day
        #[arg(long, value_name = "T")]
        to: String,
        #[command(flatten)]
        size: DriftSize,
        /// Go on subtracting the drift after --to, since the sensor was not reset
        #[arg(long)]
        keep: bool,
        #[command(flatten)]
        how: Entering,
    },
    /// Void the values in a range, and fill it if it is short
    #[command(
        after_help = "Example:\n  pipeline edit gap IWT.TILT.N --from 2024-03-01T18:00 --to 2024-03-01T21:00 --level hourly"
    )]
    Gap {
        #[command(flatten)]
        place: Place,
        /// What takes the values' place [default: polynomial; linear for a counter]
        #[arg(long, value_parser = one_of::<Fill>(&["polynomial", "linear", "none"]))]
        fill: Option<Fill>,
        /// The values to fit before the gap [default: 100 minute values, or 10 hourly or daily ones]
        #[arg(long, value_name = "N")]
        before: Option<u32>,
        /// The values to fit after the gap [default: 100 minute values, or 5 hourly or daily ones]
        #[arg(long, value_name = "N")]
        after: Option<u32>,
        #[command(flatten)]
        how: Entering,
    },
    /// Record something that happened; no value changes
    #[command(after_help = "Example:\n  pipeline edit mark YST.S1 --at 2024-03-02T10:15 --kind valve-open")]
    Mark {
        /// A measured channel
        channel: String,
        /// When: RFC 3339, or observatory time if it has no offset
        #[arg(long, value_name = "T")]
        at: String,
        /// What
        #[arg(long, value_parser = one_of::<Kind>(&["valve-open", "note"]))]
        kind: Kind,
        #[command(flatten)]
        how: Entering,
    },
    /// Show the ledger
    List {
        /// Only this channel's entries; for a derived channel, those of its inputs
        #[arg(long, value_name = "C")]
        channel: Option<String>,
        #[command(flatten)]
        span: Span,
    },
    /// Cancel entries, by adding ones that say so
    Undo {
        /// Ids from `pipeline edit list`
        #[arg(required = true, value_name = "ID")]
        ids: Vec<i64>,
        #[command(flatten)]
        how: Entering,
    },
    /// Propose edits, each with its evidence; nothing changes
    Suggest(Scope),
    /// Enter suggested edits
    #[command(after_help = "Example:\n  pipeline edit accept --all --group IWT --dry-run")]
    Accept {
        /// Ids from `pipeline edit suggest`
        #[arg(value_name = "ID", required_unless_present = "all", conflicts_with_all = ["all", "channel", "group", "from", "to"])]
        ids: Vec<String>,
        /// Every suggestion, or those that --channel, --group, --from and --to select; each channel's net offset is shown first
        #[arg(long)]
        all: bool,
        #[command(flatten)]
        scope: Scope,
        #[command(flatten)]
        how: Entering,
    },
    /// Turn suggestions down, such as a step that is real, so that they are not made again
    Dismiss {
        /// Ids from `pipeline edit suggest`
        #[arg(required = true, value_name = "ID")]
        ids: Vec<String>,
        #[command(flatten)]
        how: Entering,
    },
    /// Record your verdict on an anomaly, in --note; no value changes
    #[command(after_help = "Example:\n  pipeline edit explain Tokai-20240305 --note \"Heavy rain\"")]
    #[command(mut_arg("note", |note| note.required(true).help("What caused the anomaly")))]
    Explain {
        /// An id from `pipeline anomalies`
        id: String,
        #[command(flatten)]
        how: Entering,
    },
    /// Record how far a group has been reviewed, or show that of every group
    Review {
        /// The group that has been reviewed
        group: Option<String>,
        /// From this time, if you have not looked at all before it
        #[arg(long, value_name = "T", requires = "group")]
        from: Option<String>,
        /// Up to this time; a bare date includes that day [default: the end of the group's data]
        #[arg(long, value_name = "T", requires = "group")]
        to: Option<String>,
        #[command(flatten)]
        how: Entering,
    },
    /// Print the whole ledger as text, one JSON object a line
    #[command(after_help = "Example:\n  pipeline edit export > ledger.jsonl")]
    Export,
    /// Add the entries of an exported ledger that this one lacks
    Import {
        /// What `pipeline edit export` printed
        file: PathBuf,
        #[command(flatten)]
        when: When,
    },
}

/// The values that an edit is about.
#[derive(clap::Args)]
pub(super) struct Place {
    /// A measured channel
    pub(super) channel: String,
    /// The first bad sample: RFC 3339, or observatory time if it has no offset
    #[arg(long, value_name = "T")]
    pub(super) from: String,
    /// The first good sample after it; a bare date means the end of that day
    #[arg(long, value_name = "T")]
    pub(super) to: String,
    /// The values that are filled
    #[arg(long, value_name = "L", default_value = "minute", value_parser = one_of::<Level>(&["minute", "hourly", "daily"]))]
    pub(super) level: Level,
}

/// How far a sensor has drifted.
#[derive(clap::Args)]
#[group(required = true, multiple = false)]
pub(super) struct DriftSize {
    /// How much too high the sensor read at --to, in the channel's unit
    #[arg(long, value_name = "X", allow_hyphen_values = true)]
    pub(super) amount: Option<f64>,
    /// The true value at --to, from a hand measurement
    #[arg(long, value_name = "Y", allow_hyphen_values = true)]
    pub(super) reading: Option<f64>,
}

/// Where suggestions are sought.
#[derive(clap::Args)]
pub(super) struct Scope {
    /// Only this channel; for a derived channel, its inputs
    #[arg(long, value_name = "C", conflicts_with = "group")]
    pub(super) channel: Option<String>,
    /// Only this group's channels; without --from, since its last review
    #[arg(long, value_name = "G")]
    pub(super) group: Option<String>,
    #[command(flatten)]
    pub(super) span: Span,
}

#[derive(clap::Args)]
pub(super) struct Entering {
    /// Why, for the ledger
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    pub(super) note: Option<String>,
    /// Who, for the ledger [default: your login]
    #[arg(long, value_name = "NAME")]
    pub(super) author: Option<String>,
    #[command(flatten)]
    pub(super) when: When,
}

#[derive(clap::Args, Clone, Copy)]
pub(super) struct When {
    /// Show the effect, and change nothing
    #[arg(long, conflicts_with = "apply")]
    pub(super) dry_run: bool,
    /// Run the pipeline at once, instead of leaving it to the next run
    #[arg(long)]
    pub(super) apply: bool,
}

fn one_of<T>(words: &'static [&'static str]) -> impl TypedValueParser<Value = T>
where
    T: FromStr<Err = String> + Clone + Send + Sync + 'static,
{
    PossibleValuesParser::new(words).try_map(|word| word.parse::<T>())
}
