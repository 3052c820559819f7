//! The columns of the files of `second`.

use std::{
    collections::{HashMap, HashSet},
    sync::Arc,
};

use lowrate_signal::CountType;
use lowrate_store::{Dataset, Day};

use crate::plan::{catalog::Catalog, footers::Member};

#[derive(Debug)]
pub(super) struct Column {
    pub(super) name: Arc<str>,
    pub(super) count_type: CountType,
}

/// Each day's file has every name that the store knows, each in its widest type.
#[derive(Debug, Default)]
pub(super) struct Columns {
    pub(super) list: Vec<Column>,
    by_name: HashMap<Arc<str>, usize>,
}

impl Columns {
    pub(super) fn of_store(catalog: &Catalog) -> Self {
        let mut columns = Self::default();
        for member in catalog.channel_sets(Dataset::SECOND).into_iter().flat_map(|set| catalog.members(set)) {
            columns.add(member.name, member.count_type);
        }
        columns
    }

    pub(super) fn add(&mut self, name: &str, count_type: CountType) {
        if let Some(index) = self.index(name) {
            self.list[index].count_type = self.list[index].count_type.max(count_type);
        } else {
            self.by_name.insert(name.into(), self.list.len());
            self.list.push(Column { name: name.into(), count_type });
        }
    }

    pub(super) fn index(&self, name: &str) -> Option<usize> {
        self.by_name.get(name).copied()
    }

    /// Whether the input now has a wider type than `count_type`.
    pub(super) fn is_wider(&self, name: &str, count_type: CountType) -> bool {
        self.index(name).is_some_and(|index| self.list[index].count_type > count_type)
    }

    /// The days that hold a column in a narrower type than it now has. Other readers would cast the wide to the narrow.
    pub(super) fn days_to_widen(&self, catalog: &Catalog) -> Vec<Day> {
        let is_narrow = |member: Member<&str>| self.is_wider(member.name, member.count_type);
        let sets = catalog.channel_sets(Dataset::SECOND).into_iter();
        let narrow: HashSet<_> = sets.filter(|&set| catalog.members(set).any(is_narrow)).collect();
        if narrow.is_empty() {
            return Vec::new();
        }
        let files = catalog.files(Dataset::SECOND).iter();
        files.filter(|(_, file)| narrow.contains(&file.channels)).map(|(day, _)| *day).collect()
    }
}
