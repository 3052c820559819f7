//! A stage's constants as one value, and the part of it that is in force in a window.
//!
//! A window gets only the channels that its input holds, and only their epochs that it meets. So a new
//! station, or a new epoch, leaves the days before it alone.

use std::{
    collections::{HashMap, HashSet},
    ops::Range,
};

use lowrate_config::{Channel, Observatory, SeriesInfo};
use serde::Serialize;

use super::fingerprint::{EpochHash, hash, of_set};
use crate::series::{
    derived::WeightedSum,
    edits::Mend,
    epochs::{Dated, Epochs},
};

/// One channel's constants through time.
pub(crate) struct History<T> {
    pub(crate) id: String,
    /// The names in the stage's inputs that the channel is made from.
    inputs: Vec<String>,
    pub(crate) epochs: Vec<Dated<T>>,
    /// Each epoch, hashed whole.
    hashes: Vec<Dated<u64>>,
}

impl<T: Serialize> History<T> {
    pub(crate) fn new(id: &str, inputs: Vec<String>, epochs: Vec<Dated<T>>) -> Self {
        let hashes =
            epochs.iter().map(|epoch| Dated { from: epoch.from, value: hash(&(id, epoch)) }).collect();
        Self { id: id.into(), inputs, epochs, hashes }
    }

    /// That of a channel that is made from its own values of an earlier stage.
    pub(crate) fn of(channel: &Channel, epochs: Vec<Dated<T>>) -> Self {
        Self::new(&channel.id, vec![channel.id.clone()], epochs)
    }

    /// That of a channel that is made from its columns of `second`.
    pub(crate) fn of_inputs(channel: &Channel, epochs: Vec<Dated<T>>) -> Self {
        Self::new(&channel.id, channel.sources().into_iter().map(Into::into).collect(), epochs)
    }

    fn hash(&self, span: &Range<i64>) -> u64 {
        of_set(self.hashes[self.hashes.during(span.clone())].iter().map(|epoch| epoch.value))
    }

    fn epoch_hashes(&self) -> impl Iterator<Item = EpochHash> {
        let channel = hash(&self.id);
        self.hashes.iter().map(move |epoch| EpochHash { channel, from: epoch.from, constants: epoch.value })
    }

    /// Takes the hashes that it has in `others`, and returns its id if they are not its own.
    fn take_hashes(&mut self, others: &HashMap<u64, &[EpochHash]>) -> Option<String> {
        let Some(others) = others.get(&hash(&self.id)) else { return Some(self.id.clone()) };
        let is_same = self.epoch_hashes().eq(others.iter().copied());
        self.hashes = others.iter().map(|epoch| Dated { from: epoch.from, value: epoch.constants }).collect();
        (!is_same).then(|| self.id.clone())
    }

    fn in_force(&self, span: &Range<i64>) -> InForce<'_, T> {
        InForce { id: &self.id, epochs: &self.epochs[self.epochs.during(span.clone())], mends: Vec::new() }
    }
}

/// A channel's constants and edits in a window.
pub(crate) struct InForce<'a, T> {
    pub(crate) id: &'a str,
    /// Never empty.
    pub(crate) epochs: &'a [Dated<T>],
    pub(crate) mends: Vec<Mend>,
}

/// All the constants that a stage uses.
pub(crate) struct Constants<Shared, T> {
    pub(crate) shared: Shared,
    pub(crate) channels: Vec<History<T>>,
    derived: Vec<History<WeightedSum>>,
    /// For each of `derived`, the places of its terms in `channels`.
    terms: Vec<Vec<usize>>,
}

/// The channels that take part in a window, and its seconds.
pub(super) struct Selection {
    /// One for each channel.
    pub(super) chosen: Vec<bool>,
    pub(super) span: Range<i64>,
}

impl<Shared: Serialize, T: Serialize> Constants<Shared, T> {
    pub(crate) fn new(shared: Shared, channels: impl Iterator<Item = History<T>>) -> Self {
        Self { shared, channels: channels.collect(), derived: Vec::new(), terms: Vec::new() }
    }

    /// Adds the observatory's weighted sums of these channels.
    pub(crate) fn with_derived(self, observatory: &Observatory) -> Self {
        self.with_derived_where(observatory, |_| true)
    }

    /// Adds those of the weighted sums that `is_wanted` accepts.
    pub(crate) fn with_derived_where(
        mut self,
        observatory: &Observatory,
        is_wanted: impl Fn(&SeriesInfo) -> bool,
    ) -> Self {
        let places: HashMap<&str, usize> =
            self.channels.iter().map(|channel| &*channel.id).zip(0..).collect();
        for info in observatory.series.iter().filter(|info| is_wanted(info)) {
            if let Some(epochs) = WeightedSum::of(info) {
                let inputs = epochs[0].value.terms.clone();
                let channels = observatory.inputs(info).into_iter();
                self.terms.push(channels.filter_map(|channel| places.get(&*channel.id).copied()).collect());
                self.derived.push(History::new(&info.id, inputs, epochs));
            }
        }
        self
    }

    /// The constants of every epoch of every channel.
    pub(crate) fn each(&self) -> impl Iterator<Item = &T> {
        self.channels.iter().flat_map(|channel| &channel.epochs).map(|epoch| &epoch.value)
    }

    /// For each name in the inputs, the places of the channels that are made from it.
    pub(super) fn users(&self) -> HashMap<&str, Vec<usize>> {
        let mut users = HashMap::<&str, Vec<usize>>::new();
        for (place, channel) in self.channels.iter().enumerate() {
            channel.inputs.iter().for_each(|name| users.entry(name).or_default().push(place));
        }
        users
    }

    /// The times at which any epoch begins, in order.
    pub(super) fn changes(&self) -> Vec<i64> {
        let own = self.channels.iter().flat_map(|channel| &channel.hashes[1..]).map(|epoch| epoch.from);
        let derived = self.derived.iter().flat_map(|sum| &sum.hashes[1..]).map(|epoch| epoch.from);
        let mut times: Vec<i64> = own.chain(derived).collect();
        times.sort_unstable();
        times
    }

    /// The hash of each epoch of each channel and sum.
    pub(super) fn hashes(&self) -> Vec<EpochHash> {
        let own = self.channels.iter().flat_map(History::epoch_hashes);
        own.chain(self.derived.iter().flat_map(History::epoch_hashes)).collect()
    }

    /// Makes them hash as the constants of `hashes` did, and returns the ids of those that differ.
    pub(super) fn take_hashes(&mut self, hashes: &[EpochHash]) -> HashSet<String> {
        let by_channel =
            hashes.chunk_by(|a, b| a.channel == b.channel).map(|own| (own[0].channel, own)).collect();
        let own = self.channels.iter_mut().filter_map(|channel| channel.take_hashes(&by_channel));
        own.chain(self.derived.iter_mut().filter_map(|sum| sum.take_hashes(&by_channel))).collect()
    }

    /// The ids of the channels and sums that are to be made again, with the sums that use them, and those sums' terms.
    ///
    /// `is_changed` gets each one's id and inputs, and a channel's constants in each epoch.
    pub(super) fn affected(
        &self,
        is_changed: impl Fn(&str, &[String], Option<&T>) -> bool,
    ) -> HashSet<String> {
        let is_changed_channel = |channel: &History<T>| {
            channel.epochs.iter().any(|epoch| is_changed(&channel.id, &channel.inputs, Some(&epoch.value)))
        };
        let changed: Vec<bool> = self.channels.iter().map(is_changed_channel).collect();
        let mut affected = HashSet::new();
        for (channel, _) in self.channels.iter().zip(&changed).filter(|(_, changed)| **changed) {
            affected.insert(channel.id.clone());
        }
        for (sum, terms) in self.derived.iter().zip(&self.terms) {
            if is_changed(&sum.id, &[], None) || terms.iter().any(|&term| changed[term]) {
                affected.insert(sum.id.clone());
                affected.extend(terms.iter().map(|&term| self.channels[term].id.clone()));
            }
        }
        affected
    }

    fn chosen(&self, selection: &Selection) -> impl Iterator<Item = &History<T>> {
        self.channels.iter().zip(&selection.chosen).filter(|(_, chosen)| **chosen).map(|(channel, _)| channel)
    }

    fn chosen_derived(&self, selection: &Selection) -> impl Iterator<Item = &History<WeightedSum>> {
        let has_a_term = |terms: &[usize]| terms.iter().any(|&term| selection.chosen[term]);
        self.derived.iter().zip(&self.terms).filter(move |(_, terms)| has_a_term(terms)).map(|(sum, _)| sum)
    }

    /// The hash of just what [`Self::channels_in`] and [`Self::derived_in`] give.
    pub(super) fn hash(&self, selection: &Selection) -> u64 {
        let own = self.chosen(selection).map(|channel| channel.hash(&selection.span));
        of_set(own.chain(self.chosen_derived(selection).map(|sum| sum.hash(&selection.span))))
    }

    pub(super) fn channels_in(&self, selection: &Selection) -> Vec<InForce<'_, T>> {
        self.chosen(selection).map(|channel| channel.in_force(&selection.span)).collect()
    }

    pub(super) fn derived_in(&self, selection: &Selection) -> Vec<InForce<'_, WeightedSum>> {
        self.chosen_derived(selection).map(|sum| sum.in_force(&selection.span)).collect()
    }
}
