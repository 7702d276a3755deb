//! Values that move to their targets without a click.

/// The time constant of each of two poles. A move is 90 % done in 16 ms.
const POLE_S: f32 = 0.004;
/// Once all are closer than this (-120 dB), they land on their targets exactly.
const LANDED: f32 = 1e-6;

/// Two poles in series, so that a value starts to move without a corner.
///
/// They hold the distance to the target and not the value, which would stall short of the target
/// at high sample rates.
#[derive(Clone, Copy)]
pub(crate) struct Glide<const N: usize> {
    pub targets: [f32; N],
    distances: [[f32; N]; 2],
    decay: f32,
    has_landed: bool,
}

impl<const N: usize> Glide<N> {
    pub fn new(sample_rate: f32, targets: [f32; N]) -> Self {
        let decay = (-1.0 / (POLE_S * sample_rate)).exp();
        Self { targets, distances: [[0.0; N]; 2], decay, has_landed: true }
    }

    pub fn aim(&mut self, targets: [f32; N]) {
        if targets == self.targets {
            return;
        }
        for distances in &mut self.distances {
            *distances = std::array::from_fn(|n| distances[n] + (self.targets[n] - targets[n]));
        }
        (self.targets, self.has_landed) = (targets, false);
    }

    pub fn land(&mut self) {
        (self.distances, self.has_landed) = ([[0.0; N]; 2], true);
    }

    pub fn has_landed(&self) -> bool {
        self.has_landed
    }

    /// The values for the next sample.
    #[inline(always)]
    pub fn next_values(&mut self) -> [f32; N] {
        if self.has_landed { self.targets } else { self.step() }
    }

    #[inline(always)]
    fn step(&mut self) -> [f32; N] {
        let ([first, second], mut is_far) = (&mut self.distances, false);
        for (first, second) in first.iter_mut().zip(second) {
            // Each snaps on arrival, or it would decay into denormals while another still moves.
            let is_near = first.abs().max(second.abs()) < LANDED;
            *first = if is_near { 0.0 } else { *first * self.decay };
            *second = if is_near { 0.0 } else { *first + (*second - *first) * self.decay };
            is_far |= !is_near;
        }
        self.has_landed = !is_far;
        let mut values = self.targets;
        values.iter_mut().zip(&self.distances[1]).for_each(|(value, distance)| *value += distance);
        values
    }
}
