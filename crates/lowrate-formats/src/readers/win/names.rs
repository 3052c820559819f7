//! The names of WIN channels. In WIN32, two networks may use one channel number.

use std::{collections::HashMap, sync::Arc};

use super::block::ChannelBlock;
use crate::{
    report::Stop,
    scan::{MAX_NAMES, Scan, too_many_names},
};

#[derive(Default)]
pub(super) struct Names {
    by_network_and_channel: HashMap<([u8; 2], u16), Arc<str>>,
    /// The network that first used each channel number.
    first_users: HashMap<u16, [u8; 2]>,
}

impl Names {
    /// The name of a `block`, which is one of the blocks of a `second`: `0A01`, or `0102.0A01` with its network.
    pub(super) fn of(
        &mut self,
        block: &ChannelBlock,
        second: &[ChannelBlock],
        scan: &Scan,
    ) -> Result<&Arc<str>, Stop> {
        let key = (block.network, block.channel);
        if !self.by_network_and_channel.contains_key(&key) {
            if self.by_network_and_channel.len() == MAX_NAMES {
                return Err(too_many_names());
            }
            let short = scan.name(&format!("{:04X}", block.channel));
            let long = scan.name(&format!("{:04X}.{:04X}", u16::from_be_bytes(block.network), block.channel));
            let is_first = *self.first_users.entry(block.channel).or_insert(block.network) == block.network;
            let is_shared =
                second.iter().any(|other| other.channel == block.channel && other.network != block.network);
            // A channel's name must not change on a day when the other network is absent.
            let is_short = is_first && !(scan.configured)(&long) && (!is_shared || (scan.configured)(&short));
            self.by_network_and_channel.insert(key, if is_short { short } else { long });
        }
        Ok(&self.by_network_and_channel[&key])
    }
}
