//! Drum Focus: a small recurrent network that steers the medians towards drums.
//!
//! For each band it gives a, b and c, and a bin's drum mask is sigmoid(a + b·u + c·v), where
//! u = ln(Y/H) and v = ln(Y/P). So the network decides what is playing, and the medians supply the
//! fine detail. `training/` makes the weights.

pub(crate) mod bands;
pub(crate) mod features;
mod network;

use pulp::Simd;

use self::bands::{BANDS, Bands};
use self::features::Features;
pub(crate) use self::network::Model;
use self::network::Network;
use crate::geometry::Geometry;
use crate::mask::WIENER_WIDTH;
use crate::median::TimeMedian;

pub(crate) struct Focus {
    pub bands: Bands,
    pub features: Features,
    network: Network,
}

impl Focus {
    pub fn new(model: Model, geometry: &Geometry) -> Self {
        let features = Features::new(geometry);
        Self {
            bands: Bands::new(geometry),
            network: Network::new(model, features.inputs.len()),
            features,
        }
    }

    pub fn reset(&mut self) {
        self.features.reset();
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.features.copy_from(&other.features);
        self.network.copy_from(&other.network);
    }

    /// Takes the network through the frame at the centre of `frames`, given its two medians.
    #[inline(always)]
    pub fn observe<S: Simd>(&mut self, simd: S, frames: &TimeMedian, h: &[f32], p: &[f32]) {
        if self.features.is_fresh() {
            self.network.reset();
        }
        self.features.update(&self.bands, frames, h, p);
        self.network.step(simd, &self.features.inputs);
    }

    /// Moves each ln(H/P) by `amount` towards the ratio whose Wiener mask is the learned one.
    #[inline(always)]
    pub fn blend(&self, amount: f32, ratios: &mut [f32]) {
        let (coefficients, _) = self.network.outputs().as_chunks::<BANDS>();
        for (band, bins) in self.bands.segments() {
            let [(a, da), (b, db), (c, dc)] = [0, 1, 2].map(|index| {
                let row = &coefficients[index];
                (row[band], row[band + 1] - row[band])
            });
            let detail = self.features.u[bins.clone()].iter().zip(&self.features.v[bins.clone()]);
            let places = ratios[bins.clone()].iter_mut().zip(&self.bands.fractions[bins]);
            for ((ratio, t), (u, v)) in places.zip(detail) {
                let drums = (a + t * da) + (b + t * db) * u + (c + t * dc) * v;
                *ratio += amount * (-WIENER_WIDTH * drums - *ratio);
            }
        }
    }
}
