//! Converts the level controls to linear gains.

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

pub struct Gains {
    /// The main output's gains for the dry, percussive and residual signals. The harmonic part is
    /// the dry signal less the other two, so it needs no term of its own, and equal gains pass the
    /// input through bit for bit.
    pub main: [f32; 3],
    /// The main output's gains for the difference that each part's tone makes.
    pub tones: [f32; 3],
    pub stems: [f32; 3],
}

impl Levels {
    pub const SILENT: Self =
        Self { parts: [0.0; 3], mix: 0.0, output: 0.0, main: false, bypass: false };

    /// How much is heard of each part, and of what its tone adds, before Output.
    pub fn heard(self) -> [[f32; 3]; 2] {
        let mix = if self.bypass { 0.0 } else { self.mix };
        [self.parts.map(|part| mix * part + (1.0 - mix)), self.parts.map(|part| mix * part)]
    }

    pub fn gains(self) -> Gains {
        if self.bypass {
            return Gains { main: [1.0, 0.0, 0.0], tones: [0.0; 3], stems: [0.0; 3] };
        }
        let main = if self.main { self.output } else { 0.0 };
        let [[h, p, r], tones] = self.heard().map(|gains| gains.map(|gain| main * gain));
        Gains { main: [h, p - h, r - h], tones, stems: self.parts.map(|part| part * self.output) }
    }
}
