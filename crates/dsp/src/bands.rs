//! Overlapping triangular bands, at the same frequencies whatever the sample rate.

use std::ops::Range;

use crate::simd::{Aligned, MAX_LANES, mul_add, vectors};
use crate::stft::Framing;
use pulp::Simd;

/// How many there usually are.
pub const BANDS: usize = 48;

/// Bins above this are in no band, so high sample rates look like 44.1 kHz.
const HIGHEST_HZ: f32 = 20_000.0;

/// Centres run from 20 Hz to 16 kHz: 16 Hz apart under the kick drum, and logarithmic higher up.
/// Half as many bands have every other centre.
fn band_at(hz: f32, count: usize) -> f32 {
    let density = 10.0 * count as f32 / BANDS as f32;
    (density * ((hz - 20.0) / 150.0).ln_1p()).clamp(0.0, (count - 1) as f32)
}

/// The `N` bands of one framing.
pub struct Bands<const N: usize = BANDS> {
    /// The first bin at or above each centre. The last entry is the end of the spectrum.
    starts: [usize; N],
    /// How far each bin lies from the centre below it to the centre above.
    pub fractions: Vec<f32>,
    /// Each band's triangle over whole vectors of bins, with the first of those bins.
    triangles: [(usize, Aligned); N],
}

impl<const N: usize> Bands<N> {
    /// Lays the triangles over its bins.
    pub fn new(framing: &Framing) -> Self {
        let places: Vec<f32> =
            (0..framing.bins()).map(|bin| band_at(bin as f32 * framing.bin_hz(), N)).collect();
        let below = |place: f32| (place as usize).min(N - 2);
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

    /// Each band that has weight in the vector of bins from `start` on, with those weights.
    pub fn within(&self, start: usize) -> impl Iterator<Item = (usize, [f32; MAX_LANES])> {
        self.triangles.iter().enumerate().filter_map(move |(band, (first, weights))| {
            Some((band, *weights.get(start.checked_sub(*first)?..)?.first_chunk()?))
        })
    }

    /// Sums a value a bin into the bands. Bins beyond the last of the `values` count as zero.
    #[inline(always)]
    pub fn pool<S: Simd>(&self, simd: S, values: &[f32]) -> [f32; N] {
        let mut sums = [0.0; N];
        for (sum, (first, weights)) in sums.iter_mut().zip(&self.triangles) {
            let Some(values) = values.get(*first..) else { break };
            let mut lanes = simd.splat_f32s(0.0);
            for (&weight, &value) in vectors::<S>(weights).iter().zip(vectors::<S>(values)) {
                lanes = mul_add(simd, weight, value, lanes);
            }
            *sum = simd.reduce_sum_f32s(lanes);
        }
        sums
    }

    /// Gives each bin the value between those of the two bands around it.
    #[inline(always)]
    pub fn spread(&self, values: &[f32], bins: &mut [f32]) {
        self.spread_from(0, values, bins);
    }

    /// The same, though it may leave out the bins under the `first`.
    #[inline(always)]
    pub fn spread_from(&self, first: usize, values: &[f32], bins: &mut [f32]) {
        for (band, span) in self.segments().filter(|(_, span)| span.end > first) {
            let (low, rise) = (values[band], values[band + 1] - values[band]);
            for (bin, fraction) in bins[span.clone()].iter_mut().zip(&self.fractions[span]) {
                *bin = low + fraction * rise;
            }
        }
    }
}
