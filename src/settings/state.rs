//! Makes any saved state safe to load. nice-plug would store its values unchecked.

use std::collections::BTreeMap;

use nice_plug::plugin::ParamValue;
use nice_plug::prelude::PluginState;
use trisect_engine::CONTROLS;
use trisect_engine::controls::{Class, Control, Kind};
use trisect_engine::migrate::{self, STATE_FORMAT, Saved, valid_value};

use super::controls::{FORMAT_FIELD, SIDES_FIELD};
use super::sides::Sides;

/// Rewrites `state` in today's format, with a valid value for every parameter.
///
/// A newer state loads as far as it is understood. A state that has none of our parameters is some
/// other plugin's, and changes nothing.
pub fn sanitise(state: &mut PluginState, class: Class) {
    let controls = || CONTROLS.iter().filter(|control| control.is_in(class));
    let params = std::mem::take(&mut state.params).into_iter();
    let mut values: BTreeMap<_, _> = params.map(|(id, value)| (id, saved(value))).collect();
    if !controls().any(|control| values.contains_key(&control.id)) {
        return state.fields.clear();
    }
    let format = state.fields.get(FORMAT_FIELD);
    let format = format.map_or(1, |text| text.parse().unwrap_or(STATE_FORMAT));
    migrate::state(format, &mut values);
    for control in controls() {
        let value = valid_value(control, values.get(&control.id));
        state.params.insert(control.id.clone(), typed(control, value));
    }
    let sides = state.fields.entry(SIDES_FIELD.into()).or_default();
    *sides = Sides::from_json(sides, format).to_json();
}

fn saved(value: ParamValue) -> Saved {
    match value {
        ParamValue::F32(number) => Saved::Number(number),
        ParamValue::I32(index) => Saved::Number(index as f32),
        ParamValue::Bool(on) => Saved::Switch(on),
        ParamValue::String(label) => Saved::Text(label),
    }
}

fn typed(control: &Control, value: f32) -> ParamValue {
    match control.kind {
        Kind::Knob(_) => ParamValue::F32(value),
        Kind::Choice(_) => ParamValue::I32(value as i32),
        Kind::Switch | Kind::Unused => ParamValue::Bool(value == 1.0),
    }
}
