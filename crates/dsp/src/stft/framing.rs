//! How a stream is cut into frames: the windows, the hop and the look-ahead.

use std::f64::consts::PI;
use std::sync::Arc;

/// Studio's latency is 60 base hops, and may not pass 350 ms. Live's is 2.
const MAX_BASE_HOP_S: f64 = 0.35 / 60.0;

/// The shape of one STFT.
#[derive(Clone)]
pub struct Framing {
    /// In Hz.
    pub sample_rate: f32,
    /// The samples from one frame to the next.
    pub hop: usize,
    /// The window before the transform. Its length is the frame's.
    pub analysis: Arc<[f32]>,
    /// Covers the newest samples of the frame. With `analysis` it overlaps to one.
    pub synthesis: Arc<[f32]>,
    /// The frames seen after the one that is being worked on, which is said to be *due*.
    pub lookahead: usize,
    /// The frames kept from before that one.
    pub past: usize,
    /// Whether the windows are [`Self::live`]'s.
    pub is_live: bool,
}

impl Framing {
    /// A long analysis window that leans towards the present, and a latency of two base hops.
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
            is_live: true,
            past: 0,
        }
    }

    /// Hann windows for both analysis and synthesis.
    pub fn hann(sample_rate: f32, window: usize, hop: usize, lookahead: usize) -> Self {
        let overlap: Vec<f64> = (0..hop)
            .map(|phase| (phase..window).step_by(hop).map(|n| hann(n, window).powi(2)).sum())
            .collect();
        Self {
            sample_rate,
            hop,
            analysis: (0..window).map(|n| hann(n, window) as f32).collect(),
            synthesis: (0..window).map(|n| (hann(n, window) / overlap[n % hop]) as f32).collect(),
            lookahead,
            is_live: false,
            past: 0,
        }
    }

    /// A synthesis window for the same frames that is zero over their first `skipped` samples, and
    /// leaves those out.
    pub fn late_synthesis(&self, skipped: usize) -> Arc<[f32]> {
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

    /// From 0 Hz to Nyquist.
    pub fn bins(&self) -> usize {
        self.analysis.len() / 2 + 1
    }

    /// The step from one bin to the next.
    pub fn bin_hz(&self) -> f32 {
        self.sample_rate / self.analysis.len() as f32
    }

    /// The step from one frame to the next.
    pub fn hop_s(&self) -> f32 {
        self.hop as f32 / self.sample_rate
    }

    /// The samples from the input to its resynthesis.
    pub fn latency(&self) -> usize {
        self.synthesis.len() + self.lookahead * self.hop
    }
}

/// The longest hop within the latency budget whose multiples have a fast FFT: 256 at 44.1 kHz.
pub fn base_hop(sample_rate: f32) -> usize {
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
        let framing = Framing::hann(44_100.0, 2048, 1024, 0);
        assert!((1000.0 * framing.hop_s() - 23.22).abs() < 0.005);
        assert!((1000.0 * framing.bin_hz() - 21_533.0).abs() < 0.5);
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
}
