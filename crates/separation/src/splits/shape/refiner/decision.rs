//! What the network gives for a frame.

use trisect_dsp::simd::Aligned;

/// For each bin, its shares at the default Separation.
pub(crate) struct Decision {
    pub percussive: Aligned,
    pub residual: Aligned,
    /// Those shares apply to the bin less its held notes, and to this much of the notes as well.
    pub opened: Aligned,
}

impl Decision {
    #[inline(always)]
    pub fn rows_mut(&mut self) -> [&mut [f32]; 3] {
        [&mut self.percussive, &mut self.residual, &mut self.opened]
    }
}
