//! Chroma (pitch class) features from spectra, in any tuning, and fast comparison of them.
//!
//! The analysers' chroma and tuning need two FFTs a frame, for exact frequencies. This module needs
//! one, so that a library is indexed at hundreds of times real time.

use std::f32::consts::TAU;
use std::ops::Range;

use trisect_analysis::hz_to_midi;
use trisect_analysis::spectrogram::RATE;
use trisect_dsp::fast_math::ln;
use trisect_dsp::numbers::{largest, unit};

/// The strength of each pitch class from C up, and the same in thirds of a semitone.
pub type Classes = [f32; 12];
pub type Thirds = [f32; 36];

/// The partials that count, in Hz.
const RANGE_HZ: Range<f32> = 60.0..3500.0;
/// Partials are compressed as ln(1 + this × amplitude / the frame's largest).
const LOG_GAIN: f32 = 20.0;
/// A frame with no partial over this amplitude (-90 dB) is silence.
const SILENCE: f32 = 3e-5;

/// Sums a spectrum's peaks into 36-bin chroma, each weighted by its height over its surroundings.
pub fn partials(magnitudes: &[f32]) -> Thirds {
    let bin_hz = RATE / (2 * magnitudes.len() - 2) as f32;
    let bins = (RANGE_HZ.start / bin_hz) as usize..(RANGE_HZ.end / bin_hz) as usize;
    let (top, mut thirds) = (largest(magnitudes[bins.clone()].iter().copied()), [0.0; 36]);
    let log = |magnitude: f32| ln(1.0 + LOG_GAIN * magnitude / top);
    for bin in bins.filter(|_| top > SILENCE) {
        let [before, here, after] = [bin - 1, bin, bin + 1].map(|bin| magnitudes[bin]);
        if here > before && here >= after && here > 0.01 * top {
            // Exact for a sinusoid under a Hann window.
            let offset = 2.0 * (after - before) / (before + 2.0 * here + after);
            let strength = log(here) - log(0.5 * (magnitudes[bin - 3] + magnitudes[bin + 3]));
            spread(&mut thirds, hz_to_midi((bin as f32 + offset) * bin_hz), strength.max(0.0));
        }
    }
    thirds
}

pub fn spread(thirds: &mut Thirds, midi: f32, strength: f32) {
    let (place, above) = ((3.0 * midi) as usize, (3.0 * midi).fract());
    thirds[place % 36] += (1.0 - above) * strength;
    thirds[(place + 1) % 36] += above * strength;
}

/// How far the music lies from A4 = 440 Hz, within half a semitone.
pub fn tuning(frames: &[Thirds]) -> f32 {
    let sums = [0, 1, 2].map(|third| {
        frames
            .iter()
            .flat_map(|frame| frame.iter().skip(third).step_by(3))
            .map(|&s| f64::from(s))
            .sum::<f64>() as f32
    });
    let part = |wave: fn(f32) -> f32| {
        (0..3).map(|third| sums[third] * wave(TAU * third as f32 / 3.0)).sum::<f32>()
    };
    part(f32::sin).atan2(part(f32::cos)) / TAU
}

/// Returns a function that folds 36-bin chroma to 12 bins, centred on the semitones of `tuning`.
pub fn folder(tuning: f32) -> impl Fn(&Thirds) -> Classes {
    let weights = [-2.0, -1.0, 0.0, 1.0, 2.0]
        .map(|third: f32| (1.0 - (third / 3.0 - tuning).abs() / 0.7).max(0.0));
    move |thirds| {
        std::array::from_fn(|class| {
            (0..5).map(|n| weights[n] * thirds[(3 * class + 34 + n) % 36]).sum()
        })
    }
}

/// Scales to zero mean and unit length, so that the dot product of two is their correlation.
pub fn centred(classes: Classes) -> Classes {
    let mean = classes.iter().sum::<f32>() / 12.0;
    unit(classes.map(|strength| strength - mean))
}

/// Subtracts from each frame a `share` of the mean of the frames within `reach`, so that a change
/// of chord counts for more than the key. Silence stays as it is.
pub fn contrasted(frames: &[Classes], share: f32, reach: usize) -> Vec<Classes> {
    let mut sums = sum(frames.iter().take(reach));
    let contrasted = |(index, frame): (usize, &Classes)| {
        for (other, sign) in [(index + reach, 1.0), (index.wrapping_sub(reach + 1), -1.0)] {
            sums.iter_mut()
                .zip(frames.get(other).unwrap_or(&[0.0; 12]))
                .for_each(|(sum, own)| *sum += sign * own);
        }
        let count = frames.len().min(index + reach + 1) - index.saturating_sub(reach);
        let share = if *frame == [0.0; 12] { 0.0 } else { share / count as f32 };
        centred(std::array::from_fn(|class| frame[class] - share * sums[class]))
    };
    frames.iter().enumerate().map(contrasted).collect()
}

pub fn sum<'a>(frames: impl IntoIterator<Item = &'a Classes>) -> Classes {
    frames
        .into_iter()
        .fold([0.0; 12], |sums, frame| std::array::from_fn(|class| sums[class] + frame[class]))
}

/// The same music this many semitones lower.
pub fn lowered(mut classes: Classes, semitones: usize) -> Classes {
    classes.rotate_left(semitones % 12);
    classes
}

/// Wraps an interval of 0 to 11 semitones into the range -5 to 6.
pub fn signed(semitones: usize) -> f32 {
    ((semitones + 5) % 12) as f32 - 5.0
}

/// Chroma frames in planar layout, one vector a pitch class, so that dot products vectorise.
pub struct Planes([Vec<f32>; 12]);

impl Planes {
    pub fn new(frames: &[Classes]) -> Self {
        Self(std::array::from_fn(|class| frames.iter().map(|frame| frame[class]).collect()))
    }

    /// Writes to `costs`, for each of `frames`, `offset` minus its dot product with `frame`.
    pub fn distances(&self, frame: &Classes, frames: Range<usize>, offset: f32, costs: &mut [f32]) {
        costs.fill(offset);
        for (planes, [a, b, c, d]) in self.0.as_chunks::<4>().0.iter().zip(frame.as_chunks().0) {
            let [w, x, y, z] = planes.each_ref().map(|plane| &plane[frames.clone()]);
            for (cost, ((w, x), (y, z))) in
                costs.iter_mut().zip(w.iter().zip(x).zip(y.iter().zip(z)))
            {
                *cost -= (a * w + b * x) + (c * y + d * z);
            }
        }
    }
}
