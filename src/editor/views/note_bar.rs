//! The note output's row: what it follows, the input's level against the threshold, and the keys
//! that are sent.

use egui::accesskit::Role;
use egui::{Id, Rect, Sense, Stroke, Ui, WidgetInfo, pos2, vec2};
use nice_plug::prelude::{FloatParam, Param};
use trisect_analysis::note_name;
use trisect_engine::controls::Class;
use trisect_engine::controls::units::KEYS;
use trisect_engine::{MidiOut, key};

use super::pitch::is_black;
use crate::audio::notes::key_range;
use crate::editor::widgets::meter::Meter;
use crate::editor::widgets::param_ui::ParamUi;
use crate::editor::widgets::theme::{ACCENT, IVORY, LABEL, PANEL, PARTS, PLOT, RADIUS, TEXT};
use crate::editor::widgets::{cell, tip_outside};

const MIDI_TIPS: [&str; 3] = [
    "MIDI Out: one note at a time, with a pitch bend of two semitones each way",
    "MIDI Out: each chord over its root",
    "MIDI Out: kick, snare and cymbals, on General MIDI's keys",
];
const ROLES_WIDTH: f32 = 174.0;
const THRESHOLD_WIDTH: f32 = 230.0;
/// The widths of a label, and of a value that can be typed over.
const LABEL_WIDTH: f32 = 66.0;
const VALUE_WIDTH: f32 = 62.0;
/// A key's light fades over this time, so that a drum's short note can be seen.
const FADE_S: f32 = 0.25;

pub struct NoteBar {
    meter: Meter,
    /// How brightly each MIDI key is lit, from 0 to 1.
    glows: [f32; 128],
}

impl NoteBar {
    pub fn new() -> Self {
        Self { meter: Meter::SILENT, glows: [0.0; 128] }
    }

    /// It draws nothing in a class with no note output.
    pub fn show(&mut self, ui: &mut ParamUi, rect: Rect) {
        if ui.controls.class != Class::Midi {
            return;
        }
        self.follow(ui);
        let (roles, rect) = rect.split_left_right_at_x(rect.left() + ROLES_WIDTH);
        let roles = roles.with_max_x(roles.right() - 4.0);
        ui.choices(ui.controls.choice(key::midi_out), &MIDI_TIPS, |index| {
            cell(roles, index, MIDI_TIPS.len()).shrink2(vec2(1.0, 0.0))
        });
        let (left, right) = rect.split_left_right_at_x(rect.left() + THRESHOLD_WIDTH);
        let left = left.with_max_x(left.right() - 6.0);
        for panel in [left, right] {
            ui.painter().rect_filled(panel, RADIUS, PANEL);
        }
        self.threshold(ui, left, ui.controls.knob(key::midi_threshold));
        let keyboard = right.shrink2(vec2(LABEL_WIDTH + 0.7 * VALUE_WIDTH, 4.0));
        self.keys(ui, keyboard);
        if ui.controls.params().midi_out != MidiOut::Drums {
            limits(ui, right, keyboard);
        }
    }

    fn follow(&mut self, ui: &ParamUi) {
        self.meter.follow(ui, ui.tap.notes.take_level());
        let (sent, fall) = (ui.tap.notes.take_keys(), ui.input(|input| input.unstable_dt) / FADE_S);
        for (key, glow) in self.glows.iter_mut().enumerate() {
            *glow = if sent >> key & 1 == 1 { 1.0 } else { (*glow - fall).max(0.0) };
        }
        if self.glows != [0.0; 128] {
            ui.ctx().request_repaint();
        }
    }

    fn threshold(&self, ui: &mut ParamUi, rect: Rect, param: &FloatParam) {
        label(ui, rect, "Threshold");
        let (bar, number) =
            rect.shrink(5.0).split_left_right_at_x(rect.right() - 5.0 - VALUE_WIDTH);
        let bar = bar.with_min_x(rect.left() + LABEL_WIDTH + 8.0).with_max_x(bar.right() - 4.0);
        let tip = "MIDI Threshold: a sound starts no note until its level reaches the mark";
        tip_outside(&ui.drag_area(bar, param, vec2(1.0 / bar.width(), 0.0)), rect, tip);
        ui.value(number, param);

        let (painter, groove) = (ui.painter(), bar.shrink2(vec2(0.0, 4.0)));
        let x_of = |level_db: f32| egui::lerp(bar.x_range(), param.preview_normalized(level_db));
        painter.rect_filled(groove, 2.0, PLOT);
        if self.meter.level_db > Meter::SILENT.level_db {
            let colour = if self.meter.level_db >= param.value() { PARTS[0] } else { IVORY };
            painter.rect_filled(groove.with_max_x(x_of(self.meter.level_db)), 2.0, colour);
        }
        painter.vline(x_of(param.value()), bar.y_range(), Stroke::new(2.0, TEXT));
    }

    fn keys(&self, ui: &Ui, rect: Rect) {
        let (painter, mut names) = (ui.painter(), Vec::new());
        for key in KEYS {
            let (place, glow) = (key_place(rect, key), self.glows[usize::from(key)]);
            let lit = |colour: egui::Color32| colour.lerp_to_gamma(PARTS[0], glow);
            painter.rect_filled(place.expand2(vec2(0.3, 0.0)), 0.0, IVORY);
            if is_black(key.into()) {
                painter.vline(place.center().x, place.y_range(), Stroke::new(0.7, PLOT));
                painter.rect_filled(place.with_max_y(place.center().y + 2.0), 0.0, lit(PLOT));
            } else {
                painter.rect_filled(place, 0.0, lit(IVORY));
            }
            if !is_black(key.into()) && !is_black(i32::from(key) - 1) {
                painter.vline(place.left(), place.y_range(), Stroke::new(0.7, PLOT));
            }
            names.extend((glow == 1.0).then(|| note_name(key.into(), None)));
        }
        let response = ui.interact(rect, Id::unique("sent keys"), Sense::hover());
        let text = format!("Sent: {}", names.join(" "));
        response.widget_info(|| WidgetInfo::labeled(Role::Label, true, &text));
        response.on_hover_text("Each note lights as it is sent");
    }
}

fn label(ui: &Ui, rect: Rect, text: &str) {
    LABEL.left().draw(ui.painter(), rect.left_center() + vec2(10.0, 0.0), text);
}

fn key_place(keyboard: Rect, key: u8) -> Rect {
    cell(keyboard, usize::from(key - KEYS.start()), KEYS.len())
}

/// Shades the keys that are out of range, and gives each limit a handle and a value.
fn limits(ui: &mut ParamUi, row: Rect, keyboard: Rect) {
    let [lowest, highest] =
        [key::midi_lowest_note, key::midi_highest_note].map(|key| ui.controls.knob(key));
    let [low, high] = <[u8; 2]>::from(key_range(&ui.controls.params()).into_inner())
        .map(|key| key_place(keyboard, key));
    for outside in [keyboard.with_max_x(low.left()), keyboard.with_min_x(high.right())] {
        ui.painter().rect_filled(outside, 0.0, PANEL.gamma_multiply(0.75));
    }
    // Limits that have been dragged past each other swap their jobs.
    let side = if lowest.value() > highest.value() { -0.5 } else { 0.5 };
    let ends = [
        (lowest, "Lowest", row.with_max_x(keyboard.left()), -side),
        (highest, "Highest", row.with_min_x(keyboard.right()), side),
    ];
    for (param, name, place, side) in ends {
        label(ui, place, name);
        ui.value(place.shrink(5.0).with_min_x(place.left() + LABEL_WIDTH - 10.0), param);
        let key = key_place(keyboard, param.value().round() as u8);
        let x = key.center().x + side * key.width();
        let handle = Rect::from_center_size(pos2(x, row.center().y), vec2(10.0, row.height()));
        let tip = "A melody's notes beyond this are left out, and a chord's move by octaves to fit";
        let rate = vec2(1.0 / (keyboard.width() - key.width()), 0.0);
        tip_outside(&ui.drag_area(handle, param, rate), row, tip);
        ui.painter().vline(x, row.y_range().shrink(2.0), Stroke::new(2.0, ACCENT));
    }
}
