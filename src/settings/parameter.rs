//! One of the engine's controls, as the kind of nice-plug parameter that suits it.

use std::sync::Arc;

use nice_plug::prelude::*;
use trisect_engine::controls::units::Unit;
use trisect_engine::controls::{Control, Kind, Knob};
use trisect_engine::{Params, key};

pub struct Parameter {
    pub control: &'static Control,
    pub param: AnyParam,
}

pub enum AnyParam {
    Knob(FloatParam),
    Switch(BoolParam),
    Choice(IntParam),
}

/// Evaluates `$body` with the parameter inside an [`AnyParam`], whichever type that has.
macro_rules! with_param {
    ($any:expr, |$param:ident| $body:expr) => {
        match $any {
            $crate::settings::parameter::AnyParam::Knob($param) => $body,
            $crate::settings::parameter::AnyParam::Switch($param) => $body,
            $crate::settings::parameter::AnyParam::Choice($param) => $body,
        }
    };
}
pub(crate) use with_param;

impl Parameter {
    /// `on_change` is called after each change of its value, on any thread.
    pub fn new(control: &'static Control, on_change: impl Fn() + Send + Sync + 'static) -> Self {
        macro_rules! finished {
            ($param:expr) => {{
                let param = $param.with_callback(Arc::new(move |_| on_change()));
                if control.is_automatable { param } else { param.non_automatable() }
            }};
        }
        let (name, default) = (&control.name, control.get(&Params::default()));
        let param = match control.kind {
            Kind::Knob(knob) => AnyParam::Knob(finished!(float_param(name, default, knob))),
            Kind::Choice(labels) => {
                AnyParam::Choice(finished!(int_param(control, default, labels)))
            }
            Kind::Switch | Kind::Unused => {
                let switch = finished!(BoolParam::new(name, default == 1.0));
                AnyParam::Switch(match control.kind {
                    Kind::Unused => switch.hide(),
                    _ if control.field == key::bypass.field => switch.make_bypass(),
                    _ => switch,
                })
            }
        };
        Self { control, param }
    }

    pub fn as_ptr(&self) -> ParamPtr {
        with_param!(&self.param, |param| param.as_ptr())
    }

    /// As [`Control::get`] gives it: with the host's modulation, and without.
    pub fn values(&self) -> [f32; 2] {
        match &self.param {
            AnyParam::Knob(knob) => [knob.value(), knob.unmodulated_plain_value()],
            AnyParam::Switch(on) => [on.value(), on.unmodulated_plain_value()].map(f32::from),
            AnyParam::Choice(index) => {
                [index.value(), index.unmodulated_plain_value()].map(|n| n as f32)
            }
        }
    }

    /// From such a value to the host's, which runs from 0 to 1.
    pub fn normalized(&self, value: f32) -> f32 {
        match &self.param {
            AnyParam::Knob(knob) => knob.preview_normalized(value),
            AnyParam::Switch(_) => value,
            AnyParam::Choice(index) => index.preview_normalized(value as i32),
        }
    }
}

fn float_param(name: &str, default: f32, Knob { unit, min, max, skew }: Knob) -> FloatParam {
    let param = FloatParam::new(name, default, FloatRange::Skewed { min, max, factor: skew })
        .with_unit(unit.suffix())
        .with_value_to_string(Arc::new(move |value| unit.show(value)))
        .with_string_to_value(Arc::new(move |text| unit.parse(text)));
    if unit == Unit::Key { param.with_step_size(1.0) } else { param }
}

fn int_param(control: &'static Control, default: f32, labels: &'static [&str]) -> IntParam {
    let range = IntRange::Linear { min: 0, max: labels.len() as i32 - 1 };
    IntParam::new(&control.name, default as i32, range)
        .with_value_to_string(Arc::new(|index| labels[index as usize].to_owned()))
        .with_string_to_value(Arc::new(|text| control.parse(text).ok().map(|index| index as i32)))
}
