//! The pitch trajectory: candidates from salience, checked by periodicity, joined by a best path.

mod path;
mod periodicity;
mod salience;

pub(crate) use self::path::Decided;
use self::path::Path;
use self::periodicity::{Periodicity, UNRESOLVED};
use self::salience::{LOWEST, Salience};
use crate::front_end::{Framer, HOP, RATE, middle};
use crate::peaks::{Peak, PeakFinder, strongest_near};
use crate::theory::{harmonic_semitones, midi_to_hz};
use trisect_dsp::numbers::{dot, largest};

const CANDIDATES: usize = 7;
/// The frame reaches 40 ms to each side: two periods of the lowest pitch.
const HALF_HOPS: usize = 4;
/// The least samples over which a frame's power is taken.
const POWER_SPAN: f32 = 190.0;

/// A pitch that the frame might have.
#[derive(Clone, Copy)]
pub(crate) struct Candidate {
    pub midi: f32,
    salience: f32,
    /// Its salience as a share of all the frame's peaks.
    share: f32,
    pub periodicity: f32,
}

pub(crate) struct Frame {
    pub candidates: Vec<Candidate>,
    /// The mean square of the 12 ms or so around its centre.
    pub power: f32,
    /// The same of its slope, in which the upper harmonics count more.
    pub bright_power: f32,
}

pub(crate) struct PitchTracker {
    framer: Framer,
    finder: PeakFinder,
    peaks: Vec<Peak>,
    salience: Salience,
    periodicity: Periodicity,
    path: Path,
}

impl PitchTracker {
    pub fn new(live: bool) -> Self {
        Self {
            framer: Framer::new(HALF_HOPS),
            finder: PeakFinder::new(1024, 5000.0).without_floor(),
            peaks: Vec::new(),
            salience: Salience::new(),
            periodicity: Periodicity::new(HALF_HOPS),
            path: Path::new(live),
        }
    }

    /// Returns the frames that this hop decides.
    pub fn push(&mut self, hop: &[f32; HOP]) -> Vec<Decided> {
        self.periodicity.push(hop);
        if !self.framer.push(hop, 1) {
            return Vec::new();
        }
        self.peaks = self.finder.find(&self.framer.samples);
        self.salience.update(&self.peaks);
        let candidates = self.candidates();
        // Over a whole number of periods, a steady tone's power does not ripple.
        let clearest = candidates.iter().max_by(|a, b| a.periodicity.total_cmp(&b.periodicity));
        let period = clearest.map_or(1.0, |candidate| RATE / midi_to_hz(candidate.midi));
        let centre =
            middle(&self.framer.samples, (period * (POWER_SPAN / period).ceil()).round() as usize);
        let power = dot(centre, centre) / centre.len() as f32;
        let slope = middle(&self.framer.samples, centre.len() + 1).windows(2).map(|s| s[1] - s[0]);
        let bright_power = slope.map(|step| step * step).sum::<f32>() / centre.len() as f32;
        self.path.push(Frame { candidates, power, bright_power })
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

    fn candidates(&self) -> Vec<Candidate> {
        let mut maxima = self.salience.maxima(CANDIDATES);
        for (midi, _) in &mut maxima {
            *midi = salience::refine(&self.peaks, *midi);
        }
        // A chord also repeats at a long period, but has no partial as low as its second harmonic.
        let loudest = largest(self.peaks.iter().map(|peak| peak.amplitude));
        let lowest = self
            .peaks
            .iter()
            .find(|peak| peak.amplitude > 0.1 * loudest)
            .map_or(f32::MAX, |peak| peak.midi);
        let deep =
            (lowest < UNRESOLVED + 15.0).then(|| self.periodicity.deep_pitch(LOWEST)).flatten();
        if let Some((deep, &(_, strongest))) =
            deep.filter(|deep| lowest < deep + 15.0).zip(maxima.first())
        {
            maxima.retain(|&(midi, _)| midi > UNRESOLVED + 1.0);
            maxima.push((deep, strongest));
        }
        let candidate = |(midi, salience): (f32, f32)| Candidate {
            midi,
            salience,
            share: (salience / self.salience.total).min(1.0),
            periodicity: self.periodicity.at(midi),
        };
        maxima.into_iter().map(candidate).collect()
    }
}
