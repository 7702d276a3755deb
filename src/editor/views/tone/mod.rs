//! The Tone view: each part's EQ over its spectrum, with a handle for each band that is in use.

mod band;
mod bar;
mod menus;
pub mod plot;

use egui::accesskit::Role;
use egui::{
    Align2, Color32, CursorIcon, Id, Popup, Pos2, Rect, Response, Sense, Stroke, Ui, WidgetInfo,
    pos2, vec2,
};
use nice_plug::prelude::{FloatParam, Param};
use trisect_engine::Audition;
use trisect_engine::bands::{BANDS, Band};

use self::band::{BandParams, free_at};
use self::plot::Axes;
use crate::editor::widgets::param_ui::ParamUi;
use crate::editor::widgets::theme::{self, DIM, PARTS, PLOT, RADIUS, SMALL, TEXT, TextStyle};
use crate::editor::widgets::timeline::GUTTER;
use crate::editor::widgets::{drag_step, fineness, tip_outside, wheel};
use crate::listening::columns::Spectra;

const BAR_HEIGHT: f32 = 28.0;
/// Room at the edges, so that a handle at the end of its range is whole.
const INSET: f32 = 11.0;
/// Of the chosen part's handles, and of the others'.
const HANDLE_RADII: [f32; 2] = [8.0, 3.5];
/// What each band's handle says.
const INITIALS: [&str; BANDS.len()] = ["LC", "LS", "1", "2", "3", "4", "HS", "HC"];
/// A handle that is held still for this long plays its band alone, until it is let go.
const HOLD_S: f64 = 0.4;
const HANDLE_TIP: &str = "drag it, or hold it to hear it alone. Wheel for Q, right-click for more, double-click to remove";

#[derive(Default)]
pub struct ToneView {
    /// The part and the band that were last touched. The bar shows that band's values.
    chosen: Option<[usize; 2]>,
    is_auditioning: bool,
    /// Where the plot's menu was opened.
    menu_place: Pos2,
}

impl ToneView {
    /// `part` is the one that stands in front.
    pub fn show(&mut self, ui: &mut ParamUi, rect: Rect, spectra: &Spectra, part: &mut usize) {
        let (area, bar) =
            rect.with_min_x(rect.left() + GUTTER).split_top_bottom_at_y(rect.bottom() - BAR_HEIGHT);
        let (axes, front) = (Axes(area.shrink(INSET)), *part);
        // The chosen part comes last, and so lies on top.
        let order = [1, 2, 0].map(|step| (front + step) % 3);
        let bands = [0, 1, 2].map(|part| BandParams::all_of(ui.controls, part));
        paint(ui, area, axes, spectra, order);
        self.background(ui, area, axes, &bands[front]);

        let params = ui.controls.params();
        let all = order.iter().flat_map(|&part| &bands[part]);
        let in_use: Vec<_> = all.filter(|band| !band.is_free() || is_held(ui, band)).collect();
        let mut own = in_use.iter().copied().filter(|band| band.part == front);
        let chosen =
            own.clone().find(|band| self.chosen == Some([front, band.index])).or(own.next());
        for &band in &in_use {
            let now = band.keys.read(&params, band.part);
            let response = self.handle(ui, axes, band, now, part);
            let is_chosen = chosen.is_some_and(|own| std::ptr::eq(own, band));
            draw_handle(ui, &response, band, now, band.part == front, is_chosen);
            if !response.is_pointer_button_down_on() {
                tip_outside(&response, rect, &format!("{}: {HANDLE_TIP}", band.keys.name));
            }
        }
        self.is_auditioning = ui.audition.is_some();
        if let Some(Audition { band, .. }) = ui.audition {
            let (place, text) = (area.center_top() + vec2(0.0, 4.0), BANDS[band].name);
            theme::plate(ui.painter(), place, Align2::CENTER_TOP, format!("{text} alone"), TEXT);
        }
        let hint = "Double-click to add a band, or right-click to choose one";
        bar::show(ui, bar.with_min_y(bar.top() + 5.0), part, chosen, hint);
    }

    /// Brings in a free band on a double click, or from the menu.
    fn background(
        &mut self,
        ui: &ParamUi,
        area: Rect,
        axes: Axes,
        bands: &[BandParams; BANDS.len()],
    ) {
        let response = ui.interact(area, Id::unique("Tone plot"), Sense::CLICK);
        response.widget_info(|| WidgetInfo::labeled(Role::Canvas, true, "Tone plot"));
        self.menu_place = response.interact_pointer_pos().unwrap_or(self.menu_place);
        let (hz, gain_db) = (axes.hz(self.menu_place.x), axes.decibels(self.menu_place.y));
        let menu =
            Popup::context_menu(&response).show(|menu| menus::of_plot(menu, bands, ui.edits));
        let clicked = response.double_clicked().then(|| free_at(bands, hz)).flatten();
        if let Some(band) = clicked.or(menu.and_then(|menu| menu.inner)) {
            // At the very edge, a cut would be off.
            band.place(ui.edits, hz.clamp(20.0, 20_000.0), gain_db);
            self.chosen = Some([band.part, band.index]);
        }
        if free_at(bands, axes.hz(response.hover_pos().unwrap_or_default().x)).is_none() {
            response.on_hover_text_at_pointer("This part has no free band for here");
        }
    }

    /// Answers the mouse. Touching a handle brings its part to the `front`.
    fn handle(
        &mut self,
        ui: &mut ParamUi,
        axes: Axes,
        band: &BandParams,
        now: Band,
        front: &mut usize,
    ) -> Response {
        // Another part's handle is small, so that it takes no click that was meant for the plot.
        let size = egui::Vec2::splat(if band.part == *front { 20.0 } else { 9.0 });
        let place = Rect::from_center_size(pos2(axes.x(now.hz), axes.y(now.gain_db)), size);
        let response = ui.interact(place, id_of(band), Sense::CLICK | Sense::DRAG);
        response.widget_info(|| WidgetInfo::labeled(Role::Button, true, band.name()));
        let (notches, is_down) = (wheel(ui, &response), response.is_pointer_button_down_on());
        if is_down || response.clicked() || response.secondary_clicked() || notches != 0.0 {
            (*front, self.chosen) = (band.part, Some([band.part, band.index]));
        }
        if is_down && (self.is_auditioning || is_held_still(ui, &response)) {
            ui.audition = Some(Audition { part: band.part, band: band.index });
        }
        if let Some(step) = drag_step(&response) {
            let delta = fineness(ui) * step;
            let mut drag = |knob: &FloatParam, moved: &dyn Fn(f32) -> f32| {
                ui.edits
                    .drag(knob, |value| knob.preview_normalized(moved(knob.preview_plain(value))));
            };
            // The round trip through the axes would nudge a handle that is only held.
            if delta != egui::Vec2::ZERO {
                drag(band.frequency, &|hz| axes.hz(axes.x(hz) + delta.x));
                band.gain.inspect(|gain| drag(gain, &|own| axes.decibels(axes.y(own) + delta.y)));
            }
        }
        ui.edits.nudge(band.q, notches);
        if response.double_clicked() {
            band.remove(ui.edits);
        }
        Popup::context_menu(&response).show(|menu| menus::of_band(menu, band, ui.edits));
        response.on_hover_cursor(CursorIcon::Grab)
    }
}

fn id_of(band: &BandParams) -> Id {
    Id::unique(("handle", band.part, band.index))
}

/// A cut that is dragged to Off is free, and must stay under the pointer all the same.
fn is_held(ui: &Ui, band: &BandParams) -> bool {
    ui.ctx().is_being_dragged(id_of(band))
}

fn is_held_still(ui: &Ui, response: &Response) -> bool {
    ui.ctx().request_repaint();
    let since_s = ui.input(|input| {
        input
            .pointer
            .press_start_time()
            .filter(|_| input.pointer.primary_down())
            .map(|own| input.time - own)
    });
    !response.dragged() && since_s > Some(HOLD_S)
}

/// All that lies under the handles. The last part in `order` stands in front.
fn paint(ui: &ParamUi, area: Rect, axes: Axes, spectra: &Spectra, order: [usize; 3]) {
    ui.painter().rect_filled(area, RADIUS, PLOT);
    let (painter, params) = (ui.painter_at(area), ui.controls.params());
    plot::grid(ui, &painter, axes);
    for part in order {
        plot::spectrum(&painter, axes, spectra, part, part == order[2]);
    }
    for part in order {
        let (bands, shade) =
            (plot::active_bands(&params, part), |own| PARTS[part].gamma_multiply(own));
        if part == order[2] {
            plot::curve(&painter, axes, &bands, Stroke::new(2.2, PARTS[part]), shade(0.14));
        } else if !bands.is_empty() {
            plot::curve(&painter, axes, &bands, Stroke::new(1.2, shade(0.6)), Color32::TRANSPARENT);
        }
    }
}

/// It is hollow while its band does nothing, and grey while that is bypassed.
fn draw_handle(
    ui: &Ui,
    response: &Response,
    band: &BandParams,
    now: Band,
    is_in_front: bool,
    is_chosen: bool,
) {
    let (centre, colour) =
        (response.rect.center(), if now.is_bypassed { DIM } else { PARTS[band.part] });
    let radius = HANDLE_RADII[usize::from(!is_in_front)] + f32::from(response.hovered());
    let (fill, ink) = if now.is_flat() { (PLOT, colour) } else { (colour, PLOT) };
    ui.painter().circle(centre, radius, fill, Stroke::new(1.5, colour));
    if is_in_front {
        TextStyle::new(SMALL - 1.0, ink).draw(ui.painter(), centre, INITIALS[band.index]);
    }
    if is_chosen {
        ui.painter().circle_stroke(centre, radius + 3.0, Stroke::new(1.0, TEXT));
    }
}
