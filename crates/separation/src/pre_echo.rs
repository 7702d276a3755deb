//! Keeps Studio from playing a hit before it comes.
//!
//! A mask spreads a hit over its whole window, with opposite signs in the parts. That cancels until
//! their gains differ. It shows as a part that is louder than the input, which no true part is. So
//! the short frames are held to the input bin by bin, which works under other sounds too, and what
//! is left within a window is held to the input's envelope.

use trisect_dsp::fast_math::larger;
use trisect_dsp::ring::Ring;
use trisect_dsp::stft::Stft;

use crate::geometry::Geometry;

/// The envelopes fall slowly enough to bridge the period of a bass note.
const FALL_S: f32 = 0.025;
/// The input's envelope is read this far ahead, so that an attack is never held back.
const LEAD_S: f32 = 0.001;
/// A part's peaks may pass the input's by this factor, as those of a filtered sound do.
const HEADROOM: f32 = 1.25;
/// An envelope under this is zero, which keeps denormals out.
const SILENT: f32 = 1e-12;

/// The input's own frame for each short frame that is due.
pub(crate) struct Ceiling {
    pub stft: Stft,
    waiting: Vec<Ring>,
    delay: usize,
}

impl Ceiling {
    /// `fine` is the short pass, and `latency` that of both together.
    pub fn new(fine: &Geometry, latency: usize, channels: usize) -> Self {
        Self {
            stft: Geometry { lookahead: 0, ..fine.clone() }.stft(channels),
            waiting: vec![Ring::new(latency + fine.hop); channels],
            delay: latency - fine.synthesis.len(),
        }
    }

    pub fn reset(&mut self) {
        self.stft.reset();
        self.waiting.iter_mut().for_each(Ring::reset);
    }

    /// Takes a channel's input, up to the end of the next short frame at most.
    pub fn feed(&mut self, channel: usize, samples: &[f32]) {
        self.waiting[channel].add(self.delay, samples);
        self.waiting[channel].take(self.stft.inlet(channel, samples.len()));
    }
}

/// Holds two parts to the input's envelope.
pub(crate) struct Limiter {
    /// For each channel the input on its way, and the envelopes of the input and of the parts.
    channels: Vec<(Ring, [f32; 2])>,
    delay: usize,
    fall: f32,
    scratch: Vec<f32>,
}

impl Limiter {
    pub fn new(geometry: &Geometry, latency: usize, channels: usize) -> Self {
        Self {
            channels: vec![(Ring::new(latency + geometry.hop), [0.0; 2]); channels],
            delay: latency.saturating_sub((LEAD_S * geometry.sample_rate) as usize),
            fall: (-1.0 / (FALL_S * geometry.sample_rate)).exp(),
            scratch: vec![0.0; geometry.hop],
        }
    }

    pub fn reset(&mut self) {
        for (early, envelopes) in &mut self.channels {
            early.reset();
            *envelopes = [0.0; 2];
        }
    }

    /// Follows a hop at most of a channel's input and parts, and holds those down if it `is_on`.
    pub fn limit(&mut self, channel: usize, input: &[f32], parts: [&mut [f32]; 2], is_on: bool) {
        let ((early, envelopes), [first, second]) = (&mut self.channels[channel], parts);
        let due = &mut self.scratch[..input.len()];
        early.add(self.delay, input);
        early.take(due);
        let [mut allowed, mut peak] = *envelopes;
        for ((input, a), b) in due.iter().zip(first).zip(second) {
            allowed = larger(HEADROOM * input.abs(), allowed * self.fall);
            peak = larger(larger(a.abs(), b.abs()), peak * self.fall);
            if peak > allowed && is_on {
                let gain = if allowed < SILENT { 0.0 } else { allowed / peak };
                (*a, *b) = (gain * *a, gain * *b);
            }
        }
        *envelopes =
            [allowed, peak].map(|envelope| if envelope < SILENT * SILENT { 0.0 } else { envelope });
    }
}
