//! The widgets that are bound to a parameter, and how every continuous one answers the mouse.

use std::f32::consts::PI;
use std::ops::Deref;

use egui::{
    Color32, CursorIcon, FontId, Id, Pos2, Rect, Response, Sense, Shape, Stroke, Ui, Vec2,
    WidgetInfo, vec2,
};
use nice_plug::prelude::{BoolParam, FloatParam, IntParam, Param};

use trisect_engine::Audition;

use super::param_editor::ParamEditor;
use super::theme::{
    ACCENT, BODY, CONTROL, DIM, HOVERED, IVORY, LABEL, NORMAL, PLOT, RADIUS, SMALL, TEXT, TextStyle,
};
use super::typing::{self, typeable};
use super::{button, drag_step, fineness, tip_outside, wheel};
use crate::audio::tap::Tap;
use crate::settings::controls::Controls;

/// The share of a knob's range for each point that it is dragged.
const KNOB_RATE: f32 = 1.0 / 200.0;
/// Hosts round a parameter's position by less than this.
const SAME_POSITION: f32 = 1e-5;

/// A [`Ui`] with the plugin's parameters and meters, for one frame.
pub struct ParamUi<'a> {
    pub egui: &'a mut Ui,
    pub edits: &'a mut ParamEditor,
    pub controls: &'a Controls,
    pub tap: &'a Tap,
    /// The band that is to play alone after this frame.
    pub audition: Option<Audition>,
}

/// Whether the user has moved it off its default.
pub fn is_changed(param: &impl Param) -> bool {
    (param.unmodulated_normalized_value() - param.default_normalized_value()).abs() > SAME_POSITION
}

/// Puts a dot in the corner of a control that is off its default.
pub fn mark_if_changed(ui: &Ui, rect: Rect, param: &impl Param, colour: Color32) {
    if is_changed(param) {
        ui.painter().circle_filled(rect.right_top() + vec2(-3.5, 3.5), 2.0, colour);
    }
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
        mark_if_changed(self, rect, param, if param.value() { PLOT } else { TEXT });
    }

    /// A button for each of a control's choices, with its tip, in the place that `place` gives it.
    pub fn choices(&self, param: &IntParam, tips: &[&str], place: impl Fn(usize) -> Rect) {
        for (index, tip) in (0..).zip(tips) {
            let name = &param.normalized_value_to_string(param.preview_normalized(index), false);
            let lit = (param.value() == index).then_some(ACCENT);
            if button(self, place(index as usize), name, name, lit, tip).clicked() {
                self.edits.set(param, index);
            }
            lit.inspect(|_| mark_if_changed(self, place(index as usize), param, PLOT));
        }
    }

    /// Drag, wheel and double-click for the control in `rect`. `rate` is the share of its range for
    /// each point of a drag to the right, and for each point downwards.
    pub fn drag_area(&mut self, rect: Rect, param: &FloatParam, rate: Vec2) -> Response {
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
        response.on_hover_cursor(cursor)
    }

    /// A parameter's value, which can be typed over.
    pub fn value(&mut self, rect: Rect, param: &FloatParam) {
        self.styled_value(rect, param, BODY);
        if is_changed(param) {
            let text = self.painter().layout_no_wrap(
                param.to_string(),
                FontId::proportional(NORMAL),
                TEXT,
            );
            let size = vec2(text.size().x + 15.0, NORMAL + 2.0);
            mark_if_changed(self, Rect::from_center_size(rect.center(), size), param, TEXT);
        }
    }

    fn styled_value(&mut self, rect: Rect, param: &FloatParam, style: TextStyle) {
        let shown = param.normalized_value_to_string(param.unmodulated_normalized_value(), true);
        let typed = typeable(
            self.egui,
            rect,
            param.name(),
            &shown,
            style,
            &format!("Click to type the {}", param.name()),
        );
        self.set_typed(param, typed);
    }

    fn set_typed(&self, param: &FloatParam, typed: Option<String>) {
        if let Some(value) = typed.and_then(|typed| param.string_to_normalized_value(&typed)) {
            self.edits.set_normalized(param, value);
        }
    }

    /// A label, a dial and a value, centred in `rect`. A main control's is larger and brighter.
    pub fn knob(&mut self, rect: Rect, param: &FloatParam, label: &str, is_main: bool, tip: &str) {
        let (centre, width) = (rect.center() + vec2(0.0, 1.0), rect.width().min(64.0));
        let (height, style) = if is_main { (54.0, BODY) } else { (40.0, LABEL) };
        let dial = self.dial(Rect::from_center_size(centre, vec2(width, height)), param);
        tip_outside(&dial, rect, tip);
        style.draw(self.painter(), centre - vec2(0.0, 34.0), label);
        self.value(Rect::from_center_size(centre + vec2(0.0, 33.0), vec2(width, 16.0)), param);
    }

    /// A minor control: its label and value over a thin bar. It is dim until it is moved.
    pub fn row(&mut self, rect: Rect, param: &FloatParam, label: &str, tip: &str) {
        let response = self.drag_area(rect, param, vec2(KNOB_RATE, -KNOB_RATE));
        tip_outside(&response, rect, tip);
        let is_lit = is_changed(param) || response.hovered() || response.dragged();
        let style = TextStyle::new(SMALL.min(rect.width() / 8.7), if is_lit { TEXT } else { DIM });
        let (text, bar) = rect.split_top_bottom_at_y(rect.bottom() - 5.0);
        let bar = bar.with_max_y(bar.top() + 2.0);
        let filled = [origin(param), param.modulated_normalized_value()]
            .map(|own| egui::lerp(bar.x_range(), own));
        self.painter().rect_filled(bar, 1.0, CONTROL);
        let filled =
            Rect::from_two_pos(Pos2::new(filled[0], bar.top()), Pos2::new(filled[1], bar.bottom()));
        self.painter().rect_filled(filled, 1.0, if is_lit { ACCENT } else { IVORY });
        let name = style.left().draw_in(self.painter(), text, label);
        mark_if_changed(self, text.expand2(vec2(7.0, 0.0)), param, TEXT);
        self.styled_value(
            text.with_min_x(name.right().max(text.center().x + 4.0)),
            param,
            style.right(),
        );
    }

    /// A slim bar that fills from its middle, with the value on it. It is dragged either way, or
    /// clicked to type.
    pub fn slider(&mut self, rect: Rect, param: &FloatParam, colour: Color32, tip: &str) {
        let name = param.name();
        if typing::is_open(self, name) {
            let typed = typing::entered(self.egui, rect, name, &param.to_string());
            return self.set_typed(param, typed);
        }
        let response = self.drag_area(rect, param, vec2(KNOB_RATE, -KNOB_RATE));
        tip_outside(&response, rect, tip);
        if typing::is_single_click(&response) {
            return typing::open(self.egui, rect, name, &param.to_string());
        }
        let (painter, is_touched) = (self.painter(), response.hovered() || response.dragged());
        painter.rect_filled(rect, RADIUS, if is_touched { HOVERED } else { CONTROL });
        let x = egui::lerp(rect.x_range(), param.modulated_normalized_value());
        let filled = Rect::from_two_pos(rect.center_top(), Pos2::new(x, rect.bottom()));
        painter.rect_filled(filled, 2.0, colour.gamma_multiply(0.45));
        let ink = if is_touched || is_changed(param) { TEXT } else { DIM };
        TextStyle::new(SMALL, ink).draw(painter, rect.center(), param);
        mark_if_changed(self, rect, param, TEXT);
    }

    /// A dial sized to the height of `rect`.
    fn dial(&mut self, rect: Rect, param: &FloatParam) -> Response {
        let response = self.drag_area(rect, param, vec2(0.0, -KNOB_RATE));
        let (centre, radius) = (rect.center(), 0.43 * rect.height());
        let direction = |value: f32| Vec2::angled(PI * (0.75 + 1.5 * value));
        let arc = |from: f32, to: f32| {
            (0..=32)
                .map(|step| centre + radius * direction(egui::lerp(from..=to, step as f32 / 32.0)))
                .collect()
        };
        let (painter, setting, width) =
            (self.painter(), param.modulated_normalized_value(), (radius / 6.0).max(2.0));
        painter.add(Shape::line(arc(0.0, 1.0), Stroke::new(width, PLOT)));
        if setting != origin(param) {
            painter.add(Shape::line(arc(origin(param), setting), Stroke::new(width, ACCENT)));
        }
        let is_touched = response.hovered() || response.dragged();
        painter.circle_filled(centre, 0.73 * radius, if is_touched { HOVERED } else { CONTROL });
        let pointer = [0.25, 0.69].map(|share| centre + share * radius * direction(setting));
        painter.line_segment(
            pointer,
            Stroke::new(0.65 * width, if is_touched { ACCENT } else { TEXT }),
        );
        response
    }
}

/// The position that a control's arc or bar starts from: the middle, if that is its default.
fn origin(param: &FloatParam) -> f32 {
    if param.default_normalized_value() == 0.5 { 0.5 } else { 0.0 }
}
