//! Draws the window, once a frame.

use std::path::PathBuf;
use std::sync::atomic::Ordering;
use std::time::Duration;

use egui::{Align2, Rect, Ui, vec2};
use nice_plug::context::gui::GuiContext;
use trisect_engine::controls::Class;

use super::midi_file::{self, MidiFile};
use super::places::{AXIS, Places, smallest};
use super::platform::sizing::Sizing;
use super::session::Session;
use super::views::harmony::HarmonyView;
use super::views::note_bar::NoteBar;
use super::views::output_meter::OutputMeter;
use super::views::pitch::{self, PitchView};
use super::views::preset_menu::PresetMenu;
use super::views::separation::SeparationView;
use super::views::strips::Strips;
use super::views::tone::ToneView;
use super::views::{corners, footer, harmony_panel, header};
use super::widgets::param_editor::ParamEditor;
use super::widgets::theme::{self, BACKGROUND, TEXT};
use super::widgets::timeline::Timeline;
use crate::listening::history::Recording;
use crate::listening::worker::Worker;
use crate::settings::lock;
use crate::settings::view_state::{Pane, ViewState};

const MESSAGE_S: f64 = 8.0;

/// An open window.
pub struct Screen {
    pub(super) session: Session,
    edits: ParamEditor,
    pub(super) worker: Worker,
    frozen: Option<Recording>,
    /// Made on the first frame, since they hold textures.
    scrolls: Option<(SeparationView, HarmonyView)>,
    pitch: PitchView,
    tone: ToneView,
    strips: Strips,
    output: OutputMeter,
    note_bar: NoteBar,
    pub(super) presets: PresetMenu,
    pub(super) midi: MidiFile,
    /// A file that the user has begun to drag, for the window to take over.
    pub(super) dragged_file: Option<PathBuf>,
    /// A line for the user, and when it goes away.
    pub(super) message: Option<(String, f64)>,
    pub(super) sizing: Sizing,
}

impl Screen {
    /// `repaint` is called, from another thread, when there is something new to show.
    pub fn new(session: Session, context: GuiContext, repaint: impl Fn() + Send + 'static) -> Self {
        let worker = Worker::start(session.controls.clone(), session.tap.clone(), repaint);
        Self {
            edits: ParamEditor::new(context, worker.is_host_idle.clone()),
            worker,
            frozen: None,
            scrolls: None,
            pitch: PitchView::new(),
            tone: ToneView::new(),
            strips: Strips::new(),
            output: OutputMeter::new(),
            note_bar: NoteBar::new(),
            presets: PresetMenu::new(),
            midi: MidiFile::new(),
            dragged_file: None,
            message: None,
            sizing: Sizing::new(
                session.controls.view(),
                session.display_scale.load(Ordering::Relaxed),
                smallest(session.controls.class == Class::Midi),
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
        let places = Places::new(window, view.filling, self.session.controls.class == Class::Midi);
        ui.painter().rect_filled(window, 0.0, BACKGROUND);

        let is_frozen = self.frozen.is_some();
        let clicks = header::show(
            ui,
            places.header,
            &self.session,
            &mut self.presets,
            &self.edits,
            &mut view,
            is_frozen,
        );
        self.show_views(ui, &places, &mut view);
        let Session { controls, tap, .. } = &self.session;
        self.strips.show(ui, &mut self.edits, places.panels[0], controls, tap);
        footer::show(ui, &mut self.edits, places.footer, controls, tap, &mut self.output);
        self.note_bar.show(ui, &mut self.edits, places.note_bar, controls, tap);
        self.answer(ui, clicks, places.all_views);
        if ui.ctx().dragged_id().is_none() {
            self.finish_step();
        }
        if let Some(scale) = ui.ctx().native_pixels_per_point() {
            self.session.display_scale.store(scale, Ordering::Relaxed);
        }
        if let Some(view) = self.sizing.follow(ui, window, view) {
            *lock(&self.session.controls.view) = view;
        }
    }

    /// How much audio has been analysed for the views, in seconds.
    pub fn heard_s(&self) -> f64 {
        lock(&self.worker.heard).report.duration_s
    }

    fn show_views(&mut self, ui: &mut Ui, places: &Places, view: &mut ViewState) {
        let Some((separation, harmony)) = &mut self.scrolls else { return };
        let mut live = lock(&self.worker.heard);
        let heard = self.frozen.as_ref().unwrap_or(&live);
        let Session { controls, tap, .. } = &self.session;
        let timeline = Timeline::new(places.all_views, heard.report.duration_s, view.span_s);
        for &(pane, rect) in &places.views {
            match pane {
                Pane::Top if view.shows_tone => self.tone.show(
                    ui,
                    &mut self.edits,
                    rect,
                    controls,
                    &heard.spectra,
                    tap.is_mono(),
                ),
                Pane::Top => separation.show(ui, rect, &timeline, heard, controls.params().split),
                Pane::Pitch => self.pitch.show(ui, rect, &timeline, &heard.report, view.tuning_hz),
                Pane::Harmony => harmony.show(ui, rect, &timeline, heard),
            }
            corners::show(ui, pane, rect, view);
        }
        if !(view.shows_tone && view.filling == Some(Pane::Top)) {
            timeline.axis(ui, places.all_views.bottom() + 0.5 * AXIS);
        }
        pitch::readouts(ui, places.panels[1], &heard.report, view.tuning_hz);
        if harmony_panel::show(ui, places.panels[2], &heard.report, view) {
            (live.forgets_key, live.report.key) = (true, None);
        }
    }

    /// Shows a line to the user for a while.
    pub(super) fn say(&mut self, ui: &Ui, line: String) {
        self.message = Some((line, ui.input(|input| input.time) + MESSAGE_S));
    }

    /// Ends any drag, and keeps what has changed for Undo.
    fn finish_step(&mut self) {
        self.edits.release(&self.session.controls);
        if let Some(step) = self.edits.take_step() {
            lock(&self.session.compare).history.push(step);
        }
    }

    /// Starts to drag the MIDI clip, or else asks where to save it.
    fn export_midi(&mut self, ui: &Ui, is_dragged: bool) {
        let clip = midi_file::clip(&lock(&self.worker.heard));
        let Some(clip) = clip else { return self.say(ui, midi_file::NOTHING.into()) };
        if let Some(warning) = clip.warning {
            self.say(ui, warning.into());
        }
        if !is_dragged {
            return self.midi.save(ui.ctx(), clip);
        }
        match self.midi.stage(&clip) {
            Ok(path) => self.dragged_file = Some(path),
            Err(line) => return self.say(ui, line),
        }
        // The system's drag takes the mouse, and on macOS the button's release never comes here.
        ui.ctx().stop_dragging();
        ui.ctx().input_mut(|input| input.pointer = Default::default());
    }

    /// Acts on the header's buttons, and shows any message over the top of `rect`.
    fn answer(&mut self, ui: &Ui, clicks: header::Clicks, rect: Rect) {
        let now = ui.input(|input| input.time);
        if let Some(message) = clicks.message {
            self.say(ui, message);
        }
        if clicks.freeze {
            self.frozen = self.frozen.is_none().then(|| lock(&self.worker.heard).clone());
        }
        if clicks.save_midi || clicks.drag_midi {
            self.export_midi(ui, clicks.drag_midi);
        }
        if let Some(line) = self.midi.poll() {
            self.say(ui, line);
        }
        if self.midi.saving.is_some() {
            ui.ctx().request_repaint_after(Duration::from_millis(100));
        }
        if let Some((message, _)) = self.message.as_ref().filter(|message| now < message.1) {
            theme::plate(
                ui.painter(),
                rect.center_top() + vec2(0.0, 28.0),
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
        self.finish_step();
    }
}
