//! The three parts' spectra, with each part's curve and handles to shape it by.

use egui::accesskit::Role;
use egui::{
    Align2, Color32, CursorIcon, Id, Mesh, Painter, Pos2, Rect, Sense, Shape, Stroke, Ui,
    WidgetInfo, pos2, vec2,
};
use nice_plug::prelude::{FloatParam, Param};
use trisect_engine::bands::{BANDS, Band, HIGH_CUT_OFF_HZ, LOW_CUT_OFF_HZ, MOST_GAIN_DB};
use trisect_engine::controls::PART_NAMES;
use trisect_engine::key;

use crate::editor::widgets::param_ui::ParamUi;
use crate::editor::widgets::theme::{
    self, BAR_LINE, CAPTION, GRID, LABEL, PARTS, PLOT, RADIUS, SMALL, TEXT, TextStyle,
};
use crate::editor::widgets::timeline::GUTTER;
use crate::editor::widgets::{button, drag_step, fineness, wheel};
use crate::listening::columns::{ROWS, Spectra, hz_at};
use crate::settings::controls::Controls;

const BAR_HEIGHT: f32 = 28.0;
/// Room at the edges, so that a handle at the end of its range is whole.
const INSET: f32 = 11.0;
const HANDLE_RADIUS: f32 = 7.0;
const CURVE_STEP: f32 = 3.0;
/// The spectra's range in dB, below the recent peak.
const SPECTRUM_DB: f32 = 66.0;
const MARKS_HZ: [f32; 9] = [20.0, 50.0, 100.0, 200.0, 500.0, 1e3, 2e3, 5e3, 1e4];

/// The part and the band whose values the bar shows.
pub struct ToneView {
    part: usize,
    band: usize,
}

/// The parameters of one part's band. A cut has no gain.
struct BandKnobs<'a> {
    frequency: &'a FloatParam,
    gain: Option<&'a FloatParam>,
    q: &'a FloatParam,
}

impl<'a> BandKnobs<'a> {
    fn of(controls: &'a Controls, part: usize, band: usize) -> Self {
        let (keys, knob) = (BANDS[band], |key| controls.part_knob(key, part));
        Self { frequency: knob(keys.frequency), gain: keys.gain.map(knob), q: knob(keys.q) }
    }
}

#[derive(Clone, Copy)]
struct Axes(Rect);

impl Axes {
    fn octaves() -> f32 {
        (HIGH_CUT_OFF_HZ / LOW_CUT_OFF_HZ).log2()
    }

    fn x(self, hz: f32) -> f32 {
        self.0.left() + (hz / LOW_CUT_OFF_HZ).log2() / Self::octaves() * self.0.width()
    }

    fn hz(self, x: f32) -> f32 {
        LOW_CUT_OFF_HZ * ((x - self.0.left()) / self.0.width() * Self::octaves()).exp2()
    }

    fn y(self, decibels: f32) -> f32 {
        self.0.center().y - decibels * self.points_per_db()
    }

    fn points_per_db(self) -> f32 {
        0.5 * self.0.height() / MOST_GAIN_DB
    }
}

impl ToneView {
    pub fn new() -> Self {
        Self { part: 0, band: 2 }
    }

    pub fn show(&mut self, ui: &mut ParamUi, rect: Rect, spectra: &Spectra) {
        let (plot, bar) =
            rect.with_min_x(rect.left() + GUTTER).split_top_bottom_at_y(rect.bottom() - BAR_HEIGHT);
        ui.painter().rect_filled(plot, RADIUS, PLOT);
        let (painter, axes) = (ui.painter_at(plot), Axes(plot.shrink(INSET)));
        grid(ui, &painter, axes);
        // The chosen part comes last, and so lies on top.
        let order = [1, 2, 0].map(|step| (self.part + step) % 3);
        order.into_iter().for_each(|part| spectrum(&painter, axes, spectra, part));
        let params = ui.controls.params();
        for part in order {
            let bands = BANDS.map(|keys| keys.read(&params)[part]);
            curve(&painter, axes, &bands, PARTS[part], part == self.part);
            for (band, settings) in bands.into_iter().enumerate() {
                if part == order[2] || !settings.is_flat() {
                    self.handle(ui, axes, part, band, settings);
                }
            }
        }
        self.bar(ui, bar.with_min_y(bar.top() + 5.0));
    }

    fn handle(&mut self, ui: &mut ParamUi, axes: Axes, part: usize, band: usize, now: Band) {
        let knobs = BandKnobs::of(ui.controls, part, band);
        let name = format!("{} {}", PART_NAMES[part], BANDS[band].name);
        let centre = pos2(axes.x(now.hz), axes.y(now.gain_db));
        let response = ui.interact(
            Rect::from_center_size(centre, vec2(20.0, 20.0)),
            Id::unique(&name),
            Sense::CLICK | Sense::DRAG,
        );
        response.widget_info(|| WidgetInfo::labeled(Role::Button, true, &name));
        let notches = wheel(ui, &response);
        if response.is_pointer_button_down_on() || response.clicked() || notches != 0.0 {
            (self.part, self.band) = (part, band);
        }
        if let Some(step) = drag_step(&response) {
            let delta = fineness(ui) * step;
            let mut drag = |knob: &FloatParam, moved: &dyn Fn(f32) -> f32| {
                ui.edits
                    .drag(knob, |value| knob.preview_normalized(moved(knob.preview_plain(value))));
            };
            drag(knobs.frequency, &|hz| axes.hz(axes.x(hz) + delta.x));
            knobs
                .gain
                .inspect(|gain| drag(gain, &|decibels| decibels - delta.y / axes.points_per_db()));
        }
        ui.edits.nudge(knobs.q, notches);
        if response.double_clicked() {
            for knob in [Some(knobs.frequency), knobs.gain, Some(knobs.q)].into_iter().flatten() {
                ui.edits.set(knob, knob.default_plain_value());
            }
        }

        let radius =
            if part == self.part { HANDLE_RADIUS } else { 4.5 } + f32::from(response.hovered());
        let (fill, ink) = if now.is_flat() { (PLOT, PARTS[part]) } else { (PARTS[part], PLOT) };
        ui.painter().circle(centre, radius, fill, Stroke::new(1.5, PARTS[part]));
        if part == self.part {
            TextStyle::new(SMALL - 1.0, ink).draw(ui.painter(), centre, band + 1);
        }
        if [part, band] == [self.part, self.band] {
            ui.painter().circle_stroke(centre, radius + 3.0, Stroke::new(1.0, TEXT));
        }
        response
            .on_hover_cursor(CursorIcon::Grab)
            .on_hover_text(format!("{name}: drag to shape it, wheel for Q, double-click to reset"));
    }

    /// The bar under the plot: chooses the part, and shows the band's values, Pan and Width.
    fn bar(&mut self, ui: &mut ParamUi, rect: Rect) {
        let mut left = rect.left();
        let mut next = |width: f32| {
            left += width + 2.0;
            Rect::from_x_y_ranges(left - width - 2.0..=left - 2.0, rect.y_range())
        };
        let label = |ui: &Ui, place: Rect, text: &str| {
            LABEL.right().draw(ui.painter(), place.right_center(), text);
        };
        let is_roomy = rect.width() > 690.0;
        for (part, name) in theme::part_labels(ui.controls.params().split).iter().enumerate() {
            let (text, width) = if is_roomy { (&name[..], 74.0) } else { (&name[..1], 28.0) };
            let (lit, tip) =
                ((part == self.part).then_some(PARTS[part]), format!("Shape the tone of {name}"));
            if button(ui, next(width), &format!("{name} Tone"), text, lit, &tip).clicked() {
                self.part = part;
            }
        }
        let knobs = BandKnobs::of(ui.controls, self.part, self.band);
        label(ui, next(66.0), BANDS[self.band].name);
        ui.value(next(66.0), knobs.frequency);
        let place = next(58.0);
        knobs.gain.inspect(|gain| ui.value(place, gain));
        label(ui, next(12.0), "Q");
        ui.value(next(40.0), knobs.q);
        next(rect.width() - if is_roomy { 228.0 } else { 90.0 } - 434.0);
        for (name, key, widths) in
            [("Pan", key::pan, [32.0, 46.0]), ("Width", key::width, [42.0, 52.0])]
        {
            label(ui, next(widths[0]), name);
            match next(widths[1]) {
                place if ui.tap.is_mono() => label(ui, place.shrink(6.0), "mono"),
                place => ui.value(place, ui.controls.part_knob(key, self.part)),
            }
        }
    }
}

fn grid(ui: &Ui, painter: &Painter, axes: Axes) {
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

fn spectrum(painter: &Painter, axes: Axes, spectra: &Spectra, part: usize) {
    let plot = painter.clip_rect();
    let point = |row: usize| {
        let height = (0.92 + spectra.levels_db[row][part] / SPECTRUM_DB).max(-0.02);
        pos2(
            axes.x(hz_at(1.0 - (row as f32 + 0.5) / ROWS as f32)),
            plot.bottom() - height * plot.height(),
        )
    };
    // The spectrum's lowest row is above the axis's lowest frequency, so extend it to the corner.
    let edge = pos2(plot.left(), plot.bottom());
    let points: Vec<Pos2> = (0..ROWS).map(point).chain([edge]).collect();
    fill(
        painter,
        &points,
        plot.bottom(),
        [0.2, 0.03].map(|alpha| PARTS[part].gamma_multiply(alpha)),
    );
    painter.add(Shape::line(points, Stroke::new(1.0, PARTS[part].gamma_multiply(0.55))));
}

fn curve(painter: &Painter, axes: Axes, bands: &[Band], colour: Color32, is_chosen: bool) {
    let plot = painter.clip_rect();
    if !is_chosen && bands.iter().all(|band| band.is_flat()) {
        return;
    }
    let steps = (0..=(plot.width() / CURVE_STEP) as usize + 1)
        .map(|step| plot.left() + CURVE_STEP * step as f32);
    // A narrow bell could fall between the steps.
    let mut places: Vec<f32> = steps.chain(bands.iter().map(|band| axes.x(band.hz))).collect();
    places.sort_by(f32::total_cmp);
    places.dedup_by(|a, b| *a - *b < 0.1);
    let point = |x: f32| {
        pos2(
            x,
            axes.y(bands.iter().map(|band| band.response_db(axes.hz(x))).sum::<f32>().max(-60.0)),
        )
    };
    let points: Vec<Pos2> = places.into_iter().map(point).collect();
    if is_chosen {
        fill(painter, &points, axes.y(0.0), [colour.gamma_multiply(0.16); 2]);
    }
    painter.add(Shape::line(points, Stroke::new(if is_chosen { 2.2 } else { 1.4 }, colour)));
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
