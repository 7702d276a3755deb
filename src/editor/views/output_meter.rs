//! The level of what leaves the plugin, with its highest peak and a clip light.

use egui::accesskit::Role;
use egui::{Id, Rangef, Rect, Sense, Stroke, Ui, WidgetInfo, vec2};
use trisect_engine::controls::units::SILENT_DB;

use crate::audio::tap::Tap;
use crate::editor::widgets::cell;
use crate::editor::widgets::meter::{Meter, number_scale};
use crate::editor::widgets::theme::{
    ACCENT, ALARM, CONTROL, DIM, NORMAL, PLOT, RADIUS, SMALL, TEXT, TextStyle,
};

pub const WIDTH: f32 = 46.0;
/// The levels at the bottom and the top of the bars.
const RANGE_DB: Rangef = Rangef { min: -48.0, max: 6.0 };

pub struct OutputMeter {
    channels: [Meter; 2],
    /// The highest peak since the window opened, or the meter was clicked.
    highest: f32,
}

impl OutputMeter {
    pub fn new() -> Self {
        Self { channels: [Meter::SILENT; 2], highest: 0.0 }
    }

    pub fn show(&mut self, ui: &Ui, rect: Rect, tap: &Tap) {
        let response = ui.interact(rect, Id::unique("output meter"), Sense::CLICK);
        if response.clicked() {
            self.highest = 0.0;
        }
        for (meter, peak) in self.channels.iter_mut().zip(tap.take_output_peaks()) {
            meter.follow(ui, peak);
            self.highest = self.highest.max(peak);
        }
        let (has_clipped, highest_db) = (self.highest > 1.0, 20.0 * self.highest.log10());
        let number = match highest_db {
            ..=SILENT_DB => "-inf".to_owned(),
            _ if has_clipped => format!("{highest_db:+.1}"),
            _ => format!("{highest_db:.1}"),
        };
        let label = format!("Peak: {number} dB{}", if has_clipped { ", over" } else { "" });
        response.widget_info(|| WidgetInfo::labeled(Role::Button, true, &label));
        response.on_hover_text(
            "The output's level, and its highest peak. Clip lights over 0 dB. Click to reset",
        );

        let (painter, at) = (ui.painter(), |y: f32| rect.center() + vec2(0.0, y));
        let (light, ink) = if has_clipped { (ALARM, PLOT) } else { (CONTROL, DIM) };
        painter.rect_filled(Rect::from_center_size(at(-32.0), vec2(34.0, 15.0)), RADIUS, light);
        TextStyle::new(SMALL, ink).draw(painter, at(-32.0), "Clip");
        self.bars(ui, Rect::from_min_max(at(-21.0) + vec2(2.0, 0.0), at(21.0) + vec2(18.0, 0.0)));
        let colour = if has_clipped { ALARM } else { TEXT };
        TextStyle::new(NORMAL, colour).draw(painter, at(31.0), number);
    }

    fn bars(&self, ui: &Ui, rect: Rect) {
        let painter = ui.painter();
        let y_of = |decibels: f32| egui::remap_clamp(decibels, RANGE_DB, rect.y_range().flipped());
        for (index, Meter { level_db }) in self.channels.into_iter().enumerate() {
            let bar = cell(rect, index, 2).shrink2(vec2(1.0, 0.0));
            painter.rect_filled(bar, 1.0, PLOT);
            let colour = if level_db > 0.0 { ALARM } else { ACCENT };
            painter.rect_filled(bar.with_min_y(y_of(level_db)), 1.0, colour);
        }
        let zero = y_of(0.0).round() + 0.5;
        painter.hline(rect.x_range(), zero, Stroke::new(1.0, DIM));
        number_scale(painter, rect.left() - 3.0, &[0.0, -18.0, -36.0], y_of);
    }
}
