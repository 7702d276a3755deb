//! The pitch and the power of the newest samples, every 4 ms: the quick path to a note.

use trisect_dsp::numbers::{dot, largest};

use super::period::{Period, PeriodFinder, SPAN_S};
use crate::features::front_end::RATE;
use crate::velocity::Force;

/// The samples from one reading to the next.
pub const READING_HOP: usize = 64;
/// The readings that are remembered.
pub const MEMORY: usize = 32;
/// A pitch counts from this clarity on.
const CLEAR: f32 = 0.8;
/// In an attack, both powers grow by `BOTH_RISE` within this many readings, and one by `ONE_RISE`.
const RISE_HOPS: usize = 5;
const BOTH_RISE: f32 = 1.7;
const ONE_RISE: f32 = 2.5;
/// A stroke breaks the waveform if the clarity falls under this, and brightens it by this factor.
const BROKEN: f32 = 0.6;
const BRIGHTER: f32 = 1.5;
/// A sound is too faint under this power (-69 dBFS RMS), or this far under the recent peak (36 dB).
const FAINTEST: f32 = 1.2e-7;
const RANGE: f32 = 2.5e-4;
/// The recent peak's decay factor per hop: 3 dB a second.
const PEAK_KEEP: f32 = 0.997;

#[derive(Clone, Copy, Default)]
pub struct Reading {
    pub midi: Option<f32>,
    pub clarity: f32,
    /// The power of the signal, and of its first difference, which stresses the upper harmonics.
    powers: [f32; 2],
}

pub struct Readings {
    finder: PeriodFinder,
    /// The newest comes first.
    pub recent: [Reading; MEMORY],
    /// The last clear period. Power is measured over whole periods, so that it does not ripple.
    period: usize,
    peak: f32,
}

impl Readings {
    pub fn new() -> Self {
        let recent = [Reading::default(); MEMORY];
        Self { finder: PeriodFinder::new(), recent, period: 1, peak: 0.0 }
    }

    /// Forgets all audio.
    pub fn reset(&mut self) {
        (self.recent, self.period, self.peak) = ([Reading::default(); MEMORY], 1, 0.0);
    }

    /// Takes the samples up to a hop's end.
    pub fn push(&mut self, samples: &[f32]) {
        let Period { midi, samples: period, clarity } = self.finder.find(samples);
        self.period = if clarity > CLEAR { period } else { self.period };
        let len = (2 * READING_HOP).next_multiple_of(self.period);
        let (now, before) =
            (&samples[samples.len() - len..], &samples[samples.len() - len - 1..][..len]);
        let slope: f32 = now.iter().zip(before).map(|(now, before)| (now - before).powi(2)).sum();
        let powers = [dot(now, now), slope].map(|energy| energy / len as f32);
        // Digital silence resets the state, so that what follows is analysed as from a fresh start.
        let is_silent = self.recent.iter().all(|one| one.powers[0] == 0.0) && powers[0] == 0.0;
        (self.peak, self.period) =
            if is_silent { (0.0, 1) } else { (powers[0].max(PEAK_KEEP * self.peak), self.period) };
        self.recent.rotate_right(1);
        self.recent[0] = Reading { midi: None, clarity, powers };
        self.recent[0].midi = (clarity > CLEAR && self.is_loud()).then_some(midi);
    }

    pub fn is_loud(&self) -> bool {
        self.recent[0].powers[0] > FAINTEST.max(RANGE * self.peak)
    }

    /// The newest power, as a share of the recent peak.
    pub fn presence(&self) -> f32 {
        self.recent[0].powers[0] / (self.peak + 1e-20)
    }

    /// Detects an attack. Both powers must rise, as beating voices move only one partial at a time.
    pub fn has_risen(&self) -> bool {
        let rises = [0, 1].map(|kind| {
            let earlier = self.recent[1..RISE_HOPS].iter().map(|one| one.powers[kind]);
            self.recent[0].powers[kind] / (earlier.fold(f32::MAX, f32::min) + 1e-20)
        });
        self.is_loud() && rises[0].max(rises[1]) > ONE_RISE && rises[0].min(rises[1]) > BOTH_RISE
    }

    /// The most power that the upper harmonics had before an attack that has just been found.
    pub fn earlier_brightness(&self) -> f32 {
        largest(self.recent[RISE_HOPS..].iter().map(|one| one.powers[1]))
    }

    /// Whether the attack of `hops` ago was a new stroke on the note that sounds: it broke the
    /// waveform, or made the note brighter than it was. A chorus, a tremolo or a room makes the level
    /// dip and come back, and does neither.
    pub fn is_new_stroke(&self, hops: usize, earlier_brightness: f32) -> bool {
        let mut attack = self.recent.iter().take(hops + RISE_HOPS);
        attack.any(|one| one.clarity < BROKEN || one.powers[1] > BRIGHTER * earlier_brightness)
    }

    /// The pitch of the last `hops`, if it has stayed within `range`.
    pub fn held(&self, hops: usize, range: f32) -> Option<f32> {
        let (mut low, mut high) = (f32::MAX, f32::MIN);
        for reading in &self.recent[..hops] {
            (low, high) = (low.min(reading.midi?), high.max(reading.midi?));
        }
        (high - low < range).then_some(0.5 * (low + high))
    }

    /// From the loudest of the last `hops`.
    pub fn velocity(&self, hops: usize) -> u8 {
        let power = largest(self.recent.iter().take(hops).map(|reading| reading.powers[0]));
        Force::of_note((2.0 * power).sqrt()).velocity()
    }

    /// A pitch lags by half the span of samples that were compared.
    pub fn lag_s(&self) -> f32 {
        0.5 * (SPAN_S.max(self.period as f32 / RATE) + self.period as f32 / RATE)
    }
}

/// Whether two pitches this many semitones apart are a note and its second, third or fourth
/// harmonic. A note that fades often seems to jump so far.
pub fn is_overtone(distance: f32) -> bool {
    [12.0, 19.0, 24.0].iter().any(|interval| (distance - interval).abs() < 0.5)
}
