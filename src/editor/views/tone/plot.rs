//! Draws the Tone view's grid, spectra and curves.

use egui::{Align2, Color32, Mesh, Painter, Pos2, Rect, Shape, Stroke, Ui, pos2};
use trisect_engine::Params;
use trisect_engine::bands::{BANDS, Band, HIGH_CUT_OFF_HZ, LOW_CUT_OFF_HZ, MOST_GAIN_DB};

use crate::editor::widgets::theme::{self, BAR_LINE, CAPTION, GRID, PARTS};
use crate::listening::columns::{ROWS, Spectra, hz_at};

/// The points from one of a curve's corners to the next.
const CURVE_STEP: f32 = 3.0;
/// The spectra's range in dB, below the recent peak.
const SPECTRUM_DB: f32 = 66.0;
const MARKS_HZ: [f32; 9] = [20.0, 50.0, 100.0, 200.0, 500.0, 1e3, 2e3, 5e3, 1e4];

/// The ranges of a band's frequency and gain, laid over a rectangle.
#[derive(Clone, Copy)]
pub struct Axes(pub Rect);

impl Axes {
    fn octaves() -> f32 {
        (HIGH_CUT_OFF_HZ / LOW_CUT_OFF_HZ).log2()
    }

    pub fn x(self, hz: f32) -> f32 {
        self.0.left() + (hz / LOW_CUT_OFF_HZ).log2() / Self::octaves() * self.0.width()
    }

    pub fn hz(self, x: f32) -> f32 {
        LOW_CUT_OFF_HZ * ((x - self.0.left()) / self.0.width() * Self::octaves()).exp2()
    }

    pub fn y(self, decibels: f32) -> f32 {
        self.0.center().y - decibels * self.points_per_db()
    }

    pub fn decibels(self, y: f32) -> f32 {
        (self.0.center().y - y) / self.points_per_db()
    }

    fn points_per_db(self) -> f32 {
        0.5 * self.0.height() / MOST_GAIN_DB
    }
}

pub fn grid(ui: &Ui, painter: &Painter, axes: Axes) {
    let plot = painter.clip_rect();
    for hz in MARKS_HZ {
        let x = axes.x(hz).round() + 0.5;
        painter.vline(x, plot.y_range(), Stroke::new(1.0, GRID));
        CAPTION.anchored(Align2::LEFT_BOTTOM).draw(
            painter,
            pos2(x + 3.0, plot.bottom() - 2.0),
            theme::hz_label(hz),
        );
    }
    for decibels in [-12.0, -6.0, 0.0, 6.0, 12.0] {
        let (y, is_zero) = (axes.y(decibels).round() + 0.5, decibels == 0.0);
        painter.hline(plot.x_range(), y, Stroke::new(1.0, if is_zero { BAR_LINE } else { GRID }));
        let text = if is_zero { "0 dB".to_owned() } else { format!("{decibels:+}") };
        CAPTION.right().draw(ui.painter(), pos2(plot.left() - 5.0, y), text);
    }
}

/// The chosen part's is filled. The others are faint lines.
pub fn spectrum(painter: &Painter, axes: Axes, spectra: &Spectra, part: usize, is_chosen: bool) {
    let plot = painter.clip_rect();
    // The others are also averaged over a quarter of an octave, which leaves only their outline.
    let reach = if is_chosen { 0 } else { 4 };
    let point = |row: usize| {
        let near = &spectra.levels_db[row.saturating_sub(reach)..ROWS.min(row + reach + 1)];
        let level_db = near.iter().map(|own| own[part]).sum::<f32>() / near.len() as f32;
        let height = (0.92 + level_db / SPECTRUM_DB).max(-0.02);
        let hz = hz_at(1.0 - (row as f32 + 0.5) / ROWS as f32);
        pos2(axes.x(hz), plot.bottom() - height * plot.height())
    };
    // The spectrum's lowest row is above the axis's lowest frequency, so extend it to the corner.
    let points: Vec<Pos2> = (0..ROWS).map(point).chain([plot.left_bottom()]).collect();
    let shade = |alpha| PARTS[part].gamma_multiply(alpha);
    if is_chosen {
        fill(painter, &points, plot.bottom(), [0.3, 0.05].map(shade));
    }
    painter.add(Shape::line(points, Stroke::new(1.0, shade(if is_chosen { 0.6 } else { 0.2 }))));
}

/// A part's curve across all of the painter's area, with its area shaded in the colour `shade`.
pub fn curve(painter: &Painter, axes: Axes, bands: &[Band], stroke: Stroke, shade: Color32) {
    let plot = painter.clip_rect();
    let steps = (0..=(plot.width() / CURVE_STEP) as usize + 1)
        .map(|step| plot.left() + CURVE_STEP * step as f32);
    // A narrow bell could fall between the steps.
    let mut places: Vec<f32> = steps.chain(bands.iter().map(|band| axes.x(band.hz))).collect();
    places.sort_by(f32::total_cmp);
    places.dedup_by(|a, b| *a - *b < 0.01);
    let responses: Vec<_> = bands.iter().map(|band| band.response()).collect();
    let point = |x: f32| {
        let gain_db: f32 = responses.iter().map(|response| response(axes.hz(x))).sum();
        pos2(x, axes.y(gain_db.max(-60.0)))
    };
    let points: Vec<Pos2> = places.into_iter().map(point).collect();
    fill(painter, &points, axes.y(0.0), [shade; 2]);
    painter.add(Shape::line(points, stroke));
}

/// The bands that change a part's sound.
pub fn active_bands(params: &Params, part: usize) -> Vec<Band> {
    BANDS.iter().map(|keys| keys.read(params, part)).filter(|band| !band.is_flat()).collect()
}

/// Fills between a curve and the height `level`, with a gradient from one to the other.
fn fill(painter: &Painter, points: &[Pos2], level: f32, [at_line, at_level]: [Color32; 2]) {
    let mut mesh = Mesh::default();
    for &point in points {
        mesh.colored_vertex(point, at_line);
        mesh.colored_vertex(pos2(point.x, level), at_level);
    }
    (2..mesh.vertices.len() as u32).for_each(|last| mesh.add_triangle(last - 2, last - 1, last));
    painter.add(mesh);
}
