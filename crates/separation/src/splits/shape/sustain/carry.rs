//! Carries held notes through hits, in the low bins.
//!
//! A mask gives a hit the whole of its bins, with any note that is in them, so the note ducks. Here
//! the note is predicted from earlier frames that have had their hits taken out. The masks then
//! share out only what is left, and the prediction stays in the harmonic part.

use pulp::Simd;
use trisect_dsp::complex::{add, scale, sub};
use trisect_dsp::fast_math::larger;
use trisect_dsp::simd::{Aligned, vectors};
use trisect_dsp::spectrum::{Spectrum, mean_power};

use super::predictor::{Frames, POWER_FLOOR, Predictor, STEADY, Source};

/// No note is carried at more than this many times its median along time. So a sound must still
/// hold for the Time Filter to count as one.
const MOST_OVER_MEDIAN: f32 = 2.0;

/// The frame that is due, and how steady it is.
pub(super) struct Due<'a> {
    pub channels: &'a [Frames],
    pub age: usize,
    pub powers: &'a [f32],
    pub relative_errors: &'a [f32],
    /// The median along time.
    pub harmonic: &'a [f32],
}

pub(super) struct Carry {
    /// Each channel's frames that have been due, without their hits.
    pub notes: Vec<Frames>,
    /// The prediction for the frame that is due.
    pub carried: Vec<Spectrum>,
    /// For each bin, its relative error before any hit: it falls at once, and rises by `rise` a frame.
    usual_errors: Aligned,
    rise: f32,
    /// For each bin, how far its prediction is trusted.
    gains: Aligned,
    /// The same, but capped by the time median. It is kept apart so that the Time Filter changes
    /// the output, and not what is remembered.
    output_gains: Aligned,
    /// For each bin, how much of what the prediction missed is remembered as part of the note.
    shares: Aligned,
}

impl Carry {
    /// It keeps `depth` frames.
    pub fn new(bins: usize, depth: usize, channels: usize, rise: f32) -> Self {
        Self {
            notes: vec![Frames::new(depth, Spectrum::zeros(bins)); channels],
            carried: vec![Spectrum::zeros(bins); channels],
            usual_errors: Aligned::zeros(bins),
            rise,
            gains: Aligned::zeros(bins),
            output_gains: Aligned::zeros(bins),
            shares: Aligned::zeros(bins),
        }
    }

    pub fn reset(&mut self) {
        self.notes.iter_mut().for_each(Frames::reset);
        self.carried.iter_mut().for_each(Spectrum::clear);
        self.usual_errors.fill(1.0);
    }

    /// Takes over what `other` knows, but for its frames, and drops its own last prediction.
    pub fn copy_from(&mut self, other: &Self) {
        self.carried.iter_mut().for_each(Spectrum::clear);
        self.usual_errors.copy_from_slice(&other.usual_errors);
    }

    #[inline(always)]
    pub fn update<S: Simd>(&mut self, simd: S, predictor: &Predictor, due: &Due) {
        let (channels, count) = (due.channels.len(), self.gains.len() / S::F32_LANES);
        for (notes, carried) in self.notes[..channels].iter_mut().zip(&mut self.carried) {
            notes.advance().prefetch();
            predictor.prefetch(notes);
            for vector in 0..count {
                let predicted = predictor.predict(simd, notes, [0, vector], Source::Past);
                carried.set_vector::<S>(vector, predicted);
            }
        }
        mean_power(self.carried[..channels].iter(), 1.0, &mut self.gains);
        self.weigh(due);
        for ((frames, notes), carried) in
            due.channels.iter().zip(&mut self.notes).zip(&mut self.carried)
        {
            for vector in 0..count {
                let (bin, predicted) =
                    (frames.get(due.age).vector::<S>(vector), carried.vector::<S>(vector));
                let note = scale(simd, predicted, vectors::<S>(&self.gains)[vector]);
                let missed = scale(simd, sub(simd, bin, note), vectors::<S>(&self.shares)[vector]);
                notes.newest_mut().set_vector::<S>(vector, add(simd, note, missed));
                let gain = vectors::<S>(&self.output_gains)[vector];
                carried.set_vector::<S>(vector, scale(simd, predicted, gain));
            }
        }
    }

    /// Turns the predictions' powers in `gains` into their gains, and finds the shares.
    #[inline(always)]
    fn weigh(&mut self, due: &Due) {
        let medians = self.gains.iter().zip(due.harmonic);
        for (output, (predicted, h)) in self.output_gains.iter_mut().zip(medians) {
            *output = MOST_OVER_MEDIAN * h / (predicted + POWER_FLOOR).sqrt();
        }
        let bins =
            self.gains.iter_mut().zip(self.output_gains.iter_mut()).zip(self.shares.iter_mut());
        let errors = self.usual_errors.iter_mut().zip(due.relative_errors).zip(due.powers);
        for (((gain, output), share), ((usual, relative), power)) in bins.zip(errors) {
            *usual = relative.min(*usual + self.rise * (relative - *usual));
            // A note that has stopped must not ring on, so none is louder than its bin.
            let fit = (power.min(*gain) / (*gain + POWER_FLOOR)).sqrt();
            *gain = fit * (1.0 - *usual);
            *output = output.min(*gain);
            *share = STEADY / larger(*relative, STEADY);
        }
    }
}
