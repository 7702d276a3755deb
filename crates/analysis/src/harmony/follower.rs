//! Live analysis's chords, made to come sooner and in short steps, for the note output.
//!
//! It has the same features, network and chord model. But its window leans towards the present, and
//! the templates read the newest chroma while the network still judges an earlier frame.

use super::chords::{self, ChordModel};
use super::chroma::Chroma;
use super::features::{Features, Frame, Inputs};
use super::network::Network;
use super::tuning::Tuning;
use super::{EVERY_HOPS, LIVE_KEEP};
use crate::Chord;
use crate::features::front_end::{Framer, HOP, Hop};

/// The window rises for 190 ms and falls for 70.
const SLOPES: [usize; 2] = [19 * HOP, 7 * HOP];

/// What is to be done next for the newest frame.
enum Step {
    Peaks,
    Spectrum,
    Transcription,
    Network,
    Decision,
    Done,
}

pub(crate) struct Decision {
    pub chord: Option<Chord>,
    /// The amplitude of the sound.
    pub level: f32,
    /// The probability that one instrument plays alone.
    pub solo: f32,
}

pub(crate) struct ChordFollower {
    framer: Framer,
    features: Features,
    frame: Frame,
    tuning: Tuning,
    inputs: Inputs,
    network: Network,
    chords: ChordModel,
    next: Step,
}

impl ChordFollower {
    /// The hops from one decision to the next.
    pub const PERIOD: usize = 2 * EVERY_HOPS;

    pub fn new() -> Self {
        let features = Features::new(SLOPES);
        Self {
            framer: Framer::new((SLOPES[0] + SLOPES[1]) / (2 * HOP)),
            frame: features.blank(),
            features,
            tuning: Tuning::default(),
            inputs: Inputs::default(),
            network: Network::new(),
            chords: ChordModel::new(chords::PROMPT),
            next: Step::Done,
        }
    }

    /// Forgets all audio. If it `is_prompt`, it then changes chord on less evidence.
    pub fn reset(&mut self, is_prompt: bool) {
        self.framer.reset();
        self.features.reset();
        self.network.reset();
        self.chords.reset(if is_prompt { chords::PROMPT } else { chords::PATIENT });
        (self.tuning, self.next) = (Tuning::default(), Step::Done);
    }

    /// Takes a hop, and returns whether that completes a frame. [`Self::step`] must then be called at
    /// least twice before the next.
    pub fn push(&mut self, hop: &Hop) -> bool {
        let is_complete = self.framer.push(hop, EVERY_HOPS as i64);
        if is_complete {
            self.next = Step::Peaks;
        }
        is_complete
    }

    /// Does a little of the newest frame's work. The step that ends it returns the decision.
    pub fn step(&mut self) -> Option<Decision> {
        let Self { framer, features, frame, .. } = self;
        let tuning = self.tuning.offset().unwrap_or(0.0);
        self.next = match std::mem::replace(&mut self.next, Step::Done) {
            Step::Peaks => {
                features.find_peaks(framer.frame(), frame);
                Step::Spectrum
            }
            Step::Spectrum => {
                features.find_spectrum(framer.frame(), frame);
                Step::Transcription
            }
            Step::Transcription => {
                self.tuning.push(&frame.peaks, frame.tonality, frame.level, LIVE_KEEP);
                // The network runs on every other frame.
                self.inputs = features.inputs(frame, tuning)?;
                Step::Network
            }
            Step::Network => {
                self.network.step(&self.inputs);
                Step::Decision
            }
            Step::Decision => {
                let chroma = Chroma::new(&frame.peaks, frame.presence, tuning);
                let prediction = self.network.live();
                self.chords.push(&prediction, chroma);
                let chord = self.chords.decide().last()?.0;
                return Some(Decision { chord, level: frame.level, solo: prediction.solo });
            }
            Step::Done => Step::Done,
        };
        None
    }
}
