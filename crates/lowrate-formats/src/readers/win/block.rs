//! A channel block: one channel's samples of one second.

/// The channel number, the size code with the count, and the first sample.
const HEADER: usize = 8;

pub(super) struct ChannelBlock<'a> {
    /// The organisation and the network, in WIN32.
    pub(super) network: [u8; 2],
    pub(super) channel: u16,
    /// The samples in the second.
    pub(super) count: usize,
    code: u8,
    first: i32,
    data: &'a [u8],
}

impl<'a> ChannelBlock<'a> {
    /// Takes a block off the front of `bytes`.
    pub(super) fn take(bytes: &mut &'a [u8], win32: bool) -> Option<Self> {
        let (&network, rest) = if win32 { bytes.split_first_chunk()? } else { (&[0; 2], *bytes) };
        let (&[c0, c1, s0, s1, f0, f1, f2, f3], rest) = rest.split_first_chunk::<HEADER>()?;
        let (code, count) = (s0 >> 4, usize::from(u16::from_be_bytes([s0 & 0xf, s1])));
        let len = match code {
            _ if count == 0 => return None,
            0 => count / 2,
            1..=5 => usize::from(code.min(4)) * (count - 1),
            _ => return None,
        };
        let data;
        (data, *bytes) = rest.split_at_checked(len)?;
        let (channel, first) = (u16::from_be_bytes([c0, c1]), i32::from_be_bytes([f0, f1, f2, f3]));
        Some(Self { network, channel, count, code, first, data })
    }

    /// Replaces `samples` with its own.
    pub(super) fn decode(&self, samples: &mut Vec<i32>) {
        fn sum(samples: &mut Vec<i32>, differences: impl Iterator<Item = i32>) {
            let mut sample = samples[0];
            samples.extend(differences.map(|difference| {
                sample = sample.wrapping_add(difference);
                sample
            }));
        }
        samples.clear();
        samples.push(self.first);
        let data = self.data;
        let words = || data.as_chunks().0.iter().map(|&word| i32::from_be_bytes(word));
        match self.code {
            0 => {
                let nibbles = data.iter().flat_map(|&byte| [byte as i8 >> 4, (byte << 4) as i8 >> 4]);
                sum(samples, nibbles.take(self.count - 1).map(i32::from));
            }
            1 => sum(samples, data.iter().map(|&byte| (byte as i8).into())),
            2 => sum(samples, data.as_chunks().0.iter().map(|&word| i16::from_be_bytes(word).into())),
            3 => sum(
                samples,
                data.as_chunks().0.iter().map(|&[a, b, c]| i32::from_be_bytes([a, b, c, 0]) >> 8),
            ),
            4 => sum(samples, words()),
            _ => samples.extend(words()),
        }
    }
}
