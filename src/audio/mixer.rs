//! Puts the parts back together at their gains, for the main output and the stem buses.

use trisect_separation::{Part, Stems};

use super::CHUNK;
use super::glide::Glide;
use super::tone::Tone;
use crate::settings::levels::{Gains, Levels};

const GAINS: usize = 9;

pub struct Mixer {
    glide: Glide<GAINS>,
    /// Each gain's course over the present chunk, in the order of `Gains`.
    courses: [[f32; CHUNK]; GAINS],
}

impl Mixer {
    pub fn new(sample_rate: f32) -> Self {
        Self { glide: Glide::new(sample_rate, [0.0; GAINS]), courses: [[0.0; CHUNK]; GAINS] }
    }

    pub fn aim(&mut self, levels: Levels) {
        let Gains { main, tones, stems } = levels.gains();
        self.glide.aim(std::array::from_fn(|index| [main, tones, stems][index / 3][index % 3]));
    }

    pub fn land(&mut self) {
        self.glide.land();
    }

    pub fn has_landed(&self) -> bool {
        self.glide.has_landed()
    }

    /// Works out the gains for the next `len` samples of every channel.
    pub fn advance(&mut self, len: usize) {
        let mut done = 0;
        while done < len && !self.glide.has_landed() {
            self.courses
                .iter_mut()
                .zip(self.glide.step())
                .for_each(|(course, gain)| course[done] = gain);
            done += 1;
        }
        self.courses
            .iter_mut()
            .zip(self.glide.targets)
            .for_each(|(course, gain)| course[done..len].fill(gain));
    }

    pub fn main(&self, stems: &Stems, tone: &Tone, channel: usize, output: &mut [f32]) {
        let signals = stems.dry(channel).iter().zip(stems.part(Part::Percussive, channel));
        let signals = signals.zip(stems.part(Part::Residual, channel));
        let gains = self.courses[0].iter().zip(&self.courses[1]).zip(&self.courses[2]);
        for ((out, ((dry, p), r)), ((a, b), c)) in output.iter_mut().zip(signals).zip(gains) {
            *out = a * dry + b * p + c * r;
        }
        for part in Part::ALL {
            add(output, tone.changes(part, channel), &self.courses[3 + part as usize]);
        }
    }

    pub fn stem(&self, stems: &Stems, tone: &Tone, part: Part, channel: usize, output: &mut [f32]) {
        output.fill(0.0);
        for samples in [Some(stems.part(part, channel)), tone.changes(part, channel)] {
            add(output, samples, &self.courses[6 + part as usize]);
        }
    }
}

fn add(output: &mut [f32], samples: Option<&[f32]>, gains: &[f32]) {
    for ((out, sample), gain) in output.iter_mut().zip(samples.unwrap_or_default()).zip(gains) {
        *out += gain * sample;
    }
}
