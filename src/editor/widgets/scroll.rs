//! A texture used as a ring buffer, which scrolls along the time axis.

use egui::{Color32, ColorImage, Context, Painter, Rangef, Rect, TextureHandle, TextureOptions};

use super::theme::PLOT;
use super::timeline::Timeline;

/// A picture that grows a column at a time, and is uploaded only where it is new.
pub struct Scroll {
    texture: TextureHandle,
    filter: TextureOptions,
    columns_per_s: f64,
    /// The columns uploaded since the history last restarted.
    uploaded: usize,
    /// The history's restart count at the last upload.
    restarts: usize,
}

impl Scroll {
    /// `size` is the columns kept, and the rows.
    pub fn new(
        context: &Context,
        size: [usize; 2],
        columns_per_s: f64,
        filter: TextureOptions,
    ) -> Self {
        let texture = context.load_texture("scroll", ColorImage::filled(size, PLOT), filter);
        Self { texture, filter, columns_per_s, uploaded: 0, restarts: 0 }
    }

    /// Uploads new columns. The history holds the last `kept` of `count` since its restart.
    pub fn update(
        &mut self,
        count: usize,
        restarts: usize,
        kept: usize,
        pixel: impl Fn(usize, usize) -> Color32,
    ) {
        let [width, rows] = self.texture.size();
        let oldest = count - kept;
        let uploaded = if self.restarts == restarts { self.uploaded } else { 0 };
        let mut next = uploaded.max(count - kept.min(width));
        while next < count {
            let len = (count - next).min(width - next % width);
            let pixels =
                (0..rows * len).map(|index| pixel(next - oldest + index % len, index / len));
            self.texture.set_partial(
                [next % width, 0],
                ColorImage::new([len, rows], pixels.collect()),
                self.filter,
            );
            next += len;
        }
        (self.uploaded, self.restarts) = (count, restarts);
    }

    pub fn paint(&self, plot: &Painter, timeline: &Timeline, y: Rangef) {
        let (width, count) = (self.texture.size()[0], self.uploaded);
        let mut first =
            ((timeline.start_s() * self.columns_per_s) as usize).max(count.saturating_sub(width));
        while first < count {
            let end = count.min((first + 1).next_multiple_of(width));
            let [left, right] =
                [first, end].map(|column| timeline.x((column as f64 - 0.5) / self.columns_per_s));
            let u = |column: usize| (column - first / width * width) as f32 / width as f32;
            let uv = |from: f32, to: f32| Rect::from_x_y_ranges(from..=to, 0.0..=1.0);
            plot.image(
                self.texture.id(),
                Rect::from_x_y_ranges(left..=right, y),
                uv(u(first), u(end)),
                Color32::WHITE,
            );
            // The newest column is stretched over the analysis delay, up to the present.
            if end == count {
                let newest = u(end) - 0.5 / width as f32;
                let rect = Rect::from_x_y_ranges(right - 1.0..=timeline.x(timeline.now_s), y);
                plot.image(self.texture.id(), rect, uv(newest, newest), Color32::WHITE);
            }
            first = end;
        }
    }
}
