//! What an analyser found. Times are seconds from the first sample.

use std::ops::Range;

use crate::velocity::Force;
use crate::{Chord, Drum, Key};

/// The results of every task. Those not asked for, or not found, are empty.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Report {
    /// How much audio has been analysed.
    pub duration_s: f64,
    /// The frequency of A4.
    pub tuning_hz: Option<f32>,
    /// The key that lasts longest. While live analysis runs, it is the key of the moment.
    pub key: Option<Key>,
    /// The keys in order. Live, a stretch is added 30 s after it was played.
    pub keys: Vec<KeySpan>,
    /// The melody's frequency, every 10 ms.
    pub pitch: Vec<PitchPoint>,
    /// Pitch classes, every 50 ms.
    pub chroma: Vec<ChromaFrame>,
    /// Chords end to end, with the gaps between them.
    pub chords: Vec<ChordSpan>,
    /// The notes of a single line, in order.
    pub notes: Vec<Note>,
    /// Notes that may overlap. A finished report has them in order of their starts.
    pub polyphony: Vec<Note>,
    /// The drums, in order.
    pub hits: Vec<Hit>,
    /// Beats a minute.
    pub tempo: Option<f32>,
    /// The time of each beat.
    pub beats: Vec<f64>,
    /// The beats that begin a bar.
    pub downbeats: Vec<f64>,
    /// The usual length of a bar. While live analysis runs, it is that of the latest.
    pub beats_per_bar: Option<u8>,
    /// Whether each of that bar's beats has three even parts, as in 6/8 and 12/8. The beat is then
    /// a dotted quarter note.
    pub compound: Option<bool>,
    /// The form, end to end.
    pub sections: Vec<Section>,
    /// Live only: the melody's note that has not ended yet.
    pub held_note: Option<Note>,
    /// Live only: the overlapping notes that have not ended yet.
    pub sounding: Vec<Note>,
    /// Live only: the amplitudes of the present pitch's first harmonics, or zeros.
    pub overtones: [f32; 12],
}

/// The melody at one moment.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PitchPoint {
    /// When.
    pub time_s: f64,
    /// The fundamental, or zero where there is none.
    pub hz: f32,
}

/// The strength of each pitch class at one moment, from C up. The strongest is one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ChromaFrame {
    /// When.
    pub time_s: f64,
    /// In the range of chords and melodies.
    pub treble: [f32; 12],
    /// In the range of the bass.
    pub bass: [f32; 12],
}

/// A stretch with one chord, or with none.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ChordSpan {
    /// Its start.
    pub start_s: f64,
    /// Its end.
    pub end_s: f64,
    /// The chord.
    pub chord: Option<Chord>,
    /// The key to spell it in. Live, that is the key as known when the chord began.
    pub key: Option<Key>,
    /// From 0 to 1: how well the sound matches the label.
    pub confidence: f32,
}

/// A stretch in one key.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct KeySpan {
    /// Its start.
    pub start_s: f64,
    /// Its end.
    pub end_s: f64,
    /// The key.
    pub key: Key,
}

/// A note.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Note {
    /// Its onset.
    pub start_s: f64,
    /// Its end.
    pub end_s: f64,
    /// Its pitch. A melody's is exact, with A4 at 440 Hz; polyphony's is a key, after tuning.
    pub midi: f32,
    /// From 1 to 127. In a finished report the loud notes have about 112, at any level.
    pub velocity: u8,
    pub(crate) force: Force,
}

impl Note {
    pub(crate) fn new(span_s: Range<f64>, midi: f32, amplitude: f32) -> Self {
        let force = Force::of_note(amplitude);
        Self { start_s: span_s.start, end_s: span_s.end, midi, velocity: force.velocity(), force }
    }
}

/// A stroke of a drum.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Hit {
    /// Its attack.
    pub time_s: f64,
    /// What was struck.
    pub drum: Drum,
    /// As a [`Note`]'s.
    pub velocity: u8,
    pub(crate) force: Force,
}

/// A part of the form.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Section {
    /// Its start.
    pub start_s: f64,
    /// Its end.
    pub end_s: f64,
    /// A capital letter, shared by the repeats of a section.
    pub label: char,
}

impl ChordSpan {
    /// The label in Harte's syntax, such as `Bb:maj7/3`, or `N`.
    pub fn label(&self) -> String {
        self.chord.map_or_else(|| "N".to_owned(), |chord| chord.harte(self.key))
    }

    /// The label as on a lead sheet, such as `Bbmaj7/D`, or `None` for no chord.
    pub fn symbol(&self) -> Option<String> {
        self.chord.map(|chord| chord.symbol(self.key))
    }
}

impl Report {
    /// The semitones by which A4 lies above 440 Hz.
    pub(crate) fn detuning(&self) -> f32 {
        self.tuning_hz.map_or(0.0, |hz| crate::hz_to_midi(hz) - 69.0)
    }

    /// Adds what a live analyser found next.
    pub fn extend(&mut self, mut later: Self) {
        self.append(&mut later);
    }

    /// Moves the events out of `later`, and copies its current values, such as key and tempo.
    pub(crate) fn append(&mut self, later: &mut Self) {
        self.pitch.append(&mut later.pitch);
        self.chroma.append(&mut later.chroma);
        later.chords.drain(..).for_each(|span| self.add_chord(span));
        later.keys.drain(..).for_each(|span| self.add_key(span));
        self.notes.append(&mut later.notes);
        self.polyphony.append(&mut later.polyphony);
        self.hits.append(&mut later.hits);
        self.beats.append(&mut later.beats);
        self.downbeats.append(&mut later.downbeats);
        self.sections.append(&mut later.sections);
        (self.duration_s, self.tuning_hz) = (later.duration_s, later.tuning_hz);
        (self.key, self.tempo, self.overtones) = (later.key, later.tempo, later.overtones);
        (self.beats_per_bar, self.compound) = (later.beats_per_bar, later.compound);
        self.held_note = later.held_note;
        self.sounding.clone_from(&later.sounding);
    }

    /// An empty report with room for this many events of each kind.
    pub fn with_capacity(events: usize) -> Self {
        Self {
            keys: Vec::with_capacity(events),
            pitch: Vec::with_capacity(events),
            chroma: Vec::with_capacity(events),
            chords: Vec::with_capacity(events),
            notes: Vec::with_capacity(events),
            polyphony: Vec::with_capacity(events),
            hits: Vec::with_capacity(events),
            beats: Vec::with_capacity(events),
            downbeats: Vec::with_capacity(events),
            sounding: Vec::with_capacity(events),
            ..Self::default()
        }
    }

    /// Lengthens the last span if this one has the same chord.
    pub(crate) fn add_chord(&mut self, span: ChordSpan) {
        match self.chords.last_mut() {
            Some(last) if last.chord == span.chord => {
                let share = (span.end_s - span.start_s) / (span.end_s - last.start_s);
                last.confidence += share as f32 * (span.confidence - last.confidence);
                last.end_s = span.end_s;
            }
            _ => self.chords.push(span),
        }
    }

    /// Lengthens the last span if this one has the same key and follows at once.
    pub(crate) fn add_key(&mut self, span: KeySpan) {
        match self.keys.last_mut() {
            Some(last) if last.key == span.key && last.end_s == span.start_s => {
                last.end_s = span.end_s
            }
            _ => self.keys.push(span),
        }
    }

    /// Removes what lies past the end of the audio, where the analysers were given only padding.
    pub(crate) fn close(&mut self) {
        let end = self.duration_s;
        self.notes.extend(self.held_note.take());
        self.polyphony.append(&mut self.sounding);
        self.polyphony.sort_by(|a, b| a.start_s.total_cmp(&b.start_s));
        self.pitch.retain(|point| point.time_s < end);
        self.chroma.retain(|frame| frame.time_s < end);
        self.hits.retain(|hit| hit.time_s < end);
        self.beats.retain(|&beat| beat < end);
        for notes in [&mut self.notes, &mut self.polyphony] {
            notes.retain(|note| note.start_s < end.min(note.end_s));
            notes.iter_mut().for_each(|note| note.end_s = note.end_s.min(end));
        }
        self.downbeats.retain(|&beat| beat < end);
        self.keys.retain(|span| span.start_s < end);
        if let Some(last) = self.keys.last_mut() {
            last.end_s = end;
        }
        self.chords.retain(|span| span.start_s < end);
        if let Some(last) = self.chords.last_mut() {
            last.end_s = end;
        }
    }
}
