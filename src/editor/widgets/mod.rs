//! Buttons and readouts, and how a drag and the mouse wheel are read.

pub mod meter;
pub mod param_editor;
pub mod param_ui;
pub mod scroll;
pub mod theme;
pub mod timeline;
pub mod typing;

use std::f32::consts::PI;

use egui::accesskit::Role;
use egui::os::OperatingSystem;
use egui::text::{LayoutJob, TextWrapping};
use egui::{
    Color32, Event, FontId, Id, Label, MouseWheelUnit, Pos2, Rect, Response, Sense, Shape, Stroke,
    Tooltip, Ui, Vec2, WidgetInfo, vec2,
};

use self::theme::{CONTROL, DIM, HOVERED, NORMAL, PLOT, RADIUS, TEXT, TextStyle};

const WHEEL_STEP: f32 = 0.02;
/// A trackpad's movement that counts as one notch of a wheel.
const NOTCH_POINTS: f32 = 40.0;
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
    let style = TextStyle::new(NORMAL, if lit.is_some() { PLOT } else { TEXT });
    style.draw(ui.painter(), rect.center(), text);
    if lit.is_some() {
        // Drawn twice, since dark text on a bright background looks too thin.
        style.draw(ui.painter(), rect.center(), text);
    }
    response.on_hover_text(tip)
}

/// Stands in for a control that would do nothing. `reason` says why.
pub fn disabled(ui: &Ui, rect: Rect, name: &str, text: &str, reason: &str) {
    let (painter, ink) = (ui.painter(), DIM.gamma_multiply(0.55));
    painter.rect_stroke(rect, RADIUS, Stroke::new(1.0, CONTROL), egui::StrokeKind::Inside);
    TextStyle::new(NORMAL.min(rect.height() - 4.0), ink).draw(painter, rect.center(), text);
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

/// The sign for going back, or with a `side` of -1, for going on again.
pub fn curled_arrow(ui: &Ui, rect: Rect, side: f32, colour: Color32) {
    let at = |x: f32, y: f32| rect.center() + vec2(side * x, y);
    let curl = (0..=10)
        .map(|step| (PI * step as f32 / 10.0).sin_cos())
        .map(|(x, y)| at(1.5 + 4.0 * x, 1.5 - 4.0 * y));
    let stroke = Stroke::new(1.5, colour);
    ui.painter()
        .line([at(-5.5, -2.5)].into_iter().chain(curl).chain([at(-3.0, 5.5)]).collect(), stroke);
    ui.painter().line(vec![at(-2.0, -6.0), at(-5.5, -2.5), at(-2.0, 1.0)], stroke);
}

/// Text that assistive tools read as "name: text". Returns it, to be given a tip.
pub fn readout(ui: &Ui, name: &str, at: Pos2, text: &str, style: TextStyle) -> Response {
    let rect = style.draw(ui.painter(), at, text);
    let response = ui.interact(rect, Id::unique(("readout", name)), Sense::hover());
    response.widget_info(|| WidgetInfo::labeled(Role::Label, true, format!("{name}: {text}")));
    response
}

/// Shows a control's tip outside `keep_clear`, which holds the control and its value.
pub fn tip_outside(response: &Response, keep_clear: Rect, tip: &str) {
    let mut tooltip = Tooltip::for_enabled(response);
    tooltip.popup = tooltip.popup.anchor(keep_clear);
    tooltip.show(|ui| ui.add(Label::new(tip).extend()));
}

/// What a drag or the wheel is scaled by.
pub fn fineness(ui: &Ui) -> f32 {
    if ui.input(|input| input.modifiers.shift) { FINE } else { 1.0 }
}

/// How far a control has been dragged in this frame, or None if it is not held.
///
/// egui leaves out the frame in which the button is let go. On a busy machine, that frame can
/// hold most of the drag.
pub fn drag_step(response: &Response) -> Option<Vec2> {
    if !response.drag_stopped() {
        return response.dragged().then(|| response.drag_delta());
    }
    response.ctx.input(|input| {
        let before = input.pointer.interact_pos()? - input.pointer.delta();
        input.events.iter().find_map(|event| match event {
            Event::PointerButton { pos, pressed: false, .. } => Some(*pos - before),
            _ => None,
        })
    })
}

/// The wheel's movement over a control in this frame, as a share of the control's range.
pub fn wheel(ui: &Ui, response: &Response) -> f32 {
    if !response.hovered() || response.dragged() {
        return 0.0;
    }
    let (scale, os) = (ui.ctx().native_pixels_per_point().unwrap_or(1.0), ui.ctx().os());
    let turned = |event: &Event| notches(event, scale, os);
    fineness(ui) * WHEEL_STEP * ui.input(|input| input.events.iter().map(turned).sum::<f32>())
}

/// Some systems turn the wheel sideways under Shift. On macOS, egui-baseview reverses that direction,
/// and multiplies a trackpad's points by the display's `scale`.
fn notches(event: &Event, scale: f32, os: OperatingSystem) -> f32 {
    let Event::MouseWheel { unit, delta, .. } = event else { return 0.0 };
    let both = delta.y + if os == OperatingSystem::Mac { -delta.x } else { delta.x };
    if *unit == MouseWheelUnit::Point { both / (NOTCH_POINTS * scale) } else { both }
}

#[cfg(test)]
mod tests {
    use egui::{Modifiers, MouseWheelSource, TouchPhase};

    use super::*;

    #[test]
    fn on_a_retina_mac_the_wheel_goes_the_same_way_and_as_far_under_shift() {
        for delta in [vec2(0.0, 80.0), vec2(-80.0, 0.0)] {
            let event = Event::MouseWheel {
                unit: MouseWheelUnit::Point,
                delta,
                modifiers: Modifiers::NONE,
                phase: TouchPhase::Move,
                source: MouseWheelSource::Unknown,
            };
            assert_eq!(notches(&event, 2.0, OperatingSystem::Mac), 1.0);
        }
    }
}
