//! Reads the transport of either format, and carries it from the guard to the plugin.
//!
//! nice-plug's own reading is wrong once it has cut a block at an event. It adds the event's offset
//! to a position that already includes it, and counts bar lines from zero as if the metre had never
//! changed.

use clap_sys::events::*;
use clap_sys::fixedpoint::{CLAP_BEATTIME_FACTOR, CLAP_SECTIME_FACTOR};
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::ProcessContext;
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::ProcessContext_::StatesAndFlags_::*;

use crate::audio::transport::{HostPosition, TransportFollower};

/// The most transport reports kept from one `process` call. The next call corrects for the rest.
const MOST_IN_A_CALL: usize = 32;

/// What the host has said of its transport in one call of `process`.
#[derive(Default)]
pub struct Positions {
    /// Each report with its sample offset in the call. `None` means that the transport is stopped.
    reports: [(usize, Option<HostPosition>); MOST_IN_A_CALL],
    count: usize,
    /// The reports that have been passed on, and the samples of the call that have been played.
    delivered: usize,
    played: usize,
}

impl Positions {
    /// Starts a call. The reports are in the order of their samples.
    pub fn fill(&mut self, reports: impl IntoIterator<Item = (usize, Option<HostPosition>)>) {
        (self.count, self.delivered, self.played) = (0, 0, 0);
        for (slot, report) in self.reports.iter_mut().zip(reports) {
            (*slot, self.count) = (report, self.count + 1);
        }
    }

    /// Gives `follower` the latest report that is due, then advances by `len` samples.
    pub fn deliver(&mut self, len: usize, follower: &mut TransportFollower) {
        let waiting = &self.reports[self.delivered..self.count];
        let due = waiting.iter().take_while(|report| report.0 <= self.played).count();
        if let Some(&(_, latest)) = waiting[..due].last() {
            follower.report(latest);
        }
        (self.delivered, self.played) = (self.delivered + due, self.played + len);
    }
}

/// `None` while the host is stopped.
pub fn from_clap(host: &clap_event_transport) -> Option<HostPosition> {
    let has = |flags| host.flags & flags == flags;
    let (has_beats, has_seconds) =
        (CLAP_TRANSPORT_HAS_BEATS_TIMELINE, CLAP_TRANSPORT_HAS_SECONDS_TIMELINE);
    let beats = |fixed: i64| fixed as f64 / CLAP_BEATTIME_FACTOR as f64;
    let seconds = |fixed: i64| fixed as f64 / CLAP_SECTIME_FACTOR as f64;
    has(CLAP_TRANSPORT_IS_PLAYING).then(|| HostPosition {
        seconds: has(has_seconds).then(|| seconds(host.song_pos_seconds)),
        beats: has(has_beats).then(|| beats(host.song_pos_beats)),
        bar_start: Some(beats(host.bar_start)),
        bpm: has(CLAP_TRANSPORT_HAS_TEMPO).then_some(host.tempo),
        metre: has(CLAP_TRANSPORT_HAS_TIME_SIGNATURE)
            .then(|| metre([host.tsig_num, host.tsig_denom].map(i32::from))),
        loop_s: has(CLAP_TRANSPORT_IS_LOOP_ACTIVE | has_seconds)
            .then(|| seconds(host.loop_end_seconds) - seconds(host.loop_start_seconds)),
        loop_beats: has(CLAP_TRANSPORT_IS_LOOP_ACTIVE | has_beats)
            .then(|| beats(host.loop_end_beats) - beats(host.loop_start_beats)),
    })
}

/// `None` while the host is stopped.
pub fn from_vst3(host: &ProcessContext, sample_rate: f64) -> Option<HostPosition> {
    // The flags' type differs between systems.
    let has = |flags| i64::from(host.state) & i64::from(flags) == i64::from(flags);
    has(kPlaying).then(|| HostPosition {
        seconds: Some(host.projectTimeSamples as f64 / sample_rate),
        beats: has(kProjectTimeMusicValid).then_some(host.projectTimeMusic),
        bar_start: has(kBarPositionValid).then_some(host.barPositionMusic),
        bpm: has(kTempoValid).then_some(host.tempo),
        metre: has(kTimeSigValid).then(|| metre([host.timeSigNumerator, host.timeSigDenominator])),
        loop_s: None,
        loop_beats: has(kCycleActive | kCycleValid)
            .then_some(host.cycleEndMusic - host.cycleStartMusic),
    })
}

/// A number that does not fit in a byte, and so in any time signature, becomes zero.
fn metre(numbers: [i32; 2]) -> [u8; 2] {
    numbers.map(|number| u8::try_from(number).unwrap_or(0))
}
