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
    delta: bool,
    pub bypass: bool,
}

impl Levels {
    pub const SILENT: Self =
        Self { parts: [0.0; 3], mix: 0.0, output: 0.0, main: false, delta: false, bypass: false };

    pub fn of(params: &Params) -> Self {
        let audible = params.audible();
        Self {
            parts: [0, 1, 2].map(|part| db_to_gain(params.gain[part]) * f32::from(audible[part])),
            mix: params.mix / 100.0,
            output: db_to_gain(params.output),
            main: params.main_output,
            delta: params.delta,
            bypass: params.bypass,
        }
    }

    /// With Auto Gain's gain, which acts as Output does.
    pub fn scaled(self, gain: f32) -> Self {
        Self { output: self.output * gain, ..self }
    }

    /// The gains in the mix of each part, and of what its strip adds, at this Output.
    fn mixed(self, output: f32) -> [[f32; 3]; 2] {
        let (wet, dry) = (self.parts.map(|part| self.mix * part), 1.0 - self.mix);
        [wet.map(|wet| output * (wet + dry) - f32::from(self.delta)), wet.map(|wet| output * wet)]
    }

    /// The same for a monitor. They leave Output out, except in Delta, where it changes the balance.
    pub fn monitored(self) -> [[f32; 3]; 2] {
        match self.bypass {
            true => [[1.0; 3], [0.0; 3]],
            false => self.mixed(if self.delta { self.output } else { 1.0 }),
        }
    }

    /// In the order of [`Gain::index`].
    fn targets(self) -> [[f32; 3]; 4] {
        if self.bypass {
            return [[1.0, 0.0, 0.0], [0.0; 3], [0.0; 3], [0.0; 3]];
        }
        let [[h, p, r], strips] = if self.main { self.mixed(self.output) } else { [[0.0; 3]; 2] };
        let [stems, stem_strips] = Self { mix: 1.0, ..self }.mixed(self.output);
        [[h, p - h, r - h], strips, stems, stem_strips]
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
    /// Of what its strip adds to it there.
    StemStrip(Part),
}

impl Gain {
    const COUNT: usize = 12;

    fn index(self) -> usize {
        match self {
            Self::Dry => 0,
            Self::Extra(part) => part as usize,
            Self::Strip(part) => 3 + part as usize,
            Self::Stem(part) => 6 + part as usize,
            Self::StemStrip(part) => 9 + part as usize,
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
