//! One waveform that is replayed.

use lowrate_formats::Waveform;
use lowrate_signal::trigger::replay::{Replay, Settings, Unfit};

/// A waveform and the file that held it.
pub(super) struct Case {
    pub(super) file: String,
    pub(super) waveform: Waveform,
}

impl Case {
    pub(super) fn replay(&self, settings: &Settings) -> Result<Replay, Unfit> {
        settings.replay(&self.waveform.samples, self.waveform.rate)
    }
}
