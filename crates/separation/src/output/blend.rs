//! Lets Live resynthesise one signal a channel, and not two, while only a fixed mix is heard.

/// The mix of the second and third parts that a caller plays. It is not part of the promised
/// interface.
///
/// The separator resynthesises that mix and, if the parts are wanted too, the *minor* part: the one
/// with the smaller gain. The other follows by subtraction. So asking for the parts changes no bit
/// of the mix.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Blend {
    /// The index of the minor part among the two.
    pub(crate) minor: usize,
    /// Its gain in the mix, in which the other's is one.
    pub(crate) minor_gain: f32,
    /// Whether the three parts are filled in too.
    pub(crate) has_parts: bool,
}

impl Blend {
    /// The parts, and nothing else.
    pub const PARTS: Self = Self { minor: 1, minor_gain: 0.0, has_parts: true };

    /// The mix that has these gains once it is multiplied by the factor that is returned.
    pub fn with_gains(gains: [f32; 2], has_parts: bool) -> (Self, f32) {
        let minor = usize::from(gains[1].abs() <= gains[0].abs());
        let factor = gains[1 - minor];
        let minor_gain = if factor == 0.0 { 0.0 } else { gains[minor] / factor };
        (Self { minor, minor_gain, has_parts }, factor)
    }

    /// The same mix, and the parts too.
    pub fn with_parts(self) -> Self {
        Self { has_parts: true, ..self }
    }

    /// Each part's weight in the mix, and in the minor part.
    pub(crate) fn weights(self) -> [[f32; 2]; 2] {
        match self.minor {
            0 => [[self.minor_gain, 1.0], [1.0, 0.0]],
            _ => [[1.0, self.minor_gain], [0.0, 1.0]],
        }
    }

    /// From a sample of the mix and of the minor part to those of another blend.
    #[inline(always)]
    pub(crate) fn convert(self, [mix, minor]: [f32; 2], to: Self) -> [f32; 2] {
        let major = mix - self.minor_gain * minor;
        let [major, minor] = if to.minor == self.minor { [major, minor] } else { [minor, major] };
        [major + to.minor_gain * minor, minor]
    }
}
