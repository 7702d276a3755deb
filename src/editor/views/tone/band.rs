//! The parameters of one part's band, and the choice of a free band for a place in the plot.

use nice_plug::prelude::{BoolParam, FloatParam, IntParam};
use trisect_engine::bands::{BANDS, BandKeys, Shape};
use trisect_engine::controls::PART_NAMES;

use crate::editor::widgets::param_editor::ParamEditor;
use crate::editor::widgets::param_ui::is_changed;
use crate::settings::controls::Controls;

/// A double click beyond these frequencies brings in a cut.
const CUTS_HZ: [f32; 2] = [35.0, 16_000.0];
/// When every bell is in use, the shelf on this side of the spectrum comes in.
const MIDDLE_HZ: f32 = 1000.0;

#[derive(Clone, Copy)]
pub struct BandParams<'a> {
    pub part: usize,
    /// In [`BANDS`].
    pub index: usize,
    pub keys: &'static BandKeys,
    pub frequency: &'a FloatParam,
    pub q: &'a FloatParam,
    pub bypass: &'a BoolParam,
    pub gain: Option<&'a FloatParam>,
    pub slope: Option<&'a IntParam>,
}

impl<'a> BandParams<'a> {
    pub fn all_of(controls: &'a Controls, part: usize) -> [Self; BANDS.len()] {
        std::array::from_fn(|index| {
            let (keys, knob) = (&BANDS[index], |key| controls.part_knob(key, part));
            Self {
                part,
                index,
                keys,
                frequency: knob(keys.frequency),
                q: knob(keys.q),
                bypass: controls.part_switch(keys.bypass, part),
                gain: keys.gain.map(knob),
                slope: keys.slope.map(|key| controls.part_choice(key, part)),
            }
        })
    }

    /// As its parameters' names start.
    pub fn name(&self) -> String {
        format!("{} {}", PART_NAMES[self.part], self.keys.name)
    }

    /// A band is free while all its controls are at their defaults.
    pub fn is_free(&self) -> bool {
        let mut knobs = [self.frequency, self.q].into_iter().chain(self.gain);
        !(knobs.any(is_changed) || is_changed(self.bypass) || self.slope.is_some_and(is_changed))
    }

    pub fn place(&self, edits: &ParamEditor, hz: f32, gain_db: f32) {
        edits.set(self.frequency, hz);
        self.gain.inspect(|&gain| edits.set(gain, gain_db));
    }

    pub fn remove(&self, edits: &ParamEditor) {
        edits.reset(|control| control.part == self.part && self.keys.has(control.field));
    }
}

pub fn first_free<'a>(bands: &[BandParams<'a>], shape: Shape) -> Option<BandParams<'a>> {
    bands.iter().copied().find(|band| band.keys.shape == shape && band.is_free())
}

/// The band that a double click at this frequency brings in.
pub fn free_at<'a>(bands: &[BandParams<'a>], hz: f32) -> Option<BandParams<'a>> {
    let (cut, shelf) = match hz < MIDDLE_HZ {
        true => (Shape::LowCut, Shape::LowShelf),
        false => (Shape::HighCut, Shape::HighShelf),
    };
    let cut = (!(CUTS_HZ[0]..CUTS_HZ[1]).contains(&hz)).then_some(cut);
    cut.into_iter().chain([Shape::Bell, shelf]).find_map(|shape| first_free(bands, shape))
}
