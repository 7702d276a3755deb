//! The likeliest set of notes for a frame's peaks, as a Poisson process
//! (Peeling, Li and Godsill, JASA 2007).
//!
//! Peaks arise at a rate that is a clutter floor plus a Gaussian at each harmonic of each note. A
//! bin of rate λ holds a peak with probability 1 - exp(-λ), so the log likelihood is
//! Σ over peaks of ln(exp(λ) - 1), less the sum of all rates. Shared harmonics need no assignment.

use trisect_dsp::numbers::{best, largest};

use crate::peaks::{Peak, strongest_near};
use crate::theory::harmonic_semitones;

pub const NOTES: std::ops::Range<usize> = 28..100;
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

/// A note that might be sounding.
struct Candidate {
    note: usize,
    /// The index of each peak that it reaches, with the harmonic and the rate that it adds there.
    rates: Vec<(usize, usize, f32)>,
    cost: f32,
}

pub struct Model {
    /// The peaks seen at each harmonic, and the notes that they were seen over.
    counts: [f32; HARMONICS],
    notes_seen: f32,
}

impl Model {
    pub fn new() -> Self {
        Self { counts: [0.0; HARMONICS], notes_seen: 0.0 }
    }

    /// The posterior mean of each harmonic's weight.
    fn weights(&self) -> [f32; HARMONICS] {
        std::array::from_fn(|index| {
            let prior = FUNDAMENTAL_RATE * RATE_DECAY.powi(index as i32);
            (PRIOR_NOTES * prior + self.counts[index]) / (PRIOR_NOTES + self.notes_seen)
        })
    }

    /// Each note of the likeliest set, with the log likelihood that the set would lose without it.
    /// The peaks are already tuned, and `level` is the amplitude that counts as loud.
    pub fn search(&mut self, peaks: &[Peak], level: f32) -> Vec<(usize, f32)> {
        let count = |peak: &Peak| {
            let decibels = 20.0 * (peak.amplitude / level).log10();
            let clear = ((peak.prominence - 2.0) / (FULL_PROMINENCE - 2.0)).clamp(0.0, 1.0);
            clear * (1.0 + decibels / RANGE_DB).clamp(0.0, 1.0)
        };
        let peaks: Vec<Peak> = peaks.iter().filter(|peak| count(peak) > 0.0).copied().collect();
        let counts: Vec<f32> = peaks.iter().map(count).collect();
        let weights = self.weights();
        let mut unused: Vec<Candidate> =
            NOTES.filter_map(|note| candidate(note, &peaks, &counts, &weights)).collect();

        let mut rates = vec![CLUTTER; peaks.len()];
        let gain = |candidate: &Candidate, rates: &[f32]| {
            let odds = |&(peak, _, rate): &(usize, usize, f32)| {
                counts[peak] * ((rates[peak] + rate).exp_m1() / rates[peak].exp_m1()).ln()
            };
            candidate.rates.iter().map(odds).sum::<f32>() - candidate.cost
        };
        let shift = |candidate: &Candidate, rates: &mut [f32], sign: f32| {
            candidate.rates.iter().for_each(|&(peak, _, rate)| rates[peak] += sign * rate);
        };
        let mut chosen = Vec::new();
        while chosen.len() < MOST_NOTES {
            // A note's gain only falls as others are chosen, so one that gains nothing is out.
            let mut gains = Vec::new();
            unused.retain(|candidate| {
                let gain = gain(candidate, &rates);
                gains.extend(Some(gain).filter(|&gain| gain > 0.0));
                gain > 0.0
            });
            if unused.is_empty() {
                break;
            }
            let index = best(gains);
            shift(&unused[index], &mut rates, 1.0);
            chosen.push(unused.swap_remove(index));
        }
        // An early choice can be made needless by later ones, as a chord's missing root is.
        let mut set: Vec<(usize, f32)> = Vec::new();
        chosen.sort_by_key(|candidate| candidate.note);
        for candidate in chosen {
            shift(&candidate, &mut rates, -1.0);
            let is_overtone =
                set.iter().any(|lower| [12, 19].contains(&(candidate.note - lower.0)));
            let worth = gain(&candidate, &rates) - OVERTONE_COST * f32::from(is_overtone);
            if worth > 0.0 {
                shift(&candidate, &mut rates, 1.0);
                self.learn(&candidate, &counts, &rates);
                set.push((candidate.note, worth));
            }
        }
        set
    }

    /// Counts each peak towards a harmonic by that harmonic's share of the rate there.
    fn learn(&mut self, note: &Candidate, counts: &[f32], rates: &[f32]) {
        self.counts = self.counts.map(|count| COUNT_KEEP * count + 1e-9);
        self.notes_seen = COUNT_KEEP * self.notes_seen + 1.0;
        for &(peak, harmonic, rate) in &note.rates {
            self.counts[harmonic] += counts[peak] * rate / rates[peak];
        }
    }
}

/// `None` if no peak lies at the note's fundamental.
fn candidate(
    note: usize,
    peaks: &[Peak],
    counts: &[f32],
    weights: &[f32; HARMONICS],
) -> Option<Candidate> {
    let root = strongest_near(peaks, note as f32, 0.5)?;
    // A low fundamental is measured coarsely, so it is trusted only half-way.
    let pitch = 0.5 * (root.midi + note as f32);
    let centres: [f32; HARMONICS + 1] =
        std::array::from_fn(|index| pitch + harmonic_semitones(index + 1));
    let amplitudes =
        centres.map(|centre| strongest_near(peaks, centre, 0.4).map_or(0.0, |peak| peak.amplitude));
    let mut rates = Vec::new();
    for (index, (weight, centre)) in weights.iter().zip(centres).enumerate() {
        let around = largest(amplitudes[index.saturating_sub(2)..index].iter().copied())
            .max(amplitudes[index + 1]);
        let weight = weight
            * if index < 2 {
                1.0
            } else {
                (SMOOTHNESS * around / amplitudes[index].max(1e-12)).min(1.0).powi(2)
            };
        let spread = SPREAD + SPREAD_GROWTH * index as f32;
        let first = peaks.partition_point(|peak| peak.midi < centre - 2.5 * spread);
        let near = peaks
            .iter()
            .enumerate()
            .skip(first)
            .take_while(|(_, peak)| peak.midi < centre + 2.5 * spread);
        rates.extend(near.map(|(place, peak)| {
            (place, index, weight * (-0.5 * ((peak.midi - centre) / spread).powi(2)).exp())
        }));
    }
    let count_of =
        |harmonics: usize| largest(rates.iter().filter(|r| r.1 < harmonics).map(|r| counts[r.0]));
    let cost = NOTE_COST
        + ABSENCE_WEIGHT * weights.iter().sum::<f32>()
        + WEAK_ROOT_COST * (count_of(HARMONICS) - count_of(1));
    Some(Candidate { note, rates, cost })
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
        let mut model = Model::new();
        assert!(model.weights()[1] > model.weights()[2]);
        for _ in 0..2000 {
            assert_eq!(model.search(&[1, 3, 5, 7].map(peak), 1.0)[0].0, 57);
        }
        assert!(model.weights()[1] < model.weights()[2]);
    }
}
