//! Puts the parts back together at their gains, for the main output and the stem buses.

use trisect_separation::{Part, Stems};

use super::glide::Glide;
use crate::settings::levels::Levels;

/// The most samples mixed at a time.
pub const CHUNK: usize = 256;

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
