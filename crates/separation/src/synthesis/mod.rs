//! The third stage, from masks to samples: the inverse STFT, overlap-add, and the pre-echo limiter.

mod limiter;

use trisect_dsp::delay::{DelayLine, OverlapAdd};
use trisect_dsp::schedule::Work;
use trisect_dsp::stft::{Framing, Stft};
use trisect_dsp::vectorize;

use self::limiter::Limiter;
use crate::splits::masks::Masks;
use crate::{Layout, Split};

/// The two masked parts of each channel, on their way out.
pub(crate) struct Synthesis {
    rings: Vec<[OverlapAdd; 2]>,
    split: Split,
    limiter: Option<Limiter>,
}

impl Synthesis {
    /// The `latency` may be longer than the frames' own.
    pub fn new(
        split: Split,
        layout: Layout,
        framing: &Framing,
        latency: usize,
        channels: usize,
    ) -> Self {
        // A frame that is sent early needs room for up to a hop more.
        let ring = OverlapAdd::new(latency + framing.hop - framing.lookahead * framing.hop);
        let has_pre_echo = layout == Layout::Studio;
        Self {
            rings: vec![[ring.clone(), ring]; channels],
            split,
            limiter: has_pre_echo.then(|| Limiter::new(framing.sample_rate, latency, channels)),
        }
    }

    /// Forgets all audio.
    pub fn reset(&mut self) {
        self.rings.iter_mut().flatten().for_each(OverlapAdd::reset);
        self.limiter.iter_mut().for_each(Limiter::reset);
    }

    /// Adds the frame that is due, with a gain for each part, starting `delay` samples from now.
    pub fn add(
        &mut self,
        work: &mut Work,
        stft: &mut Stft,
        masks: &Masks,
        gains: [f32; 2],
        delay: usize,
    ) {
        for (channel, rings) in self.rings.iter_mut().enumerate() {
            for (ring, weights) in rings.iter_mut().zip([[gains[0], 0.0], [0.0, gains[1]]]) {
                stft.synthesise(work, channel, masks.filter(channel, weights), ring, delay);
            }
        }
    }

    /// Writes a channel's next samples of each part. `input` already holds as many new samples, and
    /// `dry` is the input from one latency ago.
    #[inline(always)]
    pub fn take(&mut self, channel: usize, input: &DelayLine, dry: &[f32], parts: [&mut [f32]; 3]) {
        // The two parts that the split masks, and the one that is what they leave of the input.
        let [first, second, rest] = match (self.split, parts) {
            (Split::Shape, [harmonic, percussive, residual]) => [percussive, residual, harmonic],
            (Split::Lead, [lead, drums, backing]) => [lead, drums, backing],
            (Split::Kit, [kick, snare, cymbals]) => [kick, cymbals, snare],
        };
        self.rings[channel][0].take(first);
        self.rings[channel][1].take(second);
        if let Some(limiter) = &mut self.limiter {
            limiter.limit(channel, input, [first, second]);
        }
        let masked = first.iter().zip(second);
        vectorize!(
            |_| for ((rest, dry), (first, second)) in rest.iter_mut().zip(dry).zip(masked) {
                *rest = dry - first - *second;
            }
        );
    }
}
