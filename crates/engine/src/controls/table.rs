//! Turns the rows of `params.rs` into a struct, a list of controls, and a key for each.

use std::ops::RangeInclusive;

use super::units::Unit;
use super::{Class, Control, Kind, Knob, PART_NAMES};
use crate::Params;

/// Takes sections of rows. A name in quotes before a section is its group in the host's list. A
/// section of arrays gives all of Harmonic's controls, then Percussive's, then Residual's. `unused`
/// holds the place of a control that is gone.
macro_rules! controls {
    ($(
        $($group:literal)? { $($(#[$doc:meta])* $field:ident: $type:ty = $default:expr => $row:expr,)* }
        $(unused($unused_id:literal, $unused_name:literal))?
    )*) => {
        /// The value of every control, in the units that the plugin shows. Arrays are in the order
        /// of [`Part::ALL`](crate::Part::ALL).
        #[derive(Clone, Copy, Debug, PartialEq)]
        #[allow(missing_docs, reason = "a band's fields are named for what they are")]
        pub struct Params {
            $($($(#[$doc])* pub $field: $type,)*)*
        }

        impl Default for Params {
            fn default() -> Self {
                Self { $($($field: $default,)*)* }
            }
        }

        /// A [`Key`](crate::controls::Key) for each field of [`Params`], by the same name.
        #[allow(missing_docs, non_upper_case_globals, reason = "they mirror the fields")]
        pub mod key {
            use super::*;
            $($(pub const $field: $crate::controls::Key<$type> = $crate::controls::Key {
                field: stringify!($field),
                read: |params| params.$field,
                write: |params| &mut params.$field,
            };)*)*
        }

        /// Every control, in the order in which hosts list them.
        pub static CONTROLS: std::sync::LazyLock<Vec<$crate::controls::Control>> =
            std::sync::LazyLock::new(|| {
                use $crate::controls::table::{Access, section, unused};
                let mut controls = Vec::new();
                $(
                    let rows = [$((stringify!($field), $row, Access {
                        read: |params| &params.$field,
                        write: |params| &mut params.$field,
                    })),*];
                    controls.extend(section(&rows, concat!($($group)?)));
                    $(controls.push(unused($unused_id, $unused_name));)?
                )*
                controls
            });
    };
}
pub(crate) use controls;

pub(crate) fn knob(name: &str, unit: Unit, range: RangeInclusive<f32>, skew: f32) -> Control {
    control(name, Kind::Knob(Knob { unit, min: *range.start(), max: *range.end(), skew }))
}

pub(crate) fn switch(name: &str) -> Control {
    control(name, Kind::Switch)
}

pub(crate) fn choice<T: Choice>(name: &str) -> Control {
    control(name, Kind::Choice(T::LABELS))
}

pub(crate) fn unused(id: &str, name: &str) -> Control {
    Control { id: id.into(), ..control(name, Kind::Unused).not_automatable().not_in_presets() }
}

/// It has no field until [`section`] gives it one.
fn control(name: &str, kind: Kind) -> Control {
    Control {
        name: name.into(),
        kind,
        is_automatable: true,
        is_in_presets: true,
        ..Control::default()
    }
}

impl Control {
    pub(crate) fn not_automatable(self) -> Self {
        Self { is_automatable: false, ..self }
    }

    pub(crate) fn not_in_presets(self) -> Self {
        Self { is_in_presets: false, ..self }
    }

    /// For a control that only one of the plugins has. They share presets, so presets leave it out.
    pub(crate) fn only_in(self, class: Class) -> Self {
        Self { only_in: Some(class), ..self.not_in_presets() }
    }
}

pub(crate) fn section(rows: &[(&'static str, Control, Access)], group: &str) -> Vec<Control> {
    let mut controls = Vec::new();
    for (part, part_name) in PART_NAMES.into_iter().enumerate() {
        for &(field, ref row, access) in rows {
            let prefix = match (access.read)(&Params::default()).is_per_part() {
                true => format!("{part_name} "),
                false if part == 0 => String::new(),
                false => continue,
            };
            controls.push(Control {
                id: prefix.to_lowercase().replace(' ', "_") + field,
                name: format!("{prefix}{}", row.name),
                group: if group.is_empty() { String::new() } else { format!("{prefix}{group}") },
                field,
                part,
                access: Some(access),
                ..*row
            });
        }
    }
    controls
}

/// Finds a control's field in a [`Params`].
#[derive(Clone, Copy)]
pub(crate) struct Access {
    pub read: fn(&Params) -> &dyn Field,
    pub write: fn(&mut Params) -> &mut dyn Field,
}

/// A field as a number: a knob's value, 0 or 1 for a switch, or a choice's index.
pub(crate) trait Field {
    fn get(&self, part: usize) -> f32;

    fn set(&mut self, part: usize, value: f32);

    fn is_per_part(&self) -> bool {
        false
    }
}

impl Field for f32 {
    fn get(&self, _: usize) -> f32 {
        *self
    }

    fn set(&mut self, _: usize, value: f32) {
        *self = value;
    }
}

impl<T: Field> Field for [T; 3] {
    fn get(&self, part: usize) -> f32 {
        self[part].get(part)
    }

    fn set(&mut self, part: usize, value: f32) {
        self[part].set(part, value);
    }

    fn is_per_part(&self) -> bool {
        true
    }
}

/// A type with a few values. Their order is promised to saved projects.
pub trait Choice: Copy + PartialEq + 'static {
    /// Every value.
    const ALL: &[Self];
    /// What each is called.
    const LABELS: &[&str];
}

impl Choice for bool {
    const ALL: &[Self] = &[false, true];
    const LABELS: &[&str] = &["Off", "On"];
}

impl<T: Choice> Field for T {
    fn get(&self, _: usize) -> f32 {
        T::ALL.iter().position(|value| value == self).unwrap_or(0) as f32
    }

    fn set(&mut self, _: usize, value: f32) {
        *self = T::ALL.get(value as usize).copied().unwrap_or(*self);
    }
}
