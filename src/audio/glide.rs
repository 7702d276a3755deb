//! A gain that moves to its target without a click.

/// The time constant of each of two poles. A move is 90 % done in 16 ms.
const POLE_S: f32 = 0.004;
/// Closer than this (-120 dB), a gain lands on its target exactly.
const LANDED: f32 = 1e-6;

/// Two poles in series, so that the gain starts to move without a corner.
///
/// They hold the distance to the target and not the value, which would stall short of the target
/// at high sample rates.
#[derive(Clone, Copy)]
pub struct Glide {
    target: f32,
    distances: [f32; 2],
    decay: f32,
}

impl Glide {
    pub fn new(sample_rate: f32) -> Self {
        Self { target: 0.0, distances: [0.0; 2], decay: (-1.0 / (POLE_S * sample_rate)).exp() }
    }

    pub fn aim(&mut self, target: f32) {
        self.distances = self.distances.map(|distance| distance + (self.target - target));
        self.target = target;
    }

    pub fn land(&mut self) {
        self.distances = [0.0; 2];
    }

    pub fn has_landed(&self) -> bool {
        self.distances == [0.0; 2]
    }

    pub fn fill(&mut self, gains: &mut [f32]) {
        if self.has_landed() {
            return gains.fill(self.target);
        }
        for gain in gains {
            let [first, second] = &mut self.distances;
            *first *= self.decay;
            *second = *first + (*second - *first) * self.decay;
            if first.abs().max(second.abs()) < LANDED {
                self.land();
            }
            *gain = self.target + self.distances[1];
        }
    }
}
