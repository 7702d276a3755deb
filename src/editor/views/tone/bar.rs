//! The bar under the Tone view's plot: it chooses the part, and shows the chosen band's values.

use egui::{Popup, Rect};
use nice_plug::prelude::Param;

use super::band::BandParams;
use super::menus;
use crate::editor::widgets::param_ui::{ParamUi, mark_if_changed};
use crate::editor::widgets::theme::{self, LABEL, PARTS, TEXT};
use crate::editor::widgets::{button, menu_button};

const PART_WIDTH: f32 = 72.0;

/// `hint` stands in for the values while no band is chosen.
pub fn show(ui: &mut ParamUi, rect: Rect, part: &mut usize, band: Option<&BandParams>, hint: &str) {
    let mut left = rect.left();
    let mut next = |width: f32| {
        left += width + 2.0;
        Rect::from_x_y_ranges(left - width - 2.0..=left - 2.0, rect.y_range())
    };
    for (index, name) in theme::part_labels(ui.controls.params().split).iter().enumerate() {
        let (lit, tip) =
            ((index == *part).then_some(PARTS[index]), format!("Shape the tone of {name}"));
        if button(ui, next(PART_WIDTH), &format!("{name} Tone"), name, lit, &tip).clicked() {
            *part = index;
        }
    }
    let Some(band) = band else {
        LABEL.right().draw(ui.painter(), rect.right_center(), hint);
        return;
    };
    LABEL.right().draw_in(ui.painter(), next(62.0), band.keys.name);
    ui.value(next(68.0), band.frequency);
    let place = next(if band.slope.is_some() { 82.0 } else { 62.0 });
    band.gain.inspect(|gain| ui.value(place, gain));
    if let Some(slope) = band.slope {
        let response =
            menu_button(ui, place, slope.name(), &slope.to_string(), "How steep the cut is");
        mark_if_changed(ui, place, slope, TEXT);
        Popup::menu(&response).show(|menu| menus::slopes(menu, slope, ui.edits));
    }
    LABEL.right().draw_in(ui.painter(), next(14.0), "Q");
    ui.value(next(42.0), band.q);
    let tip = "Switch this band out, and keep its settings";
    ui.switch(next(54.0), band.bypass, "Bypass", TEXT, tip);
}
