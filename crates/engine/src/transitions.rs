//! The two changes that take time: to another Mode, and out of Bypass. Each holds the levels back
//! until the separator is ready.

use crate::Mode;

/// Where a change of Mode stands. The two modes differ in delay, so a cross-fade would be an echo:
/// the old one fades out, and the new one fades in once its delay has filled.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum ModeChange {
    /// Nothing has played since the reset, so Mode and the gains can jump.
    Fresh,
    None,
    /// To go on in this mode.
    FadingOut(Mode),
    /// Silent for this many more samples.
    Filling(usize),
}

impl ModeChange {
    pub fn is_silencing(self) -> bool {
        matches!(self, Self::FadingOut(_) | Self::Filling(_))
    }

    /// The most samples that may pass before it moves on.
    pub fn reach(self) -> usize {
        if let Self::Filling(samples) = self { samples } else { usize::MAX }
    }

    pub fn advance(&mut self, len: usize) {
        if let Self::Filling(samples) = *self {
            *self = if samples > len { Self::Filling(samples - len) } else { Self::None };
        }
    }
}

/// Where Bypass stands. It pauses the separator, which then needs time to catch up.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Bypass {
    /// The separator runs: Bypass is off, or the fade to the input has not ended.
    Running,
    Paused,
    /// It is off, but the input still plays for this many samples.
    WarmingUp(usize),
}

impl Bypass {
    pub fn warming_up(samples: usize) -> Self {
        if samples > 0 { Self::WarmingUp(samples) } else { Self::Running }
    }

    /// The most samples that may pass before it moves on.
    pub fn reach(self) -> usize {
        if let Self::WarmingUp(samples) = self { samples } else { usize::MAX }
    }

    pub fn advance(&mut self, len: usize) {
        if let Self::WarmingUp(samples) = *self {
            *self = Self::warming_up(samples - len);
        }
    }
}
