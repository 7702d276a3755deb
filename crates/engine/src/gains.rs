//! From the level controls to the mixer's gains, which glide so that a move makes no click.

use crate::controls::units::db_to_gain;
use crate::glide::Glide;
use crate::{CHUNK, Params, Part};

/// What the level controls ask for, as linear gains.
#[derive(Clone, Copy)]
pub(crate) struct Levels {
    /// After solo and mute.
    parts: [f32; 3],
    mix: f32,
    output: f32,
    main: bool,
    pub bypass: bool,
}

impl Levels {
    pub const SILENT: Self =
        Self { parts: [0.0; 3], mix: 0.0, output: 0.0, main: false, bypass: false };

    pub fn of(params: &Params) -> Self {
        let audible = params.audible();
        Self {
            parts: [0, 1, 2].map(|part| db_to_gain(params.gain[part]) * f32::from(audible[part])),
            mix: params.mix / 100.0,
            output: db_to_gain(params.output),
            main: params.main_output,
            bypass: params.bypass,
        }
    }

    /// The gains of each part, and of what its strip adds, after Mix and before Output.
    pub fn mixed(self) -> [[f32; 3]; 2] {
        let mix = if self.bypass { 0.0 } else { self.mix };
        [self.parts.map(|part| mix * part + (1.0 - mix)), self.parts.map(|part| mix * part)]
    }

    /// In the order of [`Gain::index`].
    fn targets(self) -> [[f32; 3]; 3] {
        if self.bypass {
            return [[1.0, 0.0, 0.0], [0.0; 3], [0.0; 3]];
        }
        let main = if self.main { self.output } else { 0.0 };
        let [[h, p, r], strips] = self.mixed().map(|gains| gains.map(|gain| main * gain));
        [[h, p - h, r - h], strips, self.parts.map(|part| part * self.output)]
    }
}

/// One of the mixer's gains.
///
/// The harmonic part is the dry signal less the other two. So the main output is the dry signal at
/// the harmonic gain, plus each other part at the difference from that. Equal gains then pass the
/// input through bit for bit.
#[derive(Clone, Copy)]
pub(crate) enum Gain {
    Dry,
    /// Of the percussive or the residual part in the main output, minus [`Self::Dry`].
    Extra(Part),
    /// Of what a part's strip adds to it, in the main output.
    Strip(Part),
    /// Of a part in its own output.
    Stem(Part),
}

impl Gain {
    const COUNT: usize = 9;

    fn index(self) -> usize {
        match self {
            Self::Dry => 0,
            Self::Extra(part) => part as usize,
            Self::Strip(part) => 3 + part as usize,
            Self::Stem(part) => 6 + part as usize,
        }
    }
}

/// The gains for one chunk at a time.
pub(crate) struct Gains {
    glide: Glide<{ Gain::COUNT }>,
    /// Whether they move during this chunk. If so, `ramps` has each one's value for every sample.
    is_moving: bool,
    ramps: [[f32; CHUNK]; Gain::COUNT],
}

impl Gains {
    pub fn new(sample_rate: f32) -> Self {
        let glide = Glide::new(sample_rate, [0.0; Gain::COUNT]);
        Self { glide, is_moving: false, ramps: [[0.0; CHUNK]; Gain::COUNT] }
    }

    pub fn aim(&mut self, levels: Levels) {
        let targets = levels.targets();
        self.glide.aim(std::array::from_fn(|index| targets.as_flattened()[index]));
    }

    /// Jumps to the targets.
    pub fn land(&mut self) {
        self.glide.land();
    }

    pub fn has_landed(&self) -> bool {
        self.glide.has_landed()
    }

    /// Starts a chunk of up to `len` samples, and returns its length. It ends where the gains land,
    /// so that what follows does not depend on the host's blocks.
    pub fn advance(&mut self, len: usize) -> usize {
        self.is_moving = !self.glide.has_landed();
        let mut done = 0;
        while done < len && !self.glide.has_landed() {
            self.ramps
                .iter_mut()
                .zip(self.glide.next_values())
                .for_each(|(ramp, gain)| ramp[done] = gain);
            done += 1;
        }
        if self.is_moving { done } else { len }
    }

    /// Adds a chunk of `samples` at one of the gains.
    pub fn add(&self, gain: Gain, samples: &[f32], output: &mut [f32]) {
        if !self.is_moving {
            return add_scaled(self.glide.targets[gain.index()], samples, output);
        }
        for ((out, sample), gain) in output.iter_mut().zip(samples).zip(&self.ramps[gain.index()]) {
            *out += gain * sample;
        }
    }
}

pub(crate) fn add_scaled(gain: f32, samples: &[f32], output: &mut [f32]) {
    if gain != 0.0 {
        output.iter_mut().zip(samples).for_each(|(out, sample)| *out += gain * sample);
    }
}
