//! Every control, declared once.
//!
//! A row is `field: type = default => control`. From the rows come the fields of [`Params`], the
//! host's parameters, the saved state, the presets' contents and the names that `trisect render`
//! takes. The field's name is the parameter's ID. An array has a control for each part.
//!
//! IDs, ranges and the order are promised to saved projects, so a new control goes at the end, and
//! not into a group that has been released.

use std::f32::consts::FRAC_1_SQRT_2;

use trisect_separation::{Layout, Settings, Split};

use crate::bands::{HIGH_CUT_OFF_HZ, LOW_CUT_OFF_HZ, MOST_GAIN_DB, Slope};
use crate::controls::Class::{Midi, MultiOut};
use crate::controls::Control;
use crate::controls::table::{Choice, choice, controls, knob, switch};
use crate::controls::units::{KEYS, SILENT_DB, Unit, is_off};

controls! {
    {
        /// Sets the latency.
        mode: Mode = Mode::Live => choice::<Mode>("Mode").not_automatable().not_in_presets(),
        /// How many times one median must exceed the other to claim a bin.
        separation: f32 = Settings::default().beta
            => knob("Separation", Unit::Factor, Settings::BETA, 0.5),
        /// How long a hit stays percussive, in seconds.
        time_filter: f32 = Settings::default().time_s
            => knob("Time Filter", Unit::Seconds, Settings::TIME_S, 0.4),
        /// How wide a sound must be to be percussive, in Hz.
        frequency_filter: f32 = Settings::default().frequency_hz
            => knob("Frequency Filter", Unit::Hertz, Settings::FREQUENCY_HZ, 0.35),
        /// From soft masks to binary ones, in percent.
        hardness: f32 = 0.0 => percent("Hardness", 100.0),
        /// From the split by shape to the learned drum mask, in percent.
        drum_focus: f32 = 0.0 => percent("Drum Focus", 100.0),
        /// One mask for both channels.
        stereo_link: bool = true => switch("Stereo Link"),
    }
    {
        /// Each part's fader, in dB.
        gain: [f32; 3] = [0.0; 3] => fader("Gain"),
        /// Any solo silences the parts that have none.
        solo: [bool; 3] = [false; 3] => switch("Solo"),
        /// Mute wins over solo.
        mute: [bool; 3] = [false; 3] => switch("Mute"),
    }
    {
        /// From the input to the processed sound, in percent.
        mix: f32 = 100.0 => percent("Mix", 100.0),
        /// The gain of every output, in dB.
        output: f32 = 0.0 => fader("Output"),
        /// Passes the input through, with the same latency.
        bypass: bool = false => switch("Bypass").not_in_presets(),
        /// Off leaves only the stem outputs.
        main_output: bool = true => switch("Main Output").only_in(MultiOut),
        /// How much the percussive median is favoured, in dB.
        balance: f32 = 0.0 => knob("Balance", Unit::Decibels, Settings::BALANCE_DB, LINEAR),
        /// Above zero, raises Separation in the treble and lowers it in the bass.
        separation_tilt: f32 = 0.0 => knob("Separation Tilt", Unit::Number, Settings::TILT, LINEAR),
        /// All under this frequency stays harmonic.
        low_limit: f32 = 0.0
            => knob("Low Limit", Unit::Frequency { off: Some(0.0) }, Settings::LOW_LIMIT_HZ, 0.7),
    }
    "Tone" {
        /// From -100 for left to 100 for right.
        pan: [f32; 3] = [0.0; 3] => knob("Pan", Unit::Pan, -100.0..=100.0, LINEAR),
        /// The side signal's gain, in percent.
        width: [f32; 3] = [100.0; 3] => percent("Width", 200.0),
        low_cut_frequency: [f32; 3] = [LOW_CUT_OFF_HZ; 3] => cut("Low Cut Frequency", LOW_CUT_OFF_HZ),
        low_cut_q: [f32; 3] = [FRAC_1_SQRT_2; 3] => cut_q("Low Cut Q"),
        low_shelf_gain: [f32; 3] = [0.0; 3] => band_gain("Low Shelf Gain"),
        low_shelf_frequency: [f32; 3] = [100.0; 3] => band_frequency("Low Shelf Frequency"),
        low_shelf_q: [f32; 3] = [FRAC_1_SQRT_2; 3] => shelf_q("Low Shelf Q"),
        bell_1_gain: [f32; 3] = [0.0; 3] => band_gain("Bell 1 Gain"),
        bell_1_frequency: [f32; 3] = [400.0; 3] => band_frequency("Bell 1 Frequency"),
        bell_1_q: [f32; 3] = [1.0; 3] => bell_q("Bell 1 Q"),
        bell_2_gain: [f32; 3] = [0.0; 3] => band_gain("Bell 2 Gain"),
        bell_2_frequency: [f32; 3] = [2500.0; 3] => band_frequency("Bell 2 Frequency"),
        bell_2_q: [f32; 3] = [1.0; 3] => bell_q("Bell 2 Q"),
        high_shelf_gain: [f32; 3] = [0.0; 3] => band_gain("High Shelf Gain"),
        high_shelf_frequency: [f32; 3] = [8000.0; 3] => band_frequency("High Shelf Frequency"),
        high_shelf_q: [f32; 3] = [FRAC_1_SQRT_2; 3] => shelf_q("High Shelf Q"),
        high_cut_frequency: [f32; 3] = [HIGH_CUT_OFF_HZ; 3] => cut("High Cut Frequency", HIGH_CUT_OFF_HZ),
        high_cut_q: [f32; 3] = [FRAC_1_SQRT_2; 3] => cut_q("High Cut Q"),
    }
    unused("original_sound", "Unused 1")
    {
        /// What the three parts are.
        split: Split = Split::Shape => choice::<Split>("Split"),
        /// What the note output follows.
        midi_out: MidiOut = MidiOut::Melody => choice::<MidiOut>("MIDI Out").only_in(Midi),
        /// The level that starts a note, in dB. Notes end 5 dB lower, which by default is still
        /// over the hum of a guitar's pickup.
        midi_threshold: f32 = -50.0
            => knob("MIDI Threshold", Unit::Decibels, -70.0..=0.0, LINEAR).only_in(Midi),
        midi_lowest_note: f32 = f32::from(*KEYS.start()) => note("MIDI Lowest Note").only_in(Midi),
        midi_highest_note: f32 = f32::from(*KEYS.end()) => note("MIDI Highest Note").only_in(Midi),
    }
    unused("older_sound", "Unused 2")
    {
        /// Keeps instruments out of Lead.
        voice_only: bool = true => switch("Voice Only"),
        /// The network's say in Shape, in percent.
        refine: f32 = 100.0 => percent("Refine", 100.0),
        /// Every output plays what Trisect adds to it: the processed sound less the input.
        delta: bool = false => switch("Delta").not_in_presets(),
        /// Holds the sound at the input's loudness, before Solo, Mute and Output.
        auto_gain: bool = false => switch("Auto Gain").not_in_presets(),
    }
    // Hosts that are built on JUCE count parameters group by group. In the first group, these would
    // move all that follows it.
    "More Tone" {
        bell_3_gain: [f32; 3] = [0.0; 3] => band_gain("Bell 3 Gain"),
        bell_3_frequency: [f32; 3] = [1000.0; 3] => band_frequency("Bell 3 Frequency"),
        bell_3_q: [f32; 3] = [1.0; 3] => bell_q("Bell 3 Q"),
        bell_4_gain: [f32; 3] = [0.0; 3] => band_gain("Bell 4 Gain"),
        bell_4_frequency: [f32; 3] = [5000.0; 3] => band_frequency("Bell 4 Frequency"),
        bell_4_q: [f32; 3] = [1.0; 3] => bell_q("Bell 4 Q"),
        low_cut_bypass: [bool; 3] = [false; 3] => switch("Low Cut Bypass"),
        low_shelf_bypass: [bool; 3] = [false; 3] => switch("Low Shelf Bypass"),
        bell_1_bypass: [bool; 3] = [false; 3] => switch("Bell 1 Bypass"),
        bell_2_bypass: [bool; 3] = [false; 3] => switch("Bell 2 Bypass"),
        bell_3_bypass: [bool; 3] = [false; 3] => switch("Bell 3 Bypass"),
        bell_4_bypass: [bool; 3] = [false; 3] => switch("Bell 4 Bypass"),
        high_shelf_bypass: [bool; 3] = [false; 3] => switch("High Shelf Bypass"),
        high_cut_bypass: [bool; 3] = [false; 3] => switch("High Cut Bypass"),
        // Ableton Live's panel has room for 128 automatable controls, which these would pass.
        low_cut_slope: [Slope; 3] = [Slope::Db12; 3] => choice::<Slope>("Low Cut Slope").not_automatable(),
        high_cut_slope: [Slope; 3] = [Slope::Db12; 3] => choice::<Slope>("High Cut Slope").not_automatable(),
    }
}

/// The skew of a knob whose travel is even.
const LINEAR: f32 = 1.0;

fn percent(name: &str, most: f32) -> Control {
    knob(name, Unit::Percent, 0.0..=most, LINEAR)
}

fn fader(name: &str) -> Control {
    knob(name, Unit::Gain, SILENT_DB..=18.0, 2.0)
}

fn band_gain(name: &str) -> Control {
    knob(name, Unit::Decibels, -MOST_GAIN_DB..=MOST_GAIN_DB, LINEAR)
}

fn band_frequency(name: &str) -> Control {
    knob(name, Unit::Frequency { off: None }, 20.0..=20_000.0, 0.25)
}

fn cut(name: &str, off_hz: f32) -> Control {
    knob(name, Unit::Frequency { off: Some(off_hz) }, off_hz.min(20.0)..=off_hz.max(20_000.0), 0.25)
}

fn cut_q(name: &str) -> Control {
    knob(name, Unit::Number, 0.3..=6.0, 0.45)
}

fn shelf_q(name: &str) -> Control {
    knob(name, Unit::Number, 0.3..=1.5, 0.7)
}

fn bell_q(name: &str) -> Control {
    knob(name, Unit::Number, 0.1..=18.0, 0.45)
}

fn note(name: &str) -> Control {
    knob(name, Unit::Key, f32::from(*KEYS.start())..=f32::from(*KEYS.end()), LINEAR)
}

/// The trade between latency and a clean split.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mode {
    /// Under 12 ms of latency.
    Live,
    /// Looks ahead, with at most 350 ms.
    Studio,
}

impl Choice for Mode {
    const ALL: &[Self] = &[Self::Live, Self::Studio];
    const LABELS: &[&str] = &["Live", "Studio"];
}

impl From<Mode> for Layout {
    fn from(mode: Mode) -> Self {
        if mode == Mode::Live { Self::Live } else { Self::Studio }
    }
}

impl Choice for Split {
    const ALL: &[Self] = Self::ALL;
    const LABELS: &[&str] = &["Shape", "Lead", "Kit"];
}

/// What Trisect MIDI turns into notes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum MidiOut {
    /// One note at a time.
    Melody,
    /// Each chord over its root.
    Chords,
    /// Kick, snare and cymbals.
    Drums,
}

impl Choice for MidiOut {
    const ALL: &[Self] = &[Self::Melody, Self::Chords, Self::Drums];
    const LABELS: &[&str] = &["Melody", "Chords", "Drums"];
}

impl Params {
    /// What the separator is to do.
    pub fn settings(&self) -> Settings {
        let mut settings = Settings::default();
        settings.split = self.split;
        settings.voice_only = self.voice_only;
        settings.beta = self.separation;
        settings.time_s = self.time_filter;
        settings.frequency_hz = self.frequency_filter;
        settings.hardness = self.hardness / 100.0;
        settings.refine = self.refine / 100.0;
        settings.drum_focus = self.drum_focus / 100.0;
        settings.stereo_link = self.stereo_link;
        settings.balance_db = self.balance;
        settings.tilt = self.separation_tilt;
        settings.low_limit_hz = if is_off(self.low_limit, 0.0) { 0.0 } else { self.low_limit };
        settings
    }

    /// Whether solo and mute let each part through.
    pub fn audible(&self) -> [bool; 3] {
        let any_solo = self.solo.contains(&true);
        std::array::from_fn(|part| !self.mute[part] && (self.solo[part] || !any_solo))
    }
}
