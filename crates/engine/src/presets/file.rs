//! A preset as text: JSON with a version, a name, and each control's value by its name.
//!
//! It is read as JSON5, which allows the comments and trailing commas that editing by hand leaves.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};
use serde_with::{As, Map, Same};

use super::{Preset, controls};
use crate::Params;
use crate::controls::{Control, Kind};
use crate::migrate::{self, PRESET_VERSION, Saved};

/// What a preset file's name ends in.
pub const EXTENSION: &str = "trisect";
/// Far more than any preset, so that a recording picked by mistake is not read whole.
const MOST_BYTES: usize = 1 << 20;
/// The parser recurses at each opening bracket, so thousands of them would overflow the stack.
const MOST_BRACKETS: usize = 500;

/// What every version has.
#[derive(Deserialize)]
struct Header {
    trisect_preset: Saved,
    #[serde(flatten)]
    others: BTreeMap<String, IgnoredAny>,
}

#[derive(Deserialize, Serialize)]
struct Document<Values> {
    #[serde(skip_deserializing)]
    trisect_preset: u32,
    name: String,
    controls: Values,
}

/// The members of an object. Unlike a map, it keeps a name that is given twice.
#[derive(Deserialize)]
struct Members(#[serde(with = "As::<Map<Same, Same>>")] Vec<(String, Saved)>);

impl Preset {
    /// The contents of its file.
    pub fn to_text(&self) -> String {
        let saved = |control: &Control| match (control.kind, control.get(&self.params)) {
            // Six significant digits hide a host's rounding.
            (Kind::Knob(_), value) => {
                Saved::Number(format!("{value:.5e}").parse().unwrap_or(value))
            }
            (Kind::Choice(labels), index) => Saved::Text(labels[index as usize].into()),
            (_, on) => Saved::Switch(on == 1.0),
        };
        let controls: BTreeMap<_, _> =
            controls().map(|control| (&control.name, saved(control))).collect();
        let document =
            Document { trisect_preset: PRESET_VERSION, name: self.name.clone(), controls };
        serde_json::to_string_pretty(&document).unwrap_or_default() + "\n"
    }

    /// Reads a file of any version. The error is the cause, in words for the user.
    pub fn read(path: &Path) -> Result<Self, String> {
        let mut bytes = Vec::new();
        File::open(path)
            .and_then(|file| file.take(MOST_BYTES as u64 + 1).read_to_end(&mut bytes))
            .map_err(|error| error.to_string())?;
        Self::parse(&bytes)
    }

    /// The same for a file's contents. A control that is left out takes its default.
    pub fn parse(bytes: &[u8]) -> Result<Self, String> {
        if bytes.len() > MOST_BYTES {
            return Err("it is over 1 MB, and so no Trisect preset".into());
        }
        let (text, _, is_malformed) = encoding_rs::UTF_8.decode(bytes);
        if is_malformed || text.contains('\0') {
            return Err("it is not text in UTF-8, or in UTF-16 with a byte-order mark".into());
        }
        if text.matches(['[', '{']).count() > MOST_BRACKETS {
            return Err(format!(
                "it has over {MOST_BRACKETS} brackets, and so is no Trisect preset"
            ));
        }
        let broken = |error| format!("it is not a whole Trisect preset ({error})");
        let header: Header = json5::from_str(&text).map_err(broken)?;
        let version = header.trisect_preset.to_text().trim().parse();
        let version = version.map_err(|_| "\"trisect_preset\" must be a whole number")?;
        if PRESET_VERSION < version {
            return Err("it was made by a newer Trisect; update this one".into());
        }
        if let Some(control) = header.others.keys().find_map(|name| Control::named(name).ok()) {
            return Err(format!("{} must stand inside \"controls\"", control.name));
        }
        let Document { name, controls: Members(mut values), .. } =
            json5::from_str(&text).map_err(broken)?;
        migrate::preset(version, &mut values);
        Ok(Self { name: tidy_name(&name).ok_or("it has no name")?, params: params_of(&values)? })
    }
}

fn params_of(values: &[(String, Saved)]) -> Result<Params, String> {
    let (mut params, mut seen) = (Params::default(), BTreeMap::new());
    for (name, saved) in values {
        let control = Control::named(name)?;
        if !control.is_in_presets {
            return Err(format!("a preset cannot set {}", control.name));
        }
        let value = control.parse(&saved.to_text())?;
        if seen.insert(&control.name, value).is_some_and(|earlier| earlier != value) {
            return Err(format!("{} is given twice, with different values", control.name));
        }
        control.set(&mut params, value);
    }
    Ok(params)
}

/// On one line, with no space at its ends. `None` if nothing is left.
pub fn tidy_name(name: &str) -> Option<String> {
    Some(name.replace(char::is_control, " ").trim().to_owned()).filter(|name| !name.is_empty())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Split;

    /// Never change these files. A new version adds one of its own.
    const VERSION_1: &str = include_str!("../../../../tests/fixtures/preset-1.trisect");
    const VERSION_2: &str = include_str!("../../../../tests/fixtures/preset-2.trisect");

    #[test]
    fn a_version_2_preset_loads_whichever_sound_it_named() {
        let expected =
            Params { gain: [0.0, 4.5, 0.0], split: Split::Kit, refine: 0.0, ..Params::default() };
        for text in [VERSION_2, &VERSION_2.replace("false", "true")] {
            assert_eq!(Preset::parse(text.as_bytes()).unwrap().params, expected);
        }
    }

    #[test]
    fn a_preset_of_this_version_that_leaves_refine_out_has_it_on() {
        let text = r#"{"trisect_preset": 3, "name": "Snap", "controls": {"Mix": 50}}"#;
        assert_eq!(Preset::parse(text.as_bytes()).unwrap().params.refine, 100.0);
    }

    #[test]
    fn a_version_1_preset_loads_however_it_was_saved_or_edited() {
        let mut params =
            Params { low_limit: 120.0, voice_only: false, refine: 0.0, ..Params::default() };
        (params.bell_2_gain[1], params.pan[2], params.mute[2]) = (4.5, -30.0, true);
        let expected = Ok(Preset { name: "Café “snare” 2/3".into(), params });
        let marked = format!("\u{feff}{}", VERSION_1.replace('\n', "\r\n"));
        let wide = |bytes: fn(u16) -> [u8; 2]| marked.encode_utf16().flat_map(bytes).collect();
        let saved = [marked.clone().into(), wide(u16::to_le_bytes), wide(u16::to_be_bytes)];
        let edits = [
            ("", ""),
            ("-30", "\"30 L\", // a comment"),
            ("4.5", "\"+4,5 dB\""),
            ("true", "\"On\""),
            ("true", "1"),
            (": 1,", ": 1.0,"),
            (": 1,", ": \"1\","),
            ("Low Limit", "low  limit "),
            ("\"name\"", "\"author\": \"me\", 'name'"),
        ];
        for bytes in edits
            .map(|(old, new)| VERSION_1.replace(old, new).into())
            .iter()
            .chain::<&[Vec<u8>; 3]>(&saved)
        {
            assert_eq!(Preset::parse(bytes), expected);
        }
    }

    #[test]
    fn any_settings_come_back_as_they_were_saved() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..50 {
            let mut preset = Preset { name: "\"\\{".into(), params: Params::default() };
            for control in controls() {
                let value = match control.kind {
                    Kind::Knob(knob) => knob.value_at((1.2 * rng.f32() - 0.1).clamp(0.0, 1.0)),
                    Kind::Choice(labels) => rng.usize(..labels.len()) as f32,
                    _ => rng.bool().into(),
                };
                control.set(&mut preset.params, value);
            }
            let read = Preset::parse(preset.to_text().as_bytes()).unwrap();
            assert_eq!(read.name, preset.name);
            for control in controls() {
                let [a, b] = [&read, &preset].map(|preset| control.get(&preset.params));
                assert!((a - b).abs() <= 1e-5 * (1.0 + b.abs()), "{}: {a} for {b}", control.name);
            }
        }
    }

    #[test]
    fn a_broken_file_is_refused_with_its_cause() {
        let cases = [
            ("\"trisect_preset\": 1", "\"trisect_preset\": 4", "newer Trisect"),
            ("\"trisect_preset\": 1,", "", "not a whole Trisect preset"),
            ("120", "9000", "Low Limit must be Off, or from 0 to 500 Hz, not \"9000\""),
            (": 1,", ": 1.5,", "must be a whole number"),
            ("\"name\"", &format!("\"notes\": {}", "[".repeat(100_000)), "over 500 brackets"),
            ("120", "true", "Low Limit must be Off, or from"),
            ("120", "NaN", "Low Limit must be Off, or from"),
            ("4.5", "4,5", "at line 6"),
            ("4.5", "[4, 5]", "must be a number, true, false or text"),
            ("\"Low Limit\"", "\"Split\"", "Split must be Shape, Lead or Kit"),
            ("true", "2", "Residual Mute must be On or Off"),
            ("Low Limit", "Low Limmit", "named \"Low Limmit\"; the nearest are \"Low Limit\""),
            ("Low Limit", "Mode", "a preset cannot set Mode"),
            ("120", "120, \"Low Limit\": 60", "Low Limit is given twice"),
            ("\"name\"", "\"Mix\": 50, \"name\"", "Mix must stand inside"),
            ("Café “snare” 2/3", " ", "no name"),
        ];
        for (old, new, cause) in cases {
            let error = Preset::parse(VERSION_1.replace(old, new).as_bytes()).unwrap_err();
            assert!(error.contains(cause), "{error}");
        }
        for len in 0..VERSION_1.trim_end().len() {
            assert!(Preset::parse(&VERSION_1.as_bytes()[..len]).is_err());
        }
    }
}
