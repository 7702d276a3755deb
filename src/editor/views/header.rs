//! The bar along the top: presets, A/B, Undo, the view's choices and Bypass.

use egui::accesskit::Role;
use egui::{CursorIcon, Id, Popup, Rect, RichText, Sense, Ui, WidgetInfo, pos2, vec2};
use trisect_engine::key;

use super::presets::PresetMenu;
use crate::editor::compare::Compare;
use crate::editor::widgets::param_ui::ParamUi;
use crate::editor::widgets::theme::{
    ACCENT, CONTROL, DIM, HOVERED, PARTS, RADIUS, TEXT, TextStyle,
};
use crate::editor::widgets::{button, curled_arrow, menu_button, readout};
use crate::listening::history::MIDI_HISTORY_MINUTES;
use crate::settings::lock;
use crate::settings::view_state::{SPANS_S, ViewState, ZOOMS};

const GAP: f32 = 6.0;

/// What the screen has to do about the header's buttons.
pub struct Clicks {
    pub freeze: bool,
    pub save_midi: bool,
    pub drag_midi: bool,
    pub message: Option<String>,
}

pub fn show(
    ui: &ParamUi,
    rect: Rect,
    compare: &mut Compare,
    presets: &mut PresetMenu,
    view: &mut ViewState,
    frozen: bool,
) -> Clicks {
    let slot = |left: f32, width: f32| {
        Rect::from_min_size(pos2(left, rect.center().y - 13.0), vec2(width, 26.0))
    };
    logo(ui, rect);

    let menu = slot(rect.left() + 112.0, (rect.width() - 644.0).min(256.0));
    let message = presets.show(ui, menu, ui.edits);
    let mut left = menu.right() + GAP;
    let is_on_b = lock(&ui.controls.sides).is_b;
    for (name, is_b) in [("A", false), ("B", true)] {
        let lit = (is_on_b == is_b).then_some(ACCENT);
        let tip = "Switch between two sets of settings";
        if button(ui, slot(left, 28.0), name, name, lit, tip).clicked() && lit.is_none() {
            compare.swap(ui.edits);
        }
        left += 30.0;
    }
    let text = if is_on_b { "Copy to A" } else { "Copy to B" };
    if button(ui, slot(left, 72.0), "Copy", text, None, "Give the other side these settings")
        .clicked()
    {
        compare.copy_to_other(ui.controls);
    }

    let history = &mut compare.history;
    if history_button(
        ui,
        slot(left + 72.0 + GAP, 28.0),
        "Undo",
        history.can_undo(),
        "Undo the last edit made in this window",
    ) {
        ui.edits.restore(history.undo());
    }
    if history_button(
        ui,
        slot(left + 102.0 + GAP, 28.0),
        "Redo",
        history.can_redo(),
        "Redo what was undone",
    ) {
        ui.edits.restore(history.redo());
    }

    let mut right = rect.right();
    let mut next = |width: f32, gap: f32| {
        right -= width + gap;
        slot(right, width)
    };
    let tip = "Hear the untouched sound, in time with the processed one";
    ui.switch(next(64.0, 0.0), ui.controls.switch(key::bypass), "Bypass", PARTS[1], tip);
    view_menu(ui, next(56.0, 2.0 * GAP), view);
    let tip = "Hold the views still for reading; the sound plays on";
    let freeze =
        button(ui, next(60.0, GAP), "Freeze", "Freeze", frozen.then_some(ACCENT), tip).clicked();
    let drag_midi = drag_handle(ui, next(28.0, GAP));
    let tip = format!(
        "Save the notes, chords and drums since the host last started, or else of the last {MIDI_HISTORY_MINUTES} minutes with this window open"
    );
    let save_midi = button(ui, next(76.0, 2.0), "Save MIDI", "Save MIDI", None, &tip).clicked();
    Clicks { freeze, save_midi, drag_midi, message }
}

/// The Drag MIDI handle, drawn as three notes. Returns whether a drag has just started on it.
fn drag_handle(ui: &Ui, rect: Rect) -> bool {
    let response = ui.interact(rect, Id::unique("Drag MIDI"), Sense::CLICK | Sense::DRAG);
    response.widget_info(|| WidgetInfo::labeled(Role::Button, true, "Drag MIDI"));
    ui.painter().rect_filled(rect, RADIUS, if response.hovered() { HOVERED } else { CONTROL });
    for ((x, y), colour) in [(-5.5, 5.0), (0.0, -5.0), (5.5, 0.0)].into_iter().zip(PARTS) {
        ui.painter().rect_filled(
            Rect::from_center_size(rect.center() + vec2(x, y), vec2(8.0, 3.0)),
            1.0,
            colour,
        );
    }
    let tip = "Drag the MIDI of what was just played onto a track";
    response.on_hover_cursor(CursorIcon::Grab).on_hover_text(tip).drag_started()
}

/// The logo (a sustained line, a hit and a speck of noise), then the name and the version.
fn logo(ui: &Ui, rect: Rect) {
    let (painter, centre) = (ui.painter(), rect.left_center() + vec2(14.0, 0.0));
    painter.rect_filled(
        Rect::from_center_size(centre + vec2(0.0, 4.0), vec2(22.0, 4.0)),
        2.0,
        PARTS[0],
    );
    painter.rect_filled(
        Rect::from_center_size(centre - vec2(4.0, 0.0), vec2(4.0, 22.0)),
        2.0,
        PARTS[1],
    );
    painter.circle_filled(centre + vec2(6.0, -6.0), 3.0, PARTS[2]);
    TextStyle::new(22.0, TEXT).left().draw(painter, centre + vec2(20.0, -5.0), "Trisect");
    let version = env!("CARGO_PKG_VERSION");
    readout(ui, "Version", centre + vec2(21.0, 12.0), version, TextStyle::new(10.0, DIM).left());
}

/// The Undo or Redo button, drawn as a curled arrow.
fn history_button(ui: &Ui, rect: Rect, name: &str, is_possible: bool, tip: &str) -> bool {
    let response = button(ui, rect, name, "", None, tip);
    let (side, colour) =
        (if name == "Undo" { 1.0 } else { -1.0 }, if is_possible { TEXT } else { HOVERED });
    curled_arrow(ui, rect, side, colour);
    response.clicked()
}

fn view_menu(ui: &Ui, rect: Rect, view: &mut ViewState) {
    let tip = "How large everything is, and how much of the past the views show";
    Popup::menu(&menu_button(ui, rect, "View", "View", tip)).show(|ui| {
        ui.label(RichText::new("Zoom").color(DIM));
        for zoom in ZOOMS {
            ui.selectable_value(&mut view.zoom, zoom, format!("{} %", 100.0 * zoom));
        }
        ui.label(RichText::new("Time span").color(DIM));
        for span_s in SPANS_S {
            ui.selectable_value(&mut view.span_s, span_s, format!("{span_s} s"));
        }
    });
}
