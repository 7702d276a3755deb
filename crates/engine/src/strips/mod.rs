//! Each part's channel strip: the effects between the separator and the mixer.
//!
//! An effect works on all three parts of a pair of channels at once, one to a SIMD lane. To add one,
//! implement [`Effect`] in a file of this folder, and list it in [`Pair::new`].

pub mod bands;
pub(crate) mod effect;
pub(crate) mod filter_design;
mod placement;
pub(crate) mod section;
pub(crate) mod svf;
mod tone;

use trisect_dsp::vectorize;
use trisect_separation::{Part, Stems};

use self::effect::{Effect, LANES, Lanes, lane};
use self::placement::Placement;
use self::tone::Tone;
use crate::{CHUNK, Params};

pub(crate) struct Strips {
    pairs: Vec<Pair>,
    /// False while no effect changes any part, so that all of this can be skipped.
    is_active: bool,
    /// Whether the pairs hold changes for the last chunk.
    has_changes: bool,
    /// Whether nothing has been set or processed since the last reset.
    is_reset: bool,
}

/// The strips of two channels. A lone channel fills both sides.
struct Pair {
    channels: [usize; 2],
    /// In the order in which the sound goes through them.
    effects: Vec<Box<dyn Effect>>,
    frames: [Lanes; CHUNK],
    /// What the effects added to each lane. The mixer takes the parts themselves from the separator,
    /// so an effect that does nothing changes no bit.
    changes: [[f32; CHUNK]; 6],
}

impl Pair {
    fn new(sample_rate: f32, channels: [usize; 2], is_stereo: bool) -> Self {
        let effects: Vec<Box<dyn Effect>> = vec![
            Box::new(Tone::new(sample_rate)),
            Box::new(Placement::new(sample_rate, is_stereo)),
        ];
        Self { channels, effects, frames: [[0.0; LANES]; CHUNK], changes: [[0.0; CHUNK]; 6] }
    }

    #[inline(always)]
    fn process(&mut self, stems: &Stems) {
        let source = |lane: usize| stems.part(Part::ALL[lane / 2], self.channels[lane % 2]);
        let frames = &mut self.frames[..source(0).len()];
        for lane in 0..self.changes.len() {
            frames.iter_mut().zip(source(lane)).for_each(|(frame, &sample)| frame[lane] = sample);
        }
        for effect in self.effects.iter_mut().filter(|effect| effect.is_active()) {
            effect.process(frames);
        }
        for (lane, changes) in self.changes.iter_mut().enumerate() {
            for ((change, frame), sample) in changes.iter_mut().zip(&*frames).zip(source(lane)) {
                *change = frame[lane] - sample;
            }
        }
    }
}

impl Strips {
    pub fn new(sample_rate: f32, channels: usize, params: &Params) -> Self {
        let pair =
            |left| Pair::new(sample_rate, [left, (left + 1).min(channels - 1)], channels == 2);
        let pairs = (0..channels).step_by(2).map(pair).collect();
        let mut strips = Self { pairs, is_active: false, has_changes: false, is_reset: false };
        strips.set(params);
        strips
    }

    pub fn set(&mut self, params: &Params) {
        self.update_effects(|effect| effect.set(params));
        self.is_reset = false;
    }

    /// Jumps to the settings, and forgets all sound.
    pub fn reset(&mut self) {
        if !std::mem::replace(&mut self.is_reset, true) {
            self.update_effects(|effect| effect.reset());
        }
    }

    /// Whether silence would leave it as it is.
    pub fn is_at_rest(&self) -> bool {
        self.pairs.iter().flat_map(|pair| &pair.effects).all(|effect| effect.is_at_rest())
    }

    /// Takes a chunk, or `None` while the separator is paused.
    pub fn process(&mut self, stems: Option<&Stems>) {
        self.has_changes = self.is_active && stems.is_some();
        match stems {
            Some(stems) if self.is_active => {
                self.pairs.iter_mut().for_each(|pair| vectorize!(|_| pair.process(stems)));
                self.update_effects(|_| ());
                self.is_reset = false;
            }
            Some(_) => {}
            None => self.reset(),
        }
    }

    /// What to add to a channel of a part, for the last chunk. Empty if that is nothing.
    pub fn change(&self, part: Part, channel: usize) -> &[f32] {
        let changes = &self.pairs[channel / 2].changes[lane(part, channel % 2)];
        if self.has_changes { changes } else { &[] }
    }

    /// Calls `update` on every effect, and then sees whether any is active.
    fn update_effects(&mut self, update: impl Fn(&mut dyn Effect)) {
        self.is_active = false;
        for effect in self.pairs.iter_mut().flat_map(|pair| &mut pair.effects) {
            update(&mut **effect);
            self.is_active |= effect.is_active();
        }
    }
}
