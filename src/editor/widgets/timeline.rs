//! The time axis that the three views share.

use egui::{Painter, Rangef, Rect, Stroke, Ui, pos2};
use trisect_analysis::Report;

use super::theme::{BAR_LINE, CAPTION, GRID, PLOT, RADIUS};

/// Room on the left of a plot for its labels, and on its right for what is sounding now.
pub const GUTTER: f32 = 36.0;
pub const NOW_WIDTH: f32 = 28.0;

#[derive(Clone, Copy)]
pub struct Timeline {
    x: Rangef,
    pub now_s: f64,
    pub span_s: f64,
}

impl Timeline {
    pub fn new(views: Rect, now_s: f64, span_s: f32) -> Self {
        Self {
            x: Rangef::new(views.left() + GUTTER, views.right() - NOW_WIDTH),
            now_s,
            span_s: span_s.into(),
        }
    }

    pub fn start_s(&self) -> f64 {
        self.now_s - self.span_s
    }

    pub fn x(&self, time_s: f64) -> f32 {
        self.x.min + ((time_s - self.start_s()) / self.span_s) as f32 * self.x.span()
    }

    pub fn time_at(&self, x: f32) -> f64 {
        self.start_s() + f64::from((x - self.x.min) / self.x.span()) * self.span_s
    }

    /// Paints a view's background. Returns a painter for its plot, and the strip right of the plot.
    pub fn background(&self, ui: &Ui, view: Rect) -> (Painter, Rect) {
        ui.painter().rect_filled(view.with_min_x(self.x.min), RADIUS, PLOT);
        (
            ui.painter_at(Rect::from_x_y_ranges(self.x, view.y_range())),
            view.with_min_x(self.x.max + 1.0),
        )
    }

    /// A label in the gutter.
    pub fn label(&self, ui: &Ui, y: f32, text: impl ToString) {
        CAPTION.right().draw(ui.painter(), pos2(self.x.min - 5.0, y), text);
    }

    fn marks(&self) -> impl Iterator<Item = (usize, f32)> {
        let seconds = (0..=self.span_s as usize).step_by(if self.span_s > 8.0 { 2 } else { 1 });
        seconds.map(|ago| (ago, self.x(self.now_s - ago as f64)))
    }

    /// Bar lines, or a line at each mark of the axis while no bars are known.
    pub fn grid(&self, plot: &Painter, report: &Report) {
        let line = |x: f32, colour| {
            plot.vline(x.round() + 0.5, plot.clip_rect().y_range(), Stroke::new(1.0, colour));
        };
        let bars =
            &report.downbeats[report.downbeats.partition_point(|&bar| bar < self.start_s())..];
        bars.iter().for_each(|&bar| line(self.x(bar), BAR_LINE));
        self.marks().filter(|_| bars.is_empty()).for_each(|(_, x)| line(x, GRID));
    }

    pub fn axis(&self, ui: &Ui, y: f32) {
        for (ago, x) in self.marks() {
            let text = if ago == 0 { "now".to_owned() } else { format!("-{ago} s") };
            CAPTION.draw(ui.painter(), pos2(x, y), text);
        }
    }
}
