//! Keeps Studio from playing a hit before it comes.
//!
//! A mask spreads a hit over its whole window, with opposite signs in the parts. That cancels until
//! their gains differ. It shows as a part that is louder than the input, which no true part is. So
//! the short frames are held to the input bin by bin, which works under other sounds too, and what
//! is left within a short window is held to the input's envelope.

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

struct Channel {
    /// The input, as the short frames see it and as the envelope does.
    framed: Ring,
    early: Ring,
    /// The envelopes of the input and of the parts.
    envelopes: [f32; 2],
}

pub(crate) struct PreEcho {
    /// The input's own frame for each short frame that is due.
    pub stft: Stft,
    channels: Vec<Channel>,
    /// Of `framed` and of `early`.
    delays: [usize; 2],
    fall: f32,
    scratch: Vec<f32>,
}

impl PreEcho {
    /// `fine` is the short pass, and `latency` that of both together.
    pub fn new(fine: &Geometry, latency: usize, channels: usize) -> Self {
        let ring = || Ring::new(latency + fine.hop);
        let channel = |_| Channel { framed: ring(), early: ring(), envelopes: [0.0; 2] };
        Self {
            stft: Geometry { lookahead: 0, ..fine.clone() }.stft(channels),
            channels: (0..channels).map(channel).collect(),
            delays: [
                latency - fine.synthesis.len(),
                latency - (LEAD_S * fine.sample_rate) as usize,
            ],
            fall: (-1.0 / (FALL_S * fine.sample_rate)).exp(),
            scratch: vec![0.0; fine.hop],
        }
    }

    pub fn reset(&mut self) {
        self.stft.reset();
        for Channel { framed, early, envelopes } in &mut self.channels {
            framed.reset();
            early.reset();
            *envelopes = [0.0; 2];
        }
    }

    /// Takes a channel's input, up to the end of the next short frame at most.
    pub fn feed(&mut self, channel: usize, samples: &[f32]) {
        let Channel { framed, early, .. } = &mut self.channels[channel];
        framed.add(self.delays[0], samples);
        early.add(self.delays[1], samples);
        framed.take(self.stft.inlet(channel, samples.len()));
    }

    /// Follows as many samples of the parts as were fed, and holds them down if it `is_on`.
    pub fn limit(&mut self, channel: usize, [percussive, residual]: [&mut [f32]; 2], is_on: bool) {
        let Channel { early, envelopes, .. } = &mut self.channels[channel];
        let input = &mut self.scratch[..percussive.len()];
        early.take(input);
        let [mut allowed, mut peak] = *envelopes;
        for ((input, p), r) in input.iter().zip(percussive).zip(residual) {
            allowed = larger(HEADROOM * input.abs(), allowed * self.fall);
            peak = larger(larger(p.abs(), r.abs()), peak * self.fall);
            if peak > allowed && is_on {
                let gain = if allowed < SILENT { 0.0 } else { allowed / peak };
                (*p, *r) = (gain * *p, gain * *r);
            }
        }
        *envelopes =
            [allowed, peak].map(|envelope| if envelope < SILENT * SILENT { 0.0 } else { envelope });
    }
}
