//! The widgets that are bound to a parameter, and how every continuous one answers the mouse.

use std::f32::consts::PI;
use std::ops::Deref;

use egui::{
    Color32, CursorIcon, Id, Pos2, Rect, Response, Sense, Shape, Stroke, Ui, Vec2, WidgetInfo, vec2,
};
use nice_plug::prelude::{BoolParam, FloatParam, IntParam, Param};

use super::param_editor::ParamEditor;
use super::theme::{ACCENT, CONTROL, DIM, HOVERED, NORMAL, PLOT, RADIUS, SMALL, TEXT, TextStyle};
use super::typing::{self, typeable};
use super::{button, drag_step, fineness, wheel};
use crate::audio::tap::Tap;
use crate::settings::controls::Controls;

/// The share of a knob's range for each point that it is dragged.
const KNOB_RATE: f32 = 1.0 / 200.0;

/// A [`Ui`] with the plugin's parameters and meters, for one frame.
pub struct ParamUi<'a> {
    pub egui: &'a mut Ui,
    pub edits: &'a mut ParamEditor,
    pub controls: &'a Controls,
    pub tap: &'a Tap,
}

impl Deref for ParamUi<'_> {
    type Target = Ui;

    fn deref(&self) -> &Ui {
        self.egui
    }
}

impl ParamUi<'_> {
    pub fn switch(&self, rect: Rect, param: &BoolParam, text: &str, colour: Color32, tip: &str) {
        if button(self, rect, param.name(), text, param.value().then_some(colour), tip).clicked() {
            self.edits.set(param, !param.value());
        }
    }

    /// A button for each of a control's choices, with its tip, in the place that `place` gives it.
    pub fn choices(&self, param: &IntParam, tips: &[&str], place: impl Fn(usize) -> Rect) {
        for (index, tip) in (0..).zip(tips) {
            let name = &param.normalized_value_to_string(param.preview_normalized(index), false);
            let lit = (param.value() == index).then_some(ACCENT);
            if button(self, place(index as usize), name, name, lit, tip).clicked() {
                self.edits.set(param, index);
            }
        }
    }

    /// Drag, wheel and double-click for the control in `rect`. `rate` is the share of its range for
    /// each point of a drag to the right, and for each point downwards.
    pub fn drag_area(&mut self, rect: Rect, param: &FloatParam, rate: Vec2, tip: &str) -> Response {
        let response = self.interact(rect, Id::unique(param.name()), Sense::CLICK | Sense::DRAG);
        response.widget_info(|| WidgetInfo::slider(true, param.value().into(), param.name()));
        if let Some(step) = drag_step(&response) {
            let change = fineness(self) * step.dot(rate);
            self.edits.drag(param, |value| value + change);
        }
        if response.double_clicked() {
            self.edits.set(param, param.default_plain_value());
        }
        self.edits.nudge(param, wheel(self, &response));
        let cursor =
            if rate.x == 0.0 { CursorIcon::ResizeVertical } else { CursorIcon::ResizeHorizontal };
        response.on_hover_cursor(cursor).on_hover_text(tip)
    }

    /// A parameter's value, which can be typed over.
    pub fn value(&mut self, rect: Rect, param: &FloatParam) {
        let shown = param.normalized_value_to_string(param.unmodulated_normalized_value(), true);
        let typed = typeable(
            self.egui,
            rect,
            param.name(),
            &shown,
            &format!("Click to type the {}", param.name()),
        );
        self.set_typed(param, typed);
    }

    fn set_typed(&self, param: &FloatParam, typed: Option<String>) {
        if let Some(value) = typed.and_then(|typed| param.string_to_normalized_value(&typed)) {
            self.edits.set_normalized(param, value);
        }
    }

    /// A label, a dial and a value, centred in `rect`.
    pub fn knob(
        &mut self,
        rect: Rect,
        param: &FloatParam,
        label: &str,
        colour: Color32,
        tip: &str,
    ) {
        let (centre, width) = (rect.center() + vec2(0.0, 1.0), rect.width().min(64.0));
        self.dial(Rect::from_center_size(centre, vec2(width, 44.0)), param, colour, tip);
        let size = if rect.width() < 64.0 { SMALL.min(rect.width() / 5.0) } else { NORMAL - 1.0 };
        TextStyle::new(size, DIM).draw(self.painter(), centre - vec2(0.0, 33.0), label);
        self.value(Rect::from_center_size(centre + vec2(0.0, 30.0), vec2(width, 17.0)), param);
    }

    /// A slim bar that fills from its middle, with the value on it. It is dragged either way, or
    /// clicked to type.
    pub fn slider(&mut self, rect: Rect, param: &FloatParam, colour: Color32, tip: &str) {
        // The Tone view has a field for the same parameter.
        let name = &format!("{} slider", param.name());
        if typing::is_open(self, name) {
            let typed = typing::entered(self.egui, rect, name, &param.to_string());
            return self.set_typed(param, typed);
        }
        let response = self.drag_area(rect, param, vec2(KNOB_RATE, -KNOB_RATE), tip);
        if typing::is_single_click(&response) {
            return typing::open(self.egui, rect, name, &param.to_string());
        }
        let (painter, is_touched) = (self.painter(), response.hovered() || response.dragged());
        painter.rect_filled(rect, RADIUS, if is_touched { HOVERED } else { CONTROL });
        let x = egui::lerp(rect.x_range(), param.modulated_normalized_value());
        let filled = Rect::from_two_pos(rect.center_top(), Pos2::new(x, rect.bottom()));
        painter.rect_filled(filled, 2.0, colour.gamma_multiply(0.45));
        TextStyle::new(SMALL, TEXT).draw(painter, rect.center(), param);
    }

    /// A dial sized to the height of `rect`. If its default is the middle, its arc starts there.
    fn dial(&mut self, rect: Rect, param: &FloatParam, colour: Color32, tip: &str) {
        let response = self.drag_area(rect, param, vec2(0.0, -KNOB_RATE), tip);
        let (centre, radius) = (rect.center(), 0.43 * rect.height());
        let direction = |value: f32| Vec2::angled(PI * (0.75 + 1.5 * value));
        let arc = |from: f32, to: f32| {
            (0..=32)
                .map(|step| centre + radius * direction(egui::lerp(from..=to, step as f32 / 32.0)))
                .collect()
        };
        let (painter, setting, width) =
            (self.painter(), param.modulated_normalized_value(), (radius / 6.0).max(2.0));
        let origin = if param.default_normalized_value() == 0.5 { 0.5 } else { 0.0 };
        painter.add(Shape::line(arc(0.0, 1.0), Stroke::new(width, PLOT)));
        if setting != origin {
            painter.add(Shape::line(arc(origin, setting), Stroke::new(width, colour)));
        }
        let is_touched = response.hovered() || response.dragged();
        painter.circle_filled(centre, 0.73 * radius, if is_touched { HOVERED } else { CONTROL });
        let pointer = [0.25, 0.69].map(|share| centre + share * radius * direction(setting));
        painter.line_segment(
            pointer,
            Stroke::new(0.65 * width, if is_touched { ACCENT } else { TEXT }),
        );
    }
}
