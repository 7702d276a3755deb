//! Colours and type.

use egui::{Align2, Color32, Context, FontId, Painter, Pos2, Rect, Stroke, Theme};
use trisect_engine::Split;

pub use crate::listening::palette::{PARTS, PLOT};

pub const BACKGROUND: Color32 = Color32::from_rgb(21, 24, 30);
pub const PANEL: Color32 = Color32::from_rgb(28, 32, 40);
pub const CONTROL: Color32 = Color32::from_rgb(44, 50, 62);
pub const HOVERED: Color32 = Color32::from_rgb(60, 68, 84);
pub const GRID: Color32 = Color32::from_rgba_premultiplied(16, 17, 19, 20);
pub const BAR_LINE: Color32 = Color32::from_rgba_premultiplied(62, 66, 76, 76);
pub const TEXT: Color32 = Color32::from_rgb(236, 239, 244);
pub const DIM: Color32 = Color32::from_rgb(158, 167, 182);
pub const IVORY: Color32 = Color32::from_rgb(104, 112, 128);
/// For the readouts, which belong to no part.
pub const ACCENT: Color32 = Color32::from_rgb(196, 206, 255);
/// For a level over full scale.
pub const ALARM: Color32 = Color32::from_rgb(255, 92, 84);

pub const SMALL: f32 = 11.0;
pub const NORMAL: f32 = 13.0;
pub const LARGE: f32 = 36.0;
pub const RADIUS: f32 = 4.0;
/// It fits over the views of the smallest window.
const WIDEST_PLATE: f32 = 560.0;

/// For values, and for the text on controls.
pub const BODY: TextStyle = TextStyle::new(NORMAL, TEXT);
pub const SECONDARY: TextStyle = TextStyle::new(NORMAL, DIM);
/// For the name beside a control.
pub const LABEL: TextStyle = TextStyle::new(NORMAL - 1.0, DIM);
/// For the marks of an axis, and other small print.
pub const CAPTION: TextStyle = TextStyle::new(SMALL, DIM);

/// Text is centred on its position, unless it is given another anchor.
#[derive(Clone, Copy)]
pub struct TextStyle {
    size: f32,
    colour: Color32,
    anchor: Align2,
}

impl TextStyle {
    pub const fn new(size: f32, colour: Color32) -> Self {
        Self { size, colour, anchor: Align2::CENTER_CENTER }
    }

    pub fn anchored(self, anchor: Align2) -> Self {
        Self { anchor, ..self }
    }

    pub fn left(self) -> Self {
        self.anchored(Align2::LEFT_CENTER)
    }

    pub fn right(self) -> Self {
        self.anchored(Align2::RIGHT_CENTER)
    }

    pub fn draw(self, painter: &Painter, at: Pos2, text: impl ToString) -> Rect {
        painter.text(at, self.anchor, text, FontId::proportional(self.size), self.colour)
    }

    /// At the place in `rect` that its anchor names.
    pub fn draw_in(self, painter: &Painter, rect: Rect, text: impl ToString) -> Rect {
        self.draw(painter, self.anchor.pos_in_rect(&rect), text)
    }
}

pub fn apply(context: &Context) {
    context.set_theme(Theme::Dark);
    // The zoom shortcuts belong to the host.
    context.options_mut(|options| options.zoom_with_keyboard = false);
    context.all_styles_mut(|style| {
        style.visuals.window_fill = PANEL;
        style.visuals.window_stroke = Stroke::new(1.0, HOVERED);
        style.visuals.extreme_bg_color = PLOT;
        style.visuals.override_text_color = Some(TEXT);
        style.visuals.selection.bg_fill = HOVERED;
        style.spacing.button_padding = egui::vec2(8.0, 4.0);
        style.spacing.tooltip_width = 640.0;
    });
}

/// Text on a dark plate, so that it reads over a plot.
pub fn plate(painter: &Painter, at: Pos2, anchor: Align2, text: impl ToString, colour: Color32) {
    let galley =
        painter.layout(text.to_string(), FontId::proportional(SMALL + 1.0), colour, WIDEST_PLATE);
    let rect = anchor.anchor_size(at, galley.size() + egui::vec2(12.0, 6.0));
    painter.rect_filled(rect, RADIUS, PLOT.gamma_multiply(0.85));
    painter.galley(rect.center() - 0.5 * galley.size(), galley, colour);
}

/// A mark on an axis of frequency, as `500` or `2k`.
pub fn hz_label(hz: f32) -> String {
    if hz < 1000.0 { hz.to_string() } else { format!("{}k", hz / 1000.0) }
}

/// What the window calls the strips. Their parameters keep Shape's names.
pub fn part_labels(split: Split) -> [String; 3] {
    split.part_names().map(|name| name[..1].to_uppercase() + &name[1..])
}
