//! The features that DTW compares, of audio or a score: chroma and chroma onsets, every 20 ms.

use std::ops::Range;

use trisect_analysis::spectrogram::{HOP_S, RATE, Spectrograms};
use trisect_analysis::{Error, hz_to_midi};
use trisect_dsp::fast_math::{larger, ln};
use trisect_dsp::numbers::{dot, largest};
use trisect_midi::MidiNote;

use super::pauses;
use crate::chroma::{self, Classes, Thirds};
use crate::landmarks::{KEPT, Peak, Picker, strongest};

pub const FRAME_S: f64 = 2.0 * HOP_S;
/// The STFT window lengths for chroma and for onsets.
const WINDOWS: [usize; 2] = [2048, 1024];
/// Onsets are detected in these bins of the short window, from 125 Hz to 4 kHz.
const ONSET_BINS: Range<usize> = 8..256;
/// Magnitudes are compressed as ln(1 + this × magnitude / the running peak), which falls by 2 dB a
/// second.
const LOG_GAIN: f32 = 10.0;
const PEAK_KEEP: f32 = 0.995;
/// An onset is normalised by the strongest within `ONSET_REACH` frames, and then decays over
/// `ONSET_FADE` frames (Ewert, Müller and Grosche, ICASSP 2009).
const ONSET_REACH: usize = 25;
const ONSET_FADE: usize = 8;
/// This share of the mean chroma within `CONTRAST_FRAMES` is subtracted from each frame, so that
/// staying in one key does not make all frames alike.
const CONTRAST: f32 = 0.5;
const CONTRAST_FRAMES: usize = 150;
/// Frames this far under the loudest (46 dB) are trimmed from both ends as silence.
const QUIET: f32 = 0.005;
/// A score note's first harmonics: semitones above the fundamental, and assumed strength.
const HARMONICS: [(usize, f32); 5] = [(0, 1.0), (12, 0.6), (19, 0.45), (24, 0.3), (28, 0.2)];

/// A recording or a score, ready to be aligned.
pub struct Performance {
    /// The frame at which the music starts. The lists are indexed from there.
    pub(super) first: usize,
    pub(super) chroma: Vec<Classes>,
    onsets: Vec<Classes>,
    pub(super) paused: Vec<bool>,
    pub(super) tuning: f32,
    /// A recording's spectral peaks. Their frames count from its very start.
    pub(super) peaks: Vec<Peak>,
}

impl Performance {
    /// Models each note as decaying, with the harmonics of a typical instrument.
    pub fn of_score(notes: &[MidiNote]) -> Self {
        let frame = |time_s: f64| (time_s / FRAME_S).round() as usize;
        let len = notes.iter().map(|note| frame(note.end_s) + 40).max().unwrap_or(0);
        let (mut chroma, mut onsets, mut levels) =
            (vec![[0.0; 12]; len], vec![[0.0; 12]; len], vec![0.0; len]);
        for note in notes {
            let (start, force) = (frame(note.start_s), f32::from(note.velocity) / 127.0);
            levels[start] = 1.0;
            let Some(key) = note.key.map(usize::from) else {
                onsets[start].iter_mut().for_each(|onset| *onset += 0.3 * force);
                continue;
            };
            let add = |classes: &mut Classes, level: f32| {
                HARMONICS
                    .iter()
                    .for_each(|(up, weight)| classes[(key + up) % 12] += weight * level);
            };
            add(&mut onsets[start], force);
            // A note counts for 10 s at most, since later notes soon mask it.
            for (age, index) in (start..frame(note.end_s) + 4).enumerate().take(500) {
                let level = force * (0.25 + 0.75 / (1.0 + age as f32 / 30.0));
                add(&mut chroma[index], level);
                levels[index] = 1.0;
            }
        }
        Self::new(chroma, onsets, &levels, 0.0)
    }

    fn new(
        mut chroma: Vec<Classes>,
        mut onsets: Vec<Classes>,
        levels: &[f32],
        tuning: f32,
    ) -> Self {
        let least = QUIET * largest(levels.iter().copied());
        let first = levels.iter().position(|&level| level > least).unwrap_or(0);
        let end = levels.iter().rposition(|&level| level > least).map_or(0, |last| last + 1);
        for frames in [&mut chroma, &mut onsets] {
            frames.truncate(end);
            frames.drain(..first);
        }
        chroma.iter_mut().for_each(|frame| *frame = chroma::centred(*frame));
        let chroma = chroma::contrasted(&chroma, CONTRAST, CONTRAST_FRAMES);
        Self {
            first,
            chroma,
            onsets,
            paused: pauses::marks(&levels[first..end]),
            tuning,
            peaks: Vec::new(),
        }
    }

    /// From the start of its music to the end.
    pub(super) fn length_s(&self) -> f64 {
        self.chroma.len() as f64 * FRAME_S
    }

    pub(super) fn pauses_s(&self) -> Vec<Range<f64>> {
        let time = |frame: usize| (self.first + frame) as f64 * FRAME_S;
        pauses::spans(&self.paused).map(|span| time(span.start)..time(span.end)).collect()
    }

    /// How many frames are in no pause.
    pub(super) fn sounding(&self) -> usize {
        pauses::sounding(&self.paused)
    }

    pub(super) fn without_pauses(&self) -> Self {
        let [chroma, onsets] = [&self.chroma, &self.onsets].map(|frames| {
            frames.iter().zip(&self.paused).filter(|frame| !frame.1).map(|frame| *frame.0).collect()
        });
        Self { chroma, onsets, paused: vec![false; self.sounding()], peaks: Vec::new(), ..*self }
    }

    pub(super) fn backwards(mut self) -> Self {
        self.chroma.reverse();
        self.onsets.reverse();
        self.paused.reverse();
        self
    }

    pub(super) fn part(&self, frames: Range<usize>) -> Self {
        let [chroma, onsets] = [&self.chroma, &self.onsets].map(|all| all[frames.clone()].to_vec());
        let (first, paused) = (self.first + frames.start, self.paused[frames].to_vec());
        Self { first, chroma, onsets, paused, peaks: Vec::new(), ..*self }
    }

    /// Makes soft passages count as much as loud ones, and lets each onset fade.
    pub(super) fn fading_onsets(&self) -> Vec<Classes> {
        let onsets = &self.onsets;
        let strengths: Vec<f32> = onsets.iter().map(|onset| dot(onset, onset).sqrt()).collect();
        let floor = 0.05 * largest(strengths.iter().copied()) + 1e-9;
        let mut faded = vec![[0.0; 12]; onsets.len()];
        for (index, onset) in onsets.iter().enumerate() {
            let around = &strengths
                [index.saturating_sub(ONSET_REACH)..onsets.len().min(index + ONSET_REACH)];
            let unit = 1.0 / largest(around.iter().copied()).max(floor);
            for (age, frame) in faded[index..].iter_mut().take(ONSET_FADE).enumerate() {
                let gain = unit * (1.0 - age as f32 / ONSET_FADE as f32).sqrt();
                frame
                    .iter_mut()
                    .zip(onset)
                    .for_each(|(sum, onset)| *sum = larger(*sum, gain * onset));
            }
        }
        faded
    }
}

/// The features of a recording, before its tuning is known.
struct Frames {
    chroma: Vec<Thirds>,
    onsets: Vec<Thirds>,
    levels: Vec<f32>,
    /// The pitch of each bin of the short window, and its magnitudes in the last two frames.
    pitches: Vec<f32>,
    recent: [Vec<f32>; 2],
    peak: f32,
    picker: Picker,
}

impl Frames {
    fn push(&mut self, kind: usize, magnitudes: &[f32]) {
        if kind == 0 {
            return self.chroma.push(chroma::partials(magnitudes));
        }
        self.picker.push(magnitudes);
        let magnitudes = &magnitudes[ONSET_BINS];
        let level = largest(magnitudes.iter().copied());
        self.peak = level.max(PEAK_KEEP * self.peak).max(1e-5);
        let (gain, mut onset) = (LOG_GAIN / self.peak, [0.0; 36]);
        // A rise over two frames peaks one frame after the onset.
        for ((&now, &before), &pitch) in magnitudes.iter().zip(&self.recent[0]).zip(&self.pitches) {
            if now > before + 0.01 * self.peak {
                chroma::spread(
                    &mut onset,
                    pitch,
                    ln((1.0 + gain * now) / (1.0 + gain * before)).powi(2),
                );
            }
        }
        self.recent.rotate_left(1);
        self.recent[1].copy_from_slice(magnitudes);
        self.onsets.push(onset);
        self.levels.push(level);
    }
}

/// Makes a [`Performance`] of a recording.
pub struct PerformanceBuilder(Spectrograms, Frames);

impl PerformanceBuilder {
    /// For a stream at this rate.
    pub fn new(sample_rate: f32) -> Result<Self, Error> {
        let frames = Frames {
            chroma: Vec::new(),
            onsets: Vec::new(),
            levels: Vec::new(),
            pitches: ONSET_BINS
                .map(|bin| hz_to_midi(bin as f32 * RATE / WINDOWS[1] as f32))
                .collect(),
            recent: [0, 1].map(|_| vec![0.0; ONSET_BINS.len()]),
            peak: 0.0,
            picker: Picker::default(),
        };
        Ok(Self(Spectrograms::new(sample_rate, &WINDOWS.map(|len| (len, 2)))?, frames))
    }

    /// Takes a block, one slice a channel.
    pub fn push(&mut self, channels: &[impl AsRef<[f32]>]) {
        self.0.push(channels, |kind, magnitudes| self.1.push(kind, magnitudes));
    }

    /// Ends the stream.
    pub fn finish(self) -> Performance {
        let Self(spectrograms, mut frames) = self;
        spectrograms.finish(|kind, magnitudes| frames.push(kind, magnitudes));
        let tuning = chroma::tuning(&frames.chroma);
        let fold = chroma::folder(tuning);
        let rises: Vec<Classes> =
            frames.onsets.iter().map(|onset| fold(onset).map(f32::sqrt)).collect();
        // A class's onset is the frame before the peak of its rise.
        let peaks = |index: usize| {
            let rise =
                |index: usize, class: usize| rises.get(index).map_or(0.0, |frame| frame[class]);
            std::array::from_fn(|class| {
                let [before, here, after] = [0, 1, 2].map(|ahead| rise(index + ahead, class));
                if here > before && here >= after { here } else { 0.0 }
            })
        };
        let onsets = (0..rises.len()).map(peaks).collect();
        let chroma = frames.chroma.iter().map(&fold).collect();
        let mut performance = Performance::new(chroma, onsets, &frames.levels, tuning);
        let music = performance.first..performance.first + performance.chroma.len();
        performance.peaks = strongest(&frames.picker.finish().0, KEPT[0]);
        performance.peaks.retain(|peak| music.contains(&(peak.0 as usize)));
        performance
    }
}
