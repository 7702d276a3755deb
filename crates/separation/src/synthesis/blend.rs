//! Lets Live resynthesise one signal a channel, and not two, while only a fixed mix is played.

/// What the caller needs of a block. The separator leaves out all other work. It is not part of the
/// promised interface.
#[derive(Clone, Copy)]
pub struct Demand {
    /// While it is paused it only delays the input, which is then all in the first part.
    pub is_paused: bool,
    /// Whether the three parts are needed as well as the [weighted sum](crate::Stems::weighted_sum).
    pub needs_parts: bool,
    /// The gains at which the second and third parts will be summed, if they hold for the block.
    pub gains: Option<[f32; 2]>,
}

/// Which two signals are resynthesised: a mix of the second and third parts and, if the parts are
/// wanted too, the *minor* part: the one with the smaller gain. The other follows by subtraction.
/// So asking for the parts changes no bit of the mix.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Blend {
    /// The index of the minor part among the two.
    pub minor: usize,
    /// Its gain in the mix, in which the other's is one.
    pub minor_gain: f32,
    /// Whether the three parts are filled in too.
    pub has_parts: bool,
}

impl Blend {
    /// The parts, and nothing else.
    pub const PARTS: Self = Self { minor: 1, minor_gain: 0.0, has_parts: true };

    /// The blend to follow this one. If the gains hold, the mix times the factor that is returned
    /// has those gains.
    pub fn meeting(self, demand: Demand) -> (Self, Option<f32>) {
        let Some(gains) = demand.gains else { return (Self { has_parts: true, ..self }, None) };
        let minor = usize::from(gains[1].abs() <= gains[0].abs());
        let factor = gains[1 - minor];
        let minor_gain = if factor == 0.0 { 0.0 } else { gains[minor] / factor };
        (Self { minor, minor_gain, has_parts: demand.needs_parts }, Some(factor))
    }

    /// Each part's weight in the mix, and in the minor part.
    pub fn weights(self) -> [[f32; 2]; 2] {
        match self.minor {
            0 => [[self.minor_gain, 1.0], [1.0, 0.0]],
            _ => [[1.0, self.minor_gain], [0.0, 1.0]],
        }
    }

    /// From a sample of the mix and of the minor part to those of another blend.
    #[inline(always)]
    pub fn convert(self, [mix, minor]: [f32; 2], to: Self) -> [f32; 2] {
        let major = mix - self.minor_gain * minor;
        let [major, minor] = if to.minor == self.minor { [major, minor] } else { [minor, major] };
        [major + to.minor_gain * minor, minor]
    }
}
