//! The parameters that a host sees. Their IDs and ranges are promised to saved projects.

use std::ops::RangeInclusive;
use std::sync::atomic::AtomicU32;
use std::sync::{Arc, Mutex};

use nice_plug::prelude::*;
use trisect_separation::Settings;

use super::choices::{Class, MidiOut, Mode};
use super::levels::Levels;
use super::shaping::Shaping;
use super::units::{self, db_to_gain};
use super::view_state::ViewState;

/// The version of the saved state. Raise it when a saved value changes its meaning, and convert
/// older states in `state.rs`.
pub const FORMAT: u32 = 4;

#[derive(Params)]
pub struct Controls {
    #[id = "mode"]
    pub mode: EnumParam<Mode>,
    #[id = "separation"]
    pub separation: FloatParam,
    #[id = "time_filter"]
    pub time_filter: FloatParam,
    #[id = "frequency_filter"]
    pub frequency_filter: FloatParam,
    #[id = "hardness"]
    pub hardness: FloatParam,
    #[id = "drum_focus"]
    pub drum_focus: FloatParam,
    #[id = "stereo_link"]
    pub stereo_link: BoolParam,
    #[nested(id_prefix = "harmonic")]
    pub harmonic: Strip,
    #[nested(id_prefix = "percussive")]
    pub percussive: Strip,
    #[nested(id_prefix = "residual")]
    pub residual: Strip,
    #[id = "mix"]
    pub mix: FloatParam,
    #[id = "output"]
    pub output: FloatParam,
    #[id = "bypass"]
    pub bypass: BoolParam,
    /// Present in Multi-Out, which shows it to the host through [`MultiOutControls`].
    pub routing: Option<Arc<Routing>>,
    /// Present in Trisect MIDI, which shows it to the host through [`MidiControls`].
    pub notes: Option<Arc<NoteRouting>>,
    /// Hosts list these two after the older parameters, so that those keep their indices.
    pub shaping: Arc<Shaping>,
    pub appended: Arc<Appended>,
    #[persist = "format"]
    format: AtomicU32,
    /// The audio thread never touches it.
    #[persist = "view"]
    pub view: Mutex<ViewState>,
}

#[derive(Params)]
pub struct Strip {
    #[id = "gain"]
    pub gain: FloatParam,
    #[id = "solo"]
    pub solo: BoolParam,
    #[id = "mute"]
    pub mute: BoolParam,
}

#[derive(Params)]
pub struct Routing {
    #[id = "main_output"]
    pub main_output: BoolParam,
}

#[derive(Params)]
pub struct NoteRouting {
    #[id = "midi_out"]
    midi_out: EnumParam<MidiOut>,
    #[id = "midi_threshold"]
    pub threshold: FloatParam,
    #[id = "midi_lowest_note"]
    pub lowest: FloatParam,
    #[id = "midi_highest_note"]
    pub highest: FloatParam,
}

impl NoteRouting {
    fn new() -> Self {
        Self {
            midi_out: EnumParam::new("MIDI Out", MidiOut::Melody),
            // It closes 5 dB lower, which is still over the hum of a guitar's pickup.
            threshold: units::level("MIDI Threshold", -50.0, -70.0..=0.0),
            lowest: units::key("MIDI Lowest Note", *units::KEYS.start()),
            highest: units::key("MIDI Highest Note", *units::KEYS.end()),
        }
    }

    pub fn knobs(&self) -> [&FloatParam; 3] {
        [&self.threshold, &self.lowest, &self.highest]
    }

    /// The keys between the two limits, whichever way round those are.
    pub fn keys(&self) -> RangeInclusive<u8> {
        let [a, b] = [&self.lowest, &self.highest].map(|limit| limit.value().round() as u8);
        a.min(b)..=a.max(b)
    }
}

/// The parameters that come after all of a class's others.
#[derive(Params)]
pub struct Appended {
    /// Does nothing. It holds a place, since some hosts know a parameter by that.
    #[id = "older_sound"]
    unused: BoolParam,
    #[id = "voice_only"]
    pub voice_only: BoolParam,
}

#[derive(Params)]
struct WithAppended<P: Params> {
    #[nested]
    class: P,
    #[nested]
    appended: Arc<Appended>,
}

#[derive(Params)]
struct MultiOutControls {
    #[nested]
    shared: Arc<Controls>,
    #[nested]
    routing: Arc<Routing>,
    #[nested]
    shaping: Arc<Shaping>,
}

#[derive(Params)]
struct InsertControls {
    #[nested]
    shared: Arc<Controls>,
    #[nested]
    shaping: Arc<Shaping>,
}

#[derive(Params)]
struct MidiControls {
    #[nested]
    insert: InsertControls,
    #[nested]
    notes: Arc<NoteRouting>,
}

impl Controls {
    pub fn new(class: Class) -> Arc<Self> {
        let default = Settings::default();
        let strip = |part: &str| Strip {
            gain: units::gain(format!("{part} Gain")),
            solo: BoolParam::new(format!("{part} Solo"), false),
            mute: BoolParam::new(format!("{part} Mute"), false),
        };
        let routing = || Arc::new(Routing { main_output: BoolParam::new("Main Output", true) });
        Arc::new(Self {
            mode: EnumParam::new("Mode", Mode::Live).non_automatable(),
            separation: units::factor("Separation", default.beta, Settings::BETA),
            time_filter: units::seconds("Time Filter", default.time_s, Settings::TIME_S),
            frequency_filter: units::hertz(
                "Frequency Filter",
                default.frequency_hz,
                Settings::FREQUENCY_HZ,
            ),
            hardness: units::percent("Hardness", 0.0, 100.0),
            drum_focus: units::percent("Drum Focus", 0.0, 100.0),
            stereo_link: BoolParam::new("Stereo Link", default.stereo_link),
            harmonic: strip("Harmonic"),
            percussive: strip("Percussive"),
            residual: strip("Residual"),
            mix: units::percent("Mix", 100.0, 100.0),
            output: units::gain("Output"),
            bypass: BoolParam::new("Bypass", false).make_bypass(),
            routing: (class == Class::MultiOut).then(routing),
            notes: (class == Class::Midi).then(|| Arc::new(NoteRouting::new())),
            shaping: Arc::new(Shaping::new()),
            appended: Arc::new(Appended {
                unused: BoolParam::new("Unused 2", false).non_automatable().hide(),
                voice_only: BoolParam::new("Voice Only", true),
            }),
            format: FORMAT.into(),
            view: Mutex::default(),
        })
    }

    pub fn for_host(self: &Arc<Self>) -> Arc<dyn Params> {
        let (shared, shaping) = (self.clone(), self.shaping.clone());
        match (self.routing.clone(), self.notes.clone()) {
            (Some(routing), _) => self.appended_to(MultiOutControls { shared, routing, shaping }),
            (_, Some(notes)) => {
                self.appended_to(MidiControls { insert: InsertControls { shared, shaping }, notes })
            }
            _ => self.appended_to(InsertControls { shared, shaping }),
        }
    }

    fn appended_to(&self, class: impl Params) -> Arc<dyn Params> {
        Arc::new(WithAppended { class, appended: self.appended.clone() })
    }

    /// In the order of `Part::ALL`.
    pub fn strips(&self) -> [&Strip; 3] {
        [&self.harmonic, &self.percussive, &self.residual]
    }

    /// The controls that decide how the sound is split.
    pub fn split_knobs(&self) -> [&FloatParam; 5] {
        let Self { separation, time_filter, frequency_filter, hardness, drum_focus, .. } = self;
        [separation, time_filter, frequency_filter, hardness, drum_focus]
    }

    /// The continuous controls that a preset sets.
    pub fn knobs(&self) -> impl Iterator<Item = &FloatParam> {
        let gains = self.strips().map(|strip| &strip.gain);
        let tones = self.shaping.tones().into_iter().flat_map(|tone| tone.knobs());
        let split = self.split_knobs().into_iter().chain(self.shaping.steering_knobs());
        split.chain(gains).chain([&self.mix, &self.output]).chain(tones)
    }

    pub fn all_knobs(&self) -> impl Iterator<Item = &FloatParam> {
        self.knobs().chain(self.notes.iter().flat_map(|notes| notes.knobs()))
    }

    /// The switches that a preset sets.
    pub fn switches(&self) -> impl Iterator<Item = &BoolParam> {
        let strips = self.strips().into_iter().flat_map(|strip| [&strip.solo, &strip.mute]);
        strips.chain([&self.stereo_link, &self.appended.voice_only])
    }

    pub fn all_switches(&self) -> impl Iterator<Item = &BoolParam> {
        self.switches().chain([&self.bypass]).chain(self.main_output())
    }

    pub fn main_output(&self) -> Option<&BoolParam> {
        self.routing.as_ref().map(|routing| &routing.main_output)
    }

    pub fn midi_out(&self) -> Option<&EnumParam<MidiOut>> {
        self.notes.as_ref().map(|notes| &notes.midi_out)
    }

    /// Made valid, since a saved state may hold anything.
    pub fn view(&self) -> ViewState {
        super::lock(&self.view).valid()
    }

    pub fn settings(&self) -> Settings {
        let mut settings = Settings::default();
        settings.split = self.shaping.split.value().split();
        settings.voice_only = self.appended.voice_only.value();
        settings.beta = self.separation.value();
        settings.time_s = self.time_filter.value();
        settings.frequency_hz = self.frequency_filter.value();
        settings.hardness = self.hardness.value() / 100.0;
        settings.drum_focus = self.drum_focus.value() / 100.0;
        settings.stereo_link = self.stereo_link.value();
        settings.balance_db = self.shaping.balance.value();
        settings.tilt = self.shaping.tilt.value();
        settings.low_limit_hz = Some(self.shaping.low_limit.value())
            .filter(|&hz| hz >= units::LEAST_LIMIT_HZ)
            .unwrap_or(0.0);
        settings
    }

    /// Whether each part is heard. Any solo silences the rest, and mute wins over solo.
    pub fn audible(&self) -> [bool; 3] {
        let any_solo = self.strips().iter().any(|strip| strip.solo.value());
        self.strips().map(|strip| !strip.mute.value() && (strip.solo.value() || !any_solo))
    }

    pub fn levels(&self) -> Levels {
        let (strips, audible) = (self.strips(), self.audible());
        let gain = |part: usize| db_to_gain(strips[part].gain.value()) * f32::from(audible[part]);
        Levels {
            parts: std::array::from_fn(gain),
            mix: self.mix.value() / 100.0,
            output: db_to_gain(self.output.value()),
            main: self.main_output().is_none_or(BoolParam::value),
            bypass: self.bypass.value(),
        }
    }
}
