//! Keeps the window's size and the saved view in step, whichever of them changed.

use egui::{CursorIcon, Id, Rect, Sense, Stroke, Ui, Vec2, ViewportCommand, pos2, vec2};

use super::host_resize::Asker;
use super::theme::DIM;
use super::view_state::{LARGEST, SMALLEST, ViewState};

/// A new zoom takes a frame to apply, and the host takes a few more to resize.
const RESIZE_S: f64 = 0.5;

pub struct Sizing {
    /// Without one, the window resizes itself.
    pub asker: Option<Asker>,
    /// The view as of the last frame, by which a newly loaded one is noticed.
    last_view: ViewState,
    last_size: Vec2,
    last_zoom: f32,
    /// The display's pixels to a point, as the host's frame was sized for.
    last_scale: f32,
    /// Until this time the window's size follows the view's, and after it the reverse.
    resizing_until: f64,
}

impl Sizing {
    pub fn new(view: ViewState, scale: f32) -> Self {
        Self {
            asker: None,
            last_view: view,
            last_size: Vec2::ZERO,
            last_zoom: view.zoom,
            last_scale: scale,
            resizing_until: 0.0,
        }
    }

    /// Returns the view if it has changed since the last frame.
    pub fn follow(&mut self, ui: &Ui, window: Rect, mut view: ViewState) -> Option<ViewState> {
        let context = ui.ctx();
        let (now, saved) = (ui.input(|input| input.time), vec2(view.width, view.height));
        let shape = |view: ViewState| (view.width, view.height, view.zoom);
        let mut wanted = None;
        if shape(view) != shape(self.last_view) || view.zoom != context.zoom_factor() {
            context.set_zoom_factor(view.zoom);
            self.resizing_until = now + RESIZE_S;
        }
        if now < self.resizing_until {
            let excess = saved * view.zoom - window.size() * context.zoom_factor();
            wanted = (excess.abs().max_elem() > view.zoom).then_some(saved);
            context.request_repaint();
        } else if window.size() != self.last_size {
            self.last_size = window.size();
            (view.width, view.height) = window.size().round().clamp(SMALLEST, LARGEST).into();
            wanted = ((SMALLEST - window.size()).max_elem() > 1.0)
                .then_some(window.size().max(SMALLEST));
        }
        self.resize(context, grip(ui, window).or(wanted).map(|size| size * view.zoom));
        (view != std::mem::replace(&mut self.last_view, view)).then_some(view)
    }

    /// `wanted` includes the zoom.
    fn resize(&mut self, context: &egui::Context, wanted: Option<Vec2>) {
        let zoom = context.zoom_factor();
        let has_zoomed = zoom != std::mem::replace(&mut self.last_zoom, zoom);
        let scale = context.native_pixels_per_point().unwrap_or(1.0);
        let has_rescaled = scale != std::mem::replace(&mut self.last_scale, scale);
        let present = context.content_rect().size();
        let own_size = match &mut self.asker {
            Some(asker) => {
                if let Some(size) = wanted.or(has_rescaled.then_some(present * zoom)) {
                    asker.ask(size, scale);
                }
                // A new zoom would resize the window, unless it is told to stay as it is.
                has_zoomed.then_some(present)
            }
            None => wanted.map(|size| size / zoom),
        };
        if let Some(size) = own_size {
            context.send_viewport_cmd(ViewportCommand::InnerSize(size));
        }
    }
}

/// The corner that resizes the window, for hosts whose frames do not. Returns the size asked for.
fn grip(ui: &Ui, window: Rect) -> Option<Vec2> {
    let corner = Rect::from_min_max(window.max - Vec2::splat(14.0), window.max);
    for length in [5.0, 9.0] {
        let ends = [
            pos2(corner.max.x - length - 2.0, corner.max.y - 2.0),
            pos2(corner.max.x - 2.0, corner.max.y - length - 2.0),
        ];
        ui.painter().line_segment(ends, Stroke::new(1.0, DIM));
    }
    let response = ui
        .interact(corner, Id::unique("grip"), Sense::DRAG)
        .on_hover_cursor(CursorIcon::ResizeNwSe);
    let pointer =
        response.interact_pointer_pos().filter(|_| response.drag_delta() != Vec2::ZERO)?;
    Some((pointer - window.min + Vec2::splat(6.0)).round().clamp(SMALLEST, LARGEST))
}
