//! The pitch trajectory: candidates from a network, tuned by the spectrum's peaks, checked by
//! periodicity (NSDF), and joined by Viterbi decoding.

mod network;
mod path;
mod periodicity;
mod salience;

use std::collections::VecDeque;

use arrayvec::ArrayVec;
use trisect_dsp::numbers::{dot, largest};
use trisect_dsp::schedule::Work;

use self::network::Network;
pub(crate) use self::path::Decided;
use self::path::Path;
use self::periodicity::{Periodicity, UNRESOLVED};
use self::salience::MAXIMA;
pub(crate) use self::salience::Salience;
use crate::features::front_end::{Framer, HOP, Hop, RATE, middle};
use crate::features::peaks::{Peak, strongest_near};
use crate::features::pitch_frames::{EVERY_HOPS, FRAME_LEN, HALF_HOPS, PitchFrame, PitchFrontEnd};
use crate::features::pitch_views::{LOWEST, PASS_COST};
use crate::theory::{harmonic_semitones, midi_to_hz};

/// A frame's salience is known this many hops after the frame.
const LAG: usize = EVERY_HOPS * network::DELAY + 1;
/// The network's candidates, plus one from the NSDF for a tone too low for the spectrum to resolve.
const CANDIDATES: usize = MAXIMA + 1;
/// Above this pitch, a candidate needs its first or second harmonic. Without them it is only a
/// common subharmonic of other partials.
const ROOTED: f32 = 62.0;
const ROOTLESS_WEIGHT: f32 = 1e-3;
/// A low NSDF candidate is rejected if the periodicity an octave above it reaches this.
const MOST_AT_OCTAVE: f32 = 0.4;
/// The least samples over which a frame's power is taken.
const POWER_SPAN: f32 = 190.0;

/// A pitch that the frame might have.
#[derive(Clone, Copy)]
pub(crate) struct Candidate {
    pub midi: f32,
    /// Its probability, given that the frame has a melody.
    probability: f32,
    pub periodicity: f32,
}

pub(crate) struct Frame {
    pub candidates: ArrayVec<Candidate, CANDIDATES>,
    /// The log odds that the frame is voiced, that is, has a melody.
    voicing: f32,
    /// The probability that its melody is sung.
    pub sung: f32,
    /// The mean square of the 12 ms or so around its centre.
    pub power: f32,
}

pub(crate) struct PitchTracker {
    pub network: Network,
    /// The network's last two outputs.
    newest: Option<Salience>,
    before: Option<Salience>,
    /// The network's output is `LAG` hops late, so the samples and peaks are delayed to match.
    framer: Framer,
    waiting_peaks: VecDeque<Vec<Peak>>,
    /// The frames that must still pass before the first has its salience.
    early: usize,
    /// `peaks` and `periodicity` hold the delayed frame, in step with the network.
    peaks: Vec<Peak>,
    periodicity: Periodicity,
    pub path: Path,
}

impl PitchTracker {
    pub fn new(live: bool, front_end: &PitchFrontEnd) -> Self {
        Self {
            network: Network::new(),
            newest: None,
            before: None,
            framer: Framer::new(HALF_HOPS + LAG.div_ceil(2)),
            waiting_peaks: (0..LAG).map(|_| front_end.peak_buffer()).collect(),
            early: LAG,
            peaks: front_end.peak_buffer(),
            periodicity: Periodicity::new(),
            path: Path::new(live),
        }
    }

    /// Forgets all audio. Live only.
    pub fn reset(&mut self) {
        self.network.reset();
        (self.newest, self.before, self.early) = (None, None, LAG);
        self.framer.reset();
        self.periodicity.reset();
        self.path.reset();
    }

    /// Takes a hop, and what the front end measured of it.
    pub fn push(&mut self, work: &mut Work, hop: &Hop, frame: &PitchFrame) {
        if let Some(views) = frame.views()
            && let Some(salience) = self.network.step(work, views, false)
        {
            self.before = self.newest.replace(salience);
        }
        work.step(8 * PASS_COST, || self.follow(hop, frame));
    }

    fn follow(&mut self, hop: &Hop, frame: &PitchFrame) {
        self.framer.push(hop, 1);
        let delayed_hop = &self.framer.newest((LAG + 1) * HOP).as_chunks().0[0];
        self.periodicity.push(delayed_hop);
        let Some(peaks) = frame.peaks() else { return };
        std::mem::swap(&mut self.peaks, &mut self.waiting_peaks[0]);
        peaks.clone_into(&mut self.waiting_peaks[0]);
        self.waiting_peaks.rotate_left(1);
        match self.due_salience(frame.views().is_some()) {
            Some(salience) if self.early == 0 => self.path.push(self.measure(salience)),
            _ => self.early = self.early.saturating_sub(1),
        }
    }

    /// The salience of the frame `LAG` hops before this one, on which the network `has_run` or not.
    fn due_salience(&self, has_run: bool) -> Option<Salience> {
        let newest = self.newest.as_ref()?;
        if has_run { Some(self.before.clone()?.towards(newest)) } else { Some(newest.clone()) }
    }

    fn measure(&self, salience: Salience) -> Frame {
        let candidates = self.candidates(&salience);
        // Over a whole number of periods, a steady tone's power does not ripple.
        let clearest = candidates.iter().max_by(|a, b| a.periodicity.total_cmp(&b.periodicity));
        let period = clearest.map_or(1.0, |candidate| RATE / midi_to_hz(candidate.midi));
        let delayed = &self.framer.newest(FRAME_LEN + LAG * HOP)[..FRAME_LEN];
        let centre = middle(delayed, (period * (POWER_SPAN / period).ceil()).round() as usize);
        let power = dot(centre, centre) / centre.len() as f32;
        let Salience { voicing, sung, .. } = salience;
        Frame { candidates, voicing, sung, power }
    }

    /// The amplitudes of a pitch's harmonics in the newest frame.
    pub fn overtones<const N: usize>(&self, midi: f32) -> [f32; N] {
        std::array::from_fn(|index| {
            let peak = strongest_near(&self.peaks, midi + harmonic_semitones(index + 1), 0.6);
            peak.map_or(0.0, |peak| peak.amplitude)
        })
    }

    fn candidates(&self, salience: &Salience) -> ArrayVec<Candidate, CANDIDATES> {
        let mut maxima = salience.maxima();
        let loudest = largest(self.peaks.iter().map(|peak| peak.amplitude));
        for (midi, probability) in &mut maxima {
            *midi = refine(&self.peaks, *midi);
            let lowest_two = [0.0, 12.0]
                .into_iter()
                .filter_map(|up| strongest_near(&self.peaks, *midi + up, 0.6));
            if *midi > ROOTED && largest(lowest_two.map(|peak| peak.amplitude)) < 0.02 * loudest {
                *probability *= ROOTLESS_WEIGHT;
            }
        }
        // A chord also has a long common period, but no partial as low as twice that frequency.
        let lowest = self.peaks.iter().find(|peak| peak.amplitude > 0.1 * loudest);
        let lowest = lowest.map_or(f32::MAX, |peak| peak.midi);
        let deep = (lowest < UNRESOLVED + 15.0).then(|| self.periodicity.deep_pitch(LOWEST - 1.0));
        // Rejects sub-octave errors: a tone at 2f is also periodic at 1/f.
        let is_plausible =
            |deep: &f32| lowest < deep + 15.0 && self.periodicity.at(deep + 12.0) < MOST_AT_OCTAVE;
        if let Some(deep) = deep.flatten().filter(is_plausible) {
            // For low pitches, periodicity is more reliable than the spectrum.
            let is_low = |midi: f32| midi < UNRESOLVED + 1.0;
            let probability: f32 = maxima.iter().filter(|one| is_low(one.0)).map(|one| one.1).sum();
            maxima.retain(|one| !is_low(one.0));
            maxima.push((deep, probability.max(1e-4)));
        }
        let candidate = |(midi, probability)| Candidate {
            midi,
            probability,
            periodicity: self.periodicity.at(midi),
        };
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
pub(crate) fn training_rows(hops: &[Hop]) -> Vec<f32> {
    let mut front_end = PitchFrontEnd::new();
    let (mut frame, mut rows) = (front_end.blank(), Vec::new());
    for hop in hops {
        front_end.push(hop, &mut frame);
        rows.extend(frame.views().into_iter().flatten().flatten());
    }
    rows
}

#[cfg(feature = "training")]
pub(crate) fn training_answers(rows: &[f32]) -> Vec<f32> {
    let mut network = Network::new();
    rows.as_chunks()
        .0
        .as_chunks()
        .0
        .iter()
        .filter_map(|views| network.step(&mut Work::all(), views, false))
        .flat_map(|Salience { logs, voicing, sung }| logs.into_iter().chain([voicing, sung]))
        .collect()
}
