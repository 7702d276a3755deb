//! The factory presets.

use super::Preset;
use crate::Params;
use crate::controls::Control;
use crate::spelling::{is_same, nearest};

/// A preset that is built in.
pub struct FactoryPreset {
    /// What the menu and `trisect render` call it.
    pub name: &'static str,
    /// A line on what it does.
    pub tip: &'static str,
    /// What differs from the defaults, as it would be typed.
    values: &'static [(&'static str, &'static str)],
}

const fn preset(
    name: &'static str,
    tip: &'static str,
    values: &'static [(&'static str, &'static str)],
) -> FactoryPreset {
    FactoryPreset { name, tip, values }
}

/// In the menu's order. A muted part keeps its fader, so that one click brings it back.
/// `eval/preset_claims.py` has the measures that each must meet.
#[rustfmt::skip]
pub const FACTORY: &[FactoryPreset] = &[
    preset("Default", "The sound passes unchanged", &[]),
    preset("More attack", "Hits and picks come forward", &[("Time Filter", "0.05"), ("Percussive Gain", "8")]),
    preset("Soften attacks", "Rounds off hits and picks", &[("Time Filter", "0.05"), ("Percussive Gain", "-12")]),
    preset("More sustain", "Brings up what rings on after each hit or pick", &[
        ("Time Filter", "0.05"), ("Harmonic Gain", "5"), ("Percussive Gain", "-2"), ("Residual Gain", "5"),
    ]),
    preset("Brighter attacks", "Adds bite to hits and picks, and leaves the sustain as it is", &[
        ("Time Filter", "0.07"), ("Percussive High Shelf Gain", "8"), ("Percussive High Shelf Frequency", "2500"),
    ]),
    preset("Tighter snare", "Less ring and rattle, and more crack", &[
        ("Time Filter", "0.06"), ("Harmonic Gain", "-10"), ("Percussive Gain", "2"), ("Residual Gain", "-10"),
    ]),
    preset("Tighter kick", "Shortens the boom of a kick, alone or in a loop, and keeps its punch", &[
        ("Time Filter", "0.06"),
        ("Harmonic Low Shelf Gain", "-14"), ("Harmonic Low Shelf Frequency", "200"),
        ("Residual Low Shelf Gain", "-14"), ("Residual Low Shelf Frequency", "200"),
    ]),
    preset("Softer pick", "Takes the click off a guitar or bass, and keeps its body", &[
        ("Time Filter", "0.07"), ("Percussive Gain", "-3"),
        ("Percussive High Shelf Gain", "-12"), ("Percussive High Shelf Frequency", "1500"),
    ]),
    preset("Less room", "Turns down what lingers between the hits, and after a phrase", &[
        ("Time Filter", "0.07"), ("Separation", "5"), ("Balance", "6"), ("Residual Gain", "-18"),
    ]),
    preset("Less mud", "Clears the low middle of the sustain, and keeps the punch", &[
        ("Time Filter", "0.06"),
        ("Harmonic Bell 1 Gain", "-7"), ("Harmonic Bell 1 Frequency", "280"), ("Harmonic Bell 1 Q", "0.8"),
        ("Residual Bell 1 Gain", "-7"), ("Residual Bell 1 Frequency", "280"), ("Residual Bell 1 Q", "0.8"),
    ]),
    preset("Wider pad", "Spreads a stereo sound's sustain, while its attacks stay put", &[
        ("Harmonic Width", "170"), ("Residual Width", "170"),
    ]),
    preset("Wide room, centred hits", "Opens the room of a stereo kit, and draws its hits in", &[
        ("Time Filter", "0.07"), ("Percussive Width", "20"), ("Harmonic Width", "170"), ("Residual Width", "190"),
    ]),
    preset("Tonal only", "Keeps the held notes", &[("Percussive Mute", "On"), ("Residual Mute", "On")]),
    preset("Less noise", "Turns down hiss, breath and room", &[("Residual Gain", "-15")]),
    preset("Less hiss", "Turns down the noise in the treble, and leaves the room's warmth", &[
        ("Residual High Shelf Gain", "-18"), ("Residual High Shelf Frequency", "2500"),
    ]),
    preset("More air", "Turns up breath and the top of the room", &[
        ("Residual Gain", "2"), ("Residual High Shelf Gain", "5"), ("Residual High Shelf Frequency", "3000"),
    ]),
    preset("Drums only", "The drums of a full mix", &[
        ("Separation", "1"), ("Drum Focus", "100"), ("Harmonic Mute", "On"), ("Residual Mute", "On"),
    ]),
    preset("Drums out", "A full mix without its drums", &[
        ("Separation", "1"), ("Drum Focus", "100"), ("Percussive Mute", "On"), ("Residual Mute", "On"),
    ]),
    preset("Textbook binary masks", "Each bin goes whole to one part; solo them", &[
        ("Time Filter", "0.2"), ("Frequency Filter", "500"), ("Hardness", "100"), ("Refine", "0"),
    ]),
    preset("Singer up", "Brings the singer of a finished mix forward", &[
        ("Split", "Lead"), ("Harmonic Gain", "6"), ("Output", "-1"),
    ]),
    preset("Singer down", "Sinks the singer of a finished mix", &[("Split", "Lead"), ("Harmonic Gain", "-12")]),
    preset("Karaoke", "A finished mix without its singer", &[("Split", "Lead"), ("Harmonic Mute", "On")]),
    preset("A cappella", "The singer of a finished mix, alone", &[
        ("Split", "Lead"), ("Percussive Mute", "On"), ("Residual Mute", "On"),
    ]),
    preset("More kick", "Brings up the kick of a drum loop", &[("Split", "Kit"), ("Harmonic Gain", "5"), ("Output", "-1")]),
    preset("Less hi-hat", "Turns down the hi-hat of a drum loop, and any cymbals with it", &[
        ("Split", "Kit"), ("Residual Gain", "-12"),
    ]),
    preset("Softer cymbals", "Takes the edge off the cymbals and hats of a drum loop", &[
        ("Split", "Kit"), ("Residual Gain", "-2"),
        ("Residual High Shelf Gain", "-6"), ("Residual High Shelf Frequency", "5000"),
    ]),
];

impl FactoryPreset {
    /// The one of this name, in any case. The error lists the nearest names.
    pub fn named(name: &str) -> Result<&'static Self, String> {
        FACTORY.iter().find(|preset| is_same(preset.name, name)).ok_or_else(|| {
            let nearest = nearest(name, FACTORY.iter().map(|preset| preset.name));
            format!("no factory preset is named {name:?}; the nearest are {nearest}")
        })
    }

    /// With a value for every control.
    pub fn preset(&self) -> Preset {
        let mut params = Params::default();
        for (name, text) in self.values {
            let control = Control::named(name).expect("a test loads every preset");
            control.set(&mut params, control.parse(text).expect("a test loads every preset"));
        }
        Preset { name: self.name.into(), params }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::presets::controls;

    #[test]
    fn every_value_of_every_preset_moves_a_control() {
        for factory in FACTORY {
            let (params, default) = (factory.preset().params, Params::default());
            let moved = controls().filter(|control| control.get(&params) != control.get(&default));
            assert_eq!(moved.count(), factory.values.len(), "{}", factory.name);
        }
    }
}
