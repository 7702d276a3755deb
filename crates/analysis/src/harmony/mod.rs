//! Tuning, chroma, chords and keys.

mod chords;
mod chroma;
mod features;
mod follower;
mod key;
mod network;
mod nnls;
mod tuning;

use std::collections::VecDeque;

use self::chords::ChordModel;
pub(crate) use self::chords::template;
pub(crate) use self::chroma::Chroma;
use self::features::{Features, Frame, Inputs};
pub(crate) use self::follower::{ChordFollower, Decision};
use self::key::KeyFinder;
use self::network::{Network, Prediction};
use self::tuning::Tuning;
use crate::features::front_end::{Framer, HOP, HOP_S, Hop};
use crate::{ChordSpan, Key, KeySpan, Report, midi_to_hz};

/// A chroma frame lasts 50 ms. The network, the chords and the keys have frames of 100 ms.
const EVERY_HOPS: usize = 5;
const CHROMA_S: f64 = EVERY_HOPS as f64 * HOP_S;
const FRAME_S: f64 = 2.0 * CHROMA_S;
const HALF_HOPS: usize = nnls::WINDOW.div_ceil(2 * HOP);
/// Live, the tuning estimate's decay factor per chroma frame: a time constant of 40 s.
const LIVE_KEEP: f32 = 1.0 - CHROMA_S as f32 / 40.0;
/// Live, a span of `Report::keys` is final after this many frames. `Report::key` does not wait.
const KEY_LAG: usize = 300;
/// A tuning is reported once this many frames have had a pitched sound.
const LEAST_PITCHED: usize = 3;
/// A lone note also counts as pitched once it stays above this share of the recent level for this
/// many frames. A drum decays sooner.
const HELD_PRESENCE: f32 = 0.5;
const HELD_FRAMES: usize = 5;

pub(crate) struct Harmony {
    live: bool,
    framer: Framer,
    features: Features,
    /// The newest frame, and whether [`Self::decide`] has yet to take it.
    frame: Frame,
    is_due: bool,
    /// A file's frames, kept until the tuning of the whole is known.
    stored: Vec<Frame>,
    tuning: Tuning,
    network: Network,
    chords: ChordModel,
    keys: KeyFinder,
    /// Live: the chroma of the frames for which the network's output is still to come.
    pending_chroma: VecDeque<Chroma>,
    /// Frame counts so far: chroma frames, pitched frames, and decided chord and key frames.
    chroma_frames: usize,
    pitched_frames: usize,
    chord_frames: usize,
    key_frames: usize,
    /// For how many frames a lone note has held.
    held_frames: usize,
}

impl Harmony {
    pub fn new(live: bool) -> Self {
        let features = Features::new([nnls::WINDOW / 2; 2]);
        Self {
            live,
            framer: Framer::new(HALF_HOPS),
            frame: features.blank(),
            features,
            is_due: false,
            stored: Vec::new(),
            tuning: Tuning::default(),
            network: Network::new(),
            chords: ChordModel::new(if live { chords::LIVE } else { chords::FILE }),
            keys: KeyFinder::new(KEY_LAG + 1),
            pending_chroma: VecDeque::with_capacity(network::DELAY + 2),
            chroma_frames: 0,
            pitched_frames: 0,
            chord_frames: 0,
            key_frames: 0,
            held_frames: 0,
        }
    }

    /// Overrides the estimate with an offset from A4 = 440 Hz, in semitones.
    pub fn fix_tuning(&mut self, offset: Option<f32>) {
        self.tuning.fixed = offset;
    }

    /// In semitones from A4 = 440 Hz.
    pub fn tuning(&self) -> f32 {
        self.tuning.offset().unwrap_or(0.0)
    }

    /// Live, starts the key afresh.
    pub fn forget_key(&mut self, report: &mut Report) {
        if self.live {
            self.decide_keys(0, report, drop);
            self.network.forget();
            self.keys.reset();
            report.key = None;
        }
    }

    pub fn push(&mut self, hop: &Hop) {
        if self.framer.push(hop, EVERY_HOPS as i64) {
            self.features.find_peaks(self.framer.frame(), &mut self.frame);
            self.features.find_spectrum(self.framer.frame(), &mut self.frame);
            let Frame { ref peaks, tonality, level, .. } = self.frame;
            self.tuning.push(peaks, tonality, level, if self.live { LIVE_KEEP } else { 1.0 });
            self.stored.extend((!self.live).then(|| self.frame.clone()));
            self.is_due = self.live;
        }
    }

    /// Live, reports what the last hop has settled.
    pub fn decide(&mut self, report: &mut Report) {
        if !std::mem::take(&mut self.is_due) {
            return;
        }
        let (chroma, inputs) = self.read_frame(report);
        self.pending_chroma.push_back(chroma);
        let Some(inputs) = inputs else { return };
        self.network.step(&inputs);
        let Some(due) = self.pending_chroma.len().checked_sub(network::DELAY + 1) else { return };
        let chroma = self.pending_chroma.drain(..=due).next_back().unwrap_or_default();
        let prediction = self.network.live();
        self.judge(&prediction, chroma, report);
        report.key = self.keys.present();
        self.decide_keys(KEY_LAG, report, drop);
        self.decide_chords(&[], report);
    }

    pub fn finish(&mut self, report: &mut Report) {
        let mut steps = Vec::new();
        for frame in std::mem::take(&mut self.stored) {
            self.frame = frame;
            let (chroma, inputs) = self.read_frame(report);
            steps.extend(inputs.map(|inputs| (self.network.step(&inputs).to_vec(), chroma)));
        }
        let backward = |(summary, chroma): (Vec<f32>, _)| (self.network.backward(&summary), chroma);
        let judged: Vec<_> = steps.into_iter().rev().map(backward).collect();
        for (prediction, chroma) in judged.iter().rev() {
            self.judge(prediction, *chroma, report);
        }
        let mut keys = Vec::new();
        self.decide_keys(0, report, |key| keys.push(key));
        report.key = self.keys.longest();
        self.decide_chords(&keys, report);
    }

    /// Reports and returns the frame's chroma, with the network's inputs if it runs on this frame.
    fn read_frame(&mut self, report: &mut Report) -> (Chroma, Option<Inputs>) {
        let chroma = Chroma::new(&self.frame.peaks, self.frame.presence, self.tuning());
        report.chroma.push(chroma.frame(self.chroma_frames as f64 * CHROMA_S));
        self.chroma_frames += 1;
        (chroma, self.features.inputs(&self.frame, self.tuning()))
    }

    fn judge(&mut self, prediction: &Prediction, chroma: Chroma, report: &mut Report) {
        self.chords.push(prediction, chroma);
        self.keys.push(prediction, &chroma);
        let is_held = chroma.lone_note.is_some() && chroma.presence > HELD_PRESENCE;
        self.held_frames = if is_held { self.held_frames + 1 } else { 0 };
        self.pitched_frames +=
            usize::from(prediction.pitched > 0.9 || self.held_frames >= HELD_FRAMES);
        let is_known = self.pitched_frames >= LEAST_PITCHED || self.tuning.fixed.is_some();
        let offset = self.tuning.offset().filter(|_| is_known);
        report.tuning_hz = offset.map(|offset| midi_to_hz(69.0 + offset));
    }

    /// `each` is also given the key of every frame that is decided.
    fn decide_keys(&mut self, lag: usize, report: &mut Report, mut each: impl FnMut(Option<Key>)) {
        for key in self.keys.decide(lag) {
            let [start_s, end_s] = span_s(self.key_frames, self.live);
            self.key_frames += 1;
            key.inspect(|&key| report.add_key(KeySpan { start_s, end_s, key }));
            each(key);
        }
    }

    /// Spells each chord in its frame's entry of `keys`, or in `report.key` if there is no entry.
    fn decide_chords(&mut self, keys: &[Option<Key>], report: &mut Report) {
        for (index, (chord, confidence)) in self.chords.decide().enumerate() {
            let [start_s, end_s] = span_s(self.chord_frames, self.live);
            self.chord_frames += 1;
            let key = keys.get(index).copied().unwrap_or(report.key);
            report.add_chord(ChordSpan { start_s, end_s, chord, key, confidence });
        }
    }
}

/// The start and end of the time that one of the network's frames covers.
fn span_s(frame: usize, live: bool) -> [f64; 2] {
    let start = frame as f64 - if live { 0.0 } else { 0.5 };
    [start, start + 1.0].map(|edge| (edge * FRAME_S).max(0.0))
}

#[cfg(feature = "training")]
pub(crate) fn training_rows(hops: &[Hop]) -> Vec<f32> {
    let mut harmony = Harmony::new(false);
    hops.iter().for_each(|hop| harmony.push(hop));
    let frames = harmony.stored.iter();
    frames
        .filter_map(|frame| harmony.features.inputs(frame, harmony.tuning()))
        .flatten()
        .flatten()
        .collect()
}

#[cfg(feature = "training")]
pub(crate) fn training_answers(rows: &[f32]) -> Vec<f32> {
    let mut network = Network::new();
    let frames = rows.as_chunks().0.as_chunks().0.iter();
    let forwards: Vec<_> =
        frames.map(|inputs| (network.step(inputs).to_vec(), network.live())).collect();
    let answers = |(summary, live): &(Vec<f32>, Prediction)| {
        let whole = network.backward(summary);
        [&live.chords[..], &whole.chords, &whole.bass, &whole.keys].concat()
    };
    let backwards: Vec<_> = forwards.iter().rev().map(answers).collect();
    backwards.into_iter().rev().flatten().collect()
}
