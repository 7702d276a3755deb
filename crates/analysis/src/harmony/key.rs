//! The key, from the pitch classes and the chords heard.

use super::chords::belongs;
use super::chroma::Chroma;
use crate::{Chord, Key, Quality};
use trisect_dsp::numbers::{best, dot, unit};

/// How often each degree occurs in major and in minor (Temperley, Music and Probability, 2007).
const PROFILES: [[f32; 12]; 2] = [
    [0.748, 0.060, 0.488, 0.082, 0.670, 0.460, 0.096, 0.715, 0.104, 0.366, 0.057, 0.400],
    [0.712, 0.084, 0.474, 0.618, 0.049, 0.460, 0.105, 0.747, 0.404, 0.067, 0.133, 0.330],
];
// A key's score is its profile's correlation with the chroma, plus these times a share of time.
const TONIC_CHORD_WEIGHT: f32 = 0.3;
const SCALE_CHORD_WEIGHT: f32 = 0.4;
/// Music tends to begin on its tonic, so the first chord counts for this many more frames.
const OPENING_FRAMES: f32 = 40.0;
/// The frames with a chord that a key needs: one second.
const LEAST_FRAMES: f32 = 20.0;

#[derive(Default)]
pub struct KeyFinder {
    classes: [f32; 12],
    /// For each key, how well the chords have fitted it.
    fits: [f32; 24],
    frames: f32,
}

fn keys() -> impl Iterator<Item = Key> {
    (0..24).map(|index| Key { tonic: index % 12, minor: index >= 12 })
}

impl KeyFinder {
    /// Adds a frame that has a chord, and scales what came before it by `keep`.
    pub fn hear(&mut self, chroma: &Chroma, chord: Chord, keep: f32) {
        for (sum, strength) in self.classes.iter_mut().zip(unit(chroma.treble)) {
            *sum = keep * *sum + strength;
        }
        let weight =
            if self.frames < LEAST_FRAMES { 1.0 + OPENING_FRAMES / LEAST_FRAMES } else { 1.0 };
        let is_minor = matches!(chord.quality, Quality::Minor | Quality::MinorSeventh);
        for (fit, key) in self.fits.iter_mut().zip(keys()) {
            let is_tonic = chord.root == key.tonic && is_minor == key.minor;
            let is_in_scale = chord.classes().all(|class| belongs(class, key));
            *fit = keep * *fit
                + weight * TONIC_CHORD_WEIGHT * f32::from(is_tonic)
                + SCALE_CHORD_WEIGHT * f32::from(is_in_scale);
        }
        self.frames = keep * self.frames + 1.0;
    }

    pub fn key(&self) -> Option<Key> {
        let centred =
            |values: [f32; 12]| unit(values.map(|v| v - values.iter().sum::<f32>() / 12.0));
        let classes = centred(self.classes);
        let score = |(key, fit): (Key, f32)| {
            let mut profile = centred(PROFILES[usize::from(key.minor)]);
            profile.rotate_right(key.tonic.into());
            dot(&profile, &classes) + fit / self.frames
        };
        keys().nth(best(keys().zip(self.fits).map(score))).filter(|_| self.frames >= LEAST_FRAMES)
    }
}
