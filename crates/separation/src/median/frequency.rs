//! The median of each bin over its neighbours in one frame.

use pulp::Simd;
use trisect_dsp::simd::{Aligned, MAX_LANES, vectors, vectors_mut};

use super::replace;

/// Cuts the spectrum into one stretch a lane, and slides along all the stretches at once.
///
/// The spectrum's ends are mirrored. Padding them with zeros would halve the median around a kick
/// drum, and hand the kick to the harmonic part.
pub(crate) struct FrequencyMedian {
    bins: usize,
    mirrored: Vec<f32>,
    /// The stretches side by side: row `i` holds value `i` of each.
    interleaved: Aligned,
    window: Aligned,
    medians: Aligned,
}

impl FrequencyMedian {
    pub fn new(bins: usize, max_len: usize) -> Self {
        let width = bins.next_multiple_of(MAX_LANES);
        Self {
            bins,
            mirrored: vec![0.0; width + max_len],
            interleaved: Aligned::zeros(width + max_len * MAX_LANES),
            window: Aligned::zeros(max_len * MAX_LANES),
            medians: Aligned::zeros(width),
        }
    }

    /// Writes the medians over `len` bins, which is odd and at most one more than the spectrum.
    #[inline(always)]
    pub fn run<S: Simd>(&mut self, simd: S, magnitudes: &[f32], len: usize, medians: &mut [f32]) {
        let lanes = S::F32_LANES;
        let stretch = self.medians.len() / lanes;
        self.mirror(&magnitudes[..self.bins], len / 2);
        for lane in 0..lanes {
            let values = &self.mirrored[lane * stretch..][..stretch + len - 1];
            for (row, &value) in self.interleaved.chunks_exact_mut(lanes).zip(values) {
                row[lane] = value;
            }
        }

        let rows = vectors::<S>(&self.interleaved);
        let window = &mut vectors_mut::<S>(&mut self.window)[..len];
        let empty = simd.splat_f32s(f32::INFINITY);
        window.fill(empty);
        for (count, &row) in rows[..len - 1].iter().enumerate() {
            replace(simd, &mut window[..=count], empty, row);
        }
        let mut old = empty;
        for (median, span) in vectors_mut::<S>(&mut self.medians).iter_mut().zip(rows.windows(len))
        {
            replace(simd, window, old, span[len - 1]);
            *median = window[len / 2];
            old = span[0];
        }

        for (lane, stretch) in medians.chunks_exact_mut(stretch).enumerate() {
            for (median, row) in stretch.iter_mut().zip(self.medians.chunks_exact(lanes)) {
                *median = row[lane];
            }
        }
    }

    #[inline(always)]
    fn mirror(&mut self, spectrum: &[f32], margin: usize) {
        let (below, rest) = self.mirrored.split_at_mut(margin);
        let (middle, above) = rest.split_at_mut(spectrum.len());
        middle.copy_from_slice(spectrum);
        for (image, &value) in below.iter_mut().rev().zip(spectrum) {
            *image = value;
        }
        for (image, &value) in above[..margin].iter_mut().zip(spectrum.iter().rev()) {
            *image = value;
        }
    }
}
