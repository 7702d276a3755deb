//! Lays out the window and draws it, once a frame.

use std::path::PathBuf;
use std::sync::atomic::Ordering;
use std::time::Duration;

use egui::{Align2, Rect, Ui, vec2};
use nice_plug::context::gui::GuiContext;

use super::midi_file;
use super::platform::sizing::Sizing;
use super::session::Session;
use super::views::harmony::HarmonyView;
use super::views::pitch::{self, PitchView};
use super::views::separation::SeparationView;
use super::views::strips::Strips;
use super::views::{footer, harmony_panel, header};
use super::widgets::hand::Hand;
use super::widgets::theme::{self, BACKGROUND, TEXT};
use super::widgets::timeline::Timeline;
use crate::listening::history::Heard;
use crate::listening::listener::Listener;
use crate::settings::lock;
use crate::settings::view_state::{SMALLEST, ViewState};

const MARGIN: f32 = 10.0;
const GAP: f32 = 6.0;
const HEADER: f32 = 46.0;
const FOOTER: f32 = 92.0;
const AXIS: f32 = 20.0;
const SIDE: f32 = 224.0;
const MESSAGE_S: f64 = 8.0;

/// An open window.
pub struct Screen {
    pub(super) session: Session,
    hand: Hand,
    pub(super) listener: Listener,
    frozen: Option<Heard>,
    /// Made on the first frame, since they hold textures.
    scrolls: Option<(SeparationView, HarmonyView)>,
    pitch: PitchView,
    strips: Strips,
    pub(super) midi_folder: PathBuf,
    /// A line for the user, and when it goes away.
    message: Option<(String, f64)>,
    pub(super) sizing: Sizing,
}

/// Where everything goes. Each row is a view and the panel to its right.
struct Places {
    header: Rect,
    separation: [Rect; 2],
    pitch: [Rect; 2],
    harmony: [Rect; 2],
    footer: [Rect; 2],
}

impl Places {
    fn new(window: Rect) -> Self {
        let all =
            Rect::from_min_size(window.min, window.size().max(SMALLEST)).shrink2(vec2(MARGIN, 0.0));
        let row = |top: f32, bottom: f32| {
            let (view, side) = Rect::from_x_y_ranges(all.x_range(), top..=bottom)
                .split_left_right_at_x(all.right() - SIDE);
            [view.with_max_x(view.right() - GAP), side]
        };
        let (top, footer_top) = (all.top() + HEADER, all.bottom() - MARGIN - FOOTER);
        let bottom = footer_top - AXIS;
        let harmony_top = bottom - (0.24 * (bottom - top)).max(126.0).round();
        let pitch_top = harmony_top - GAP - (0.26 * (bottom - top)).max(104.0).round();
        let mut harmony = row(harmony_top, bottom);
        harmony[1].max.y = footer_top - GAP;
        Self {
            header: all.with_max_y(top),
            separation: row(top, pitch_top - GAP),
            pitch: row(pitch_top, harmony_top - GAP),
            harmony,
            footer: row(footer_top, footer_top + FOOTER),
        }
    }
}

impl Screen {
    /// `repaint` is called, from another thread, when there is something new to show.
    pub fn new(session: Session, context: GuiContext, repaint: impl Fn() + Send + 'static) -> Self {
        Self {
            hand: Hand::new(context),
            listener: Listener::start(session.controls.clone(), session.tap.clone(), repaint),
            frozen: None,
            scrolls: None,
            pitch: PitchView::new(),
            strips: Strips::new(),
            midi_folder: midi_file::folder(),
            message: None,
            sizing: Sizing::new(
                session.controls.view(),
                session.display_scale.load(Ordering::Relaxed),
            ),
            session,
        }
    }

    /// Draws one frame.
    pub fn show(&mut self, ui: &mut Ui) {
        if self.scrolls.is_none() {
            theme::apply(ui.ctx());
            self.scrolls = Some((SeparationView::new(ui.ctx()), HarmonyView::new(ui.ctx())));
        }
        let (window, mut view) = (ui.ctx().content_rect(), self.session.controls.view());
        let places = Places::new(window);
        ui.painter().rect_filled(window, 0.0, BACKGROUND);

        let clicks = header::show(
            ui,
            places.header,
            &self.session,
            &self.hand,
            &mut view,
            self.frozen.is_some(),
        );
        self.show_views(ui, &places, &mut view);
        let Session { controls, tap, .. } = &self.session;
        self.strips.show(ui, &mut self.hand, places.separation[1], controls, tap);
        footer::show(ui, &mut self.hand, places.footer, controls, tap.latency_ms());
        self.answer(ui, &clicks, places.separation[0]);
        if let Some(scale) = ui.ctx().native_pixels_per_point() {
            self.session.display_scale.store(scale, Ordering::Relaxed);
        }
        if let Some(view) = self.sizing.follow(ui, window, view) {
            *lock(&self.session.controls.view) = view;
        }
    }

    /// How much audio the views have taken in, in seconds.
    pub fn heard_s(&self) -> f64 {
        lock(&self.listener.heard).report.duration_s
    }

    fn show_views(&mut self, ui: &mut Ui, places: &Places, view: &mut ViewState) {
        let Some((separation, harmony)) = &mut self.scrolls else { return };
        let mut live = lock(&self.listener.heard);
        let heard = self.frozen.as_ref().unwrap_or(&live);
        let timeline = Timeline::new(places.separation[0], heard.report.duration_s, view.span_s);
        separation.show(ui, places.separation[0], &timeline, heard);
        self.pitch.show(ui, places.pitch[0], &timeline, &heard.report, view.tuning_hz);
        harmony.show(ui, places.harmony[0], &timeline, heard);
        timeline.axis(ui, places.harmony[0].bottom() + 0.5 * AXIS);
        pitch::readouts(ui, places.pitch[1], &heard.report, view.tuning_hz);
        if harmony_panel::show(ui, places.harmony[1], &heard.report, view) {
            (live.forgets_key, live.report.key) = (true, None);
        }
    }

    /// Acts on the header's buttons, and shows any message over the top of `rect`.
    fn answer(&mut self, ui: &Ui, clicks: &header::Clicks, rect: Rect) {
        let now = ui.input(|input| input.time);
        if clicks.freeze {
            self.frozen = self.frozen.is_none().then(|| lock(&self.listener.heard).clone());
        }
        if clicks.save_midi {
            let report = lock(&self.listener.heard).report.clone();
            self.message = Some((midi_file::save(report, &self.midi_folder), now + MESSAGE_S));
        }
        if let Some((message, _)) = self.message.as_ref().filter(|message| now < message.1) {
            theme::plate(
                ui.painter(),
                rect.center_top() + vec2(0.0, 8.0),
                Align2::CENTER_TOP,
                message,
                TEXT,
            );
            ui.ctx().request_repaint_after(Duration::from_millis(500));
        }
    }
}

impl Drop for Screen {
    /// A window closed in mid-drag would leave the host recording automation.
    fn drop(&mut self) {
        self.session.controls.knobs().for_each(|knob| self.hand.release(knob));
    }
}
