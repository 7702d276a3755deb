//! The menus that a right click opens: on a band's handle, and anywhere else in the plot.

use egui::{Button, Ui};
use nice_plug::prelude::IntParam;
use trisect_engine::bands::{BANDS, Shape, Slope};
use trisect_engine::controls::Choice;

use super::band::{BandParams, first_free};
use crate::editor::widgets::param_editor::ParamEditor;

const SHAPES: [(Shape, &str); 5] = [
    (Shape::LowCut, "Add a low cut"),
    (Shape::LowShelf, "Add a low shelf"),
    (Shape::Bell, "Add a bell"),
    (Shape::HighShelf, "Add a high shelf"),
    (Shape::HighCut, "Add a high cut"),
];

pub fn of_band(ui: &mut Ui, band: &BandParams, edits: &ParamEditor) {
    if ui.selectable_label(band.bypass.value(), "Bypass the band").clicked() {
        edits.set(band.bypass, !band.bypass.value());
    }
    band.slope.inspect(|slope| slopes(ui, slope, edits));
    if ui.button("Remove the band").clicked() {
        band.remove(edits);
    }
}

pub fn slopes(ui: &mut Ui, slope: &IntParam, edits: &ParamEditor) {
    for (index, &label) in (0..).zip(Slope::LABELS) {
        if ui.selectable_label(slope.value() == index, label).clicked() {
            edits.set(slope, index);
        }
    }
}

/// Returns the free band that the user wants to bring in.
pub fn of_plot<'a>(
    ui: &mut Ui,
    bands: &[BandParams<'a>; BANDS.len()],
    edits: &ParamEditor,
) -> Option<BandParams<'a>> {
    let mut added = None;
    for (shape, text) in SHAPES {
        let free = first_free(bands, shape);
        let item = ui.add_enabled(free.is_some(), Button::new(text));
        if item.on_disabled_hover_text("This part has none left").clicked() {
            added = free;
        }
    }
    ui.separator();
    if ui.button("Remove all bands").clicked() {
        bands.iter().for_each(|band| band.remove(edits));
    }
    added
}
