//! The constants file.

use std::collections::{HashMap, hash_map::Entry};

use crate::{
    Channel, Origin, SeriesInfo, Strainmeter, Watch,
    correction::{CorrectionKeys, Corrections},
    derived::{self, Derived},
    editing::{self, EditingRules},
    error::advice,
    events::{self, EventRules},
    kind::{self, Kind},
    series,
    table::{Place, Table},
    time::Clock,
};

/// Column names of the store's wide files, which no channel may take.
const RESERVED: [&str; 1] = ["time"];

/// An observatory's channels and rules.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Observatory {
    /// Its name.
    pub name: String,
    /// Where its hours and days begin.
    pub clock: Clock,
    /// The measured channels, in the file's order.
    pub channels: Vec<Channel>,
    /// The strainmeters.
    pub strainmeters: Vec<Strainmeter>,
    /// The measured and derived channels, sorted by id.
    pub series: Vec<SeriesInfo>,
    /// The groups.
    pub groups: Vec<Group>,
    /// The anomaly watches.
    pub watches: Vec<Watch>,
    /// How events are detected.
    pub events: EventRules,
    /// The limits of edits and the criteria of suggestions.
    pub editing: EditingRules,
}

/// Channels that are reviewed and plotted together.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Group {
    /// Its name.
    pub id: String,
    /// A name for people.
    pub title: Option<String>,
    /// The ids of its measured or derived channels.
    pub channels: Vec<String>,
}

impl Observatory {
    /// The measured or derived channel `id`.
    pub fn find(&self, id: &str) -> Option<&SeriesInfo> {
        find(&self.series, id)
    }

    /// The index in `channels` of the measured channel `id`.
    pub fn channel_index(&self, id: &str) -> Option<usize> {
        match self.find(id)?.origin {
            Origin::Measured(index) => Some(index),
            _ => None,
        }
    }

    /// The measured channels that a series is made from, and so is edited through.
    pub fn inputs(&self, info: &SeriesInfo) -> Vec<&Channel> {
        let indices = match &info.origin {
            Origin::Measured(index) | Origin::Increment(index) => std::slice::from_ref(index),
            Origin::Strain { meter, .. } => &self.strainmeters[*meter].gauges,
            Origin::Derived(channels) => channels,
        };
        indices.iter().map(|&index| &self.channels[index]).collect()
    }

    /// The id that a channel has now, given one of its `former_ids`. Any other id is returned as it is.
    pub fn present_id<'a>(&'a self, id: &'a str) -> &'a str {
        if self.find(id).is_some() {
            return id;
        }
        let renamed =
            self.channels.iter().find(|channel| channel.former_ids.iter().any(|former| former == id));
        renamed.map_or(id, |channel| &channel.id)
    }

    /// The measured channel `id`.
    pub fn channel(&self, id: &str) -> Option<&Channel> {
        self.channel_index(id).map(|index| &self.channels[index])
    }
}

fn find<'a>(series: &'a [SeriesInfo], id: &str) -> Option<&'a SeriesInfo> {
    series.binary_search_by(|info| info.id.as_str().cmp(id)).ok().map(|index| &series[index])
}

/// Names that are taken, and where.
#[derive(Default)]
struct Ids(HashMap<String, Place>);

impl Ids {
    fn claim(&mut self, table: &Table, id: &str) {
        match self.0.entry(id.into()) {
            _ if RESERVED.contains(&id) => {
                table.fault("id", format!("`{id}` is a column of the store; choose another id"))
            }
            Entry::Occupied(first) => {
                let line = table.line(*first.get());
                table.fault(
                    "id",
                    format!("duplicate id `{id}`: line {line} already gives it; rename or remove one"),
                );
            }
            Entry::Vacant(free) => drop(free.insert(table.place("id"))),
        }
    }

    /// A former id names the ledger's entries, so it too may have only one owner.
    fn claim_former(&mut self, table: &Table, id: &str) {
        if let Some(first) = self.0.insert(id.into(), table.place("former_ids")) {
            let line = table.line(first);
            let fault = format!(
                "`former_ids` claims `{id}`, which line {line} already gives; its edits can belong to only one channel"
            );
            table.fault("former_ids", fault);
        }
    }
}

pub(crate) fn read(root: &Table) -> Option<Observatory> {
    let (name, clock) = root.table("observatory", read_head).unwrap_or_default();
    let defaults = root.table("defaults", |table| Kind::default().with_numbers(table)).unwrap_or_default();
    let mut kinds = kind::built_in(&defaults);
    root.named_tables("kind", |name, table| {
        let kind = kinds.get(name).unwrap_or(&defaults).clone().changed_by(table);
        kinds.insert(name.into(), kind);
    });

    let (mut ids, mut series, mut count) = (Ids::default(), Vec::new(), 0);
    let mut corrections = Corrections::default();
    let channels = root.tables("channel", |table| {
        let keys = CorrectionKeys::read(table);
        let channel = Channel::read(table, &kinds, clock)?;
        corrections.of_series.insert(channel.id.clone(), keys);
        series.extend(series::of_channel(count, &channel).inspect(|info| ids.claim(table, &info.id)));
        channel.former_ids.iter().for_each(|former| ids.claim_former(table, former));
        count += 1;
        Some(channel)
    });
    let by_id = channels.iter().enumerate().map(|(index, channel)| (channel.id.as_str(), index)).collect();
    let mut count = 0;
    let strainmeters = root.tables("strainmeter", |table| {
        let keys = CorrectionKeys::read(table);
        let meter = Strainmeter::read(table, &channels, &by_id)?;
        corrections.of_strainmeters.push(keys);
        let derived = series::of_strainmeter(count, &meter, &channels);
        series.extend(derived.into_iter().inspect(|info| ids.claim(table, &info.id)));
        count += 1;
        Some(meter)
    });
    let derived = root.tables("derived", |table| {
        let keys = CorrectionKeys::read(table);
        let derived = Derived::read(table, &kinds)?;
        ids.claim(table, &derived.info.id);
        corrections.of_series.insert(derived.info.id.clone(), keys);
        Some(derived)
    });
    series.extend(derived::series(root, derived, &series));
    series.sort_by(|a, b| a.id.cmp(&b.id));

    let mut group_ids = Ids::default();
    let groups = root.tables("group", |table| {
        read_group(table, &series).inspect(|group| group_ids.claim(table, &group.id))
    });
    let mut observatory = Observatory {
        name,
        clock,
        channels,
        strainmeters,
        series,
        groups,
        watches: Vec::new(),
        events: events::read(root),
        editing: editing::read(root),
    };
    corrections.apply(root, &mut observatory);
    let mut watch_ids = Ids::default();
    observatory.watches = root.tables("watch", |table| {
        Watch::read(table, &observatory).inspect(|watch| watch_ids.claim(table, &watch.id))
    });
    Some(observatory)
}

fn read_head(table: &Table) -> (String, Clock) {
    let offset = table.get::<String>("utc_offset").and_then(|text| {
        text.parse().map_err(|error| table.fault("utc_offset", format!("`utc_offset`: {error}"))).ok()
    });
    (table.get("name").unwrap_or_default(), offset.unwrap_or_default())
}

fn read_group(table: &Table, series: &[SeriesInfo]) -> Option<Group> {
    let (id, title) = (table.id("\"IWT\""), table.get("title"));
    let channels: Vec<String> = table.required("channels", "[\"IWT.TILT.N\", \"IWT.TILT.E\"]")?;
    for name in channels.iter().filter(|name| find(series, name).is_none()) {
        let ids: Vec<&str> = series.iter().map(|info| info.id.as_str()).collect();
        table.fault(
            "channels",
            format!("the group names `{name}`, which is no channel; {}", advice(name, &ids)),
        );
    }
    Some(Group { id: id?, title, channels })
}
