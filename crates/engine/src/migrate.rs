//! Brings the projects and presets of earlier releases up to date. Every migration is here.
//!
//! Raise [`STATE_FORMAT`] and [`PRESET_VERSION`], once in a release, when a saved value changes its
//! meaning or a control is added. An earlier Trisect then says that a preset is too new for it. If
//! earlier files must not give the new control its default, add a step below.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::Params;
use crate::controls::{Control, Kind};
use crate::spelling::is_same;

/// The format of the state that a host saves with a project.
pub const STATE_FORMAT: u32 = 4;
/// The version of a preset file.
pub const PRESET_VERSION: u32 = 3;

/// A control's value as it was saved.
#[derive(Clone, Debug, Deserialize, PartialEq, Serialize)]
#[serde(untagged, expecting = "a control's value must be a number, true, false or text")]
pub enum Saved {
    /// On or off.
    Switch(bool),
    /// A knob's value, or a choice's index.
    Number(f32),
    /// A choice's label, or any value as it would be typed.
    Text(String),
}

impl Saved {
    /// As it would be typed.
    pub(crate) fn to_text(&self) -> String {
        match self {
            Self::Switch(on) => on.to_string(),
            Self::Number(number) => number.to_string(),
            Self::Text(text) => text.clone(),
        }
    }
}

/// Updates a project's values, which are listed by ID. The plugin reads a choice by its label as
/// well as by its index, and the retired switches load as unused parameters, so those need no step.
pub fn state(format: u32, values: &mut BTreeMap<String, Saved>) {
    if format < 3 {
        // Lead took instruments too.
        values.entry("voice_only".into()).or_insert(Saved::Switch(false));
    }
    if format < 4 {
        // The faders were set against the medians' split.
        values.entry("refine".into()).or_insert(Saved::Number(0.0));
    }
}

/// What a project's value stands for. One that is missing or of the wrong type is the default, and
/// one out of range is clamped.
pub fn valid_value(control: &Control, saved: Option<&Saved>) -> f32 {
    let value = match (control.kind, saved) {
        (Kind::Knob(knob), Some(Saved::Number(value))) if !value.is_nan() => {
            Some(value.clamp(knob.min, knob.max))
        }
        (Kind::Choice(labels), Some(&Saved::Number(index))) => {
            (0.0..labels.len() as f32).contains(&index).then_some(index)
        }
        (Kind::Choice(_), Some(Saved::Text(label))) => control.parse(label).ok(),
        (Kind::Switch, Some(&Saved::Switch(on))) => Some(on.into()),
        _ => None,
    };
    value.unwrap_or(control.get(&Params::default()))
}

/// Updates a preset's values, which are listed by name.
pub(crate) fn preset(version: u32, values: &mut Vec<(String, Saved)>) {
    for (since, added, value) in
        [(2, "Voice Only", Saved::Switch(false)), (3, "Refine", Saved::Number(0.0))]
    {
        if version < since && !values.iter().any(|(name, _)| is_same(added, name)) {
            values.push((added.into(), value));
        }
    }
    if version < 3 {
        values
            .retain(|(name, _)| !is_same("Original Sound", name) && !is_same("Older Sound", name));
    }
}
