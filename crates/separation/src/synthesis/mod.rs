//! The third stage, from masks to samples: the inverse STFT, overlap-add, and the pre-echo limiter.

mod blend;
mod limiter;

use trisect_dsp::delay::{DelayLine, OverlapAdd};
use trisect_dsp::schedule::Work;
use trisect_dsp::stft::{Clock, Framing, Stft};

pub(crate) use self::blend::Blend;
pub use self::blend::Demand;
use self::limiter::Limiter;
use crate::splits::masks::{FrameMasks, Masks};
use crate::{Layout, Part};

/// Two signals a channel, on their way out. Unless a [`Blend`] is set, they are two of the parts.
pub(crate) struct Synthesis {
    rings: Vec<[OverlapAdd; 2]>,
    blend: Blend,
    /// The parts in the rings. The limiter needs the two that were masked, and not what they leave.
    parts: [Part; 2],
    limiter: Option<Limiter>,
}

impl Synthesis {
    /// The `latency` may be longer than the frames' own.
    pub fn new(
        layout: Layout,
        framing: &Framing,
        latency: usize,
        parts: [Part; 2],
        channels: usize,
    ) -> Self {
        // A frame that is sent early needs room for up to a hop more.
        let ring = OverlapAdd::new(latency + framing.hop - framing.lookahead * framing.hop);
        let has_pre_echo = layout == Layout::Studio;
        Self {
            rings: vec![[ring.clone(), ring]; channels],
            blend: Blend::PARTS,
            parts,
            limiter: has_pre_echo.then(|| Limiter::new(framing.sample_rate, latency, channels)),
        }
    }

    /// Forgets all audio.
    pub fn reset(&mut self, blend: Blend) {
        self.rings.iter_mut().flatten().for_each(OverlapAdd::reset);
        self.limiter.iter_mut().for_each(Limiter::reset);
        self.blend = blend;
    }

    /// Adds `gain` times the frame that is due, starting `delay` samples from now.
    pub fn add(
        &mut self,
        work: &mut Work,
        stft: &mut Stft,
        masks: &FrameMasks,
        gain: f32,
        delay: usize,
    ) {
        let signals = 1 + usize::from(self.blend.has_parts);
        for (signal, weights) in self.blend.weights().into_iter().enumerate().take(signals) {
            let rings = self.rings.iter_mut().map(|rings| &mut rings[signal]);
            synthesise(work, stft, masks, weights.map(|weight| gain * weight), rings, delay);
        }
    }

    /// Changes the blend of what is already on its way, as well as of what follows. Live only.
    pub fn set_blend(&mut self, blend: Blend, stft: &mut Stft, masks: &Masks, clock: &Clock) {
        let is_same_mix = blend.weights() == self.blend.weights();
        if !self.blend.has_parts && (blend.has_parts || !is_same_mix) {
            self.add_missing_part(stft, masks, clock);
        }
        for [mixes, minors] in self.rings.iter_mut().filter(|_| !is_same_mix) {
            for (mix, minor) in mixes.sums().iter_mut().zip(minors.sums()) {
                [*mix, *minor] = self.blend.convert([*mix, *minor], blend);
            }
        }
        self.blend = blend;
    }

    /// Resynthesises the minor part of the two frames that are playing.
    fn add_missing_part(&mut self, stft: &mut Stft, masks: &Masks, clock: &Clock) {
        for (channel, [mixes, minors]) in self.rings.iter_mut().enumerate() {
            minors.reset_beside(mixes);
            for (frame, later) in
                masks.before.iter().map(|frame| (frame, -1)).chain([(&masks.due, 0)])
            {
                if let Some(filter) = frame.filter(channel, self.blend.weights()[1]) {
                    let delay = later * clock.hop as isize - clock.elapsed as isize;
                    stft.synthesise((channel, later), &filter, minors, delay);
                }
            }
        }
    }

    /// Writes a channel's next samples: of the second and third parts, or of a blend's two signals.
    /// `input` already holds as many new samples, and `dry` is the input from one latency ago.
    #[inline(always)]
    pub fn take(
        &mut self,
        channel: usize,
        (input, dry): (&DelayLine, &[f32]),
        [first, second]: [&mut [f32]; 2],
    ) {
        let [one, other] = match self.parts {
            [Part::Harmonic, Part::Percussive] => [second, first],
            _ => [first, second],
        };
        self.rings[channel][0].take(one);
        if self.blend.has_parts {
            self.rings[channel][1].take(other);
        }
        if let Some(limiter) = &mut self.limiter {
            limiter.limit(channel, input, [one, other]);
        }
        // The caller wants the second and third parts, so a masked first one is turned into the other.
        if self.parts[0] == Part::Harmonic {
            for ((first_part, dry), other) in one.iter_mut().zip(dry).zip(other) {
                *first_part = dry - *first_part - *other;
            }
        }
    }
}

/// Adds the weighted sum of the parts of the frame that is due to one ring a channel, starting
/// `delay` samples from now.
pub(crate) fn synthesise<'a>(
    work: &mut Work,
    stft: &mut Stft,
    masks: &FrameMasks,
    weights: [f32; 2],
    rings: impl Iterator<Item = &'a mut OverlapAdd>,
    delay: usize,
) {
    for (channel, ring) in rings.enumerate() {
        if let Some(filter) = masks.filter(channel, weights) {
            work.step(stft.cost(), || stft.synthesise((channel, 0), &filter, ring, delay as isize));
        }
    }
}
