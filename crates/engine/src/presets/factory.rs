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
#[rustfmt::skip]
pub const FACTORY: &[FactoryPreset] = &[
    preset("Default", "The sound passes unchanged", &[]),
    preset("More attack", "Hits and picks come forward", &[
        ("Separation", "1.5"), ("Time Filter", "0.12"), ("Frequency Filter", "600"),
        ("Harmonic Gain", "-1"), ("Percussive Gain", "7"),
    ]),
    preset("Soften attacks", "Rounds off hits and picks", &[
        ("Separation", "1.2"), ("Time Filter", "0.15"), ("Frequency Filter", "500"),
        ("Percussive Gain", "-12"), ("Residual Gain", "-3"),
    ]),
    preset("Brighter attacks", "Adds bite to the hits, and leaves the sustain as it is", &[
        ("Separation", "1.5"), ("Time Filter", "0.15"),
        ("Percussive High Shelf Gain", "8"), ("Percussive High Shelf Frequency", "3500"),
    ]),
    preset("Tighter snare", "Less ring and rattle, and more crack", &[
        ("Time Filter", "0.12"), ("Frequency Filter", "600"), ("Harmonic Gain", "-10"),
        ("Residual Gain", "-5"), ("Percussive Gain", "2"), ("Percussive Bell 2 Gain", "2"),
        ("Output", "3"),
    ]),
    preset("Softer pick", "Takes the click off a guitar or bass, and keeps its body", &[
        ("Separation", "1.2"), ("Time Filter", "0.15"), ("Low Limit", "250"), ("Percussive Gain", "-6"),
        ("Percussive High Shelf Gain", "-10"), ("Percussive High Shelf Frequency", "2000"),
    ]),
    preset("Less room", "Dries up drums by turning down what lingers between the hits", &[
        ("Time Filter", "0.2"), ("Low Limit", "60"), ("Residual Gain", "-10"), ("Percussive Gain", "2"),
        ("Harmonic High Shelf Gain", "-10"), ("Harmonic High Shelf Frequency", "150"), ("Output", "3"),
    ]),
    preset("Less mud", "Clears the low middle of the sustain, and keeps the punch", &[
        ("Harmonic Bell 1 Gain", "-5"), ("Harmonic Bell 1 Frequency", "280"), ("Harmonic Bell 1 Q", "0.8"),
        ("Residual Low Cut Frequency", "200"),
    ]),
    preset("Wider pad", "Spreads a stereo sound's sustain, while its attacks stay put", &[
        ("Harmonic Width", "170"), ("Residual Width", "170"),
    ]),
    preset("Wide room, centred hits", "Opens the room of a stereo kit, and draws its hits in", &[
        ("Percussive Width", "50"), ("Harmonic Width", "150"), ("Residual Width", "190"),
    ]),
    preset("Tonal only", "Keeps the held notes", &[
        ("Time Filter", "0.4"), ("Hardness", "20"), ("Percussive Mute", "On"), ("Residual Mute", "On"),
    ]),
    preset("Less noise", "Turns down hiss, breath and room", &[
        ("Separation", "2.5"), ("Time Filter", "0.2"), ("Frequency Filter", "500"), ("Residual Gain", "-15"),
    ]),
    preset("More air", "Turns up breath and room", &[
        ("Separation", "2.5"), ("Harmonic Gain", "-1"), ("Percussive Gain", "-1"), ("Residual Gain", "6"),
    ]),
    preset("Drums only", "The drums of a full mix", &[
        ("Separation", "1"), ("Drum Focus", "100"), ("Harmonic Mute", "On"), ("Residual Mute", "On"),
    ]),
    preset("Drums out", "A full mix without its drums", &[
        ("Separation", "1"), ("Drum Focus", "100"), ("Percussive Mute", "On"), ("Residual Mute", "On"),
    ]),
    preset("Singer up", "Brings the singer of a finished mix forward", &[
        ("Split", "Lead"), ("Harmonic Gain", "5"), ("Output", "-2"),
    ]),
    preset("Singer down", "Sinks the singer of a finished mix", &[("Split", "Lead"), ("Harmonic Gain", "-12")]),
    preset("More kick", "Brings up the kick of a drum loop", &[("Split", "Kit"), ("Harmonic Gain", "5"), ("Output", "-3")]),
    preset("Softer cymbals", "Turns down the hats and cymbals of a drum loop", &[
        ("Split", "Kit"), ("Residual Gain", "-8"),
    ]),
    preset("Textbook binary masks", "Each bin goes whole to one part; solo them", &[
        ("Time Filter", "0.2"), ("Frequency Filter", "500"), ("Hardness", "100"), ("Refine", "0"),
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
