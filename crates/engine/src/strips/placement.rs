//! Each part's pan and width.

use std::f32::consts::FRAC_PI_2;

use trisect_dsp::vectorize;

use super::effect::{Effect, LANES, Lanes};
use crate::Params;
use crate::glide::Glide;

/// For each lane, its share of itself and then of the part's other channel.
type Matrix = [f32; 2 * LANES];
const UNMOVED: Matrix = [1., 1., 1., 1., 1., 1., 1., 1., 0., 0., 0., 0., 0., 0., 0., 0.];

/// Width scales the side signal. Pan then moves the far channel into the near one, so that nothing
/// is lost, and a centred sound keeps its power.
fn placed(pan: f32, width: f32) -> [[f32; 2]; 2] {
    let (own, other) = (0.5 * (1.0 + width), 0.5 * (1.0 - width));
    let (moved, left_behind) = (FRAC_PI_2 * pan.abs()).sin_cos();
    let scale = 1.0 / (1.0 + moved).sqrt();
    let near = [own + moved * other, other + moved * own].map(|share| scale * share);
    let far = [own, other].map(|share| scale * left_behind.max(0.0) * share);
    if pan < 0.0 { [near, far] } else { [far, near] }
}

pub(super) struct Placement {
    is_stereo: bool,
    /// The pans and the widths that `matrix` is gliding to, in percent.
    settings: [[f32; 3]; 2],
    matrix: Glide<{ 2 * LANES }>,
}

impl Placement {
    pub fn new(sample_rate: f32, is_stereo: bool) -> Self {
        let Params { pan, width, .. } = Params::default();
        Self { is_stereo, settings: [pan, width], matrix: Glide::new(sample_rate, UNMOVED) }
    }
}

impl Effect for Placement {
    fn set(&mut self, &Params { pan, width, .. }: &Params) {
        if self.is_stereo && [pan, width] != std::mem::replace(&mut self.settings, [pan, width]) {
            let shares = [0, 1, 2].map(|part| placed(pan[part] / 100.0, width[part] / 100.0));
            let mut matrix = UNMOVED;
            for (lane, &[own, other]) in shares.as_flattened().iter().enumerate() {
                (matrix[lane], matrix[LANES + lane]) = (own, other);
            }
            self.matrix.aim(matrix);
        }
    }

    fn reset(&mut self) {
        self.matrix.land();
    }

    fn is_active(&self) -> bool {
        !self.matrix.has_landed() || self.matrix.targets != UNMOVED
    }

    fn is_at_rest(&self) -> bool {
        self.matrix.has_landed()
    }

    fn process(&mut self, frames: &mut [Lanes]) {
        vectorize!(|_| for frame in frames {
            let (shares, given) = (self.matrix.next_values(), *frame);
            for lane in 0..LANES {
                frame[lane] = shares[lane] * given[lane] + shares[LANES + lane] * given[lane ^ 1];
            }
        });
    }
}
