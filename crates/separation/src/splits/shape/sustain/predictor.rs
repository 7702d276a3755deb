//! Linear prediction of each bin from its own earlier frames, one SIMD lane a bin.
//!
//! With n taps it can predict any n steady partials that share a bin. The taps are the weighted
//! least-squares fit to the recent frames of all channels (the covariance method), so that both
//! sides of a stereo sound are judged alike.

use pulp::Simd;
use trisect_dsp::complex::{
    Complex, add, complexes, complexes_mut, conj, mul_add, power, scale, sub, zero,
};
use trisect_dsp::history::History;
use trisect_dsp::simd::{self, Aligned, MAX_LANES, vectors_mut};
use trisect_dsp::spectrum::Spectrum;

/// The recent frames of one channel.
pub(super) type Frames = History<Spectrum>;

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

pub(super) struct Predictor {
    /// For each tap, how many frames away it reads.
    lags: &'static [usize],
    /// For each vector of bins, its taps.
    taps: Aligned,
    /// For each vector of bins, the lower triangle of the covariance of the taps' inputs and, in
    /// the last row, of the frame that they predict.
    covariances: Aligned,
    /// One such triangle, or one vector of the frames that are added to it.
    scratch: Aligned,
}

impl Predictor {
    pub fn new(bins: usize, channels: usize, lags: &'static [usize]) -> Self {
        assert!(lags.len() <= MAX_TAPS);
        let (width, entries) = (bins.next_multiple_of(MAX_LANES), triangle(lags.len() + 1));
        Self {
            lags,
            taps: Aligned::zeros(2 * width * lags.len()),
            covariances: Aligned::zeros(2 * width * entries),
            scratch: Aligned::zeros(2 * MAX_LANES * entries.max(channels * (lags.len() + 1))),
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

    /// Brings into the cache the frames from which the newest is predicted.
    #[inline(always)]
    pub fn prefetch(&self, frames: &Frames) {
        self.lags.iter().for_each(|&lag| frames.get(lag).prefetch());
    }

    /// Predicts one vector of the frame of this age.
    #[inline(always)]
    pub fn predict<S: Simd>(
        &self,
        simd: S,
        frames: &Frames,
        [age, vector]: [usize; 2],
        source: Source,
    ) -> Complex<S> {
        let (taps, mut sum) = (&complexes::<S>(&self.taps)[vector * self.lags.len()..], zero(simd));
        for (&tap, &lag) in taps.iter().zip(self.lags) {
            let (tap, age) = match source {
                Source::Past => (tap, age + lag),
                Source::Future => (conj(simd, tap), age - lag),
            };
            sum = mul_add(simd, tap, frames.get(age).vector::<S>(vector), sum);
        }
        sum
    }

    /// Writes the power of the prediction's error in each bin, as a mean over the `channels`.
    #[inline(always)]
    pub fn errors<S: Simd>(
        &self,
        simd: S,
        channels: &[Frames],
        age: usize,
        source: Source,
        errors: &mut [f32],
    ) {
        errors.fill(0.0);
        let weight = simd.splat_f32s(1.0 / channels.len() as f32);
        for frames in channels {
            for (vector, sum) in vectors_mut::<S>(errors).iter_mut().enumerate() {
                let predicted = self.predict(simd, frames, [age, vector], source);
                let error = sub(simd, frames.get(age).vector::<S>(vector), predicted);
                *sum = simd::mul_add(simd, weight, power(simd, error), *sum);
            }
        }
    }

    /// Adds the newest frame, whose error is given, to one vector's covariance. The earlier
    /// frames are scaled by `decay`.
    #[inline(always)]
    pub fn observe<S: Simd>(
        &mut self,
        simd: S,
        channels: &[Frames],
        vector: usize,
        error: S::f32s,
        decay: f32,
    ) {
        let (order, entries) = (self.lags.len(), triangle(self.lags.len() + 1));
        let len = 2 * S::F32_LANES * entries;
        simd::prefetch(&self.covariances[vector * len..][..len]);
        // A row for each tap's input and one for the newest frame, with a column for each channel.
        let (rows, count) = (complexes_mut::<S>(&mut self.scratch), channels.len());
        for (row, &lag) in self.lags.iter().chain(&[0]).enumerate() {
            for (channel, frames) in channels.iter().enumerate() {
                rows[row * count + channel] = frames.get(lag).vector::<S>(vector);
            }
        }
        let row = |row: usize| &rows[row * count..][..count];
        let mut input_power = simd.splat_f32s(0.0);
        for tap in 0..order {
            input_power = simd.add_f32s(input_power, inner_product(simd, row(tap), row(tap))[0]);
        }

        let least = simd.splat_f32s(LEAST_ERROR / (order * count) as f32);
        let floored = simd.add_f32s(error, simd.splat_f32s(POWER_FLOOR));
        let spread = simd::mul_add(simd, least, input_power, floored);
        let weight = simd.div_f32s(simd.splat_f32s(1.0 / count as f32), spread);
        let matrix = &mut complexes_mut::<S>(&mut self.covariances)[vector * entries..];
        for left in 0..order + 1 {
            for (right, entry) in matrix[triangle(left)..triangle(left + 1)].iter_mut().enumerate()
            {
                let new = scale(simd, inner_product(simd, row(left), row(right)), weight);
                *entry = add(simd, scale(simd, *entry, simd.splat_f32s(decay)), new);
            }
        }
    }

    /// Fits one vector's taps to the frames that it has observed.
    #[inline(always)]
    pub fn fit<S: Simd>(&mut self, simd: S, vector: usize) {
        let (order, entries) = (self.lags.len(), triangle(self.lags.len() + 1));
        let matrix = &mut complexes_mut::<S>(&mut self.scratch)[..entries];
        matrix.copy_from_slice(&complexes::<S>(&self.covariances)[vector * entries..][..entries]);
        solve(simd, matrix, &mut complexes_mut::<S>(&mut self.taps)[vector * order..][..order]);
    }
}

/// The sum of conj(left) × right.
#[inline(always)]
fn inner_product<S: Simd>(simd: S, left: &[Complex<S>], right: &[Complex<S>]) -> Complex<S> {
    let mut sum = zero(simd);
    for (&left, &right) in left.iter().zip(right) {
        // Rounded apart from the sum, so that two like channels give exactly twice one.
        sum = add(simd, sum, mul_add(simd, conj(simd, left), right, zero(simd)));
    }
    sum
}

/// Solves the normal equations by an LDLᴴ factorisation, which takes the place of `matrix`.
#[inline(always)]
fn solve<S: Simd>(simd: S, matrix: &mut [Complex<S>], taps: &mut [Complex<S>]) {
    let order = taps.len();
    // With the predicted frame in the trace, no tap can pass 1 / (2 √RIDGE).
    let mut total = simd.splat_f32s(0.0);
    for row in 0..order + 1 {
        total = simd.add_f32s(total, matrix[triangle(row) + row][0]);
    }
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
    use trisect_dsp::vectorize;

    use super::*;

    const LAGS: [usize; 3] = [2, 3, 4];

    /// The errors from the past and from the future after a hundred frames of one bin.
    fn errors<S: Simd>(simd: S, bin: &dyn Fn(usize) -> Complex32) -> [f32; 2] {
        let (mut frames, mut predictor) =
            ([Frames::new(9, Spectrum::zeros(1))], Predictor::new(1, 1, &LAGS));
        let mut errors = Aligned::zeros(1);
        for frame in 0..100 {
            let newest = frames[0].advance();
            (newest.re[0], newest.im[0]) = (bin(frame).re, bin(frame).im);
            predictor.errors(simd, &frames, 0, Source::Past, &mut errors);
            predictor.observe(simd, &frames, 0, simd::vectors::<S>(&errors)[0], 0.97);
            predictor.fit(simd, 0);
        }
        [Source::Past, Source::Future].map(|source| {
            predictor.errors(simd, &frames, 4, source, &mut errors);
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
