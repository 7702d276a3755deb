//! Folds a frame's peaks into treble and bass pitch classes.
//!
//! This is the chroma that is reported, and that the templates read. The harmony network
//! (`nnls.rs`) and the rhythm network each keep the chroma that they were trained on.

use trisect_dsp::numbers::largest;

use crate::ChromaFrame;
use crate::features::peaks::Peak;
use crate::theory::harmonic_semitones;

const NOTES: usize = 108;

/// This share of a note's amplitude is subtracted at its third harmonic, and less at the fifth to
/// seventh. The octave harmonics stay, since they have the note's own pitch class.
const OVERTONE_SHARE: f32 = 0.3;
const OVERTONE_DECAY: f32 = 0.8;
/// Notes are compressed as ln(1 + this × amplitude / the frame's largest).
const LOG_GAIN: f32 = 8.0;
/// The mean and standard deviation of the Gaussian that weights the treble, in MIDI notes.
const TREBLE_CENTRE: f32 = 65.0;
const TREBLE_WIDTH: f32 = 12.0;
/// The bass range fades out around this note.
const BASS_EDGE: f32 = 52.0;
/// How much a bass note of full strength hides the notes above it.
const BASS_SHADOW: f32 = 0.47;
/// A peak's weight rises from zero at a prominence of one to full at this prominence.
const FULL_PROMINENCE: f32 = 3.0;

#[derive(Clone, Copy, Default)]
pub struct Chroma {
    pub treble: [f32; 12],
    /// Its entries sum to about one where there is a bass note, and to less where there is none.
    pub bass: [f32; 12],
    /// The frame's level as a share of the recent level.
    pub presence: f32,
    /// The pitch class of the one note whose harmonics are all that sounds, if there is one.
    pub lone_note: Option<u8>,
}

impl Chroma {
    /// `tuning` is in semitones from A4 = 440 Hz.
    pub fn new(peaks: &[Peak], presence: f32, tuning: f32) -> Self {
        let mut notes = notes(peaks, tuning);
        let loudest = largest(notes).max(1e-15);
        remove_overtones(&mut notes);

        let (mut chroma, mut unshaded) =
            (Self { presence, lone_note: lone_note(peaks, tuning), ..Self::default() }, 1.0);
        for (note, amplitude) in notes.into_iter().enumerate().skip(24) {
            let strength = (LOG_GAIN * amplitude / loudest).ln_1p() / LOG_GAIN.ln_1p();
            let bell = (-0.5 * ((note as f32 - TREBLE_CENTRE) / TREBLE_WIDTH).powi(2)).exp();
            chroma.treble[note % 12] += strength * bell;
            let bass = strength * strength / (1.0 + ((note as f32 - BASS_EDGE) / 3.0).exp());
            chroma.bass[note % 12] += bass * unshaded;
            unshaded *= 1.0 - BASS_SHADOW * bass;
        }
        chroma
    }

    pub fn frame(self, time_s: f64) -> ChromaFrame {
        let scaled =
            |classes: [f32; 12]| classes.map(|strength| strength / largest(classes).max(0.01));
        ChromaFrame { time_s, treble: scaled(self.treble), bass: scaled(self.bass) }
    }
}

/// The amplitude of each MIDI note, from the peaks that are clear and in tune.
pub fn notes(peaks: &[Peak], tuning: f32) -> [f32; NOTES] {
    let mut notes = [0.0f32; NOTES];
    for peak in peaks {
        let pitch = peak.midi - tuning;
        let in_tune = 1.0 - (2.0 * (pitch - pitch.round())).powi(2);
        let clear = ((peak.prominence - 1.0) / (FULL_PROMINENCE - 1.0)).clamp(0.0, 1.0);
        if let Some(note) = notes.get_mut(pitch.round() as usize) {
            *note = note.max(peak.amplitude * in_tune * clear);
        }
    }
    notes
}

fn lone_note(peaks: &[Peak], tuning: f32) -> Option<u8> {
    let least = 0.05 * largest(peaks.iter().map(|peak| peak.amplitude));
    let mut strong =
        peaks.iter().filter(|peak| peak.amplitude > least && peak.prominence > FULL_PROMINENCE);
    let lowest = strong.next()?;
    let is_harmonic = |number: f32| (number - number.round()).abs() < 0.015 * number;
    let class = (lowest.midi - tuning).round() as u8 % 12;
    strong.all(|peak| is_harmonic(peak.hz / lowest.hz)).then_some(class)
}

fn remove_overtones(notes: &mut [f32; NOTES]) {
    let overtones = [3, 5, 6, 7].map(|number| {
        let share = OVERTONE_SHARE * OVERTONE_DECAY.powi(number as i32 - 3);
        (harmonic_semitones(number).round() as usize, share)
    });
    for note in 0..NOTES {
        let amplitude = notes[note];
        for (interval, share) in overtones {
            if let Some(overtone) = notes.get_mut(note + interval) {
                *overtone = (*overtone - share * amplitude).max(0.0);
            }
        }
    }
}
