//! Overlapping triangular bands, at the same frequencies whatever the sample rate.

use std::ops::Range;

use crate::geometry::Geometry;

pub(crate) const BANDS: usize = 48;

/// Bins above this are not heard by the network, so high sample rates look like 44.1 kHz.
const HIGHEST_HZ: f32 = 20_000.0;

/// Centres run from 20 Hz to 16 kHz: 16 Hz apart under the kick drum, and logarithmic higher up.
fn band_at(hz: f32) -> f32 {
    (10.0 * ((hz - 20.0) / 150.0).ln_1p()).clamp(0.0, (BANDS - 1) as f32)
}

pub(crate) struct Bands {
    /// The first bin at or above each centre. The last entry is the end of the spectrum.
    starts: [usize; BANDS],
    /// How far each bin lies from the centre below it to the centre above.
    pub fractions: Vec<f32>,
    heard: usize,
}

impl Bands {
    pub fn new(geometry: &Geometry) -> Self {
        let places = (0..geometry.bins()).map(|bin| band_at(bin as f32 * geometry.bin_hz()));
        let (below, fractions): (Vec<usize>, Vec<f32>) = places
            .map(|place| {
                let below = (place as usize).min(BANDS - 2);
                (below, place - below as f32)
            })
            .unzip();
        Self {
            starts: std::array::from_fn(|band| below.partition_point(|&below| below < band)),
            fractions,
            heard: (HIGHEST_HZ / geometry.bin_hz()) as usize,
        }
    }

    /// Each band but the last, with the bins between its centre and the next.
    #[inline(always)]
    pub fn segments(&self) -> impl Iterator<Item = (usize, Range<usize>)> {
        self.starts.windows(2).map(|pair| pair[0]..pair[1]).enumerate()
    }

    /// Sums `N` values a bin into the bands.
    #[inline(always)]
    pub fn pool<const N: usize>(&self, values: impl Fn(usize) -> [f32; N]) -> [[f32; N]; BANDS] {
        let mut sums = [[0.0; N]; BANDS];
        for (band, bins) in self.segments() {
            let (mut whole, mut upper) = ([0.0; N], [0.0; N]);
            for bin in bins.start..bins.end.min(self.heard) {
                for (index, value) in values(bin).into_iter().enumerate() {
                    whole[index] += value;
                    upper[index] += value * self.fractions[bin];
                }
            }
            for index in 0..N {
                sums[band][index] += whole[index] - upper[index];
            }
            sums[band + 1] = upper;
        }
        sums
    }
}
