//! Which of A and B the controls hold, and the other one's settings. A project saves both.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use trisect_engine::controls::{Control, Kind};
use trisect_engine::migrate::{self, Saved, valid_value};
use trisect_engine::presets::{FACTORY, tidy_name};
use trisect_engine::{CONTROLS, Params, key};

#[derive(Clone)]
pub struct Sides {
    pub is_b: bool,
    /// `None` until the sides have been switched or copied. Until then they are the same.
    pub other: Option<Params>,
    /// The name of the preset that this side last loaded or saved, and the same for the other.
    pub preset: Option<String>,
    pub other_preset: Option<String>,
}

impl Default for Sides {
    fn default() -> Self {
        Self { is_b: false, other: None, preset: Some(FACTORY[0].name.into()), other_preset: None }
    }
}

/// As a saved state holds them. The values are listed by ID, as its parameters are.
#[derive(Default, Deserialize, Serialize)]
#[serde(default)]
struct SavedSides {
    is_b: bool,
    other: Option<BTreeMap<String, Saved>>,
    preset: Option<String>,
    other_preset: Option<String>,
}

/// A side is all that a preset sets, and Mode.
fn controls() -> impl Iterator<Item = &'static Control> {
    CONTROLS.iter().filter(|control| control.is_in_presets || control.field == key::mode.field)
}

impl Sides {
    /// Follows a preset that has got a new name, or has been deleted.
    pub fn rename_preset(&mut self, old: &str, new: Option<&str>) {
        for name in [&mut self.preset, &mut self.other_preset] {
            if name.as_deref() == Some(old) {
                *name = new.map(String::from);
            }
        }
    }

    pub fn to_json(&self) -> String {
        let values = |params: Params| {
            let value = |control: &Control| match control.kind {
                Kind::Switch => Saved::Switch(control.get(&params) == 1.0),
                _ => Saved::Number(control.get(&params)),
            };
            controls().map(|control| (control.id.clone(), value(control))).collect()
        };
        let Self { is_b, other, preset, other_preset } = self.clone();
        let saved = SavedSides { is_b, other: other.map(values), preset, other_preset };
        serde_json::to_string(&saved).unwrap_or_default()
    }

    /// Reads the sides of a state of this format, as far as they make sense.
    pub fn from_json(text: &str, format: u32) -> Self {
        let SavedSides { is_b, other, preset, other_preset } =
            serde_json::from_str(text).unwrap_or_default();
        let other = other.map(|mut values| {
            migrate::state(format, &mut values);
            let mut params = Params::default();
            for control in controls() {
                control.set(&mut params, valid_value(control, values.get(&control.id)));
            }
            params
        });
        let [preset, other_preset] = [preset, other_preset].map(|name| tidy_name(&name?));
        Self { is_b, other, preset, other_preset }
    }
}
