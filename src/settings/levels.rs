//! The gains that the level controls come to.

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
    pub fn gains(self) -> [f32; 6] {
        if self.bypass {
            return [1.0, 0.0, 0.0, 0.0, 0.0, 0.0];
        }
        let main = if self.main { self.output } else { 0.0 };
        let [h, p, r] = self.parts.map(|part| main * (self.mix * part + (1.0 - self.mix)));
        let stems = self.parts.map(|part| part * self.output);
        [h, p - h, r - h, stems[0], stems[1], stems[2]]
    }
}
