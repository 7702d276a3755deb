//! Decides when a silence has been long enough for the separator to stop working.

use crate::Settings;

/// The networks remember a song through the gaps of a track, but not through one this long.
const NETWORK_MEMORY_S: f32 = 4.0;

pub(crate) struct Silence {
    sample_rate: f32,
    /// The longest that a sound can stay in the frames and rings.
    flight: usize,
    /// Where the next sample lies on the timeline, and how many before it were silent.
    pub position: i64,
    silent: usize,
    /// Whether the separator is as it was when built.
    pub is_clear: bool,
}

impl Silence {
    pub fn new(sample_rate: f32, flight: usize) -> Self {
        Self { sample_rate, flight, position: 0, silent: 0, is_clear: true }
    }

    pub fn restart(&mut self, position: i64) {
        (self.position, self.silent) = (position, 0);
    }

    /// Steps past `len` samples, of which the last `silent` were.
    pub fn pass(&mut self, len: usize, silent: usize) {
        self.position = self.position.wrapping_add(len as i64);
        self.silent = if silent == len { self.silent.saturating_add(len) } else { silent };
    }

    /// Whether the medians hold only silence by now, and the networks may forget.
    pub fn is_due(&self, settings: &Settings) -> bool {
        let memory_s = if settings.is_learned() { NETWORK_MEMORY_S } else { settings.time_s };
        self.silent > self.flight + (memory_s * self.sample_rate) as usize
    }

    /// Whether silence can be skipped. It leaves cleared medians unchanged, but not a network's
    /// state.
    pub fn is_resting(&self, settings: &Settings) -> bool {
        self.is_clear && (!settings.is_learned() || self.is_due(settings))
    }
}
