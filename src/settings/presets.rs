//! The factory presets. Each sets every control of the sound except Mode, which sets the latency.

use super::choices::SplitChoice;
use super::controls::Controls;
use super::snapshot::Snapshot;

pub struct Preset {
    pub name: &'static str,
    pub tip: &'static str,
    /// What differs from the defaults, by the controls' names.
    values: &'static [(&'static str, f32)],
}

/// For a switch. A muted part keeps its fader, so that one click brings it back.
const ON: f32 = 1.0;

const LEAD: f32 = SplitChoice::Lead as u8 as f32;
const KIT: f32 = SplitChoice::Kit as u8 as f32;

const fn preset(
    name: &'static str,
    tip: &'static str,
    values: &'static [(&'static str, f32)],
) -> Preset {
    Preset { name, tip, values }
}

#[rustfmt::skip]
pub const PRESETS: &[Preset] = &[
    preset("Default", "The sound passes unchanged", &[]),
    preset("More attack", "Hits and picks come forward", &[
        ("Separation", 1.5), ("Time Filter", 0.12), ("Frequency Filter", 600.0),
        ("Harmonic Gain", -1.0), ("Percussive Gain", 7.0),
    ]),
    preset("Soften attacks", "Rounds off hits and picks", &[
        ("Separation", 1.2), ("Time Filter", 0.15), ("Frequency Filter", 500.0),
        ("Percussive Gain", -12.0), ("Residual Gain", -3.0),
    ]),
    preset("Brighter attacks", "Adds bite to the hits, and leaves the sustain as it is", &[
        ("Separation", 1.5), ("Time Filter", 0.15),
        ("Percussive High Shelf Gain", 8.0), ("Percussive High Shelf Frequency", 3500.0),
    ]),
    preset("Tighter snare", "Less ring and rattle, and more crack", &[
        ("Time Filter", 0.12), ("Frequency Filter", 600.0), ("Harmonic Gain", -10.0),
        ("Residual Gain", -5.0), ("Percussive Gain", 2.0), ("Percussive Bell 2 Gain", 2.0),
        ("Output", 3.0),
    ]),
    preset("Softer pick", "Takes the click off a guitar or bass, and keeps its body", &[
        ("Separation", 1.2), ("Time Filter", 0.15), ("Low Limit", 250.0), ("Percussive Gain", -6.0),
        ("Percussive High Shelf Gain", -10.0), ("Percussive High Shelf Frequency", 2000.0),
    ]),
    preset("Less room", "Dries up drums by turning down what lingers between the hits", &[
        ("Time Filter", 0.2), ("Low Limit", 60.0), ("Residual Gain", -10.0), ("Percussive Gain", 2.0),
        ("Harmonic High Shelf Gain", -10.0), ("Harmonic High Shelf Frequency", 150.0), ("Output", 3.0),
    ]),
    preset("Less mud", "Clears the low middle of the sustain, and keeps the punch", &[
        ("Harmonic Bell 1 Gain", -5.0), ("Harmonic Bell 1 Frequency", 280.0), ("Harmonic Bell 1 Q", 0.8),
        ("Residual Low Cut Frequency", 200.0),
    ]),
    preset("Wider pad", "Spreads a stereo sound's sustain, while its attacks stay put", &[
        ("Harmonic Width", 170.0), ("Residual Width", 170.0),
    ]),
    preset("Wide room, centred hits", "Opens the room of a stereo kit, and draws its hits in", &[
        ("Percussive Width", 50.0), ("Harmonic Width", 150.0), ("Residual Width", 190.0),
    ]),
    preset("Tonal only", "Keeps the held notes", &[
        ("Time Filter", 0.4), ("Hardness", 20.0), ("Percussive Mute", ON), ("Residual Mute", ON),
    ]),
    preset("Less noise", "Turns down hiss, breath and room", &[
        ("Separation", 2.5), ("Time Filter", 0.2), ("Frequency Filter", 500.0), ("Residual Gain", -15.0),
    ]),
    preset("More air", "Turns up breath and room", &[
        ("Separation", 2.5), ("Harmonic Gain", -1.0), ("Percussive Gain", -1.0), ("Residual Gain", 6.0),
    ]),
    preset("Drums only", "The drums of a full mix", &[
        ("Separation", 1.0), ("Drum Focus", 100.0), ("Harmonic Mute", ON), ("Residual Mute", ON),
    ]),
    preset("Drums out", "A full mix without its drums", &[
        ("Separation", 1.0), ("Drum Focus", 100.0), ("Percussive Mute", ON), ("Residual Mute", ON),
    ]),
    preset("Singer up", "Brings the singer of a finished mix forward", &[
        ("Split", LEAD), ("Harmonic Gain", 5.0), ("Output", -2.0),
    ]),
    preset("Singer down", "Sinks the singer of a finished mix", &[("Split", LEAD), ("Harmonic Gain", -12.0)]),
    preset("More kick", "Brings up the kick of a drum loop", &[("Split", KIT), ("Harmonic Gain", 5.0), ("Output", -3.0)]),
    preset("Softer cymbals", "Turns down the hats and cymbals of a drum loop", &[
        ("Split", KIT), ("Residual Gain", -8.0),
    ]),
    preset("Textbook binary masks", "Each bin goes whole to one part; solo them", &[
        ("Time Filter", 0.2), ("Frequency Filter", 500.0), ("Hardness", 100.0),
    ]),
];

impl Preset {
    pub fn snapshot(&self, controls: &Controls) -> Snapshot {
        Snapshot::with(controls, |name| Some(self.values.iter().find(|value| value.0 == name)?.1))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::settings::choices::Class;

    #[test]
    fn every_value_of_every_preset_moves_a_control() {
        let controls = Controls::new(Class::Insert);
        let default = Snapshot::of(&controls);
        for preset in PRESETS {
            let Snapshot { knobs, switches, split, .. } = preset.snapshot(&controls);
            let moved = knobs.iter().zip(&default.knobs).filter(|(a, b)| a != b).count();
            let flipped = switches.iter().zip(&default.switches).filter(|(a, b)| a != b).count();
            assert_eq!(
                moved + flipped + usize::from(split != default.split),
                preset.values.len(),
                "{}",
                preset.name
            );
        }
    }
}
