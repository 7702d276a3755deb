//! What is measured of each frame, and the harmony network's inputs from that.

use std::collections::VecDeque;

use trisect_dsp::numbers::largest;

use super::chroma;
use super::nnls::{BINS, Transcriber};
use super::tuning::Offsets;
use crate::features::peaks::{Peak, PeakFinder, strongest_near};

/// The inputs of each pitch class. First the NNLS bass and treble chroma, the only features in the
/// training set of real records. Then a constant 1, its peaks in each octave, tonality and level.
pub const INPUTS: usize = PLAIN_INPUTS + 1 + OCTAVES + 2;
pub const PLAIN_INPUTS: usize = 2;
const OCTAVES: usize = 6;
const LOWEST_NOTE: usize = 24;
/// Peaks are compressed as ln(1 + this × amplitude / the frame's largest).
const LOG_GAIN: f32 = 30.0;

/// A peak is a held partial if it has this prominence now, and had it some frames ago.
const HELD_PROMINENCE: f32 = 2.5;
const HELD_FRAMES: usize = 2;
const HELD_SEMITONES: f32 = 0.14;
/// The recent level's decay factor per frame.
const LEVEL_KEEP: f32 = 0.985;

pub type Inputs = [[f32; INPUTS]; 12];

#[derive(Clone)]
pub struct Frame {
    pub peaks: Vec<Peak>,
    /// How many held partials share one tuning, beyond what chance gives.
    pub tonality: f32,
    /// The peaks' combined amplitude, and that as a share of the recent level.
    pub level: f32,
    pub presence: f32,
    /// A log spectrum in the frames that the network runs on, which is every other one. Else empty.
    spectrum: Vec<f32>,
}

pub struct Features {
    finder: PeakFinder,
    transcriber: Transcriber,
    /// The clear peaks of the last few frames, the oldest first.
    recent: VecDeque<Vec<Peak>>,
    level: f32,
    frames: usize,
}

impl Features {
    /// `slopes` are those of the NNLS chroma's window.
    pub fn new(slopes: [usize; 2]) -> Self {
        let finder = PeakFinder::new(4096, 2500.0);
        Self {
            recent: (0..HELD_FRAMES).map(|_| finder.peak_buffer()).collect(),
            finder,
            transcriber: Transcriber::new(slopes),
            level: 0.0,
            frames: 0,
        }
    }

    /// Forgets all audio.
    pub fn reset(&mut self) {
        self.recent.iter_mut().for_each(Vec::clear);
        (self.level, self.frames) = (0.0, 0);
    }

    /// A frame for [`Self::find_peaks`] and [`Self::find_spectrum`] to fill.
    pub fn blank(&self) -> Frame {
        let (peaks, spectrum) = (self.finder.peak_buffer(), Vec::with_capacity(BINS));
        Frame { peaks, tonality: 0.0, level: 0.0, presence: 0.0, spectrum }
    }

    /// Comes first for each frame.
    pub fn find_peaks(&mut self, samples: &[f32], frame: &mut Frame) {
        self.finder.find(samples, &mut frame.peaks);
        frame.peaks.retain(|peak| peak.prominence > 1.5);
        let clear = frame.peaks.iter().filter(|peak| peak.prominence > HELD_PROMINENCE);
        let earlier = &mut self.recent[0];
        let is_held = |peak: &&Peak| strongest_near(earlier, peak.midi, HELD_SEMITONES).is_some();
        // A drum rings too, but its modes lie anywhere between the semitones, and so cancel here.
        let held: Offsets = clear.clone().filter(is_held).map(|peak| (peak.midi, 1.0)).collect();
        frame.tonality = held.agreeing() - held.total.sqrt();
        earlier.clear();
        earlier.extend(clear);
        self.recent.rotate_left(1);

        let power: f32 = frame.peaks.iter().map(|peak| peak.amplitude.powi(2)).sum();
        frame.level = power.sqrt().max(1e-9);
        self.level = frame.level.max(LEVEL_KEEP * self.level);
        frame.presence = frame.level / self.level;
    }

    /// Comes after the peaks.
    pub fn find_spectrum(&mut self, samples: &[f32], frame: &mut Frame) {
        frame.spectrum.clear();
        if self.frames.is_multiple_of(2) {
            frame.spectrum.extend(self.transcriber.log_spectrum(samples));
        }
        self.frames += 1;
    }

    /// `tuning` is in semitones from A4 = 440 Hz.
    pub fn inputs(&self, frame: &Frame, tuning: f32) -> Option<Inputs> {
        let [bass, treble] = self.transcriber.chroma(frame.spectrum.first_chunk()?, tuning);
        let notes = chroma::notes(&frame.peaks, tuning);
        let scale = LOG_GAIN / largest(notes).max(1e-15);
        Some(std::array::from_fn(|class| {
            let mut inputs = [1.0; INPUTS];
            inputs[..PLAIN_INPUTS].copy_from_slice(&[bass[class], treble[class]]);
            for (octave, input) in inputs[PLAIN_INPUTS + 1..][..OCTAVES].iter_mut().enumerate() {
                *input = 0.7 * (scale * notes[LOWEST_NOTE + 12 * octave + class]).ln_1p();
            }
            inputs[INPUTS - 2] = 0.2 * frame.tonality.asinh();
            inputs[INPUTS - 1] = 0.2 * frame.presence.ln().max(-5.0);
            inputs
        }))
    }
}
