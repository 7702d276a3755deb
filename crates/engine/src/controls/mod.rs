//! What a control is, and how one is found by its name and set from text.

pub(crate) mod table;
pub mod units;

use self::table::Access;
pub use self::table::Choice;
use self::units::Unit;
use crate::spelling::{is_same, listed, nearest};
use crate::{CONTROLS, Params, Split};

/// What the parts are called in their controls' names, whichever the Split.
pub const PART_NAMES: [&str; 3] = ["Harmonic", "Percussive", "Residual"];

/// The plugins in the bundle.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Class {
    /// `Trisect`.
    Insert,
    /// `Trisect Multi-Out`, with an output for each part.
    MultiOut,
    /// `Trisect MIDI`, with a note output.
    Midi,
}

impl Class {
    /// In the order in which hosts list them.
    pub const ALL: [Self; 3] = [Self::Insert, Self::MultiOut, Self::Midi];
}

/// Names a field of [`Params`] in a way that the compiler checks. See [`key`](crate::key).
#[derive(Clone, Copy)]
pub struct Key<T> {
    /// The same as [`Control::field`].
    pub field: &'static str,
    /// Returns the field.
    pub read: fn(&Params) -> T,
    /// Lends it, to be changed.
    pub write: fn(&mut Params) -> &mut T,
}

/// The values that a control takes.
#[derive(Clone, Copy, Default)]
pub enum Kind {
    /// Any number in a range.
    Knob(Knob),
    /// 0 for off, or 1 for on.
    Switch,
    /// The index of one of these labels.
    Choice(&'static [&'static str]),
    /// A hidden switch that does nothing. Some hosts know a parameter by its place in the list, so
    /// a control that is removed leaves one of these.
    #[default]
    Unused,
}

/// A continuous control.
#[derive(Clone, Copy)]
pub struct Knob {
    /// How its values are shown and typed.
    pub unit: Unit,
    /// The lowest value.
    pub min: f32,
    /// The highest.
    pub max: f32,
    /// The position is the share of the range raised to this. Under 1, low values get more travel.
    pub skew: f32,
}

impl Knob {
    /// Where a value lies on the knob's travel, from 0 to 1.
    pub fn position(self, value: f32) -> f32 {
        ((value.clamp(self.min, self.max) - self.min) / (self.max - self.min)).powf(self.skew)
    }

    /// The value at a position.
    pub fn value_at(self, position: f32) -> f32 {
        position.powf(self.skew.recip()) * (self.max - self.min) + self.min
    }

    /// Clamps a value that is in range but for rounding, and refuses any other.
    fn checked(self, value: f32) -> Option<f32> {
        (self.min - 1e-3..=self.max + 1e-3)
            .contains(&value)
            .then(|| value.clamp(self.min, self.max))
    }
}

/// One parameter of the plugin.
#[derive(Default)]
pub struct Control {
    /// What hosts and saved projects know it by.
    pub id: String,
    /// What users and presets know it by.
    pub name: String,
    /// Its group in a host's list, or nothing.
    pub group: String,
    /// The values that it takes.
    pub kind: Kind,
    /// Whether a host may automate it.
    pub is_automatable: bool,
    /// Whether a preset sets it.
    pub is_in_presets: bool,
    /// The name of its field in [`Params`].
    pub field: &'static str,
    /// Its index in that field, if that is an array.
    pub part: usize,
    only_in: Option<Class>,
    access: Option<Access>,
}

impl Control {
    /// The control of this name, in any case. The error lists the nearest names.
    pub fn named(name: &str) -> Result<&'static Self, String> {
        let controls = || CONTROLS.iter().filter(|control| control.access.is_some());
        controls().find(|control| is_same(&control.name, name)).ok_or_else(|| {
            let nearest =
                nearest(&with_shapes_part(name), controls().map(|control| &*control.name));
            format!("no control is named {name:?}; the nearest are {nearest}")
        })
    }

    /// Whether this plugin has it.
    pub fn is_in(&self, class: Class) -> bool {
        self.only_in.is_none_or(|only| only == class)
    }

    /// Its value, as [`Kind`] describes it.
    pub fn get(&self, params: &Params) -> f32 {
        self.access.map_or(0.0, |access| (access.read)(params).get(self.part))
    }

    /// The reverse of [`Self::get`].
    pub fn set(&self, params: &mut Params, value: f32) {
        if let Some(access) = self.access {
            (access.write)(params).set(self.part, value);
        }
    }

    /// How far it moves between two settings. A knob's whole travel is 1, as is any change of a
    /// switch or a choice.
    pub(crate) fn travel(&self, from: &Params, to: &Params) -> f32 {
        match (self.get(from), self.get(to), self.kind) {
            (from, to, _) if from == to => 0.0,
            (from, to, Kind::Knob(knob)) => (knob.position(to) - knob.position(from)).abs(),
            _ => 1.0,
        }
    }

    /// Reads a value as it would be typed in the plugin. The error says what is valid.
    pub fn parse(&self, text: &str) -> Result<f32, String> {
        let index_in = |labels: &[&str]| labels.iter().position(|label| is_same(label, text));
        let value = match self.kind {
            Kind::Knob(knob) => knob.unit.parse(text).and_then(|value| knob.checked(value)),
            // A label that starts with a number, as a slope's does, can be typed as that alone.
            Kind::Choice(labels) => {
                let number = |text: &str| units::number_and_unit(text).map(|(number, _)| number);
                let has_number =
                    |label: &&str| number(label).is_some_and(|own| Some(own) == number(text));
                index_in(labels)
                    .or_else(|| labels.iter().position(has_number))
                    .map(|index| index as f32)
            }
            Kind::Switch | Kind::Unused => {
                let spellings = [bool::LABELS, &["false", "true"], &["no", "yes"], &["0", "1"]];
                spellings.into_iter().find_map(index_in).map(|index| index as f32)
            }
        };
        value.ok_or_else(|| format!("{} must be {}, not {text:?}", self.name, self.valid_values()))
    }

    /// The values that it takes, in words.
    pub fn valid_values(&self) -> String {
        match self.kind {
            Kind::Knob(Knob { unit, min, max, .. }) => unit.describe(min, max),
            Kind::Choice(labels) => listed(labels, "or"),
            Kind::Switch | Kind::Unused => "On or Off".to_owned(),
        }
    }
}

/// The controls keep Shape's names in every split, so whoever types "Lead Gain" wants "Harmonic Gain".
fn with_shapes_part(name: &str) -> String {
    let (word, rest) = name.trim().split_once(' ').unwrap_or_default();
    let part = |split: &Split| split.part_names().iter().position(|part| is_same(part, word));
    Split::ALL
        .iter()
        .find_map(part)
        .map_or(name.into(), |part| format!("{} {rest}", PART_NAMES[part]))
}

impl Params {
    /// The values that the plugin would hold if it were set to these. A host stores a knob's
    /// position, which rounds the value. With binary masks, that can move a bin to another part.
    pub fn rounded_as_in_a_host(mut self) -> Self {
        for control in &*CONTROLS {
            let value = control.get(&self);
            if let Kind::Knob(knob) = control.kind
                && value != control.get(&Self::default())
            {
                control.set(&mut self, knob.value_at(knob.position(value)));
            }
        }
        self
    }
}
