//! A strip for each part: a picture of its tone, its pan, width, fader, meter, solo and mute.

use egui::accesskit::Role;
use egui::{Color32, Id, Rangef, Rect, Sense, Stroke, Ui, Vec2, WidgetInfo, pos2, vec2};
use nice_plug::prelude::{FloatParam, Param};
use trisect_engine::bands::Band;
use trisect_engine::controls::{Control, PART_NAMES};
use trisect_engine::{Part, key};

use super::tone::plot::{self, Axes};
use crate::editor::widgets::meter::{Meter, number_scale};
use crate::editor::widgets::param_ui::{ParamUi, is_changed};
use crate::editor::widgets::theme::{
    self, CAPTION, CONTROL, DIM, HOVERED, NORMAL, PANEL, PARTS, PLOT, RADIUS, TEXT, TextStyle,
};
use crate::editor::widgets::{button, cell, curled_arrow, disabled, readout, tip_outside};
use crate::settings::parameter::with_param;
use crate::settings::view_state::{Pane, ViewState};

/// Room on the left for the rows' names and the faders' scale.
const GUTTER: f32 = 40.0;
/// The marks beside a fader, the most important first.
const MARKS_DB: [f32; 7] = [0.0, 12.0, -24.0, -12.0, -48.0, 6.0, -6.0];
/// The Pan and Width rows: each one's name, distance from the top, and tooltip.
const PLACEMENT: [(&str, f32, &str); 2] = [
    ("Pan", 54.0, "Drag to move the part left or right, or click to type"),
    ("Width", 71.0, "Drag to take the part from mono to twice as wide, or click to type"),
];
/// The top and the bottom of the picture of the tone.
const TONE_Y: [f32; 2] = [22.0, 44.0];
const BUTTON: Vec2 = vec2(20.0, 17.0);
/// What each fader is the level of, in each split.
const TIPS: [[&str; 3]; 3] = [
    ["held notes and chords", "hits and attacks", "what is neither: noise, breath and room"],
    ["the singer, or the leading line", "the drums", "all the rest"],
    ["the kick", "the snare, toms and claps", "hi-hats and cymbals"],
];

pub struct Strips {
    meters: [Meter; 3],
}

impl Strips {
    pub fn new() -> Self {
        Self { meters: [Meter::SILENT; 3] }
    }

    pub fn show(&mut self, ui: &mut ParamUi, rect: Rect, view: &mut ViewState) {
        let ParamUi { controls, tap, .. } = *ui;
        ui.painter().rect_filled(rect, RADIUS, PANEL);
        let (gutter, strips) = rect.split_left_right_at_x(rect.left() + GUTTER);
        let travel = Rangef::new(rect.top() + 88.0, rect.bottom() - 27.0);
        label_rows(ui, gutter, travel, controls.part_knob(key::gain, 0));
        let params = controls.params();
        for (index, name) in theme::part_labels(params.split).iter().enumerate() {
            self.meters[index].follow(ui, tap.take_peak(Part::ALL[index]));
            let rect = cell(strips.with_max_x(strips.right() - 4.0), index, 3);
            let [gain, pan, width] =
                [key::gain, key::pan, key::width].map(|key| controls.part_knob(key, index));
            let [solo, mute] = [key::solo, key::mute].map(|key| controls.part_switch(key, index));
            let tip = &format!("The level of {}", TIPS[params.split as usize][index]);
            let colour =
                PARTS[index].gamma_multiply(if params.audible()[index] { 1.0 } else { 0.4 });
            let at = |y: f32| pos2(rect.center().x, y);
            readout(
                ui,
                &format!("Strip {}", index + 1),
                at(rect.top() + 12.0),
                name,
                TextStyle::new(NORMAL, colour),
            );
            if tone_picture(ui, rect, &plot::active_bands(&params, index), index, name) {
                (view.shows_tone, view.tone_part) = (true, index);
                view.filling.take_if(|pane| *pane != Pane::Top);
            }
            placement(ui, rect, [pan, width], colour);
            let x = rect.left() + 21.0;
            let track = Rect::from_x_y_ranges(x - 5.0..=x + 5.0, travel);
            let rate = vec2(0.0, -1.0 / travel.span());
            let response = ui.drag_area(track.expand2(vec2(12.0, 6.0)), gain, rate);
            tip_outside(&response, rect, tip);
            fader(ui, track, gain, self.meters[index].level_db, colour, response.hovered());
            ui.value(Rect::from_center_size(at(rect.bottom() - 13.0), vec2(62.0, 17.0)), gain);

            let from_below = |row: f32| {
                let corner = pos2(rect.right() - 4.0, travel.max + 2.0 - row * (BUTTON.y + 2.0));
                Rect::from_min_max(corner - BUTTON, corner)
            };
            ui.switch(from_below(0.0), mute, "M", TEXT, "Mute: leave this part out");
            ui.switch(from_below(1.0), solo, "S", PARTS[index], "Solo: hear this part alone");
            reset_button(ui, from_below(2.0), index, name);
        }
    }
}

/// Returns whether it was clicked.
fn tone_picture(ui: &Ui, strip: Rect, bands: &[Band], part: usize, name: &str) -> bool {
    let [top, bottom] = TONE_Y.map(|y| strip.top() + y);
    let rect = Rect::from_x_y_ranges(strip.x_range().shrink(4.0), top..=bottom);
    let response = ui.interact(rect, Id::unique(("tone picture", part)), Sense::CLICK);
    response.widget_info(|| WidgetInfo::labeled(Role::Button, true, format!("{name} Curve")));
    ui.painter().rect_filled(rect, RADIUS, if response.hovered() { CONTROL } else { PLOT });
    let colour = if bands.is_empty() { HOVERED } else { PARTS[part] };
    // Its height is about ±12 dB, so that a usual move shows.
    let axes = Axes(rect.expand2(vec2(0.0, 5.0)));
    let (painter, stroke) = (ui.painter_at(rect.shrink(1.0)), Stroke::new(1.3, colour));
    plot::curve(&painter, axes, bands, stroke, colour.gamma_multiply(0.45));
    response.on_hover_text(format!("The EQ of {name}; click to open it")).clicked()
}

/// It shows only while there is something to reset.
fn reset_button(ui: &ParamUi, rect: Rect, part: usize, name: &str) {
    let is_own = |control: &Control| control.name.starts_with(PART_NAMES[part]);
    let mut own = ui.controls.parameters.iter().filter(|one| is_own(one.control));
    if !own.any(|one| with_param!(&one.param, |param| is_changed(param))) {
        return;
    }
    let tip = format!("Reset all of {name}'s strip, and its EQ");
    if button(ui, rect, &format!("Reset {name}"), "", None, &tip).clicked() {
        ui.edits.reset(is_own);
    }
    curled_arrow(ui, rect, 1.0, DIM);
}

/// Labels the rows, and numbers the scale that the faders share.
fn label_rows(ui: &Ui, gutter: Rect, travel: Rangef, gain: &FloatParam) {
    let x = gutter.right() - 1.0;
    let placement = PLACEMENT.map(|(name, y, _)| (name, y));
    for (name, y) in placement.into_iter().chain([("EQ", TONE_Y[0].midpoint(TONE_Y[1]))]) {
        CAPTION.right().draw(ui.painter(), pos2(x, gutter.top() + y), name);
    }
    let y_of = |decibels| egui::lerp(travel.flipped(), gain.preview_normalized(decibels));
    number_scale(ui.painter(), x, &MARKS_DB, y_of);
}

fn placement(ui: &mut ParamUi, strip: Rect, params: [&FloatParam; 2], colour: Color32) {
    for (param, (_, y, tip)) in params.into_iter().zip(PLACEMENT) {
        let centre = strip.center_top() + vec2(0.0, y);
        let rect = Rect::from_center_size(centre, vec2(strip.width() - 8.0, 15.0));
        if ui.tap.is_mono() {
            disabled(ui, rect, param.name(), "mono", "A mono track has no pan or width");
        } else {
            ui.slider(rect, param, colour, tip);
        }
    }
}

/// The meter runs inside the fader's track, on the same scale of dB.
fn fader(
    ui: &Ui,
    track: Rect,
    gain: &FloatParam,
    meter_db: f32,
    colour: Color32,
    is_hovered: bool,
) {
    let painter = ui.painter();
    let height = |normalized: f32| track.bottom() - normalized * track.height();
    for decibels in MARKS_DB {
        let (reach, shade) = if decibels == 0.0 { (17.0, DIM) } else { (11.0, HOVERED) };
        let y = height(gain.preview_normalized(decibels)).round() + 0.5;
        painter.hline(
            track.center().x - reach..=track.center().x + reach,
            y,
            Stroke::new(1.0, shade),
        );
    }
    painter.rect_filled(track, 2.0, PLOT);
    painter.rect_filled(track.with_min_y(height(gain.preview_normalized(meter_db))), 2.0, colour);
    let cap = Rect::from_center_size(
        pos2(track.center().x, height(gain.modulated_normalized_value())),
        vec2(26.0, 9.0),
    );
    painter.rect_filled(cap.expand(1.0), 3.0, PLOT);
    painter.rect_filled(
        cap,
        2.0,
        if is_hovered { Color32::WHITE } else { TEXT.gamma_multiply(0.9) },
    );
}
