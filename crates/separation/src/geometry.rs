//! The windows, hops and look-ahead of each layout, at any sample rate.

use std::f64::consts::PI;
use std::ops::RangeInclusive;
use std::sync::Arc;

use trisect_dsp::simd::MAX_LANES;
use trisect_dsp::stft::{Framing, Stft};

use crate::{Error, Settings};

/// The arrangement of STFTs. With the sample rate, it fixes the latency.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Layout {
    /// Under 12 ms of latency: a long analysis window that leans towards the present, a short
    /// synthesis window, and a time median over the past.
    Live,
    /// At most 350 ms of latency: a long window takes the harmonic part, then a short one splits
    /// what is left. Both look ahead.
    Studio,
    /// The textbook algorithm: one Hann STFT with frames centred on multiples of the hop, and
    /// centred medians. Its time filter cannot grow past the length that it was built with.
    Plain {
        /// The window length in samples.
        window: usize,
        /// The step between frames in samples.
        hop: usize,
    },
}

pub(crate) const PLAIN_WINDOWS: RangeInclusive<usize> = 16..=65_536;
/// Bounds frames × bins of the plain layout, and so its memory.
pub(crate) const MAX_PLAIN_CELLS: usize = 1 << 24;

/// Studio's latency is 60 base hops, and may not pass 350 ms. Live's is 2.
const MAX_BASE_HOP_S: f64 = 0.35 / 60.0;

/// Bins above this have no medians, and follow the shares just under it. It is the top of hearing
/// and of the networks' bands, and enough more for the median along frequency there.
const HIGHEST_JUDGED_HZ: f32 = 20_400.0;
/// The most frames before the one that is due whose spectra are read.
const LIVE_PAST: usize = 6;
const COARSE_PAST: usize = 2;

/// The shape of one STFT and of the medians over it.
#[derive(Clone)]
pub(crate) struct Geometry {
    pub sample_rate: f32,
    pub hop: usize,
    pub analysis: Arc<[f32]>,
    /// Covers the newest samples of the frame. With `analysis` it overlaps to one.
    pub synthesis: Arc<[f32]>,
    /// Frames seen after the one being masked.
    pub lookahead: usize,
    /// The longest time filter that has memory allocated.
    pub max_time_s: f32,
    /// Whether the time median can only see the past, and so lags behind every new note.
    pub causal: bool,
    /// Whether it is the plain layout's, which has the medians and no other rule.
    pub is_textbook: bool,
    /// The spectra kept from before the frame being masked.
    pub past: usize,
}

impl Geometry {
    pub fn stft(&self, channels: usize) -> Stft {
        self.stft_with(&self.synthesis, channels)
    }

    /// The same with another synthesis window.
    pub fn stft_with(&self, synthesis: &[f32], channels: usize) -> Stft {
        let &Self { ref analysis, past, lookahead, .. } = self;
        Stft::new(&Framing { analysis, synthesis, past, lookahead }, channels)
    }

    pub fn live(sample_rate: f32) -> Self {
        let hop = base_hop(sample_rate);
        let rise = 7 * hop;
        let analysis: Vec<f64> = (0..rise)
            .map(|n| hann(n, 2 * rise).sqrt())
            .chain((hop..2 * hop).map(|n| hann(n, 2 * hop).sqrt()))
            .collect();
        // The two windows multiply to a Hann of two hops (Mauler and Martin, EUSIPCO 2007).
        let synthesis = (0..2 * hop).map(|n| (hann(n, 2 * hop) / analysis[6 * hop + n]) as f32);
        Self {
            sample_rate,
            hop,
            synthesis: synthesis.collect(),
            analysis: analysis.iter().map(|&weight| weight as f32).collect(),
            lookahead: 0,
            max_time_s: *Settings::TIME_S.end(),
            causal: true,
            is_textbook: false,
            past: LIVE_PAST,
        }
    }

    /// Studio's first pass: 93 ms resolves the partials of a bass line.
    pub fn coarse(sample_rate: f32) -> Self {
        let hop = 4 * base_hop(sample_rate);
        Self { past: COARSE_PAST, ..Self::hann(sample_rate, 4 * hop, hop, 5) }
    }

    /// A synthesis window for the same frames that is zero over their first `skipped` samples, and
    /// leaves those out.
    pub fn late_synthesis(&self, skipped: usize) -> Vec<f32> {
        let len = self.analysis.len();
        let taper = |n: usize| {
            let is_inside = (skipped..len - skipped).contains(&n);
            if is_inside { hann(n - skipped, len - 2 * skipped) } else { 0.0 }
        };
        let overlap = |n: usize| -> f64 {
            (n % self.hop..len)
                .step_by(self.hop)
                .map(|n| taper(n) * f64::from(self.analysis[n]))
                .sum()
        };
        (skipped..len).map(|n| (taper(n) / overlap(n)) as f32).collect()
    }

    /// Studio's second pass: 23 ms keeps attacks sharp.
    pub fn fine(sample_rate: f32) -> Self {
        let hop = base_hop(sample_rate);
        Self::hann(sample_rate, 4 * hop, hop, 20)
    }

    /// Studio's Kit split: 46 ms parts a kick from a snare, and 70 ms ahead show how each will ring.
    pub fn kit(sample_rate: f32) -> Self {
        let hop = 2 * base_hop(sample_rate);
        Self::hann(sample_rate, 4 * hop, hop, 6)
    }

    pub fn plain(sample_rate: f32, window: usize, hop: usize, time_s: f32) -> Result<Self, Error> {
        if !PLAIN_WINDOWS.contains(&window) || window % 2 == 1 {
            return Err(Error::Window(window));
        }
        if hop == 0 || hop > window / 2 {
            return Err(Error::Hop(hop));
        }
        let geometry = Self::hann(sample_rate, window, hop, 0);
        let frames = geometry.frames(time_s);
        if frames * geometry.bins() > MAX_PLAIN_CELLS {
            return Err(Error::TooManyFrames(frames));
        }
        Ok(Self { lookahead: frames / 2, max_time_s: time_s, is_textbook: true, ..geometry })
    }

    fn hann(sample_rate: f32, window: usize, hop: usize, lookahead: usize) -> Self {
        let overlap: Vec<f64> = (0..hop)
            .map(|phase| (phase..window).step_by(hop).map(|n| hann(n, window).powi(2)).sum())
            .collect();
        Self {
            sample_rate,
            hop,
            analysis: (0..window).map(|n| hann(n, window) as f32).collect(),
            synthesis: (0..window).map(|n| (hann(n, window) / overlap[n % hop]) as f32).collect(),
            lookahead,
            max_time_s: *Settings::TIME_S.end(),
            causal: false,
            is_textbook: false,
            past: 0,
        }
    }

    pub fn bins(&self) -> usize {
        self.analysis.len() / 2 + 1
    }

    /// The bins up to [`HIGHEST_JUDGED_HZ`], in whole vectors. The plain layout has no such limit.
    pub fn audible_bins(&self) -> usize {
        if self.is_textbook {
            return self.bins();
        }
        let audible = (HIGHEST_JUDGED_HZ / self.bin_hz()) as usize + 1;
        audible.next_multiple_of(MAX_LANES).min(self.bins())
    }

    pub fn bin_hz(&self) -> f32 {
        self.sample_rate / self.analysis.len() as f32
    }

    pub fn hop_s(&self) -> f32 {
        self.hop as f32 / self.sample_rate
    }

    pub fn latency(&self) -> usize {
        self.synthesis.len() + self.lookahead * self.hop
    }

    /// The length of the time median.
    pub fn frames(&self, time_s: f32) -> usize {
        steps_covering(time_s.min(self.max_time_s), self.hop_s()) | 1
    }

    /// The length of the frequency median. It spans the spectrum at most.
    pub fn bins_across(&self, frequency_hz: f32) -> usize {
        steps_covering(frequency_hz, self.bin_hz()).min(self.bins()) | 1
    }
}

fn steps_covering(length: f32, step: f32) -> usize {
    // Without the allowance, rounding would add a step to a length that is an exact multiple.
    (length / step - 1e-3).ceil() as usize
}

/// The longest hop within the latency budget whose multiples have a fast FFT: 256 at 44.1 kHz.
fn base_hop(sample_rate: f32) -> usize {
    let longest = (f64::from(sample_rate) * MAX_BASE_HOP_S + 1e-6) as usize;
    let has_small_factors = |mut hop: usize| {
        for factor in [2, 3, 5, 7] {
            while hop.is_multiple_of(factor) {
                hop /= factor;
            }
        }
        hop == 1
    };
    (2..=longest).rev().find(|&hop| hop % 2 == 0 && has_small_factors(hop)).unwrap_or(2)
}

/// Sample `n` of the periodic Hann window, sin².
fn hann(n: usize, length: usize) -> f64 {
    (PI * n as f64 / length as f64).sin().powi(2)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn frames_and_bins_have_their_textbook_time_and_frequency() {
        let geometry = Geometry::plain(44_100.0, 2048, 1024, 0.2).unwrap();
        assert!((1000.0 * geometry.hop_s() - 23.22).abs() < 0.005);
        assert!((1000.0 * geometry.bin_hz() - 21_533.0).abs() < 0.5);
    }

    #[test]
    fn lengths_round_up_and_then_become_odd() {
        let geometry = Geometry::plain(22_050.0, 1024, 256, 0.5).unwrap();
        assert_eq!(steps_covering(0.5, geometry.hop_s()), 44);
        assert_eq!(steps_covering(600.0, geometry.bin_hz()), 28);
        assert_eq!((geometry.frames(0.5), geometry.bins_across(600.0)), (45, 29));
    }

    #[test]
    fn hann_windows_overlap_to_one_at_half_and_two_at_a_quarter() {
        for (hop, expected) in [(32, 1.0), (16, 2.0)] {
            for phase in 0..hop {
                let sum: f64 = (phase..64).step_by(hop).map(|n| hann(n, 64)).sum();
                assert!((sum - expected).abs() < 1e-12);
            }
        }
    }

    #[test]
    fn latency_stays_within_its_promise_at_every_rate() {
        for rate in (1000..=768_000).step_by(6151).chain([44_100, 48_000, 96_000, 192_000]) {
            let rate = rate as f32;
            let studio = Geometry::coarse(rate).latency() + Geometry::fine(rate).latency();
            assert!(Geometry::live(rate).latency() as f32 / rate <= 0.012, "{rate}");
            assert!(studio as f32 / rate <= 0.35, "{rate}");
        }
    }
}
