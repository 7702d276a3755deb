//! The passes of HPSS that the layouts have.

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Pass {
    Live,
    /// Studio's first, which takes the harmonic part.
    Coarse,
    /// Studio's second, which splits what that leaves.
    Fine,
    /// The textbook's: the medians and no other rule.
    Plain,
}

impl Pass {
    /// Whether it reads the input with a long window, and so has held notes and Drum Focus.
    pub fn has_predictors(self) -> bool {
        matches!(self, Self::Live | Self::Coarse)
    }

    /// Whether its network finds a residual. In Studio, the coarse pass's has found all of it.
    pub fn learns_residual(self) -> bool {
        self != Self::Fine
    }
}
