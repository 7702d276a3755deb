//! Makes any saved state safe to load. nice-plug would store its values unchecked.

use nice_plug::plugin::ParamValue;
use nice_plug::prelude::*;

use super::choices::{Class, MidiOut, Mode, SplitChoice};
use super::controls::{Controls, FORMAT};

const FORMAT_KEY: &str = "format";

/// Rewrites `state` so that it holds a valid value for every parameter.
///
/// A value that is missing or of the wrong type becomes the default, and one out of range is
/// clamped. So a newer state loads as far as it is understood. A state that has none of our
/// parameters is some other plugin's, and changes nothing.
pub fn sanitise(state: &mut PluginState, class: Class) {
    let controls = Controls::new(class);
    let ids = controls.for_host().param_map();
    let mut saved = std::mem::take(&mut state.params);
    if !ids.iter().any(|(id, ..)| saved.contains_key(id)) {
        state.fields.clear();
        return;
    }
    let format = state.fields.insert(FORMAT_KEY.to_owned(), FORMAT.to_string());
    if matches!(format.as_deref(), None | Some("1" | "2")) {
        saved.entry("voice_only".to_owned()).or_insert(ParamValue::Bool(false));
    }

    for (id, pointer, _) in ids {
        let saved = saved.remove(&id);
        let knob = controls.all_knobs().find(|knob| knob.as_ptr() == pointer);
        let value = match (knob, controls.all_switches().find(|switch| switch.as_ptr() == pointer))
        {
            (Some(knob), _) => ParamValue::F32(knob_value(knob, saved)),
            (_, Some(switch)) => match saved {
                Some(ParamValue::Bool(on)) => ParamValue::Bool(on),
                _ => ParamValue::Bool(switch.default_plain_value()),
            },
            _ if matches!(pointer, ParamPtr::BoolParam(_)) => ParamValue::Bool(false),
            _ if pointer == controls.mode.as_ptr() => choice_value::<Mode>(saved),
            _ if pointer == controls.shaping.split.as_ptr() => choice_value::<SplitChoice>(saved),
            _ => choice_value::<MidiOut>(saved),
        };
        state.params.insert(id, value);
    }
}

/// A missing or unknown choice becomes the first variant, which is every choice's default.
fn choice_value<T: Enum>(saved: Option<ParamValue>) -> ParamValue {
    let is_known = |id: &str| T::ids().is_some_and(|ids| ids.contains(&id));
    saved
        .filter(|saved| matches!(saved, ParamValue::String(id) if is_known(id)))
        .unwrap_or(ParamValue::I32(0))
}

fn knob_value(knob: &FloatParam, saved: Option<ParamValue>) -> f32 {
    match saved {
        Some(ParamValue::F32(value)) if !value.is_nan() => {
            value.clamp(knob.preview_plain(0.0), knob.preview_plain(1.0))
        }
        _ => knob.default_plain_value(),
    }
}
