//! Keeps the window's size and the saved view in step, whichever of them changed.

use egui::{CursorIcon, Id, Rect, Sense, Stroke, Ui, Vec2, ViewportCommand, pos2, vec2};

use super::mail::Outbox;
use crate::editor::widgets::drag_step;
use crate::editor::widgets::theme::DIM;
use crate::settings::view_state::{LARGEST, ViewState};

/// A new zoom takes a frame to apply, and the host takes a few more to resize.
const RESIZE_S: f32 = 0.5;
/// A stalled frame counts for no more than this, since the host may have been stalled with it.
const LONGEST_FRAME_S: f32 = 0.1;

pub struct Sizing {
    /// The queue for resize requests to the host. Without one, the window resizes itself.
    pub outbox: Option<Outbox>,
    smallest: Vec2,
    /// The view state on the last frame, to detect that a new one has been loaded.
    last_view: ViewState,
    last_size: Vec2,
    last_zoom: f32,
    /// The display scale (pixels per point) that the host's frame was last sized for.
    last_scale: f32,
    /// The time left in which the window follows the saved size. Then the saved size follows it.
    resizing_s: f32,
}

impl Sizing {
    pub fn new(view: ViewState, scale: f32, smallest: Vec2) -> Self {
        Self {
            smallest,
            outbox: None,
            last_view: view,
            last_size: Vec2::ZERO,
            last_zoom: view.zoom,
            last_scale: scale,
            resizing_s: 0.0,
        }
    }

    /// Returns the view if it has changed since the last frame.
    pub fn follow(&mut self, ui: &Ui, window: Rect, mut view: ViewState) -> Option<ViewState> {
        let context = ui.ctx();
        let saved = vec2(view.width, view.height).max(self.smallest);
        let shape = |view: ViewState| (view.width, view.height, view.zoom);
        let scale = context.native_pixels_per_point().unwrap_or(1.0);
        let has_rescaled = scale != std::mem::replace(&mut self.last_scale, scale);
        let has_new_view =
            shape(view) != shape(self.last_view) || view.zoom != context.zoom_factor();
        if has_new_view || has_rescaled {
            context.set_zoom_factor(view.zoom);
            self.resizing_s = RESIZE_S;
        } else if !self.outbox.as_ref().is_some_and(Outbox::is_waiting_for_size) {
            let frame_s = ui.input(|input| input.unstable_dt).min(LONGEST_FRAME_S);
            self.resizing_s = (self.resizing_s - frame_s).max(0.0);
        }
        let mut wanted = None;
        if self.resizing_s > 0.0 {
            let excess = saved * view.zoom - window.size() * context.zoom_factor();
            // On a new scale the host's frame is wrong even if the window is right.
            wanted = (has_rescaled || excess.abs().max_elem() > view.zoom).then_some(saved);
            context.request_repaint();
        } else if window.size() != self.last_size {
            self.last_size = window.size();
            (view.width, view.height) = window.size().round().clamp(self.smallest, LARGEST).into();
            wanted = ((self.smallest - window.size()).max_elem() > 1.0)
                .then_some(window.size().max(self.smallest));
        }
        self.resize(
            context,
            grip(ui, window, self.smallest).or(wanted).map(|size| size * view.zoom),
        );
        (view != std::mem::replace(&mut self.last_view, view)).then_some(view)
    }

    /// `wanted` includes the zoom.
    fn resize(&mut self, context: &egui::Context, wanted: Option<Vec2>) {
        let zoom = context.zoom_factor();
        let has_zoomed = zoom != std::mem::replace(&mut self.last_zoom, zoom);
        let own_size = match &self.outbox {
            Some(outbox) => {
                if let Some(size) = wanted {
                    outbox.ask_for_size(size, self.last_scale);
                }
                // A new zoom would resize the window, unless it is told to stay as it is.
                has_zoomed.then(|| context.content_rect().size())
            }
            None => wanted.map(|size| size / zoom),
        };
        if let Some(size) = own_size {
            context.send_viewport_cmd(ViewportCommand::InnerSize(size));
        }
    }
}

/// The corner that resizes the window, for hosts whose frames do not. Returns the size asked for.
fn grip(ui: &Ui, window: Rect, smallest: Vec2) -> Option<Vec2> {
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
        .on_hover_cursor(CursorIcon::ResizeNwSe)
        .on_hover_text("Drag to resize the window");
    drag_step(&response).filter(|&step| step != Vec2::ZERO)?;
    let pointer = response.interact_pointer_pos()?;
    Some((pointer - window.min + Vec2::splat(6.0)).round().clamp(smallest, LARGEST))
}
