//! Chords by a hidden Markov model over the network's verdicts and templates with harmonics.

use trisect_dsp::knob;
use trisect_dsp::numbers::{dot, unit};
use trisect_dsp::viterbi::Viterbi;

use super::chroma::Chroma;
use super::network::Verdict;
use crate::theory::harmonic_semitones;
use crate::{Chord, Quality};

/// Each harmonic of a template's note weighs this much less than the last.
const TEMPLATE_DECAY: f32 = 0.2;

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

struct Observation {
    treble: [f32; 12],
    no_chord: f32,
}

pub struct ChordModel {
    live: bool,
    /// Each chord's template, in the order of a verdict.
    templates: Vec<[f32; 12]>,
    /// Every chord over each of its notes, with its index in a verdict. State 0 is no chord.
    states: Vec<Option<(Chord, usize)>>,
    viterbi: Viterbi<Observation>,
    /// The state last handed out, and for how many frames.
    shown: (usize, usize),
}

impl ChordModel {
    pub fn new(live: bool) -> Self {
        let chords =
            (0..12).flat_map(|root| Quality::ALL.map(|quality| Chord { root, quality, bass: 0 }));
        let inversions = chords.clone().enumerate().flat_map(|(index, chord)| {
            let basses = chord.quality.intervals().iter();
            basses.map(move |&bass| Some((Chord { bass, ..chord }, index)))
        });
        Self {
            live,
            templates: chords.map(|chord| unit(template(chord, 6, TEMPLATE_DECAY))).collect(),
            states: [None].into_iter().chain(inversions).collect(),
            viterbi: Viterbi::default(),
            shown: (0, usize::MAX),
        }
    }

    /// The start and end of the stretch that a verdict speaks of.
    pub fn span(&self, frame: usize, frame_s: f64) -> [f64; 2] {
        let start = frame as f64 - if self.live { 0.0 } else { 0.5 };
        [start, start + 1.0].map(|edge| (edge * frame_s).max(0.0))
    }

    pub fn hear(&mut self, [plain, full]: &[Verdict; 2], chroma: Chroma) {
        let share = knob!("C_FULL", 0.5);
        let joined = |plain: f32, full: f32| plain + share * (full - plain);
        let treble = unit(chroma.treble);
        let floor = knob!("C_FLOOR", 0.001);
        let log =
            |index: usize| (joined(plain.chords[index], full.chords[index]).exp() + floor).ln();
        let fit = |(index, template): (usize, &[f32; 12])| {
            log(index) + knob!("C_TEMPLATE", 0.0) * (dot(template, &treble) - 0.8)
        };
        let fits: Vec<f32> = self.templates.iter().enumerate().map(fit).collect();
        let bass: [f32; 12] = std::array::from_fn(|class| {
            knob!("C_BASS", 0.3) * (joined(plain.bass[class], full.bass[class]).exp() + 0.02).ln()
        });
        let no_chord = log(self.templates.len());
        let score = |state: &Option<(Chord, usize)>| match *state {
            None => no_chord - knob!("C_N", 1.0),
            Some((chord, index)) => {
                fits[index] + bass[usize::from(chord.root + chord.bass) % 12]
                    - knob!("C_INV", 0.1) * f32::from(chord.bass != 0)
                    - knob!("C_5", 0.0) * f32::from(chord.quality == Quality::Power)
                    - knob!("C_SUS", 0.0)
                        * f32::from(matches!(chord.quality, Quality::Sus2 | Quality::Sus4))
                    + knob!("C_7", 0.0) * f32::from(chord.quality.intervals().len() == 4)
            }
        };
        let stay = self_transition(20.0);
        let _ = stay;
        let cost = if self.live { knob!("C_LCOST", 1.5) } else { knob!("C_COST", 5.0) };
        let observation = Observation { treble, no_chord: no_chord.exp().min(1.0) };
        self.viterbi.push_evenly(observation, cost, self.states.iter().map(score));
    }

    /// The chord and its confidence for each frame since the last call.
    pub fn decide(&mut self) -> Vec<(Option<Chord>, f32)> {
        let mut decided = self.viterbi.decide(0);
        for (_, state) in decided.iter_mut().filter(|_| self.live) {
            let (shown, frames) = self.shown;
            let changes = *state != shown && frames >= knob!("C_HOLD", 4.0) as usize;
            self.shown = if changes { (*state, 1) } else { (shown, frames.saturating_add(1)) };
            *state = self.shown.0;
        }
        let label = |(frame, state): (Observation, usize)| match self.states[state] {
            None => (None, frame.no_chord),
            // Any chord matches a flat chroma with a cosine of a half.
            Some((chord, index)) => (
                Some(chord),
                (2.0 * dot(&self.templates[index], &frame.treble) - 1.0).clamp(0.0, 1.0),
            ),
        };
        decided.into_iter().map(label).collect()
    }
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
