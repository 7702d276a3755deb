//! Puts the parts back together at their gains, for the main output and the stem buses.

use trisect_separation::{Part, Stems};

use crate::glide::Glide;

/// The most samples mixed at a time.
pub const CHUNK: usize = 256;

/// What the level controls ask for, as linear gains.
#[derive(Clone, Copy, PartialEq)]
pub struct Levels {
    /// After solo and mute.
    pub parts: [f32; 3],
    pub mix: f32,
    pub output: f32,
    pub main: bool,
    pub bypass: bool,
}

impl Levels {
    pub const SILENT: Self =
        Self { parts: [0.0; 3], mix: 0.0, output: 0.0, main: false, bypass: false };

    /// The main output's gains for the dry, percussive and residual signals, then each stem's.
    ///
    /// The harmonic part is the dry signal less the other two, so it needs no term of its own, and
    /// equal gains pass the input through bit for bit.
    fn gains(self) -> [f32; 6] {
        if self.bypass {
            return [1.0, 0.0, 0.0, 0.0, 0.0, 0.0];
        }
        let main = if self.main { self.output } else { 0.0 };
        let [h, p, r] = self.parts.map(|part| main * (self.mix * part + (1.0 - self.mix)));
        let stems = self.parts.map(|part| part * self.output);
        [h, p - h, r - h, stems[0], stems[1], stems[2]]
    }
}

pub struct Mixer {
    glides: [Glide; 6],
    /// Each glide's course over the present chunk.
    gains: [[f32; CHUNK]; 6],
}

impl Mixer {
    pub fn new(sample_rate: f32) -> Self {
        Self { glides: [Glide::new(sample_rate); 6], gains: [[0.0; CHUNK]; 6] }
    }

    pub fn aim(&mut self, levels: Levels) {
        for (glide, gain) in self.glides.iter_mut().zip(levels.gains()) {
            glide.aim(gain);
        }
    }

    pub fn land(&mut self) {
        self.glides.iter_mut().for_each(Glide::land);
    }

    pub fn has_landed(&self) -> bool {
        self.glides.iter().all(Glide::has_landed)
    }

    /// Works out the gains for the next `len` samples of every channel.
    pub fn advance(&mut self, len: usize) {
        for (glide, gains) in self.glides.iter_mut().zip(&mut self.gains) {
            glide.fill(&mut gains[..len]);
        }
    }

    pub fn main(&self, stems: &Stems, channel: usize, output: &mut [f32]) {
        let signals = stems.dry(channel).iter().zip(stems.part(Part::Percussive, channel));
        let signals = signals.zip(stems.part(Part::Residual, channel));
        let gains = self.gains[0].iter().zip(&self.gains[1]).zip(&self.gains[2]);
        for ((out, ((dry, p), r)), ((a, b), c)) in output.iter_mut().zip(signals).zip(gains) {
            *out = a * dry + b * p + c * r;
        }
    }

    pub fn stem(&self, stems: &Stems, part: Part, channel: usize, output: &mut [f32]) {
        let samples = stems.part(part, channel).iter().zip(&self.gains[3 + part as usize]);
        for (out, (sample, gain)) in output.iter_mut().zip(samples) {
            *out = sample * gain;
        }
    }
}
