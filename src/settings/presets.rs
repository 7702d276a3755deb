//! The factory presets. Each sets every control of the sound; Mode stays, since it sets the latency.

use nice_plug::prelude::Param;

use super::controls::Controls;
use super::snapshot::Snapshot;

pub struct Preset {
    pub name: &'static str,
    pub tip: &'static str,
    /// Separation, Time Filter, Frequency Filter, Hardness and Drum Focus.
    split: [f32; 5],
    gains_db: [f32; 3],
}

/// Mutes the part and leaves its fader alone, so that one click brings it back.
const OFF: f32 = f32::NEG_INFINITY;

const fn preset(
    name: &'static str,
    tip: &'static str,
    split: [f32; 5],
    gains_db: [f32; 3],
) -> Preset {
    Preset { name, tip, split, gains_db }
}

#[rustfmt::skip]
pub const PRESETS: [Preset; 9] = [
    preset("Default", "The sound passes unchanged", [2.0, 0.3, 350.0, 0.0, 0.0], [0.0; 3]),
    preset("More attack", "Hits and picks come forward", [1.5, 0.12, 600.0, 0.0, 0.0], [-1.0, 7.0, 0.0]),
    preset("Soften attacks", "Rounds off hits and picks", [1.2, 0.15, 500.0, 0.0, 0.0], [0.0, -12.0, -3.0]),
    preset("Tonal only", "Keeps the held notes", [2.0, 0.4, 350.0, 20.0, 0.0], [0.0, OFF, OFF]),
    preset("Less noise", "Turns down hiss, breath and room", [2.5, 0.2, 500.0, 0.0, 0.0], [0.0, 0.0, -15.0]),
    preset("More air", "Turns up breath and room", [2.5, 0.3, 350.0, 0.0, 0.0], [-1.0, -1.0, 6.0]),
    preset("Drums only", "The drums of a full mix", [1.0, 0.3, 350.0, 0.0, 100.0], [OFF, 0.0, OFF]),
    preset("Drums out", "A full mix without its drums", [1.0, 0.3, 350.0, 0.0, 100.0], [0.0, OFF, OFF]),
    preset("Textbook binary masks", "Each bin goes whole to one part; solo them", [2.0, 0.2, 500.0, 100.0, 0.0], [0.0; 3]),
];

impl Preset {
    pub fn snapshot(&self, controls: &Controls) -> Snapshot {
        let rest = [&controls.mix, &controls.output].map(Param::default_plain_value);
        let gains_db = self.gains_db.map(|gain| if gain == OFF { 0.0 } else { gain });
        let solos_and_mutes = self.gains_db.into_iter().flat_map(|gain| [false, gain == OFF]);
        let values = self.split.into_iter().chain(gains_db).chain(rest);
        Snapshot {
            knobs: controls
                .knobs()
                .zip(values)
                .map(|(knob, value)| knob.preview_normalized(value))
                .collect(),
            switches: solos_and_mutes.chain([controls.stereo_link.default_plain_value()]).collect(),
            mode: controls.mode.value(),
        }
    }
}
