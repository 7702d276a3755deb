//! Keeps Studio from playing a hit before it comes.
//!
//! A mask spreads a hit over its whole window, with opposite signs in the parts. That cancels until
//! their gains differ. It shows as a part that is louder than the input, which no true part is. So
//! Shape's short frames are limited to the input bin by bin, which works under other sounds too.
//! This limiter then holds what is left within a window to the input's envelope.

use trisect_dsp::delay::DelayLine;
use trisect_dsp::fast_math::larger;

/// The envelopes fall slowly enough to bridge the period of a bass note.
const FALL_S: f32 = 0.025;
/// The input's envelope is read this far ahead, so that an attack is never held back.
const LEAD_S: f32 = 0.001;
/// A part's peaks may pass the input's by this factor, as those of a filtered sound do.
const HEADROOM: f32 = 1.25;
/// An envelope under this is zero, which keeps denormals out.
const SILENT: f32 = 1e-12;

/// Holds two parts to the input's envelope.
pub(super) struct Limiter {
    /// For each channel, the envelopes of the input and of the parts.
    envelopes: Vec<[f32; 2]>,
    /// The age of the input that the parts are compared with.
    delay: usize,
    fall: f32,
}

impl Limiter {
    pub fn new(sample_rate: f32, latency: usize, channels: usize) -> Self {
        Self {
            envelopes: vec![[0.0; 2]; channels],
            delay: latency.saturating_sub((LEAD_S * sample_rate) as usize),
            fall: (-1.0 / (FALL_S * sample_rate)).exp(),
        }
    }

    pub fn reset(&mut self) {
        self.envelopes.fill([0.0; 2]);
    }

    /// Limits both parts of a channel.
    pub fn limit(
        &mut self,
        channel: usize,
        input: &DelayLine,
        [mut first, mut second]: [&mut [f32]; 2],
    ) {
        let [mut allowed, mut peak] = self.envelopes[channel];
        for input in input.read(self.delay, first.len()) {
            let (now_first, now_second);
            ((now_first, first), (now_second, second)) =
                (first.split_at_mut(input.len()), second.split_at_mut(input.len()));
            for ((input, a), b) in input.iter().zip(now_first).zip(now_second) {
                allowed = larger(HEADROOM * input.abs(), allowed * self.fall);
                peak = larger(larger(a.abs(), b.abs()), peak * self.fall);
                if peak > allowed {
                    let gain = if allowed < SILENT { 0.0 } else { allowed / peak };
                    (*a, *b) = (gain * *a, gain * *b);
                }
            }
        }
        self.envelopes[channel] =
            [allowed, peak].map(|envelope| if envelope < SILENT * SILENT { 0.0 } else { envelope });
    }
}
