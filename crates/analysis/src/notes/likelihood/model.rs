//! The likeliest set of notes for a frame's peaks, as a Poisson process
//! (Peeling, Li and Godsill, JASA 2007).
//!
//! Peaks arise at a rate that is a clutter floor plus a Gaussian at each harmonic of each note. A
//! bin of rate λ holds a peak with probability 1 - exp(-λ), so the log likelihood is
//! Σ over peaks of ln(exp(λ) - 1), less the sum of all rates. Shared harmonics need no assignment.

use std::ops::Range;

use arrayvec::ArrayVec;
use trisect_dsp::numbers::{best, largest};

use crate::features::peaks::{Peak, strongest_near};
use crate::theory::harmonic_semitones;

pub const NOTES: Range<usize> = 28..100;
const HARMONICS: usize = 10;
const MOST_NOTES: usize = 8;

/// The clutter's rate in a bin.
const CLUTTER: f32 = 0.013;
/// The prior mean rate of the fundamental, and how it falls with each harmonic.
const FUNDAMENTAL_RATE: f32 = 0.9;
const RATE_DECAY: f32 = 0.9;
/// The Gamma prior on each harmonic's weight is worth this many observed notes.
const PRIOR_NOTES: f32 = 2000.0;
/// Observed counts fade by this much with each note, so the weights follow the instrument.
const COUNT_KEEP: f32 = 0.999;
/// A harmonic's spread in semitones. Stiff strings run sharp, so it grows with the harmonic.
const SPREAD: f32 = 0.067;
const SPREAD_GROWTH: f32 = 0.01;
/// A peak counts as a whole observation at the frame's top, and as none this far under it.
const RANGE_DB: f32 = 36.0;
/// A peak counts in full from this prominence on.
const FULL_PROMINENCE: f32 = 5.0;
/// What a note's missing peaks cost, as a share of their rate. Weak peaks are only partly counted.
const ABSENCE_WEIGHT: f32 = 0.6;
/// A note is charged for how far the count of its fundamental is under that of its best harmonic.
const WEAK_ROOT_COST: f32 = 2.0;
/// A note explains a harmonic up to this many times as loud as the harmonics around it. A louder
/// peak is left for another note.
const SMOOTHNESS: f32 = 1.0;
/// A note that lies on a harmonic of another pays this, since an overtone is the likelier cause.
const OVERTONE_COST: f32 = 1.0;
/// The log prior odds against one more note.
const NOTE_COST: f32 = 0.5;

/// Of a peak: the share of an observation that it counts as, and the rate there of all chosen notes.
struct Observation {
    count: f32,
    rate: f32,
}

/// The rate that one harmonic of a note adds at one peak.
struct Term {
    peak: usize,
    harmonic: usize,
    rate: f32,
}

/// A note that might be sounding.
struct Candidate {
    note: usize,
    /// Its places in [`Model::terms`].
    terms: Range<usize>,
    cost: f32,
}

/// It allocates only when built.
pub struct Model {
    /// The peaks seen at each harmonic, and the notes that they were seen over.
    counts: [f32; HARMONICS],
    notes_seen: f32,
    /// Of the frame in hand: an observation for each peak, and the terms of all its candidates.
    observations: Vec<Observation>,
    terms: Vec<Term>,
}

impl Model {
    /// For frames of up to so many `peaks`.
    pub fn new(peaks: usize) -> Self {
        Self {
            counts: [0.0; HARMONICS],
            notes_seen: 0.0,
            observations: Vec::with_capacity(peaks),
            terms: Vec::with_capacity(NOTES.len() * peaks),
        }
    }

    /// The posterior mean of each harmonic's weight.
    fn weights(&self) -> [f32; HARMONICS] {
        std::array::from_fn(|index| {
            let prior = FUNDAMENTAL_RATE * RATE_DECAY.powi(index as i32);
            (PRIOR_NOTES * prior + self.counts[index]) / (PRIOR_NOTES + self.notes_seen)
        })
    }

    /// Each note of the likeliest set, with the log likelihood that the set would lose without it.
    /// The peaks are already tuned, and those that do not count are dropped. `level` is the
    /// amplitude that counts as loud.
    pub fn search(
        &mut self,
        peaks: &mut Vec<Peak>,
        level: f32,
    ) -> ArrayVec<(usize, f32), MOST_NOTES> {
        let count = |peak: &Peak| {
            let decibels = 20.0 * (peak.amplitude / level).log10();
            let clear = ((peak.prominence - 2.0) / (FULL_PROMINENCE - 2.0)).clamp(0.0, 1.0);
            clear * (1.0 + decibels / RANGE_DB).clamp(0.0, 1.0)
        };
        peaks.retain(|peak| count(peak) > 0.0);
        self.observations.clear();
        self.observations
            .extend(peaks.iter().map(|peak| Observation { count: count(peak), rate: CLUTTER }));
        self.terms.clear();
        let weights = self.weights();
        let mut unused: ArrayVec<Candidate, { NOTES.end - NOTES.start }> =
            NOTES.filter_map(|note| self.candidate(note, peaks, &weights)).collect();

        let mut chosen = ArrayVec::<Candidate, MOST_NOTES>::new();
        while !chosen.is_full() {
            // A note's gain only falls as others are chosen, so one that gains nothing is out.
            unused.retain(|candidate| self.gain(candidate) > 0.0);
            if unused.is_empty() {
                break;
            }
            let candidate = unused.swap_remove(best(unused.iter().map(|one| self.gain(one))));
            self.add(&candidate, 1.0);
            chosen.push(candidate);
        }
        // An early choice can be made needless by later ones, as a chord's missing root is.
        let mut set = ArrayVec::<(usize, f32), MOST_NOTES>::new();
        chosen.sort_unstable_by_key(|candidate| candidate.note);
        for candidate in chosen {
            self.add(&candidate, -1.0);
            let is_overtone =
                set.iter().any(|lower| [12, 19].contains(&(candidate.note - lower.0)));
            let worth = self.gain(&candidate) - OVERTONE_COST * f32::from(is_overtone);
            if worth > 0.0 {
                self.add(&candidate, 1.0);
                self.learn(&candidate);
                set.push((candidate.note, worth));
            }
        }
        set
    }

    /// The log likelihood that a note would add to that of the chosen ones.
    fn gain(&self, note: &Candidate) -> f32 {
        let odds = |term: &Term| {
            let Observation { count, rate } = self.observations[term.peak];
            count * ((rate + term.rate).exp_m1() / rate.exp_m1()).ln()
        };
        self.terms[note.terms.clone()].iter().map(odds).sum::<f32>() - note.cost
    }

    /// Adds a note's rates to those at the peaks, or with a `sign` of -1 takes them off.
    fn add(&mut self, note: &Candidate, sign: f32) {
        for term in &self.terms[note.terms.clone()] {
            self.observations[term.peak].rate += sign * term.rate;
        }
    }

    /// Counts each peak towards a harmonic by that harmonic's share of the rate there.
    fn learn(&mut self, note: &Candidate) {
        self.counts = self.counts.map(|count| COUNT_KEEP * count + 1e-9);
        self.notes_seen = COUNT_KEEP * self.notes_seen + 1.0;
        for term in &self.terms[note.terms.clone()] {
            let Observation { count, rate } = self.observations[term.peak];
            self.counts[term.harmonic] += count * term.rate / rate;
        }
    }

    /// `None` if no peak lies at the note's fundamental.
    fn candidate(
        &mut self,
        note: usize,
        peaks: &[Peak],
        weights: &[f32; HARMONICS],
    ) -> Option<Candidate> {
        let root = strongest_near(peaks, note as f32, 0.5)?;
        // A low fundamental is measured coarsely, so it is trusted only half-way.
        let pitch = 0.5 * (root.midi + note as f32);
        let centres: [f32; HARMONICS + 1] =
            std::array::from_fn(|index| pitch + harmonic_semitones(index + 1));
        let amplitudes = centres
            .map(|centre| strongest_near(peaks, centre, 0.4).map_or(0.0, |peak| peak.amplitude));
        let start = self.terms.len();
        for (harmonic, (weight, centre)) in weights.iter().zip(centres).enumerate() {
            let around = largest(amplitudes[harmonic.saturating_sub(2)..harmonic].iter().copied())
                .max(amplitudes[harmonic + 1]);
            let explained = (SMOOTHNESS * around / amplitudes[harmonic].max(1e-12)).min(1.0);
            let weight = if harmonic < 2 { *weight } else { weight * explained.powi(2) };
            let spread = SPREAD + SPREAD_GROWTH * harmonic as f32;
            let [first, end] = [-2.5, 2.5]
                .map(|reach| peaks.partition_point(|peak| peak.midi < centre + reach * spread));
            self.terms.extend((first..end).map(|peak| {
                let rate = weight * (-0.5 * ((peaks[peak].midi - centre) / spread).powi(2)).exp();
                Term { peak, harmonic, rate }
            }));
        }
        let count_of = |harmonics: usize| {
            let terms = self.terms[start..].iter().filter(|term| term.harmonic < harmonics);
            largest(terms.map(|term| self.observations[term.peak].count))
        };
        let cost = NOTE_COST
            + ABSENCE_WEIGHT * weights.iter().sum::<f32>()
            + WEAK_ROOT_COST * (count_of(HARMONICS) - count_of(1));
        Some(Candidate { note, terms: start..self.terms.len(), cost })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_weights_follow_an_instrument_with_only_odd_harmonics() {
        let peak = |number: usize| {
            let midi = 57.0 + harmonic_semitones(number);
            Peak { midi, hz: crate::midi_to_hz(midi), amplitude: 1.0, prominence: 100.0 }
        };
        let mut model = Model::new(4);
        assert!(model.weights()[1] > model.weights()[2]);
        for _ in 0..2000 {
            assert_eq!(model.search(&mut [1, 3, 5, 7].map(peak).into(), 1.0)[0].0, 57);
        }
        assert!(model.weights()[1] < model.weights()[2]);
    }
}
