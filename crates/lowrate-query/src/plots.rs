//! Which series share a plot.

use crate::Channel;

/// The most lines of one plot: as many as can be told apart by colour.
const MOST_OVERLAID: usize = 6;

/// The channels of each plot, as indices. With `overlay`, lines of one unit share a plot; bars and directions never do.
///
/// The scores of channels always share one. Relative channels never share one with absolute channels, because each
/// of them is moved to start at zero.
pub fn plots(channels: &[&Channel], overlay: bool) -> Vec<Vec<usize>> {
    let is_line = |channel: &Channel| !channel.is_amount() && channel.cycle().is_none();
    let mut plots: Vec<Vec<usize>> = Vec::new();
    for (index, channel) in channels.iter().enumerate() {
        let suits = |plot: &&mut Vec<usize>| {
            let first = channels[plot[0]];
            let alike = first.unit == channel.unit
                && first.is_channel_score() == channel.is_channel_score()
                && first.relative == channel.relative;
            (overlay || channel.is_channel_score())
                && alike
                && is_line(first)
                && is_line(channel)
                && plot.len() < MOST_OVERLAID
        };
        match plots.iter_mut().find(suits) {
            Some(plot) => plot.push(index),
            None => plots.push(vec![index]),
        }
    }
    plots
}
