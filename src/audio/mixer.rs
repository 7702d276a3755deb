//! Puts the parts back together at their gains, for the main output and the stem buses.

use trisect_separation::{Blend, Part, Separator, Stems};

use super::CHUNK;
use super::glide::Glide;
use super::tone::Tone;
use crate::settings::levels::{Gains, Levels};

const GAINS: usize = 9;

pub struct Mixer {
    glide: Glide<GAINS>,
    /// Whether the gains move during the present chunk. If so, each one's course, in the order of `Gains`.
    is_moving: bool,
    courses: [[f32; CHUNK]; GAINS],
    /// What the separator was last asked for, and its mix's gain while the main output can use that.
    blend: Blend,
    mix_gain: Option<f32>,
}

impl Mixer {
    pub fn new(sample_rate: f32) -> Self {
        Self {
            glide: Glide::new(sample_rate, [0.0; GAINS]),
            is_moving: false,
            courses: [[0.0; CHUNK]; GAINS],
            blend: Blend::PARTS,
            mix_gain: None,
        }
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

    /// Works out the gains for the next `len` samples of every channel. Returns how many that was:
    /// it stops where they land, so that what follows does not depend on the host's blocks.
    pub fn advance(&mut self, len: usize) -> usize {
        self.is_moving = !self.glide.has_landed();
        let mut done = 0;
        while done < len && !self.glide.has_landed() {
            self.courses
                .iter_mut()
                .zip(self.glide.step())
                .for_each(|(course, gain)| course[done] = gain);
            done += 1;
        }
        if self.is_moving { done } else { len }
    }

    /// While the gains stand still the main output needs only one mix of the parts, which saves the
    /// separator an inverse FFT.
    pub fn choose_blend(&mut self, separator: &mut Separator, needs_parts: bool) {
        let (blend, gain) =
            Blend::with_gains([self.glide.targets[1], self.glide.targets[2]], needs_parts);
        self.blend = if self.is_moving { self.blend.with_parts() } else { blend };
        self.mix_gain = (separator.set_blend(self.blend) && !self.is_moving).then_some(gain);
    }

    pub fn main(&self, stems: &Stems, tone: &Tone, channel: usize, output: &mut [f32]) {
        output.fill(0.0);
        self.add(0, stems.dry(channel), output);
        if let Some(gain) = self.mix_gain {
            add_scaled(gain, stems.mix(channel), output);
        } else {
            self.add(1, stems.part(Part::Percussive, channel), output);
            self.add(2, stems.part(Part::Residual, channel), output);
        }
        for part in Part::ALL {
            self.add(3 + part as usize, tone.changes(part, channel).unwrap_or_default(), output);
        }
    }

    pub fn stem(&self, stems: &Stems, tone: &Tone, part: Part, channel: usize, output: &mut [f32]) {
        output.fill(0.0);
        for samples in [stems.part(part, channel), tone.changes(part, channel).unwrap_or_default()]
        {
            self.add(6 + part as usize, samples, output);
        }
    }

    /// Adds `samples` times the gain at this index.
    fn add(&self, gain: usize, samples: &[f32], output: &mut [f32]) {
        if self.is_moving {
            for ((out, sample), gain) in output.iter_mut().zip(samples).zip(&self.courses[gain]) {
                *out += gain * sample;
            }
        } else {
            add_scaled(self.glide.targets[gain], samples, output);
        }
    }
}

fn add_scaled(gain: f32, samples: &[f32], output: &mut [f32]) {
    if gain != 0.0 {
        output.iter_mut().zip(samples).for_each(|(out, sample)| *out += gain * sample);
    }
}
