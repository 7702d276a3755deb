//! Carries held notes through hits, in the low bins.
//!
//! A mask gives a hit the whole of its bins, with any note that is in them, so the note ducks. Here
//! the note is predicted from earlier frames that have had their hits taken out. The masks then
//! share out only what is left, and the prediction stays in the harmonic part.

use pulp::Simd;
use trisect_dsp::complex::{Complex32, add, row, row_mut, scale, sub};
use trisect_dsp::fast_math::larger;
use trisect_dsp::simd::{Aligned, vectors};

use super::frames::Frames;
use super::predictor::{POWER_FLOOR, Predictor, STEADY, Source};

/// No note is carried at more than this many times its median along time. So a sound must still
/// hold for the Time Filter to count as one.
const MOST_OVER_MEDIAN: f32 = 2.0;

/// The frame that is due, and how steady it is.
pub(super) struct Due<'a> {
    pub frames: &'a Frames,
    pub age: usize,
    pub channels: usize,
    pub powers: &'a [f32],
    pub relative_errors: &'a [f32],
    /// The median along time.
    pub harmonic: &'a [f32],
}

pub(super) struct Carry {
    /// The frames that have been due, without their hits.
    notes: Frames,
    /// The prediction for the frame that is due.
    carried: Frames,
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
    /// `depth` is as for [`Frames::new`].
    pub fn new(bins: usize, depth: [usize; 2], channels: usize, rise: f32) -> Self {
        Self {
            notes: Frames::new(bins, depth, channels),
            carried: Frames::new(bins, [1, 1], channels),
            usual_errors: Aligned::zeros(bins),
            rise,
            gains: Aligned::zeros(bins),
            output_gains: Aligned::zeros(bins),
            shares: Aligned::zeros(bins),
        }
    }

    pub fn reset(&mut self) {
        self.notes.reset();
        self.carried.reset();
        self.usual_errors.fill(1.0);
    }

    /// Takes over what `other` knows, but for its frames, and drops its own last prediction.
    pub fn copy_from(&mut self, other: &Self) {
        self.carried.reset();
        self.usual_errors.copy_from_slice(&other.usual_errors);
    }

    pub fn copy_channel(&mut self, to: usize, other: &Self, from: usize) {
        self.notes.copy_channel(to, &other.notes, from);
    }

    /// The held notes in a channel of the frame that is due, from its first bin up.
    #[inline(always)]
    pub fn held(&self, channel: usize) -> impl Iterator<Item = Complex32> {
        self.carried.bins(channel, 0)
    }

    #[inline(always)]
    pub fn update<S: Simd>(&mut self, simd: S, predictor: &mut Predictor, due: &Due) {
        self.notes.advance();
        for channel in 0..due.channels {
            let predicted = predictor.predict(simd, &self.notes, [channel, 0], Source::Past);
            self.carried.get_mut(channel, 0).copy_from_slice(predicted);
        }
        self.carried.mean_power(due.channels, 0, &mut self.gains);
        self.weigh(due);
        for channel in 0..due.channels {
            let carried = row_mut::<S>(self.carried.get_mut(channel, 0));
            let notes = row_mut::<S>(self.notes.get_mut(channel, 0));
            let bins = carried.zip(notes).zip(row::<S>(due.frames.get(channel, due.age)));
            for (vector, (([re, im], remembered), bin)) in bins.enumerate() {
                let note = scale(simd, [*re, *im], vectors::<S>(&self.gains)[vector]);
                let missed = scale(simd, sub(simd, bin, note), vectors::<S>(&self.shares)[vector]);
                [*remembered[0], *remembered[1]] = add(simd, note, missed);
                [*re, *im] = scale(simd, [*re, *im], vectors::<S>(&self.output_gains)[vector]);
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
