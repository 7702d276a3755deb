//! The band network's inputs for a frame, and the logits that its outputs stand for.

use pulp::Simd;
use trisect_dsp::bands::{BANDS, Bands};
use trisect_dsp::fast_math::ln;
use trisect_dsp::loudness::{EMPTY_BAND, Loudness};
use trisect_dsp::simd::Aligned;
use trisect_dsp::stft::Framing;

use crate::stft::{MAGNITUDE_FLOOR, Medians};

/// The networks are deaf to a sound far under the running level, so that follows a drop this soon.
const DROP_PATIENCE_S: f32 = 0.25;
/// Bounds u and v, which are unbounded where a median is zero.
const MAX_DETAIL: f32 = 4.0;

pub(crate) struct Features {
    pub bands: Bands,
    pub loudness: Loudness,
    /// Per bin, ln(Y/H) and ln(Y/P).
    pub u: Aligned,
    pub v: Aligned,
    /// Rows of bands: log energy, its change since the last frame, the energy-weighted means of u
    /// and v, then the change to each frame of the look-ahead.
    pub inputs: Vec<f32>,
    scratch: Aligned,
}

impl Features {
    pub fn new(framing: &Framing) -> Self {
        Self {
            bands: Bands::new(framing),
            loudness: Loudness::new(framing, DROP_PATIENCE_S),
            u: Aligned::zeros(framing.bins()),
            v: Aligned::zeros(framing.bins()),
            inputs: vec![0.0; (4 + framing.lookahead) * BANDS],
            scratch: Aligned::zeros(framing.bins()),
        }
    }

    #[inline(always)]
    pub fn update<S: Simd>(&mut self, simd: S, medians: &Medians) {
        let Self { bands, loudness, u, v, inputs, scratch } = self;
        let (centre, [h, p], scale) = (medians.around_due(0), medians.both(), loudness.scale);
        let mut sums = [[0.0; BANDS]; 2];
        for (sums, (details, medians)) in sums.iter_mut().zip([(u, h), (v, p)]) {
            let outputs = details.iter_mut().zip(scratch.iter_mut());
            for ((detail, weighted), (y, median)) in outputs.zip(centre.iter().zip(medians)) {
                let ratio = (y + MAGNITUDE_FLOOR) / (median + MAGNITUDE_FLOOR);
                *detail = ln(ratio).clamp(-MAX_DETAIL, MAX_DETAIL);
                *weighted = (y * scale).powi(2) * *detail;
            }
            *sums = bands.pool(simd, scratch);
        }
        // A sound that was already playing must not look like an attack.
        let kept = loudness.energies.len();
        for age in (0..if loudness.is_fresh() { kept } else { 1 }).rev() {
            let frame = medians.around_due(kept as isize - 2 - age as isize);
            for (energy, magnitude) in scratch.iter_mut().zip(frame) {
                *energy = (magnitude * scale).powi(2);
            }
            match bands.pool(simd, scratch) {
                newest if age == 0 => loudness.push(newest),
                older => loudness.energies[kept - age] = older,
            }
        }

        let (present, ahead) = inputs.as_chunks_mut::<BANDS>().0.split_at_mut(4);
        loudness.describe(present, ahead);
        let floor = EMPTY_BAND * loudness.level();
        for band in 0..BANDS {
            let weight = loudness.energies[1][band] + floor;
            present[2][band] = (sums[0][band] / weight).clamp(-MAX_DETAIL, MAX_DETAIL);
            present[3][band] = (sums[1][band] / weight).clamp(-MAX_DETAIL, MAX_DETAIL) - 0.5;
        }
    }

    /// `coefficients` holds a, b and c for each band. Between the bands' centres they are interpolated.
    #[inline(always)]
    pub fn write_logits(&self, coefficients: &[f32], logits: &mut [f32]) {
        let (rows, width) = (coefficients.as_chunks::<BANDS>().0, logits.len());
        for (band, bins) in self.bands.segments() {
            let bins = bins.start..bins.end.min(width);
            let (a, b, c) = (rows[0][band], rows[1][band], rows[2][band]);
            let (da, db, dc) =
                (rows[0][band + 1] - a, rows[1][band + 1] - b, rows[2][band + 1] - c);
            let detail = self.u[bins.clone()].iter().zip(&self.v[bins.clone()]);
            let places = logits[bins.clone()].iter_mut().zip(&self.bands.fractions[bins]);
            for ((logit, t), (u, v)) in places.zip(detail) {
                *logit = (a + t * da) + (b + t * db) * u + (c + t * dc) * v;
            }
        }
    }
}
