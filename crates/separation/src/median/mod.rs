//! Exact sliding medians, one SIMD lane a window.
//!
//! Each window is kept sorted, and one branch-free pass swaps its oldest value for the newest.
//! Values must not be negative or NaN.

mod frequency;
#[cfg(test)]
mod tests;
mod time;

use std::cell::Cell;

use pulp::Simd;
use realfft::num_complex::Complex32;
use trisect_dsp::simd::Aligned;
use trisect_dsp::stft::mean_power;

use self::frequency::FrequencyMedian;
pub(crate) use time::TimeMedian;

/// Both medians of a stream of frames.
pub(crate) struct Medians {
    pub magnitudes: Aligned,
    pub along_time: TimeMedian,
    along_frequency: FrequencyMedian,
    /// The two medians of each bin of the frame that is due.
    pub harmonic: Aligned,
    pub percussive: Aligned,
}

impl Medians {
    /// For lengths up to so many frames and bins.
    pub fn new(bins: usize, [max_frames, max_bins]: [usize; 2], lookahead: usize) -> Self {
        Self {
            magnitudes: Aligned::zeros(bins),
            along_time: TimeMedian::new(bins, max_frames, lookahead),
            along_frequency: FrequencyMedian::new(bins, max_bins),
            harmonic: Aligned::zeros(bins),
            percussive: Aligned::zeros(bins),
        }
    }

    /// The root mean square over the channels, which no phase between them can cancel.
    #[inline(always)]
    pub fn measure(&mut self, spectra: &[Vec<Complex32>]) {
        mean_power(spectra, 1.0, &mut self.magnitudes);
        self.magnitudes.iter_mut().for_each(|power| *power = power.sqrt());
    }

    #[inline(always)]
    pub fn push<S: Simd>(
        &mut self,
        simd: S,
        spectra: &[Vec<Complex32>],
        [frames, bins]: [usize; 2],
    ) {
        self.measure(spectra);
        self.along_time.push(simd, &self.magnitudes, frames, &mut self.harmonic);
        self.along_frequency.run(simd, self.along_time.centre(), bins, &mut self.percussive);
    }
}

/// Replaces `old` with `new` in every lane of a sorted window, which stays sorted.
///
/// Infinity stands for an empty place: replacing it inserts, and replacing with it removes.
#[inline(always)]
fn replace<S: Simd>(simd: S, window: &mut [S::f32s], old: S::f32s, new: S::f32s) {
    let Some(&first) = window.first() else { return };
    // Such floats sort as their bits do, and more of a processor's ports can compare integers.
    let (bits, floats) = (bytemuck::cast::<S::f32s, S::i32s>, bytemuck::cast::<S::i32s, S::f32s>);
    let mut here = first;
    // `kept` is the window without `old`, and `floor` is the least value that this rank can take.
    let mut floor = new;
    let ranks = Cell::from_mut(window).as_slice_of_cells();
    for (rank, above) in ranks.iter().zip(&ranks[1..]) {
        let kept = simd.select_f32s(simd.less_than_f32s(here, old), here, above.get());
        here = above.get();
        rank.set(floats(simd.min_i32s(bits(kept), bits(floor))));
        floor = floats(simd.max_i32s(bits(kept), bits(new)));
    }
    ranks[ranks.len() - 1].set(floor);
}
