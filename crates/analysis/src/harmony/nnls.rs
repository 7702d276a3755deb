//! NNLS chroma, by approximate transcription (Mauch and Dixon, ISMIR 2010). The harmony network is
//! trained on such chroma of real records, so the constants match the extractor of that data.

use std::f32::consts::{PI, TAU};

use arrayvec::ArrayVec;
use trisect_dsp::hann::HannSpectrum;
use trisect_dsp::numbers::{dot, interpolate, largest_of};

use crate::features::front_end::{RATE, middle};
use crate::theory::{hz_to_midi, midi_to_hz};

/// 375 ms.
pub const WINDOW: usize = 6000;
/// The notes run from A0, and the log spectrum from a semitone under it, in thirds of a semitone.
const NOTES: usize = 84;
const LOWEST_NOTE: usize = 21;
pub const BINS: usize = 256;
/// The lowest bins, up to this share of the energy, are dropped as rumble.
const RUMBLE_SHARE: f32 = 0.01;
/// A frame with no partial over this amplitude is silence.
const SILENCE: f32 = 3e-6;
/// The bins on each side that a bin is standardised against.
const REACH: usize = 9;
/// The harmonics in a note's profile, and the amplitude ratio of each to the one below.
const HARMONICS: i32 = 20;
const HARMONIC_DECAY: f32 = 0.7;
const SWEEPS: usize = 12;
/// The bass chroma covers this many of the lowest notes.
const BASS_NOTES: f32 = 37.3;

type LogSpectrum = [f32; BINS];

/// A raised cosine that is one at zero, and `width` wide in all.
fn pulse(offset: f32, width: f32) -> f32 {
    if offset.abs() < width / 2.0 { 0.5 + 0.5 * (TAU * offset / width).cos() } else { 0.0 }
}

pub struct Transcriber {
    spectrum: HannSpectrum,
    /// For each log bin, its first linear bin and the weights from there on.
    kernels: Vec<(usize, Vec<f32>)>,
    neighbourhood: [f32; 2 * REACH + 1],
    profiles: Vec<LogSpectrum>,
    /// The Gram matrix: the dot product of every two profiles.
    overlaps: Vec<[f32; NOTES]>,
}

impl Transcriber {
    /// Its window rises and then falls over these numbers of samples, up to `WINDOW` in all.
    pub fn new(slopes: [usize; 2]) -> Self {
        let profile = |note: usize| {
            let mut profile = [0.0; BINS];
            for number in 1..=HARMONICS {
                let place = 3.0 * (note + 1) as f32 + 36.0 * (number as f32).log2();
                for (bin, value) in profile.iter_mut().enumerate().skip(place as usize - 1).take(4)
                {
                    *value += HARMONIC_DECAY.powi(number - 1) * pulse(bin as f32 - place, 3.0);
                }
            }
            profile
        };
        let profiles: Vec<LogSpectrum> = (0..NOTES).map(profile).collect();
        let overlaps = |one: &LogSpectrum| std::array::from_fn(|note| dot(one, &profiles[note]));
        let hamming = std::array::from_fn(|n| 0.54 - 0.46 * (PI * n as f32 / REACH as f32).cos());
        Self {
            spectrum: HannSpectrum::leaning(slopes, WINDOW),
            kernels: (0..BINS).map(kernel).collect(),
            neighbourhood: hamming.map(|weight| weight / hamming.iter().sum::<f32>()),
            overlaps: profiles.iter().map(overlaps).collect(),
            profiles,
        }
    }

    /// The spectrum around the middle of `frame`, before any tuning.
    pub fn log_spectrum(&mut self, frame: &[f32]) -> LogSpectrum {
        let magnitudes = self.spectrum.transform(middle(frame, self.spectrum.window_len()));
        if largest_of(magnitudes) < SILENCE {
            return [0.0; BINS];
        }
        let mut rumble = RUMBLE_SHARE * dot(magnitudes, magnitudes);
        let is_rumble = |magnitude: &&f32| {
            rumble -= *magnitude * *magnitude;
            rumble > 0.0
        };
        let count = magnitudes[2..].iter().take_while(is_rumble).count();
        magnitudes[..count].fill(0.0);
        std::array::from_fn(|bin| dot(&self.kernels[bin].1, &magnitudes[self.kernels[bin].0..]))
    }

    /// The bass and the treble, each from C up. `tuning` is in semitones from A4 = 440 Hz.
    pub fn chroma(&self, spectrum: &LogSpectrum, tuning: f32) -> [[f32; 12]; 2] {
        let tuned: LogSpectrum =
            std::array::from_fn(|bin| interpolate(spectrum, bin as f32 + 3.0 * tuning));
        let means = self.local_means(&tuned);
        let excess: LogSpectrum = std::array::from_fn(|bin| tuned[bin] - means[bin]);
        let variances = self.local_means(&excess.map(|value| value * value));
        let whitened =
            std::array::from_fn(|bin| excess[bin].max(0.0) / (variances[bin] + 1e-24).sqrt());

        let mut chroma = [[0.0; 12]; 2];
        for (note, strength) in self.transcribe(&whitened).into_iter().enumerate() {
            for (classes, span) in chroma.iter_mut().zip([BASS_NOTES, NOTES as f32]) {
                let weight = pulse(note as f32 + 0.5 - span / 2.0, span);
                classes[(LOWEST_NOTE + note) % 12] += strength * weight;
            }
        }
        chroma
    }

    fn local_means(&self, values: &LogSpectrum) -> LogSpectrum {
        std::array::from_fn(|bin| {
            let around = &values[bin.clamp(REACH, BINS - 1 - REACH) - REACH..];
            self.neighbourhood.iter().zip(around).map(|(weight, value)| weight * value).sum()
        })
    }

    /// Non-negative least squares by coordinate descent, over the notes whose fundamental shows.
    fn transcribe(&self, spectrum: &LogSpectrum) -> [f32; NOTES] {
        let shows = |&note: &usize| spectrum[3 * note + 2..][..3].iter().any(|&bin| bin > 0.0);
        let present: ArrayVec<usize, NOTES> = (0..NOTES).filter(shows).collect();
        let mut slopes: [f32; NOTES] =
            std::array::from_fn(|note| dot(&self.profiles[note], spectrum));
        let mut strengths = [0.0f32; NOTES];
        for &note in present.iter().cycle().take(SWEEPS * present.len()) {
            let step = (slopes[note] / self.overlaps[note][note]).max(-strengths[note]);
            if step != 0.0 {
                strengths[note] += step;
                for (slope, overlap) in slopes.iter_mut().zip(&self.overlaps[note]) {
                    *slope -= step * overlap;
                }
            }
        }
        strengths
    }
}

/// One log bin's weights: a raised-cosine average of the cosine-interpolated linear spectrum.
fn kernel(bin: usize) -> (usize, Vec<f32>) {
    const STEPS: usize = 32;
    let midi = (LOWEST_NOTE - 1) as f32 + bin as f32 / 3.0;
    let place = |midi: f32| midi_to_hz(midi) * WINDOW as f32 / RATE;
    let (low, high) = (place(midi - 1.0 / 3.0), place(midi + 1.0 / 3.0));
    let first = low as usize;
    let mut weights = vec![0.0; high as usize + 2 - first];
    let steps = STEPS * weights.len();
    for at in (0..steps).map(|step| low + (high - low) * (step as f32 + 0.5) / steps as f32) {
        let weight =
            pulse(3.0 * (hz_to_midi(at * RATE / WINDOW as f32) - midi), 2.0) / steps as f32;
        let below = pulse(at.fract(), 2.0);
        weights[at as usize - first] += weight * below;
        weights[at as usize + 1 - first] += weight * (1.0 - below);
    }
    (first, weights)
}
