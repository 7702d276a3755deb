//! Linear prediction of each bin from its own earlier frames, one SIMD lane a bin.
//!
//! With n taps it can predict any n steady partials that share a bin. The taps are the weighted
//! least-squares fit to the recent frames of all channels (the covariance method), so that both
//! sides of a stereo sound are judged alike.

use pulp::Simd;
use trisect_dsp::simd::{self, Aligned, MAX_LANES, vectors_mut};

use super::frames::Frames;
use trisect_dsp::complex::{
    Complex, add, complexes, complexes_mut, conj, mul_add, power, row, row_mut, scale, sub, zero,
};

const MAX_TAPS: usize = 8;
/// Added to the diagonal, as a share of its sum. It keeps the taps small and the solution stable.
const RIDGE: f32 = 2e-5;
/// A frame counts for less the worse it was predicted, so that hits do not spoil the fit. An error
/// under this share of the input's power earns no more weight.
const LEAST_ERROR: f32 = 0.3;
/// A relative error under this counts as steady, and the percussive median falls in proportion. At
/// more, noise that lies among the partials would go with them.
pub(super) const STEADY: f32 = 0.08;
/// Keeps silence from being divided by.
pub(super) const POWER_FLOOR: f32 = 1e-22;

/// The entries on and under the diagonal of a square matrix, which is also where a row starts.
const fn triangle(rows: usize) -> usize {
    rows * (rows + 1) / 2
}

/// Which way in time a prediction looks.
#[derive(Clone, Copy)]
pub(super) enum Source {
    Past,
    /// A steady sound played backwards is predicted by the conjugates of the same taps.
    Future,
}

impl Source {
    /// The age of the frame that a tap reads, to predict the frame of this `age`.
    #[inline(always)]
    fn age(self, age: usize, lag: usize) -> usize {
        match self {
            Self::Past => age + lag,
            Self::Future => age - lag,
        }
    }
}

pub(super) struct Predictor {
    /// For each tap, how many frames away it reads.
    lags: &'static [usize],
    /// A row of bins for each tap.
    taps: Aligned,
    /// One such row.
    predicted: Aligned,
    /// For each vector of bins, the lower triangle of the covariance of the taps' inputs and, in
    /// the last row, of the frame that they predict.
    covariances: Aligned,
    /// One such triangle.
    scratch: Aligned,
}

impl Predictor {
    pub fn new(bins: usize, lags: &'static [usize]) -> Self {
        assert!(lags.len() <= MAX_TAPS);
        let (width, entries) = (bins.next_multiple_of(MAX_LANES), triangle(lags.len() + 1));
        Self {
            lags,
            taps: Aligned::zeros(2 * width * lags.len()),
            predicted: Aligned::zeros(2 * width),
            covariances: Aligned::zeros(2 * width * entries),
            scratch: Aligned::zeros(2 * MAX_LANES * entries),
        }
    }

    pub fn reset(&mut self) {
        self.taps.fill(0.0);
        self.covariances.fill(0.0);
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.taps.copy_from_slice(&other.taps);
        self.covariances.copy_from_slice(&other.covariances);
    }

    /// Predicts a channel's frame of this age. `frames` may hold only the lowest bins.
    #[inline(always)]
    pub fn predict<S: Simd>(
        &mut self,
        simd: S,
        frames: &Frames,
        [channel, age]: [usize; 2],
        source: Source,
    ) -> &[f32] {
        let row_len = self.predicted.len();
        let sums = &mut self.predicted[..frames.get(channel, age).len()];
        sums.fill(0.0);
        let sign = simd.splat_f32s(if matches!(source, Source::Past) { 1.0 } else { -1.0 });
        // Going through one frame at a time reads memory in order, which a cold cache needs.
        for (taps, &lag) in self.taps.chunks_exact(row_len).zip(self.lags) {
            let terms = row::<S>(taps).zip(row::<S>(frames.get(channel, source.age(age, lag))));
            for ([re, im], (tap, bin)) in row_mut::<S>(sums).zip(terms) {
                [*re, *im] = mul_add(simd, [tap[0], simd.mul_f32s(sign, tap[1])], bin, [*re, *im]);
            }
        }
        sums
    }

    /// Writes the power of that prediction's error, as a mean over the first `channels`.
    #[inline(always)]
    pub fn errors<S: Simd>(
        &mut self,
        simd: S,
        frames: &Frames,
        [channels, age]: [usize; 2],
        source: Source,
        errors: &mut [f32],
    ) {
        errors.fill(0.0);
        simd::prefetch(&self.taps);
        let weight = simd.splat_f32s(1.0 / channels as f32);
        for channel in 0..channels {
            for &lag in self.lags {
                simd::prefetch(frames.get(channel, source.age(age, lag)));
            }
            let predicted = row::<S>(self.predict(simd, frames, [channel, age], source));
            let pairs = row::<S>(frames.get(channel, age)).zip(predicted);
            for (sum, (bin, predicted)) in vectors_mut::<S>(errors).iter_mut().zip(pairs) {
                *sum = simd::mul_add(simd, weight, power(simd, sub(simd, bin, predicted)), *sum);
            }
        }
    }

    /// Adds the newest frame, whose error is given, to one vector's covariance. The earlier
    /// frames are scaled by `decay`.
    #[inline(always)]
    pub fn observe<S: Simd>(
        &mut self,
        simd: S,
        frames: &Frames,
        [channels, vector]: [usize; 2],
        error: S::f32s,
        decay: f32,
    ) {
        let (order, entries) = (self.lags.len(), triangle(self.lags.len() + 1));
        let matrix = &mut complexes_mut::<S>(&mut self.scratch)[..entries];
        let len = 2 * S::F32_LANES * entries;
        simd::prefetch(&self.covariances[vector * len..][..len]);
        outer_products(simd, frames, self.lags, [channels, vector], matrix);

        let least = simd.splat_f32s(LEAST_ERROR / (order * channels) as f32);
        let floored = simd.add_f32s(error, simd.splat_f32s(POWER_FLOOR));
        let spread = simd::mul_add(simd, least, trace(simd, matrix, order), floored);
        let weight = simd.div_f32s(simd.splat_f32s(1.0 / channels as f32), spread);
        let decay = simd.splat_f32s(decay);
        let kept = &mut complexes_mut::<S>(&mut self.covariances)[vector * entries..];
        for (kept, &entry) in kept.iter_mut().zip(&*matrix) {
            *kept = add(simd, scale(simd, *kept, decay), scale(simd, entry, weight));
        }
    }

    /// Fits one vector's taps to the frames that it has observed.
    #[inline(always)]
    pub fn fit<S: Simd>(&mut self, simd: S, vector: usize) {
        let (order, entries) = (self.lags.len(), triangle(self.lags.len() + 1));
        let matrix = &mut complexes_mut::<S>(&mut self.scratch)[..entries];
        matrix.copy_from_slice(&complexes::<S>(&self.covariances)[vector * entries..][..entries]);
        let mut taps = [zero(simd); MAX_TAPS];
        solve(simd, matrix, &mut taps[..order]);
        for (row, tap) in self.taps.chunks_exact_mut(self.predicted.len()).zip(taps) {
            let row = vectors_mut::<S>(row);
            [row[vector], row[row.len() / 2 + vector]] = tap;
        }
    }
}

/// Writes the sum over the channels of conj(z[row]) × z[column], where z holds the taps' inputs and
/// then the newest frame.
#[inline(always)]
fn outer_products<S: Simd>(
    simd: S,
    frames: &Frames,
    lags: &[usize],
    [channels, vector]: [usize; 2],
    matrix: &mut [Complex<S>],
) {
    matrix.fill(zero(simd));
    for channel in 0..channels {
        let mut z = [frames.vector::<S>(channel, 0, vector); MAX_TAPS + 1];
        for (input, &lag) in z.iter_mut().zip(lags) {
            *input = frames.vector::<S>(channel, lag, vector);
        }
        for row in 0..lags.len() + 1 {
            let left = conj(simd, z[row]);
            for (entry, &right) in matrix[triangle(row)..].iter_mut().zip(&z[..=row]) {
                // Rounded apart from the sum, so that two like channels give exactly twice one.
                *entry = add(simd, *entry, mul_add(simd, left, right, zero(simd)));
            }
        }
    }
}

/// The sum of the diagonal of the first `rows`.
#[inline(always)]
fn trace<S: Simd>(simd: S, matrix: &[Complex<S>], rows: usize) -> S::f32s {
    let mut sum = simd.splat_f32s(0.0);
    for row in 0..rows {
        sum = simd.add_f32s(sum, matrix[triangle(row) + row][0]);
    }
    sum
}

/// Solves the normal equations by an LDLᴴ factorisation, which takes the place of `matrix`.
#[inline(always)]
fn solve<S: Simd>(simd: S, matrix: &mut [Complex<S>], taps: &mut [Complex<S>]) {
    let order = taps.len();
    // With the predicted frame in the trace, no tap can pass 1 / (2 √RIDGE).
    let total = trace(simd, matrix, order + 1);
    let ridge = simd::mul_add(simd, total, simd.splat_f32s(RIDGE), simd.splat_f32s(POWER_FLOOR));
    let mut negated = [zero(simd); MAX_TAPS + 1];
    for column in 0..order {
        // Rounding could take the diagonal under zero.
        let diagonal = simd.max_f32s(matrix[triangle(column) + column][0], simd.splat_f32s(0.0));
        let pivot = simd.add_f32s(diagonal, ridge);
        let inverse = simd.div_f32s(simd.splat_f32s(1.0), pivot);
        for row in column + 1..order + 1 {
            let (factor, rest) = matrix[triangle(row) + column..triangle(row + 1)].split_at_mut(1);
            negated[row] = sub(simd, zero(simd), conj(simd, factor[0]));
            factor[0] = scale(simd, factor[0], inverse);
            for (entry, &above) in rest.iter_mut().zip(&negated[column + 1..]) {
                *entry = mul_add(simd, factor[0], above, *entry);
            }
        }
    }
    // The last row has been through the forward substitution with the others.
    let (lower, last) = matrix.split_at_mut(triangle(order));
    for row in (0..order).rev() {
        taps[row] = conj(simd, last[row]);
        let known = sub(simd, zero(simd), last[row]);
        for (unknown, &factor) in last[..row].iter_mut().zip(&lower[triangle(row)..]) {
            *unknown = mul_add(simd, known, factor, *unknown);
        }
    }
}

#[cfg(test)]
mod tests {
    use trisect_dsp::complex::Complex32;
    use trisect_dsp::simd::Isa;
    use trisect_dsp::spectrum::Spectrum;
    use trisect_dsp::vectorize;

    use super::*;

    const LAGS: [usize; 3] = [2, 3, 4];

    /// The errors from the past and from the future after a hundred frames of one bin.
    fn errors<S: Simd>(simd: S, bin: &dyn Fn(usize) -> Complex32) -> [f32; 2] {
        let (mut frames, mut predictor) = (Frames::new(1, [9, 1], 1), Predictor::new(1, &LAGS));
        let (mut errors, mut spectra) = (Aligned::zeros(1), [Spectrum::zeros(1)]);
        for frame in 0..100 {
            (spectra[0].re[0], spectra[0].im[0]) = (bin(frame).re, bin(frame).im);
            frames.push(&spectra, &[0]);
            predictor.errors(simd, &frames, [1, 0], Source::Past, &mut errors);
            predictor.observe(simd, &frames, [1, 0], simd::vectors::<S>(&errors)[0], 0.97);
            predictor.fit(simd, 0);
        }
        [Source::Past, Source::Future].map(|source| {
            predictor.errors(simd, &frames, [1, 4], source, &mut errors);
            errors[0]
        })
    }

    fn partials(frame: usize) -> Complex32 {
        let partial = |(level, turn): (f32, f32)| Complex32::from_polar(level, turn * frame as f32);
        [(1.0, 0.4), (0.7, -1.5), (0.5, 2.6)].map(partial).iter().sum()
    }

    #[test]
    fn three_taps_predict_three_partials_both_ways_on_every_instruction_set() {
        for isa in Isa::available() {
            let errors = vectorize!(isa, |simd| errors(simd, &partials));
            assert!(errors.iter().all(|&error| error < 1e-3), "{isa:?} {errors:?}");
        }
    }

    #[test]
    fn a_hit_of_forty_decibels_does_not_spoil_the_fit() {
        let struck = |frame| partials(frame) + if frame == 80 { 100.0 } else { 0.0 };
        assert!(vectorize!(|simd| errors(simd, &struck)).iter().all(|&error| error < 0.05));
    }

    #[test]
    fn the_loudest_sound_after_the_faintest_overflows_nothing() {
        let leap = |frame| partials(frame) * if frame < 94 { 1e-12 } else { 1e14 };
        assert!(vectorize!(|simd| errors(simd, &leap)).iter().all(|error| error.is_finite()));
    }
}
