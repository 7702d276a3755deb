//! The knob, the button and the readout, and how every continuous control answers the mouse.

pub mod meter;
pub mod param_editor;
pub mod scroll;
pub mod theme;
pub mod timeline;

use std::f32::consts::PI;

use egui::accesskit::Role;
use egui::text::{LayoutJob, TextWrapping};
use egui::{
    Align2, Color32, CursorIcon, Event, FontId, Id, Key, MouseWheelUnit, Pos2, Rect, Response,
    Sense, Shape, Stroke, TextEdit, Ui, Vec2, WidgetInfo, vec2,
};
use nice_plug::prelude::{BoolParam, FloatParam, IntParam, Param};

use self::param_editor::{ParamEditor, id_of};
use self::theme::{ACCENT, CONTROL, DIM, HOVERED, NORMAL, PLOT, RADIUS, SMALL, TEXT};

/// The share of a knob's range for each point that it is dragged.
const KNOB_RATE: f32 = 1.0 / 200.0;
const WHEEL_STEP: f32 = 0.02;
/// Shift makes a drag or the wheel this much finer.
const FINE: f32 = 0.1;

/// One of `count` equal columns.
pub fn cell(rect: Rect, index: usize, count: usize) -> Rect {
    let width = rect.width() / count as f32;
    Rect::from_min_size(rect.min + vec2(index as f32 * width, 0.0), vec2(width, rect.height()))
}

/// `lit` is the colour of a button that is on. `name` is what assistive tools read.
pub fn button(
    ui: &Ui,
    rect: Rect,
    name: &str,
    text: &str,
    lit: Option<Color32>,
    tip: &str,
) -> Response {
    let response = ui.interact(rect, Id::unique(("button", name)), Sense::CLICK);
    response.widget_info(|| WidgetInfo::selected(Role::Button, true, lit.is_some(), name));
    let fill = lit.unwrap_or(if response.hovered() { HOVERED } else { CONTROL });
    ui.painter().rect_filled(rect, RADIUS, fill);
    let colour = if lit.is_some() { PLOT } else { TEXT };
    theme::text(ui.painter(), rect.center(), Align2::CENTER_CENTER, text, NORMAL, colour);
    if lit.is_some() {
        // Drawn twice, since dark text on a bright background looks too thin.
        theme::text(ui.painter(), rect.center(), Align2::CENTER_CENTER, text, NORMAL, colour);
    }
    response.on_hover_text(tip)
}

/// Stands in for a control that would do nothing. `reason` says why.
pub fn disabled(ui: &Ui, rect: Rect, name: &str, text: &str, reason: &str) {
    let (painter, ink) = (ui.painter(), DIM.gamma_multiply(0.55));
    painter.rect_stroke(rect, RADIUS, Stroke::new(1.0, CONTROL), egui::StrokeKind::Inside);
    let size = NORMAL.min(rect.height() - 4.0);
    theme::text(painter, rect.center(), Align2::CENTER_CENTER, text, size, ink);
    ui.interact(rect, Id::unique(("disabled", name)), Sense::hover()).on_hover_text(reason);
}

/// A button with an arrow, for a menu to open from.
pub fn menu_button(ui: &Ui, rect: Rect, name: &str, text: &str, tip: &str) -> Response {
    let response = button(ui, rect, name, "", None, tip);
    let mut job = LayoutJob::simple_singleline(text.into(), FontId::proportional(NORMAL), TEXT);
    job.wrap = TextWrapping::truncate_at_width(rect.width() - 22.0);
    let galley = ui.painter().layout_job(job);
    ui.painter().galley(rect.center() - 0.5 * galley.size() - vec2(7.0, 0.0), galley, TEXT);
    let tip = rect.right_center() + vec2(-11.0, 2.5);
    let corners = vec![tip + vec2(-3.5, -4.0), tip + vec2(3.5, -4.0), tip];
    ui.painter().add(Shape::convex_polygon(corners, DIM, Stroke::NONE));
    response
}

pub fn switch(
    ui: &Ui,
    edits: &ParamEditor,
    rect: Rect,
    param: &BoolParam,
    text: &str,
    colour: Color32,
    tip: &str,
) {
    if button(ui, rect, param.name(), text, param.value().then_some(colour), tip).clicked() {
        edits.set(param, !param.value());
    }
}

/// A button for each of a control's choices, with its tip, in the place that `place` gives it.
pub fn choices(
    ui: &Ui,
    edits: &ParamEditor,
    param: &IntParam,
    tips: &[&str],
    place: impl Fn(usize) -> Rect,
) {
    for (index, tip) in (0..).zip(tips) {
        let name = &param.normalized_value_to_string(param.preview_normalized(index), false);
        let lit = (param.value() == index).then_some(ACCENT);
        if button(ui, place(index as usize), name, name, lit, tip).clicked() {
            edits.set(param, index);
        }
    }
}

/// Text that assistive tools read as "name: text". Returns it, to be given a tip.
pub fn readout(
    ui: &Ui,
    name: &str,
    at: Pos2,
    anchor: Align2,
    text: &str,
    size: f32,
    colour: Color32,
) -> Response {
    let rect = theme::text(ui.painter(), at, anchor, text, size, colour);
    let response = ui.interact(rect, Id::unique(("readout", name)), Sense::hover());
    response.widget_info(|| WidgetInfo::labeled(Role::Label, true, format!("{name}: {text}")));
    response
}

/// Drag, wheel and double-click for the control in `rect`. `rate` is the share of its range for
/// each point of a drag to the right, and for each point downwards.
pub fn operate(
    ui: &Ui,
    edits: &mut ParamEditor,
    rect: Rect,
    param: &FloatParam,
    rate: Vec2,
    tip: &str,
) -> Response {
    let response = ui.interact(rect, id_of(param), Sense::CLICK | Sense::DRAG);
    response.widget_info(|| WidgetInfo::slider(true, param.value().into(), param.name()));
    if response.dragged() {
        edits.drag(param, |value| value + fineness(ui) * response.drag_delta().dot(rate));
    }
    if response.double_clicked() {
        edits.set(param, param.default_plain_value());
    }
    edits.nudge(param, wheel(ui, &response));
    let cursor =
        if rate.x == 0.0 { CursorIcon::ResizeVertical } else { CursorIcon::ResizeHorizontal };
    response.on_hover_cursor(cursor).on_hover_text(tip)
}

/// What a drag or the wheel is scaled by.
pub fn fineness(ui: &Ui) -> f32 {
    if ui.input(|input| input.modifiers.shift) { FINE } else { 1.0 }
}

/// The wheel's movement over a control in this frame, as a share of the control's range.
pub fn wheel(ui: &Ui, response: &Response) -> f32 {
    if !response.hovered() || response.dragged() {
        return 0.0;
    }
    let notches = |event: &Event| match event {
        // Some systems turn the wheel sideways under Shift.
        Event::MouseWheel { unit: MouseWheelUnit::Point, delta, .. } => (delta.x + delta.y) / 40.0,
        Event::MouseWheel { delta, .. } => delta.x + delta.y,
        _ => 0.0,
    };
    fineness(ui) * WHEEL_STEP * ui.input(|input| input.events.iter().map(notches).sum::<f32>())
}

/// Text that becomes a field when clicked. Returns what was typed, once it is entered.
pub fn typeable(ui: &mut Ui, rect: Rect, name: &str, shown: &str, tip: &str) -> Option<String> {
    let id = Id::unique(("typing", name));
    let Some(mut typed) = ui.data_mut(|data| data.remove_temp::<String>(id)) else {
        let response = ui.interact(rect, id.with("shown"), Sense::CLICK);
        response
            .widget_info(|| WidgetInfo::labeled(Role::Button, true, format!("{name}: {shown}")));
        if response.hovered() {
            ui.painter().rect_filled(rect, RADIUS, CONTROL);
        }
        theme::text(ui.painter(), rect.center(), Align2::CENTER_CENTER, shown, NORMAL, TEXT);
        if response.on_hover_cursor(CursorIcon::Text).on_hover_text(tip).clicked() {
            ui.data_mut(|data| data.insert_temp(id, String::new()));
            ui.memory_mut(|memory| memory.request_focus(id));
            // The field has to exist in the pass in which it is given the focus.
            field(ui, rect, id, &mut String::new(), shown).request_focus();
        }
        return None;
    };
    if field(ui, rect, id, &mut typed, shown).has_focus() {
        ui.data_mut(|data| data.insert_temp(id, typed));
        return None;
    }
    Some(typed)
        .filter(|typed| !typed.is_empty() && !ui.input(|input| input.key_pressed(Key::Escape)))
}

fn field(ui: &mut Ui, rect: Rect, id: Id, text: &mut String, hint: &str) -> Response {
    let edit = TextEdit::singleline(text).id(id).hint_text(hint).char_limit(16);
    ui.put(
        rect,
        edit.font(FontId::proportional(NORMAL)).align(Align2::CENTER_CENTER).margin(Vec2::ZERO),
    )
}

/// A parameter's value, which can be typed over.
pub fn value(ui: &mut Ui, edits: &ParamEditor, rect: Rect, param: &FloatParam) {
    let shown = param.normalized_value_to_string(param.unmodulated_normalized_value(), true);
    let typed =
        typeable(ui, rect, param.name(), &shown, &format!("Click to type the {}", param.name()));
    if let Some(value) = typed.and_then(|typed| param.string_to_normalized_value(&typed)) {
        edits.set_normalized(param, value);
    }
}

/// A label, a dial and a value, centred in `rect`.
pub fn knob(
    ui: &mut Ui,
    edits: &mut ParamEditor,
    rect: Rect,
    param: &FloatParam,
    colour: Color32,
    [label, tip]: [&str; 2],
) {
    let (centre, width) = (rect.center() + vec2(0.0, 1.0), rect.width().min(64.0));
    dial(ui, edits, Rect::from_center_size(centre, vec2(width, 44.0)), param, colour, tip);
    let size = if rect.width() < 64.0 { SMALL.min(rect.width() / 5.0) } else { NORMAL - 1.0 };
    theme::text(ui.painter(), centre - vec2(0.0, 33.0), Align2::CENTER_CENTER, label, size, DIM);
    value(ui, edits, Rect::from_center_size(centre + vec2(0.0, 30.0), vec2(width, 17.0)), param);
}

/// A slim bar that fills from its middle, with the value on it. It is dragged either way.
pub fn slider(
    ui: &Ui,
    edits: &mut ParamEditor,
    rect: Rect,
    param: &FloatParam,
    colour: Color32,
    tip: &str,
) {
    let response = operate(ui, edits, rect, param, vec2(KNOB_RATE, -KNOB_RATE), tip);
    let (painter, is_touched) = (ui.painter(), response.hovered() || response.dragged());
    painter.rect_filled(rect, RADIUS, if is_touched { HOVERED } else { CONTROL });
    let x = egui::lerp(rect.x_range(), param.modulated_normalized_value());
    let filled = Rect::from_two_pos(rect.center_top(), Pos2::new(x, rect.bottom()));
    painter.rect_filled(filled, 2.0, colour.gamma_multiply(0.45));
    theme::text(painter, rect.center(), Align2::CENTER_CENTER, param, SMALL, TEXT);
}

/// A dial sized to the height of `rect`. If its default is the middle, its arc starts there.
fn dial(
    ui: &Ui,
    edits: &mut ParamEditor,
    rect: Rect,
    param: &FloatParam,
    colour: Color32,
    tip: &str,
) {
    let response = operate(ui, edits, rect, param, vec2(0.0, -KNOB_RATE), tip);
    let (centre, radius) = (rect.center(), 0.43 * rect.height());
    let direction = |value: f32| Vec2::angled(PI * (0.75 + 1.5 * value));
    let arc = |from: f32, to: f32| {
        (0..=32)
            .map(|step| centre + radius * direction(egui::lerp(from..=to, step as f32 / 32.0)))
            .collect()
    };
    let (painter, setting, width) =
        (ui.painter(), param.modulated_normalized_value(), (radius / 6.0).max(2.0));
    let origin = if param.default_normalized_value() == 0.5 { 0.5 } else { 0.0 };
    painter.add(Shape::line(arc(0.0, 1.0), Stroke::new(width, PLOT)));
    if setting != origin {
        painter.add(Shape::line(arc(origin, setting), Stroke::new(width, colour)));
    }
    let is_touched = response.hovered() || response.dragged();
    painter.circle_filled(centre, 0.73 * radius, if is_touched { HOVERED } else { CONTROL });
    let pointer = [0.25, 0.69].map(|share| centre + share * radius * direction(setting));
    painter
        .line_segment(pointer, Stroke::new(0.65 * width, if is_touched { ACCENT } else { TEXT }));
}
