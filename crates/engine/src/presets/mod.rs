//! Presets: the factory's, and users' own as files.

mod factory;
mod file;

pub use self::factory::{FACTORY, FactoryPreset};
pub use self::file::{EXTENSION, tidy_name};
use crate::controls::Control;
use crate::{CONTROLS, Params};

/// Knobs whose positions are closer than this count as the same, since hosts round them.
const SAME_POSITION: f32 = 1e-3;

/// A name, and a value for each of the [`controls`] that presets set.
#[derive(Clone, Debug, PartialEq)]
pub struct Preset {
    /// Any text, on one line.
    pub name: String,
    /// The values. Those of the other controls mean nothing.
    pub params: Params,
}

/// The controls that a preset sets.
pub fn controls() -> impl Iterator<Item = &'static Control> {
    CONTROLS.iter().filter(|control| control.is_in_presets)
}

impl Preset {
    /// Whether loading it would leave `params` as they are.
    pub fn matches(&self, params: &Params) -> bool {
        controls().all(|control| control.travel(&self.params, params) < SAME_POSITION)
    }
}
