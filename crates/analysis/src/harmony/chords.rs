//! Chords by a hidden Markov model (HMM) over the network's outputs and harmonic templates.

use strum::VariantArray;
use trisect_dsp::fast_math::ln;
use trisect_dsp::numbers::{dot, unit};
use trisect_dsp::viterbi::Viterbi;

use super::chroma::Chroma;
use super::network::{Prediction, QUALITIES};
use crate::theory::harmonic_semitones;
use crate::{Chord, Quality};

/// In a template, each harmonic of a note has this times the weight of the one below.
const TEMPLATE_DECAY: f32 = 0.2;

// A chord's score in a frame is the log probability of its triad, plus weighted terms.
/// The weight of the log probability of the chord given its triad, which picks out sevenths.
const EXTENSION_WEIGHT: f32 = 0.3;
/// The weight of the log probability of its bass note.
const BASS_WEIGHT: f32 = 0.3;
const INVERSION_COST: f32 = 0.1;
/// A solo instrument's chroma is reliable. For one, the templates' weight grows by this share, the
/// lowest note has this weight, and a fifth with no third gets this bonus.
const SOLO_TEMPLATE_SHARE: f32 = 0.4;
const SOLO_BASS_WEIGHT: f32 = 0.7;
const SOLO_POWER_BONUS: f32 = 1.0;
/// A template with unusual notes, or with only two, fits a blurred chroma too easily.
const RARE_COST: f32 = 0.4;
const POWER_COST: f32 = 0.5;
/// A template fits a chord of a real mix about this well.
const USUAL_COSINE: f32 = 0.7;
/// Where no third is played, the network goes by the key. But every note has a major third among
/// its harmonics, so a bare fifth sounds major, most of all through an amplifier.
const MAJOR_THIRD_BONUS: f32 = 1.4;
const NO_CHORD_COST: f32 = 1.5;
/// "No chord" gains this where surely nothing pitched is sounding.
const UNPITCHED_BONUS: f32 = 6.0;
/// "No chord" gains this in a frame that is this far under the recent level, give or take 5 dB.
/// Such a frame is the decay tail of a chord.
const RING_BONUS: f32 = 8.0;
const RING_DB: f32 = 17.0;

/// A chord lasts this many frames on average, and a change leads to one of about this many others.
const MEAN_STAY_FRAMES: f32 = 20.0;
const LIKELY_CHANGES: f32 = 8.0;

/// How the model weighs its evidence, and how readily it changes chord.
#[derive(Clone, Copy)]
pub struct Profile {
    /// Added to each probability, so that the templates can overrule a network that is wrong.
    floor: f32,
    /// The weight of the cosine between a chord's template and the treble chroma.
    template_weight: f32,
    /// Scales the cost of a change.
    change_scale: f32,
    /// Live, the best path can change at every frame, so a chord is held for this many at least.
    shortest_frames: usize,
}

pub const FILE: Profile =
    Profile { floor: 0.04, template_weight: 8.0, change_scale: 1.0, shortest_frames: 1 };
/// Live, templates weigh less: they follow passing notes, and a live decision cannot be revised.
pub const LIVE: Profile =
    Profile { floor: 0.01, template_weight: 4.0, change_scale: 1.0, shortest_frames: 6 };
/// For the note output, where a wrong chord that is held is worse than one that is soon put right.
pub const PATIENT: Profile = Profile { template_weight: 2.5, shortest_frames: 2, ..LIVE };
pub const PROMPT: Profile = Profile { template_weight: 3.0, change_scale: 0.6, ..PATIENT };

/// The pitch classes of the first `harmonics` harmonics of each of a chord's notes.
pub fn template(chord: Chord, harmonics: usize, decay: f32) -> [f32; 12] {
    let mut template = [0.0; 12];
    for class in chord.classes() {
        for index in 0..harmonics {
            let interval = harmonic_semitones(index + 1).round() as usize;
            template[(class + interval) % 12] += decay.powi(index as i32);
        }
    }
    template
}

/// The HMM self-transition probability that gives this mean duration.
fn self_transition(mean_stay_frames: f32) -> f32 {
    1.0 - 1.0 / mean_stay_frames
}

/// The lowest three intervals, a bit for each.
fn triad(quality: Quality) -> u16 {
    quality.intervals().iter().take(3).map(|interval| 1 << interval).sum()
}

/// A chord quality's log prior. `solo` is the probability that one instrument plays alone.
fn log_prior(quality: Quality, solo: f32) -> f32 {
    use Quality::{Major, MajorSeventh, Minor, MinorSeventh, Power, Seventh};
    let prior = match quality {
        Major | Minor | Seventh | MajorSeventh | MinorSeventh => 0.0,
        Power => solo * SOLO_POWER_BONUS - (1.0 - solo) * POWER_COST,
        _ => -RARE_COST,
    };
    prior + (1.0 - solo) * MAJOR_THIRD_BONUS * f32::from(quality.intervals()[1] == 4)
}

struct Observation {
    treble: [f32; 12],
    no_chord: f32,
}

pub struct ChordModel {
    profile: Profile,
    /// Each chord's template, in the order of a prediction.
    templates: Vec<[f32; 12]>,
    /// Every inversion of every chord, with the chord's index in a prediction. State 0 is no chord.
    states: Vec<Option<(Chord, usize)>>,
    viterbi: Viterbi<Observation>,
    /// The state last handed out, and for how many frames.
    shown: (usize, usize),
}

impl ChordModel {
    pub fn new(profile: Profile) -> Self {
        let chords = (0..12).flat_map(|root| {
            Quality::VARIANTS.iter().map(move |&quality| Chord { root, quality, bass: 0 })
        });
        let inversions = chords.clone().enumerate().flat_map(|(index, chord)| {
            let basses = chord.quality.intervals().iter();
            basses.map(move |&bass| Some((Chord { bass, ..chord }, index)))
        });
        let states: Vec<_> = [None].into_iter().chain(inversions).collect();
        Self {
            profile,
            templates: chords.map(|chord| unit(template(chord, 6, TEMPLATE_DECAY))).collect(),
            viterbi: Viterbi::new(states.len(), 1),
            states,
            shown: (0, usize::MAX),
        }
    }

    /// Forgets every frame, and starts from no chord.
    pub fn reset(&mut self, profile: Profile) {
        self.viterbi.reset();
        (self.profile, self.shown) = (profile, (0, usize::MAX));
        let scores = self.states.iter().map(|state| if state.is_none() { 0.0 } else { f32::MIN });
        self.viterbi.push_evenly(Observation { treble: [0.0; 12], no_chord: 1.0 }, scores, 0.0);
        self.viterbi.decide(0).for_each(drop);
    }

    pub fn push(&mut self, prediction: &Prediction, chroma: Chroma) {
        let Profile { floor, template_weight, change_scale, .. } = self.profile;
        let template_weight = template_weight * (1.0 + SOLO_TEMPLATE_SHARE * prediction.solo);
        let (treble, probabilities) = (unit(chroma.treble), prediction.chords.map(f32::exp));
        let log = |probability: f32| ln(probability + floor);
        let triads: [_; QUALITIES] = std::array::from_fn(|index| triad(Quality::VARIANTS[index]));
        let fit = |index: usize, template: &[f32; 12]| {
            let (quality, on_root) =
                (Quality::VARIANTS[index % QUALITIES], &probabilities[index - index % QUALITIES..]);
            let with_triad =
                triads.iter().zip(on_root).filter(|own| *own.0 == triads[index % QUALITIES]);
            let of_triad = log(with_triad.map(|own| own.1).sum());
            of_triad
                + EXTENSION_WEIGHT * (log(probabilities[index]) - of_triad)
                + log_prior(quality, prediction.solo)
                + template_weight * (dot(template, &treble) - USUAL_COSINE)
        };
        let fits: [f32; 12 * QUALITIES] =
            std::array::from_fn(|index| fit(index, &self.templates[index]));
        let bass: [f32; 12] = std::array::from_fn(|class| {
            BASS_WEIGHT * log(prediction.bass[class].exp())
                + SOLO_BASS_WEIGHT * prediction.solo * log(chroma.bass[class])
        });
        let no_chord = probabilities[self.templates.len()];
        let ring = (0.5 - (20.0 * chroma.presence.log10() + RING_DB) / 10.0).clamp(0.0, 1.0);
        let score = |state: &Option<(Chord, usize)>| match *state {
            None => {
                log(no_chord) - NO_CHORD_COST
                    + RING_BONUS * ring
                    + UNPITCHED_BONUS * (1.0 - 2.0 * prediction.pitched).max(0.0)
            }
            Some((chord, index)) => {
                fits[index] + bass[usize::from(chord.root + chord.bass) % 12]
                    - INVERSION_COST * f32::from(chord.bass != 0)
            }
        };
        let stay = self_transition(MEAN_STAY_FRAMES);
        let change_cost = (stay * LIKELY_CHANGES / (1.0 - stay)).ln() * change_scale;
        let observation = Observation { treble, no_chord: no_chord.max(ring).min(1.0) };
        self.viterbi.push_evenly(observation, self.states.iter().map(score), change_cost);
    }

    /// The chord and its confidence for each frame since the last call.
    pub fn decide(&mut self) -> impl Iterator<Item = (Option<Chord>, f32)> {
        self.viterbi.decide(0).map(|(frame, state)| {
            let (shown, frames) = self.shown;
            let changes = state != shown && frames >= self.profile.shortest_frames;
            self.shown = if changes { (state, 1) } else { (shown, frames.saturating_add(1)) };
            let Some((chord, index)) = self.states[self.shown.0] else {
                return (None, frame.no_chord);
            };
            // Any chord matches a flat chroma with a cosine of a half.
            (Some(chord), (2.0 * dot(&self.templates[index], &frame.treble) - 1.0).clamp(0.0, 1.0))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn notes(root: u8, quality: Quality, harmonics: usize) -> [f32; 12] {
        template(Chord { root, quality, bass: 0 }, harmonics, 1.0)
    }

    #[test]
    fn templates_with_eight_harmonics_are_the_textbook_ones() {
        assert_eq!(
            notes(0, Quality::Major, 8).map(|x| x as u8),
            [4, 0, 3, 0, 5, 1, 0, 6, 1, 0, 1, 3]
        );
        assert_eq!(
            notes(0, Quality::Minor, 8).map(|x| x as u8),
            [4, 1, 2, 4, 1, 1, 0, 7, 0, 0, 3, 1]
        );
    }

    #[test]
    fn a_major_template_resembles_its_neighbours_as_in_the_textbook() {
        let major = unit(notes(0, Quality::Major, 8));
        for (root, quality, cosine) in
            [(0, Quality::Major, 0.8748), (4, Quality::Minor, 0.8165), (0, Quality::Minor, 0.5832)]
        {
            assert!((dot(&major, &unit(notes(root, quality, 1))) - cosine).abs() < 1e-4);
        }
    }

    #[test]
    fn a_mean_stay_gives_the_textbook_self_transition() {
        for (frames, probability) in [(5.0, 0.8), (3.33, 0.7), (2.5, 0.6)] {
            assert!((self_transition(frames) - probability).abs() < 1e-3);
        }
    }
}
