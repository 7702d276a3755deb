//! Overlapping triangular bands, at the same frequencies whatever the sample rate.

use std::ops::Range;

use crate::simd::{Aligned, MAX_LANES, mul_add, vectors};
use crate::stft::Framing;
use pulp::Simd;

/// How many there are.
pub const BANDS: usize = 48;

/// Bins above this are in no band, so high sample rates look like 44.1 kHz.
const HIGHEST_HZ: f32 = 20_000.0;

/// Centres run from 20 Hz to 16 kHz: 16 Hz apart under the kick drum, and logarithmic higher up.
fn band_at(hz: f32) -> f32 {
    (10.0 * ((hz - 20.0) / 150.0).ln_1p()).clamp(0.0, (BANDS - 1) as f32)
}

/// The bands of one framing.
pub struct Bands {
    /// The first bin at or above each centre. The last entry is the end of the spectrum.
    starts: [usize; BANDS],
    /// How far each bin lies from the centre below it to the centre above.
    pub fractions: Vec<f32>,
    /// Each band's triangle over whole vectors of bins, with the first of those bins.
    triangles: [(usize, Aligned); BANDS],
}

impl Bands {
    /// Lays the triangles over its bins.
    pub fn new(framing: &Framing) -> Self {
        let places: Vec<f32> =
            (0..framing.bins()).map(|bin| band_at(bin as f32 * framing.bin_hz())).collect();
        let below = |place: f32| (place as usize).min(BANDS - 2);
        let used = &places[..places.len().min((HIGHEST_HZ / framing.bin_hz()) as usize)];
        let triangle = |band: usize| {
            let band = band as f32;
            let first = used.partition_point(|&place| place <= band - 1.0) / MAX_LANES * MAX_LANES;
            let inside = &used[first..used.partition_point(|&place| place < band + 1.0)];
            let mut weights = Aligned::zeros(inside.len());
            for (weight, place) in weights.iter_mut().zip(inside) {
                *weight = (1.0 - (place - band).abs()).max(0.0);
            }
            (first, weights)
        };
        Self {
            starts: std::array::from_fn(|band| places.partition_point(|&at| below(at) < band)),
            fractions: places.iter().map(|&place| place - below(place) as f32).collect(),
            triangles: std::array::from_fn(triangle),
        }
    }

    /// Each band but the last, with the bins between its centre and the next.
    #[inline(always)]
    pub fn segments(&self) -> impl Iterator<Item = (usize, Range<usize>)> {
        self.starts.windows(2).map(|pair| pair[0]..pair[1]).enumerate()
    }

    /// Sums a value a bin into the bands.
    #[inline(always)]
    pub fn pool<S: Simd>(&self, simd: S, values: &[f32]) -> [f32; BANDS] {
        let mut sums = [0.0; BANDS];
        for (sum, (first, weights)) in sums.iter_mut().zip(&self.triangles) {
            let mut lanes = simd.splat_f32s(0.0);
            for (&weight, &value) in
                vectors::<S>(weights).iter().zip(vectors::<S>(&values[*first..]))
            {
                lanes = mul_add(simd, weight, value, lanes);
            }
            *sum = simd.reduce_sum_f32s(lanes);
        }
        sums
    }

    /// Gives each bin the value between those of the two bands around it.
    #[inline(always)]
    pub fn spread(&self, values: &[f32], bins: &mut [f32]) {
        for (band, span) in self.segments() {
            let (low, rise) = (values[band], values[band + 1] - values[band]);
            for (bin, fraction) in bins[span.clone()].iter_mut().zip(&self.fractions[span]) {
                *bin = low + fraction * rise;
            }
        }
    }
}
