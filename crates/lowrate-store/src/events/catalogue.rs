//! `events.parquet`: one row an event, in order of time.

use std::{path::PathBuf, sync::Arc};

use arrow_array::{
    ArrayRef, BooleanArray, RecordBatch, StringArray, UInt32Array, cast::AsArray, types::UInt32Type,
};

use super::{CATALOGUE, Event, Origin};
use crate::{Result, Stat, Store, StoreError, Writer, table};

/// Where the catalogue lies.
pub fn catalogue_path(store: &Store) -> PathBuf {
    store.root().join(CATALOGUE)
}

/// The catalogue's events in order of time: none, if there is no catalogue.
pub fn catalogue(store: &Store) -> Result<Vec<Event>> {
    let path = catalogue_path(store);
    let batches = match table::read(&path) {
        Err(error) if error.is_not_found() => return Ok(Vec::new()),
        other => other?,
    };
    let rows = batches.iter().flat_map(|batch| (0..batch.num_rows()).map(move |row| event(batch, row)));
    rows.collect::<Option<_>>().ok_or_else(|| StoreError::damaged(&path, "its rows are not events"))
}

/// Writes the catalogue of `events`.
pub fn write_catalogue(writer: &Writer, mut events: Vec<Event>) -> Result<Stat> {
    events.sort_by(|a, b| (a.trigger, &a.id).cmp(&(b.trigger, &b.id)));
    let times = |field: fn(&Event) -> i64| table::times(events.iter().map(field));
    let columns: [(&str, ArrayRef); 9] = [
        ("id", Arc::new(StringArray::from_iter_values(events.iter().map(|event| &event.id)))),
        ("start", times(|event| event.start)),
        ("end", times(|event| event.end)),
        ("trigger", times(|event| event.trigger)),
        ("peak_points", Arc::new(events.iter().map(|event| event.peak_points).collect::<UInt32Array>())),
        ("voting_channels", table::lists(events.iter().map(|event| &event.voting_channels[..]))),
        ("origin", Arc::new(StringArray::from_iter_values(events.iter().map(|event| event.origin.name())))),
        ("open", Arc::new(events.iter().map(|event| Some(event.open)).collect::<BooleanArray>())),
        ("rate", Arc::new(UInt32Array::from_iter_values(events.iter().map(|event| event.rate)))),
    ];
    table::write(writer, &catalogue_path(writer.store()), &table::of_columns(columns), "events/")
}

fn event(batch: &RecordBatch, row: usize) -> Option<Event> {
    let column = |name| batch.column_by_name(name);
    let text = |name| Some(column(name)?.as_string_opt::<i32>()?.value(row));
    let number = |name| column(name)?.as_primitive_opt::<UInt32Type>()?.slice(row, 1).iter().next();
    let time = |name| table::time_at(batch, name, row);
    Some(Event {
        id: text("id")?.into(),
        start: time("start")?,
        end: time("end")?,
        trigger: time("trigger")?,
        peak_points: number("peak_points")?,
        voting_channels: table::list_at(batch, "voting_channels", row)?,
        origin: Origin::of(text("id")?)?,
        open: column("open")?.as_boolean_opt()?.value(row),
        rate: number("rate")??,
    })
}
