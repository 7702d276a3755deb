//! Chords by a hidden Markov model over templates with harmonics.

use super::chroma::Chroma;
use crate::theory::harmonic_semitones;
use crate::{Chord, Key, Quality};
use trisect_dsp::numbers::{best, dot, unit};
use trisect_dsp::viterbi::Viterbi;

/// Each harmonic of a template's note weighs this much less than the last.
const TEMPLATE_DECAY: f32 = 0.2;

// A chord's score in a frame is the cosine of its template with the treble, plus these terms.
/// For the bass chroma at its bass note, and at its other notes.
const BASS_WEIGHT: f32 = 0.15;
const OTHER_BASS_WEIGHT: f32 = 0.05;
/// For each of its notes that is outside the key.
const FOREIGN_NOTE_COST: f32 = 0.03;
/// For being a less common kind of chord.
const SEVENTH_COST: f32 = 0.018;
const MAJOR_SEVENTH_COST: f32 = 0.02;
const RARE_COST: f32 = 0.08;
const INVERSION_COST: f32 = 0.05;
/// "No chord" scores this in a frame with no tonal sound, and `NO_CHORD_FLOOR` in a clear one.
const NO_CHORD_CEILING: f32 = 1.2;
const NO_CHORD_FLOOR: f32 = 0.3;

/// Turns scores into log likelihoods. It is low because neighbouring frames overlap.
const SHARPNESS: f32 = 8.0;
/// A chord lasts this many frames on average: 2 s.
const MEAN_STAY_FRAMES: f32 = 40.0;

/// Live, the best path can change its mind at every frame, so a label is held for this many.
const SHORTEST_FRAMES: usize = 7;

const QUALITIES: [Quality; 9] = [
    Quality::Major,
    Quality::Minor,
    Quality::Seventh,
    Quality::MajorSeventh,
    Quality::MinorSeventh,
    Quality::Diminished,
    Quality::Augmented,
    Quality::Sus2,
    Quality::Sus4,
];

/// The pitch classes of the first `harmonics` harmonics of each of a chord's notes.
fn template(chord: Chord, harmonics: usize, decay: f32) -> [f32; 12] {
    let mut template = [0.0; 12];
    for class in chord.classes() {
        for index in 0..harmonics {
            let interval = harmonic_semitones(index + 1).round() as usize;
            template[(class + interval) % 12] += decay.powi(index as i32);
        }
    }
    template
}

/// The chance of staying in a state that gives this mean stay.
fn self_transition(mean_stay_frames: f32) -> f32 {
    1.0 - 1.0 / mean_stay_frames
}

pub struct Observation {
    pub chroma: Chroma,
    /// From 0 for noise and drums to 1 for held notes.
    pub tonality: f32,
}

pub struct ChordModel {
    /// Each chord in root position, with its template.
    templates: Vec<(Chord, [f32; 12])>,
    /// Every chord over each of its notes, with the index of its template. State 0 is no chord.
    states: Vec<Option<(Chord, usize)>>,
    viterbi: Viterbi<Observation>,
    /// The state last handed out, and for how many frames.
    shown: (usize, usize),
}

impl ChordModel {
    pub fn new() -> Self {
        let chords = QUALITIES
            .into_iter()
            .flat_map(|quality| (0..12).map(move |root| Chord { root, quality, bass: 0 }));
        let templates: Vec<_> =
            chords.map(|chord| (chord, unit(template(chord, 6, TEMPLATE_DECAY)))).collect();
        let inversions = templates.iter().enumerate().flat_map(|(index, &(chord, _))| {
            chord
                .quality
                .intervals()
                .iter()
                .map(move |&bass| Some((Chord { bass, ..chord }, index)))
        });
        let states = [None].into_iter().chain(inversions).collect();
        Self { templates, states, viterbi: Viterbi::default(), shown: (0, SHORTEST_FRAMES) }
    }

    pub fn push(&mut self, observation: Observation, key: Option<Key>) {
        let Observation { chroma: Chroma { treble, bass }, tonality } = observation;
        let treble = unit(treble);
        let fit = |(chord, template): &(Chord, [f32; 12])| {
            let foreign =
                chord.classes().filter(|&class| key.is_some_and(|key| !belongs(class, key)));
            dot(template, &treble)
                - rarity(chord.quality)
                - FOREIGN_NOTE_COST * foreign.count() as f32
                + OTHER_BASS_WEIGHT * chord.classes().map(|class| bass[class]).sum::<f32>()
        };
        let fits: Vec<f32> = self.templates.iter().map(fit).collect();
        let score = |state: Option<(Chord, usize)>| match state {
            None => NO_CHORD_CEILING + tonality * (NO_CHORD_FLOOR - NO_CHORD_CEILING),
            Some((chord, index)) => {
                fits[index] + BASS_WEIGHT * bass[usize::from(chord.root + chord.bass) % 12]
                    - INVERSION_COST * f32::from(chord.bass != 0)
            }
        };

        // Every change is as likely as any other, so a state is reached from itself or the leader.
        let stay = self_transition(MEAN_STAY_FRAMES);
        let change = ((1.0 - stay) / (stay * self.states.len() as f32)).ln();
        let scores = self.viterbi.scores();
        let leader = best(scores.iter().copied());
        let step = |(index, &state): (usize, &Option<(Chord, usize)>)| {
            let kept = scores.get(index).copied().unwrap_or(0.0);
            let (from, path) = if kept >= change { (index, kept) } else { (leader, change) };
            (from, path + SHARPNESS * score(state))
        };
        self.viterbi.push(observation, self.states.iter().enumerate().map(step).collect());
    }

    /// The chord and its confidence for all but the newest `lag` frames.
    pub fn decide(&mut self, lag: usize) -> Vec<(Option<Chord>, f32)> {
        let newest = self.viterbi.path().last().copied();
        let mut decided = self.viterbi.decide(lag);
        for (_, state) in decided.iter_mut().filter(|_| lag > 0) {
            // A change is shown only if the look-ahead does not go back on it.
            let (shown, frames) = self.shown;
            let changes = *state != shown && frames >= SHORTEST_FRAMES && newest != Some(shown);
            self.shown = if changes { (*state, 1) } else { (shown, frames + 1) };
            *state = self.shown.0;
        }
        let label = |(frame, state): (Observation, usize)| match self.states[state] {
            None => (None, 1.0 - frame.tonality),
            Some((chord, index)) => {
                // Any chord matches a flat chroma with a cosine of a half.
                let cosine = dot(&self.templates[index].1, &unit(frame.chroma.treble));
                (Some(chord), (2.0 * cosine - 1.0).clamp(0.0, 1.0))
            }
        };
        decided.into_iter().map(label).collect()
    }
}

fn rarity(quality: Quality) -> f32 {
    match quality {
        Quality::Major | Quality::Minor => 0.0,
        Quality::Seventh | Quality::MinorSeventh => SEVENTH_COST,
        Quality::MajorSeventh => MAJOR_SEVENTH_COST,
        _ => RARE_COST,
    }
}

/// Whether a pitch class is in a key's scale. A minor key has both of its sevenths.
pub fn belongs(class: usize, key: Key) -> bool {
    let scale: &[usize] =
        if key.minor { &[0, 2, 3, 5, 7, 8, 10, 11] } else { &[0, 2, 4, 5, 7, 9, 11] };
    scale.contains(&((class + 12 - usize::from(key.tonic)) % 12))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn triad(root: u8, quality: Quality, harmonics: usize) -> [f32; 12] {
        template(Chord { root, quality, bass: 0 }, harmonics, 1.0)
    }

    #[test]
    fn templates_with_eight_harmonics_are_the_textbook_ones() {
        assert_eq!(
            triad(0, Quality::Major, 8).map(|x| x as u8),
            [4, 0, 3, 0, 5, 1, 0, 6, 1, 0, 1, 3]
        );
        assert_eq!(
            triad(0, Quality::Minor, 8).map(|x| x as u8),
            [4, 1, 2, 4, 1, 1, 0, 7, 0, 0, 3, 1]
        );
    }

    #[test]
    fn a_major_template_resembles_its_neighbours_as_in_the_textbook() {
        let major = unit(triad(0, Quality::Major, 8));
        for (root, quality, cosine) in
            [(0, Quality::Major, 0.8748), (4, Quality::Minor, 0.8165), (0, Quality::Minor, 0.5832)]
        {
            assert!((dot(&major, &unit(triad(root, quality, 1))) - cosine).abs() < 1e-4);
        }
    }

    #[test]
    fn a_mean_stay_gives_the_textbook_self_transition() {
        for (frames, chance) in [(5.0, 0.8), (3.33, 0.7), (2.5, 0.6)] {
            assert!((self_transition(frames) - chance).abs() < 1e-3);
        }
    }
}
