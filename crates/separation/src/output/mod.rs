//! Takes an engine's masks back to samples: the inverse STFT, overlap-add, and the pre-echo limiter.

mod blend;
mod limiter;
mod masks;

use trisect_dsp::delay::{DelayLine, OverlapAdd};
use trisect_dsp::schedule::Work;
use trisect_dsp::stft::Stft;

pub(crate) use self::blend::Blend;
pub use self::blend::Demand;
use self::limiter::Limiter;
pub(crate) use self::masks::{CORRECTED_BINS, FrameMasks, Masks, extend_upwards};
use crate::Part;
use crate::geometry::Geometry;
use crate::schedule::Clock;

/// Two signals a channel, on their way out. Unless a [`Blend`] is set, they are two of the parts.
pub(crate) struct Output {
    rings: Vec<[OverlapAdd; 2]>,
    blend: Blend,
    /// The parts in the rings. The limiter needs the two that were masked, and not what they leave.
    parts: [Part; 2],
    limiter: Option<Limiter>,
    /// The samples from the end of a frame to when its parts start to be heard.
    delay: usize,
}

impl Output {
    /// For an engine whose frames of this geometry must wait, to match a longer `latency`.
    pub fn new(geometry: &Geometry, latency: usize, parts: [Part; 2], channels: usize) -> Self {
        // A frame that is sent early needs room for up to a hop more.
        let ring = OverlapAdd::new(latency + geometry.hop - geometry.lookahead * geometry.hop);
        let has_pre_echo = !geometry.causal && !geometry.is_textbook;
        Self {
            rings: vec![[ring.clone(), ring]; channels],
            blend: Blend::PARTS,
            parts,
            limiter: has_pre_echo.then(|| Limiter::new(geometry.sample_rate, latency, channels)),
            delay: latency - geometry.latency(),
        }
    }

    /// Forgets all audio.
    pub fn reset(&mut self, blend: Blend) {
        self.rings.iter_mut().flatten().for_each(OverlapAdd::reset);
        self.limiter.iter_mut().for_each(Limiter::reset);
        self.blend = blend;
    }

    /// Adds the frame that is due, whose newest frame ended `age` samples ago.
    pub fn add(&mut self, work: &mut Work, stft: &mut Stft, masks: &FrameMasks, age: usize) {
        self.add_scaled(work, stft, masks, 1.0, self.delay - age);
    }

    /// Adds `gain` times the frame that is due, starting `delay` samples from now.
    pub fn add_scaled(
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
            masks.send(work, stft, weights.map(|weight| gain * weight), rings, delay);
        }
    }

    /// Changes the blend of what is already on its way, as well as of what follows. Live only.
    pub fn set_blend(&mut self, blend: Blend, (stft, masks): (&mut Stft, &Masks), clock: &Clock) {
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

    /// Resynthesises the minor part of the two frames that are being heard.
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
        let is_shape = self.parts[0] != Part::Harmonic;
        if let Some(limiter) = &mut self.limiter {
            limiter.limit(channel, input, [one, other]);
        }
        if !is_shape {
            for ((first_part, dry), other) in one.iter_mut().zip(dry).zip(other) {
                *first_part = dry - *first_part - *other;
            }
        }
    }
}
