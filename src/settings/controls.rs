//! An instance's parameters, which the host, the window and the audio thread share.

use std::collections::BTreeMap;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::sync::{Arc, Mutex};

use nice_plug::prelude::{BoolParam, FloatParam, IntParam, ParamPtr};
use trisect_engine::controls::{Choice, Class, Key};
use trisect_engine::migrate::STATE_FORMAT;
use trisect_engine::{CONTROLS, Params};

use super::lock;
use super::parameter::{AnyParam, Parameter};
use super::sides::Sides;
use super::view_state::ViewState;

/// The fields of a saved state, beside its parameters.
pub const FORMAT_FIELD: &str = "format";
pub const SIDES_FIELD: &str = "sides";
const VIEW_FIELD: &str = "view";

pub struct Controls {
    pub class: Class,
    /// One for each of the class's controls, in the host's order.
    pub parameters: Vec<Parameter>,
    /// The audio thread never touches these two.
    pub view: Mutex<ViewState>,
    pub sides: Mutex<Sides>,
    edits: Arc<AtomicUsize>,
}

impl Controls {
    pub fn new(class: Class) -> Arc<Self> {
        let edits = Arc::<AtomicUsize>::default();
        let controls = CONTROLS.iter().filter(|control| control.is_in(class));
        let parameters = controls.map(|control| {
            let edits = edits.clone();
            Parameter::new(control, move || _ = edits.fetch_add(1, Release))
        });
        Arc::new(Self {
            class,
            parameters: parameters.collect(),
            view: Mutex::default(),
            sides: Mutex::default(),
            edits,
        })
    }

    /// Counts the changes to all parameters, so that a block in which none moves need read none.
    pub fn edits(&self) -> usize {
        self.edits.load(Acquire)
    }

    /// The values that play.
    pub fn params(&self) -> Params {
        self.read(|[modulated, _]| modulated)
    }

    /// The values that the user set, without the host's modulation.
    pub fn unmodulated(&self) -> Params {
        self.read(|[_, unmodulated]| unmodulated)
    }

    fn read(&self, choose: impl Fn([f32; 2]) -> f32) -> Params {
        let mut params = Params::default();
        for parameter in &self.parameters {
            parameter.control.set(&mut params, choose(parameter.values()));
        }
        params
    }

    pub fn pointed_to(&self, pointer: ParamPtr) -> Option<&AnyParam> {
        self.parameters.iter().find(|one| one.as_ptr() == pointer).map(|parameter| &parameter.param)
    }

    /// Made valid, since a saved state may hold anything.
    pub fn view(&self) -> ViewState {
        lock(&self.view).valid()
    }
}

/// The parameters of a field of [`Params`]. These panic if the class lacks that control.
impl Controls {
    pub fn knob(&self, key: Key<f32>) -> &FloatParam {
        self.knob_at(key.field, 0)
    }

    pub fn part_knob(&self, key: Key<[f32; 3]>, part: usize) -> &FloatParam {
        self.knob_at(key.field, part)
    }

    pub fn switch(&self, key: Key<bool>) -> &BoolParam {
        self.switch_at(key.field, 0)
    }

    pub fn part_switch(&self, key: Key<[bool; 3]>, part: usize) -> &BoolParam {
        self.switch_at(key.field, part)
    }

    pub fn choice<T: Choice>(&self, key: Key<T>) -> &IntParam {
        self.choice_at(key.field, 0)
    }

    pub fn part_choice<T: Choice>(&self, key: Key<[T; 3]>, part: usize) -> &IntParam {
        self.choice_at(key.field, part)
    }

    fn choice_at(&self, field: &str, part: usize) -> &IntParam {
        let Some(AnyParam::Choice(choice)) = self.find(field, part) else {
            panic!("no choice {field}")
        };
        choice
    }

    fn knob_at(&self, field: &str, part: usize) -> &FloatParam {
        let Some(AnyParam::Knob(knob)) = self.find(field, part) else { panic!("no knob {field}") };
        knob
    }

    fn switch_at(&self, field: &str, part: usize) -> &BoolParam {
        let Some(AnyParam::Switch(on)) = self.find(field, part) else {
            panic!("no switch {field}")
        };
        on
    }

    fn find(&self, field: &str, part: usize) -> Option<&AnyParam> {
        let is_it = |one: &&Parameter| (one.control.part, one.control.field) == (part, field);
        self.parameters.iter().find(is_it).map(|parameter| &parameter.param)
    }
}

#[allow(unsafe_code, reason = "the trait is unsafe")]
// SAFETY: the pointers lead into `parameters`. That never changes, since `new` gives only an `Arc`.
unsafe impl nice_plug::params::Params for Controls {
    fn param_map(&self) -> Vec<(String, ParamPtr, String)> {
        let entry =
            |one: &Parameter| (one.control.id.clone(), one.as_ptr(), one.control.group.clone());
        self.parameters.iter().map(entry).collect()
    }

    fn serialize_fields(&self) -> BTreeMap<String, String> {
        let view = serde_json::to_string(&*lock(&self.view)).unwrap_or_default();
        let sides = lock(&self.sides).to_json();
        let fields =
            [(FORMAT_FIELD, STATE_FORMAT.to_string()), (VIEW_FIELD, view), (SIDES_FIELD, sides)];
        fields.map(|(name, text)| (name.into(), text)).into()
    }

    fn deserialize_fields(&self, fields: &BTreeMap<String, String>) {
        if let Some(Ok(view)) = fields.get(VIEW_FIELD).map(|text| serde_json::from_str(text)) {
            *lock(&self.view) = view;
        }
        if let Some(text) = fields.get(SIDES_FIELD) {
            *lock(&self.sides) = Sides::from_json(text, STATE_FORMAT);
        }
    }
}
