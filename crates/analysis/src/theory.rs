//! Pitches, keys and chords, and how to spell them.

use std::fmt;
use std::ops::RangeInclusive;
use std::sync::LazyLock;

/// The frequency of a MIDI pitch, with A4 at 440 Hz.
pub fn midi_to_hz(midi: f32) -> f32 {
    440.0 * ((midi - 69.0) / 12.0).exp2()
}

/// The MIDI pitch of a frequency, with A4 at 440 Hz.
pub fn hz_to_midi(hz: f32) -> f32 {
    69.0 + 12.0 * (hz / 440.0).log2()
}

/// [`hz_to_midi`] with an approximate logarithm, for every peak of a frame. `hz` must be positive.
#[inline(always)]
pub(crate) fn fast_hz_to_midi(hz: f32) -> f32 {
    69.0 + 12.0 * std::f32::consts::LOG2_E * trisect_dsp::fast_math::ln(hz / 440.0)
}

/// A note's name and octave, such as `Bb3`, spelled for the key if there is one.
pub fn note_name(midi: i32, key: Option<Key>) -> String {
    format!("{}{}", name(fifths(midi.rem_euclid(12) as u8, key)), midi.div_euclid(12) - 1)
}

/// How far harmonic `number`, up to 31, lies above its fundamental, in semitones.
pub(crate) fn harmonic_semitones(number: usize) -> f32 {
    static TABLE: LazyLock<[f32; 32]> =
        LazyLock::new(|| std::array::from_fn(|n| 12.0 * (n as f32).log2()));
    TABLE[number]
}

/// A pitch class's place on the line of fifths, with C at 0, F at -1 and F# at 6. It is the place
/// nearest the key's own notes that needs no such name as Cb or E#.
fn fifths(class: u8, key: Option<Key>) -> i32 {
    let lowest = key.map_or(-4, |key| key.sharps() - if key.minor { 3 } else { 4 }).clamp(-6, -1);
    lowest + (i32::from(class) * 7 - lowest).rem_euclid(12)
}

/// The places of the names that are not another spelling of a white key, from Gb to A#.
const PLAIN: RangeInclusive<i32> = -6..=10;

fn name(fifths: i32) -> &'static str {
    const NAMES: [&str; 21] = [
        "Fb", "Cb", "Gb", "Db", "Ab", "Eb", "Bb", "F", "C", "G", "D", "A", "E", "B", "F#", "C#",
        "G#", "D#", "A#", "E#", "B#",
    ];
    NAMES[(respelled(fifths, -8..=12) + 8) as usize]
}

/// The same pitch class, within `places`.
fn respelled(fifths: i32, places: RangeInclusive<i32>) -> i32 {
    fifths + 12 * (i32::from(fifths < *places.start()) - i32::from(fifths > *places.end()))
}

/// A major or minor key. It displays as `Eb major`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Key {
    /// The pitch class of its first note, with C as 0.
    pub tonic: u8,
    /// Whether it is minor.
    pub minor: bool,
}

impl Key {
    /// The sharps in its signature, or the flats as a negative number.
    pub fn sharps(self) -> i32 {
        // F# major has six sharps, and Eb minor, its enharmonic relative, six flats.
        let (shift, lowest) = if self.minor { (-3, -6) } else { (0, -5) };
        lowest + (i32::from(self.tonic) * 7 + shift - lowest).rem_euclid(12)
    }
}

impl fmt::Display for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (shift, mode) = if self.minor { (3, "minor") } else { (0, "major") };
        write!(f, "{} {mode}", name(self.sharps() + shift))
    }
}

/// The kind of a chord. These are in the order of the harmony network's outputs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::VariantArray)]
#[allow(missing_docs, reason = "the names are the usual ones")]
pub enum Quality {
    Major,
    Minor,
    Seventh,
    MajorSeventh,
    MinorSeventh,
    Diminished,
    Augmented,
    Sus2,
    Sus4,
    Power,
    HalfDiminished,
    DiminishedSeventh,
    MajorSixth,
    MinorSixth,
}

impl Quality {
    /// Its notes, in semitones above the root.
    pub fn intervals(self) -> &'static [u8] {
        self.describe().0
    }

    /// Its intervals, its name in Harte's syntax, and its suffix on a lead sheet.
    fn describe(self) -> (&'static [u8], &'static str, &'static str) {
        match self {
            Self::Major => (&[0, 4, 7], "maj", ""),
            Self::Minor => (&[0, 3, 7], "min", "m"),
            Self::Seventh => (&[0, 4, 7, 10], "7", "7"),
            Self::MajorSeventh => (&[0, 4, 7, 11], "maj7", "maj7"),
            Self::MinorSeventh => (&[0, 3, 7, 10], "min7", "m7"),
            Self::Diminished => (&[0, 3, 6], "dim", "dim"),
            Self::Augmented => (&[0, 4, 8], "aug", "aug"),
            Self::Sus2 => (&[0, 2, 7], "sus2", "sus2"),
            Self::Sus4 => (&[0, 5, 7], "sus4", "sus4"),
            Self::Power => (&[0, 7], "5", "5"),
            Self::HalfDiminished => (&[0, 3, 6, 10], "hdim7", "m7b5"),
            Self::DiminishedSeventh => (&[0, 3, 6, 9], "dim7", "dim7"),
            Self::MajorSixth => (&[0, 4, 7, 9], "maj6", "6"),
            Self::MinorSixth => (&[0, 3, 7, 9], "min6", "m6"),
        }
    }
}

/// A chord over one of its own notes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Chord {
    /// The root's pitch class, with C as 0.
    pub root: u8,
    /// Its kind.
    pub quality: Quality,
    /// The bass note, in semitones above the root.
    pub bass: u8,
}

/// For each interval above a root, its degree and its distance along the line of fifths.
const DEGREES: [(&str, i32); 12] = [
    ("1", 0),
    ("b2", -5),
    ("2", 2),
    ("b3", -3),
    ("3", 4),
    ("4", -1),
    ("b5", -6),
    ("5", 1),
    ("#5", 8),
    ("6", 3),
    ("b7", -2),
    ("7", 5),
];

impl Chord {
    /// Its keys: the bass note in the second octave, and its notes around middle C.
    pub(crate) fn voicing(self) -> impl Iterator<Item = u8> {
        let bass = 36 + (self.root + self.bass) % 12;
        self.classes().map(|class| 55 + (class as u8 + 5) % 12).chain([bass])
    }

    pub(crate) fn harte(self, key: Option<Key>) -> String {
        let label = format!("{}:{}", name(self.root_fifths(key)), self.quality.describe().1);
        if self.bass == 0 { label } else { format!("{label}/{}", self.bass_degree().0) }
    }

    pub(crate) fn symbol(self, key: Option<Key>) -> String {
        let root = self.root_fifths(key);
        let symbol = format!("{}{}", name(root), self.quality.describe().2);
        let bass = name(root + self.bass_degree().1);
        if self.bass == 0 { symbol } else { format!("{symbol}/{bass}") }
    }

    fn bass_degree(self) -> (&'static str, i32) {
        let is_flattened_twice = self.quality == Quality::DiminishedSeventh && self.bass == 9;
        if is_flattened_twice { ("bb7", 3) } else { DEGREES[usize::from(self.bass)] }
    }

    /// Outside the key, major chords tend to be borrowed from the flat side, and minor and
    /// diminished ones to lead from the sharp side: Db and G#dim in C major. Only a root that is
    /// in the key has such a name as Cb or E#.
    fn root_fifths(self, key: Option<Key>) -> i32 {
        let lean = match self.quality {
            Quality::Diminished | Quality::HalfDiminished | Quality::DiminishedSeventh => -1,
            Quality::Minor | Quality::MinorSeventh | Quality::MinorSixth => -3,
            _ => -5,
        };
        let sharps = key.map_or(0, Key::sharps);
        let place = sharps + lean + (i32::from(self.root) * 7 - sharps - lean).rem_euclid(12);
        if (-1..=5).contains(&(place - sharps)) { place } else { respelled(place, PLAIN) }
    }

    /// Its pitch classes, root first.
    pub(crate) fn classes(self) -> impl Iterator<Item = usize> {
        self.quality.intervals().iter().map(move |interval| usize::from(self.root + interval) % 12)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pitches_have_their_textbook_frequencies() {
        for (midi, hz) in [(60.0, 261.63), (63.0, 311.13), (69.0, 440.0)] {
            assert!((midi_to_hz(midi) - hz).abs() < 0.005);
            assert!((hz_to_midi(hz) - midi).abs() < 0.001);
        }
        assert!((midi_to_hz(69.2) - 445.1).abs() < 0.05);
    }

    #[test]
    fn harmonics_miss_equal_temperament_by_the_textbook_cents() {
        for (number, cents) in [(3, 1.96), (5, -13.69), (7, -31.17), (11, -48.68)] {
            let semitones = harmonic_semitones(number);
            assert!((100.0 * (semitones - semitones.round()) - cents).abs() < 0.01);
        }
    }

    #[test]
    fn names_are_spelled_for_the_key() {
        let key = |tonic, minor| Some(Key { tonic, minor });
        let chord = |root, quality, bass| Chord { root, quality, bass };
        assert_eq!(chord(10, Quality::Major, 0).harte(key(5, false)), "Bb:maj");
        assert_eq!(chord(10, Quality::Minor, 0).harte(key(6, false)), "A#:min");
        assert_eq!(chord(6, Quality::Major, 0).harte(key(11, true)), "F#:maj");
        assert_eq!(chord(6, Quality::Major, 0).harte(key(1, false)), "Gb:maj");
        assert_eq!(chord(8, Quality::Diminished, 0).harte(key(9, true)), "G#:dim");
        assert_eq!(chord(11, Quality::Major, 0).harte(key(3, true)), "Cb:maj");
        assert_eq!(chord(5, Quality::HalfDiminished, 0).symbol(key(6, false)), "E#m7b5");
        assert_eq!(chord(0, Quality::Major, 0).harte(key(6, false)), "C:maj");
        assert_eq!(chord(1, Quality::Major, 4).symbol(key(6, false)), "C#/E#");
        assert_eq!(chord(9, Quality::MinorSeventh, 3).harte(None), "A:min7/b3");
        assert_eq!(chord(4, Quality::Seventh, 4).symbol(key(5, false)), "E7/G#");
        assert_eq!([note_name(57, None), note_name(70, key(11, false))], ["A3", "A#4"]);
        let keys = [key(3, false), key(1, true), key(3, true)].map(|key| key.unwrap().to_string());
        assert_eq!(keys, ["Eb major", "C# minor", "Eb minor"]);
    }
}
