//! Tuning, chroma, chords and key, from the peaks of a 256 ms window.

mod chords;
mod chroma;
mod key;
mod tuning;

use std::collections::VecDeque;
use std::f32::consts::TAU;

use self::chords::{ChordModel, Observation};
use self::chroma::Chroma;
use self::key::KeyFinder;
use self::tuning::Tuning;
use crate::front_end::{Framer, HOP, HOP_S};
use crate::peaks::{Peak, PeakFinder, strongest_near};
use crate::{Chord, ChordSpan, ChromaFrame, Key, Report, midi_to_hz};
use trisect_dsp::numbers::largest;

const EVERY_HOPS: usize = 5;
const FRAME_S: f64 = EVERY_HOPS as f64 * HOP_S;
/// Live, a frame is decided after this many more. With half a window, that is under 500 ms.
const LIVE_LAG: usize = 6;
/// Live, tuning and key keep this much of their past at each frame: a memory of 40 s.
const LIVE_KEEP: f32 = 1.0 - FRAME_S as f32 / 40.0;

/// A peak is a held partial if it has this prominence, as had one at its pitch some frames ago.
const HELD_PROMINENCE: f32 = 2.5;
const HELD_FRAMES: usize = 2;
const HELD_SEMITONES: f32 = 0.14;
/// A frame is fully tonal with this many held partials in one tuning, beyond what chance gives.
const TONAL_PARTIALS: f32 = 2.0;
/// Chance gives about this times the root of their number.
const CHANCE_WEIGHT: f32 = 1.0;
/// Pure tones have few partials, so one that stands this far over the floor counts for more.
const PURE_PROMINENCE: f32 = 300.0;
const PURE_WEIGHT: f32 = 1.3;

/// A frame this far under the recent level is the ring after a chord, and half as tonal.
const RING_DB: f32 = 17.0;
/// How much the recent level falls in each frame.
const LEVEL_KEEP: f32 = 0.97;

struct Frame {
    peaks: Vec<Peak>,
    tonality: f32,
}

pub(crate) struct Harmony {
    framer: Framer,
    finder: PeakFinder,
    recent: VecDeque<Vec<Peak>>,
    level: f32,
    /// A file's frames, kept until the tuning of the whole is known.
    stored: Option<Vec<Frame>>,
    tuning: Tuning,
    model: ChordModel,
    keys: KeyFinder,
    undecided: VecDeque<Chroma>,
    decided: usize,
}

impl Harmony {
    pub fn new(live: bool) -> Self {
        Self {
            framer: Framer::new(13),
            finder: PeakFinder::new(4096, 2500.0),
            recent: VecDeque::from(vec![Vec::new(); HELD_FRAMES]),
            level: 0.0,
            stored: (!live).then(Vec::new),
            tuning: Tuning::default(),
            model: ChordModel::new(),
            keys: KeyFinder::default(),
            undecided: VecDeque::new(),
            decided: 0,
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

    pub fn push(&mut self, hop: &[f32; HOP], report: &mut Report) {
        if !self.framer.push(hop, EVERY_HOPS as i64) {
            return;
        }
        let frame = self.measure();
        if frame.tonality > 0.5 {
            self.tuning.hear(&frame.peaks, if self.stored.is_some() { 1.0 } else { LIVE_KEEP });
        }
        report.tuning_hz = self.tuning.offset().map(|offset| midi_to_hz(69.0 + offset));
        if let Some(stored) = &mut self.stored {
            return stored.push(frame);
        }
        let chroma = self.chroma(&frame, self.decided + self.undecided.len(), report);
        self.undecided.push_back(chroma);
        self.model.push(Observation { chroma, tonality: frame.tonality }, report.key);
        self.decide_live(LIVE_LAG, report);
    }

    pub fn finish(&mut self, report: &mut Report) {
        let Some(frames) = self.stored.take() else { return self.decide_live(0, report) };
        let chromas: Vec<Chroma> = frames
            .iter()
            .enumerate()
            .map(|(index, frame)| self.chroma(frame, index, report))
            .collect();
        let decode = |key| {
            let mut model = ChordModel::new();
            for (&chroma, frame) in chromas.iter().zip(&frames) {
                model.push(Observation { chroma, tonality: frame.tonality }, key);
            }
            model.decide(0)
        };
        // The chords tell the key, and the key then settles doubtful chords.
        for (chroma, (chord, _)) in chromas.iter().zip(decode(None)) {
            chord.inspect(|&chord| self.keys.hear(chroma, chord, 1.0));
        }
        report.key = self.keys.key();
        for (chord, confidence) in decode(report.key) {
            report.add_chord(self.span(chord, report.key, confidence));
        }
    }

    fn measure(&mut self) -> Frame {
        let mut peaks = self.finder.find(&self.framer.samples);
        peaks.retain(|peak| peak.prominence > 1.5);
        peaks.shrink_to_fit();
        let clear: Vec<Peak> =
            peaks.iter().filter(|peak| peak.prominence > HELD_PROMINENCE).copied().collect();
        let earlier = self.recent.pop_front().unwrap_or_default();
        let held = clear
            .iter()
            .filter(|peak| strongest_near(&earlier, peak.midi, HELD_SEMITONES).is_some());
        // A drum rings too, but its modes lie anywhere between the semitones, and so cancel here.
        let (mut cosines, mut sines, mut count) = (0.0, 0.0, 0.0f32);
        for peak in held {
            let weight = if peak.prominence > PURE_PROMINENCE { PURE_WEIGHT } else { 1.0 };
            let (sine, cosine) = (TAU * peak.midi.fract()).sin_cos();
            (cosines, sines, count) =
                (cosines + weight * cosine, sines + weight * sine, count + 1.0);
        }
        let partials = f32::hypot(cosines, sines) - CHANCE_WEIGHT * count.sqrt();
        self.recent.push_back(clear);

        let level =
            peaks.iter().map(|peak| peak.amplitude * peak.amplitude).sum::<f32>().sqrt().max(1e-9);
        self.level = level.max(LEVEL_KEEP * self.level);
        let presence = 0.5 + (20.0 * (level / self.level).log10() + RING_DB) / 10.0;
        let tonality = (partials / TONAL_PARTIALS).min(presence).clamp(0.0, 1.0);
        Frame { peaks, tonality }
    }

    fn chroma(&self, frame: &Frame, index: usize, report: &mut Report) -> Chroma {
        let chroma = Chroma::new(&frame.peaks, self.tuning());
        let scaled =
            |classes: [f32; 12]| classes.map(|strength| strength / largest(classes).max(0.01));
        let time_s = index as f64 * FRAME_S;
        report.chroma.push(ChromaFrame {
            time_s,
            treble: scaled(chroma.treble),
            bass: scaled(chroma.bass),
        });
        chroma
    }

    fn decide_live(&mut self, lag: usize, report: &mut Report) {
        for (chord, confidence) in self.model.decide(lag) {
            if let Some((chroma, chord)) = self.undecided.pop_front().zip(chord) {
                self.keys.hear(&chroma, chord, LIVE_KEEP);
                report.key = self.keys.key();
            }
            report.add_chord(self.span(chord, report.key, confidence));
        }
    }

    /// The span of the next frame to be decided.
    fn span(&mut self, chord: Option<Chord>, key: Option<Key>, confidence: f32) -> ChordSpan {
        let edge = |frames: usize| ((frames as f64 - 0.5) * FRAME_S).max(0.0);
        self.decided += 1;
        ChordSpan {
            start_s: edge(self.decided - 1),
            end_s: edge(self.decided),
            chord,
            key,
            confidence,
        }
    }
}
