//! What a per-part effect is.

use crate::{Params, Part};

/// The left and right of each part, and two to spare, which makes a whole vector.
pub(crate) const LANES: usize = 8;
/// One sample of every lane.
pub(crate) type Lanes = [f32; LANES];

/// `side` is 0 for left and 1 for right.
pub(super) fn lane(part: Part, side: usize) -> usize {
    2 * part as usize + side
}

/// It runs on the audio thread, so it allocates only when built. It adds no latency.
pub(super) trait Effect: Send {
    /// Starts to glide to these settings.
    fn set(&mut self, params: &Params);

    /// Jumps to the settings, and forgets all sound.
    fn reset(&mut self);

    /// Whether it changes any part. While it does not, it is not run.
    fn is_active(&self) -> bool;

    /// Whether silence would leave it as it is.
    fn is_at_rest(&self) -> bool;

    fn process(&mut self, frames: &mut [Lanes]);
}
