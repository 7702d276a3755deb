//! A user's preset as text: JSON with a version, a name, and each control's value by its name.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use nice_plug::prelude::{Enum, Param};
use serde::{Deserialize, Serialize};

use super::choices::SplitChoice;
use super::controls::Controls;
use super::snapshot::Snapshot;

pub const EXTENSION: &str = "trisect";
/// Raise it when a value changes its meaning or a control is added, and keep reading older files.
const VERSION: u32 = 3;
/// Far more than any preset, so that a recording picked by mistake is not read whole.
const MOST_BYTES: u64 = 1 << 20;

#[derive(Clone, Debug, PartialEq)]
pub struct UserPreset {
    pub name: String,
    pub snapshot: Snapshot,
}

#[derive(Deserialize)]
struct Header {
    trisect_preset: u32,
}

#[derive(Deserialize, Serialize)]
struct Document {
    trisect_preset: u32,
    name: String,
    controls: BTreeMap<String, Value>,
}

#[derive(Deserialize, Serialize)]
#[serde(untagged, expecting = "a control's value must be a number, true, false or a name")]
enum Value {
    Switch(bool),
    Knob(f32),
    Choice(String),
}

impl UserPreset {
    pub fn to_text(&self, controls: &Controls) -> String {
        // Six significant digits hide the rounding error of converting from a normalised value.
        let tidy = |value: f32| format!("{value:.5e}").parse().unwrap_or(value);
        let knobs = controls.knobs().zip(&self.snapshot.knobs);
        let knobs =
            knobs.map(|(knob, &value)| (knob.name(), Value::Knob(tidy(knob.preview_plain(value)))));
        let switches = controls.switches().zip(&self.snapshot.switches);
        let switches = switches.map(|(switch, &on)| (switch.name(), Value::Switch(on)));
        let split = Value::Choice(SplitChoice::variants()[self.snapshot.split.to_index()].into());
        let controls = knobs
            .chain(switches)
            .chain([("Split", split)])
            .map(|(name, value)| (name.to_owned(), value))
            .collect();
        let document = Document { trisect_preset: VERSION, name: self.name.clone(), controls };
        serde_json::to_string_pretty(&document).unwrap_or_default() + "\n"
    }

    /// The error is a line for the user, which names the file.
    pub fn read(path: &Path, controls: &Controls) -> Result<Self, String> {
        let mut bytes = Vec::new();
        let read = File::open(path).and_then(|file| file.take(MOST_BYTES).read_to_end(&mut bytes));
        let preset =
            read.map_err(|error| error.to_string()).and_then(|_| Self::parse(&bytes, controls));
        preset.map_err(|cause| {
            format!("Cannot read {}: {cause}", path.file_name().unwrap_or_default().display())
        })
    }

    /// A control that is left out takes its default.
    fn parse(bytes: &[u8], controls: &Controls) -> Result<Self, String> {
        let text = decoded(bytes).ok_or("it is not text in UTF-8 or UTF-16")?;
        let broken = |error| format!("it is not a whole Trisect preset ({error})");
        if serde_json::from_str::<Header>(&text).map_err(broken)?.trisect_preset > VERSION {
            return Err("it was made by a newer Trisect; update this one".into());
        }
        let Document { trisect_preset, name, controls: mut values } =
            serde_json::from_str(&text).map_err(broken)?;
        if trisect_preset < 2 {
            values.entry("Voice Only".into()).or_insert(Value::Switch(false));
        }
        if trisect_preset < 3 {
            values.retain(|name, _| name != "Original Sound" && name != "Older Sound");
        }
        values.iter().try_for_each(|(name, value)| check(controls, name, value))?;
        let number = |name: &str| match values.get(name)? {
            &Value::Switch(on) => Some(on.into()),
            &Value::Knob(value) => Some(value),
            choice => split_index(choice).map(|index| index as f32),
        };
        Ok(Self {
            name: tidy_name(&name).ok_or("it has no name")?,
            snapshot: Snapshot::with(controls, number),
        })
    }
}

/// On one line, with no space at its ends. `None` if nothing is left.
pub fn tidy_name(name: &str) -> Option<String> {
    Some(name.replace(char::is_control, " ").trim().to_owned()).filter(|name| !name.is_empty())
}

fn split_index(value: &Value) -> Option<usize> {
    let is_named = |variant: &&str| matches!(value, Value::Choice(name) if name.trim().eq_ignore_ascii_case(variant));
    SplitChoice::variants().iter().position(is_named)
}

fn check(controls: &Controls, name: &str, value: &Value) -> Result<(), String> {
    let is_switch = controls.switches().any(|switch| switch.name() == name);
    match (controls.knobs().find(|knob| knob.name() == name), value) {
        (Some(knob), _) => {
            let [least, most] = [0.0, 1.0].map(|end| knob.preview_plain(end));
            let fits =
                matches!(value, Value::Knob(value) if (least - 1e-3..=most + 1e-3).contains(value));
            fits.then_some(()).ok_or(format!("{name} must be a number from {least} to {most}"))
        }
        _ if name == "Split" => {
            split_index(value).map(drop).ok_or("Split must be Shape, Lead or Kit".into())
        }
        (_, Value::Switch(_)) if is_switch => Ok(()),
        _ if is_switch => Err(format!("{name} must be true or false")),
        _ => Err(format!("no control is named \"{name}\"")),
    }
}

/// Windows' editors may add a byte-order mark, or save as UTF-16.
fn decoded(bytes: &[u8]) -> Option<String> {
    let wide = |unit: fn([u8; 2]) -> u16| {
        String::from_utf16(&bytes.as_chunks().0.iter().map(|&pair| unit(pair)).collect::<Vec<_>>())
            .ok()
    };
    let text = match bytes {
        [0xff, 0xfe, ..] | [_, 0, ..] => wide(u16::from_le_bytes)?,
        [0xfe, 0xff, ..] | [0, ..] => wide(u16::from_be_bytes)?,
        _ => String::from_utf8(bytes.to_vec()).ok()?,
    };
    Some(text.trim_start_matches('\u{feff}').to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::settings::choices::Class;

    /// Never change these files. A new version adds one of its own.
    const VERSION_1: &str = include_str!("../../tests/fixtures/preset-1.trisect");
    const VERSION_2: &str = include_str!("../../tests/fixtures/preset-2.trisect");

    #[test]
    fn a_version_2_preset_loads() {
        let controls = Controls::new(Class::Insert);
        let preset = UserPreset::parse(VERSION_2.as_bytes(), &controls).unwrap();
        assert_eq!(preset.snapshot.split, SplitChoice::Kit);
    }

    #[test]
    fn a_version_1_preset_loads_however_an_editor_saved_it() {
        let controls = Controls::new(Class::Insert);
        let values = [
            ("Percussive Bell 2 Gain", 4.5),
            ("Low Limit", 120.0),
            ("Residual Pan", -30.0),
            ("Residual Mute", 1.0),
            ("Voice Only", 0.0),
        ];
        let snapshot =
            Snapshot::with(&controls, |name| Some(values.iter().find(|v| v.0 == name)?.1));
        let expected = UserPreset { name: "Café “snare” 2/3".into(), snapshot };
        let marked = format!("\u{feff}{}", VERSION_1.replace('\n', "\r\n"));
        let wide =
            |bytes: fn(u16) -> [u8; 2]| marked.encode_utf16().flat_map(bytes).collect::<Vec<u8>>();
        for bytes in [
            VERSION_1.into(),
            marked.clone().into(),
            wide(u16::to_le_bytes),
            wide(u16::to_be_bytes),
        ] {
            assert_eq!(UserPreset::parse(&bytes, &controls).as_ref(), Ok(&expected));
        }
    }

    #[test]
    fn any_settings_come_back_as_they_were_saved() {
        let (controls, mut rng) = (Controls::new(Class::Insert), fastrand::Rng::with_seed(1));
        for _ in 0..50 {
            let knobs = controls.knobs().map(|_| (1.2 * rng.f32() - 0.1).clamp(0.0, 1.0)).collect();
            let switches = controls.switches().map(|_| rng.bool()).collect();
            let preset = UserPreset {
                name: "\"\\{".into(),
                snapshot: Snapshot {
                    knobs,
                    switches,
                    split: SplitChoice::from_index(rng.usize(..3)),
                },
            };
            let text = preset.to_text(&controls);
            let read = UserPreset::parse(text.as_bytes(), &controls).unwrap();
            for ((knob, a), b) in
                controls.knobs().zip(read.snapshot.knobs).zip(preset.snapshot.knobs)
            {
                let [a, b] = [a, b].map(|value| knob.preview_plain(value));
                assert!((a - b).abs() <= 1e-5 * (1.0 + b.abs()), "{}: {a} for {b}", knob.name());
            }
            assert_eq!(
                (read.name, read.snapshot.switches, read.snapshot.split),
                (preset.name, preset.snapshot.switches, preset.snapshot.split)
            );
        }
    }

    #[test]
    fn a_broken_file_is_refused_with_its_cause() {
        let controls = Controls::new(Class::Insert);
        let cases = [
            ("\"trisect_preset\": 1", "\"trisect_preset\": 4", "newer Trisect"),
            ("\"trisect_preset\": 1,", "", "not a whole Trisect preset"),
            ("120", "9000", "Low Limit must be a number from 0 to 500"),
            ("120", "true", "Low Limit must be a number"),
            ("4.5", "\"4,5\"", "Bell 2 Gain must be a number"),
            ("4.5", "[4, 5]", "must be a number, true, false or a name"),
            ("\"Low Limit\"", "\"Split\"", "Split must be Shape, Lead or Kit"),
            ("true", "1", "Residual Mute must be true or false"),
            ("Low Limit", "Low Limmit", "no control is named \"Low Limmit\""),
            ("Café “snare” 2/3", " ", "no name"),
        ];
        for (old, new, cause) in cases {
            let error =
                UserPreset::parse(VERSION_1.replace(old, new).as_bytes(), &controls).unwrap_err();
            assert!(error.contains(cause), "{error}");
        }
        for len in 0..VERSION_1.trim_end().len() {
            assert!(UserPreset::parse(&VERSION_1.as_bytes()[..len], &controls).is_err());
        }
    }
}
