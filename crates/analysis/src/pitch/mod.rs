//! The pitch trajectory: candidates from a network, tuned by the spectrum's peaks, checked by
//! periodicity, and joined by a best path.

mod features;
mod network;
mod path;
mod periodicity;
mod salience;

use std::collections::VecDeque;

use trisect_dsp::numbers::{dot, largest};

use self::features::LOWEST;
pub(crate) use self::features::{BINS, CENTRE, Views, heights};
use self::network::Salience;
pub(crate) use self::path::Decided;
use self::path::Path;
use self::periodicity::{Periodicity, UNRESOLVED};
pub(crate) use self::salience::{EVERY_HOPS, Ear};
use self::salience::{Heard, LAG, Listener};
use crate::front_end::{Framer, HOP, RATE, middle};
use crate::peaks::{Peak, strongest_near};
use crate::theory::{harmonic_semitones, midi_to_hz};

const CANDIDATES: usize = 5;
/// The frame reaches 40 ms to each side: two periods of the lowest pitch.
const HALF_HOPS: usize = 4;
/// Above this pitch, a real note has its first or second harmonic. One without them is only what
/// two other partials have in common.
const ROOTED: f32 = 62.0;
const ROOTLESS_CHANCE: f32 = 1e-3;
/// A deep tone has no more periodicity than this an octave up.
const MOST_AT_OCTAVE: f32 = 0.4;
/// The least samples over which a frame's power is taken.
const POWER_SPAN: f32 = 190.0;

/// A pitch that the frame might have.
#[derive(Clone, Copy)]
pub(crate) struct Candidate {
    pub midi: f32,
    /// Given that the frame has a melody.
    chance: f32,
    pub periodicity: f32,
}

pub(crate) struct Frame {
    pub candidates: Vec<Candidate>,
    /// The log odds that it has a melody.
    voicing: f32,
    /// The chance that its melody is sung.
    pub sung: f32,
    /// The mean square of the 12 ms or so around its centre.
    pub power: f32,
}

pub(crate) struct PitchTracker {
    listener: Listener,
    /// The rest runs `LAG` hops behind the listener.
    waiting: VecDeque<[f32; HOP]>,
    framer: Framer,
    peaks: Vec<Peak>,
    periodicity: Periodicity,
    path: Path,
}

impl PitchTracker {
    pub fn new(live: bool) -> Self {
        Self {
            listener: Listener::new(),
            waiting: vec![[0.0; HOP]; LAG].into(),
            framer: Framer::new(HALF_HOPS),
            peaks: Vec::new(),
            periodicity: Periodicity::new(HALF_HOPS),
            path: Path::new(live),
        }
    }

    /// Returns the frames that this hop decides.
    pub fn push(&mut self, hop: &[f32; HOP], heard: Option<Heard>) -> Vec<Decided> {
        self.waiting.push_back(*hop);
        let delayed = self.waiting.pop_front().unwrap_or(*hop);
        self.periodicity.push(&delayed);
        self.framer.push(&delayed, 1);
        let Some((peaks, salience)) = heard.and_then(|heard| self.listener.push(heard)) else {
            return Vec::new();
        };
        self.peaks = peaks;
        let candidates = self.candidates(&salience);
        // Over a whole number of periods, a steady tone's power does not ripple.
        let clearest = candidates.iter().max_by(|a, b| a.periodicity.total_cmp(&b.periodicity));
        let period = clearest.map_or(1.0, |candidate| RATE / midi_to_hz(candidate.midi));
        let centre =
            middle(&self.framer.samples, (period * (POWER_SPAN / period).ceil()).round() as usize);
        let power = dot(centre, centre) / centre.len() as f32;
        let Salience { voicing, sung, .. } = salience;
        self.path.push(Frame { candidates, voicing, sung, power })
    }

    pub fn finish(&mut self) -> Vec<Decided> {
        self.path.finish()
    }

    /// The amplitudes of a pitch's harmonics in the newest frame.
    pub fn overtones<const N: usize>(&self, midi: f32) -> [f32; N] {
        std::array::from_fn(|index| {
            let peak = strongest_near(&self.peaks, midi + harmonic_semitones(index + 1), 0.6);
            peak.map_or(0.0, |peak| peak.amplitude)
        })
    }

    fn candidates(&self, salience: &Salience) -> Vec<Candidate> {
        let mut maxima = salience.maxima(CANDIDATES);
        let loudest = largest(self.peaks.iter().map(|peak| peak.amplitude));
        for (midi, chance) in &mut maxima {
            *midi = refine(&self.peaks, *midi);
            let lowest_two = [0.0, 12.0]
                .into_iter()
                .filter_map(|up| strongest_near(&self.peaks, *midi + up, 0.6));
            if *midi > ROOTED && largest(lowest_two.map(|peak| peak.amplitude)) < 0.02 * loudest {
                *chance *= ROOTLESS_CHANCE;
            }
        }
        // A chord also repeats at a long period, but has no partial as low as its second harmonic.
        let lowest = self.peaks.iter().find(|peak| peak.amplitude > 0.1 * loudest);
        let lowest = lowest.map_or(f32::MAX, |peak| peak.midi);
        let deep = (lowest < UNRESOLVED + 15.0).then(|| self.periodicity.deep_pitch(LOWEST - 1.0));
        // A note an octave up repeats at the long period too, and as it beats, at times better.
        let is_sound =
            |deep: &f32| lowest < deep + 15.0 && self.periodicity.at(deep + 12.0) < MOST_AT_OCTAVE;
        if let Some(deep) = deep.flatten().filter(is_sound) {
            // The period knows better than the spectrum which of the low pitches it is.
            let low = maxima.extract_if(.., |(midi, _)| *midi < UNRESOLVED + 1.0);
            let chance = low.map(|(_, chance)| chance).sum::<f32>();
            maxima.push((deep, chance.max(1e-4)));
        }
        let candidate =
            |(midi, chance)| Candidate { midi, chance, periodicity: self.periodicity.at(midi) };
        maxima.into_iter().map(candidate).collect()
    }
}

/// The pitch near `midi` that best explains the peaks at its harmonics.
fn refine(peaks: &[Peak], midi: f32) -> f32 {
    let (mut sum, mut total) = (0.0, 0.0);
    for number in 1..=8 {
        let shift = harmonic_semitones(number);
        if let Some(peak) = strongest_near(peaks, midi + shift, 0.3) {
            // A higher harmonic measures the pitch more finely.
            let weight = peak.amplitude * number as f32;
            sum += weight * (peak.midi - shift - midi);
            total += weight;
        }
    }
    if total > 0.0 { midi + sum / total } else { midi }
}

#[cfg(feature = "training")]
pub(crate) fn training_rows(hops: &[[f32; HOP]]) -> Vec<f32> {
    let (mut ear, mut rows) = (Ear::new(), Vec::new());
    for hop in hops {
        rows.extend(ear.push(hop).and_then(|(_, views)| views).into_iter().flatten().flatten());
    }
    rows
}

#[cfg(feature = "training")]
pub(crate) fn training_answers(rows: &[f32]) -> Vec<f32> {
    let mut network = network::Network::new();
    rows.as_chunks()
        .0
        .as_chunks()
        .0
        .iter()
        .flat_map(|views| {
            let Salience { logs, voicing, sung } = network.step(views);
            logs.into_iter().chain([voicing, sung])
        })
        .collect()
}
