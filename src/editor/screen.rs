//! Draws the window, once a frame.

use std::path::PathBuf;
use std::sync::atomic::Ordering;
use std::time::Duration;

use egui::{Align2, Rect, Ui, vec2};
use nice_plug::context::gui::GuiContext;
use trisect_engine::controls::Class;

use super::midi_file::{self, MidiFile};
use super::places::{Places, smallest};
use super::platform::fonts;
use super::platform::sizing::Sizing;
use super::session::Session;
use super::views::note_bar::NoteBar;
use super::views::output_meter::OutputMeter;
use super::views::presets::PresetMenu;
use super::views::strips::Strips;
use super::views::{Views, footer, header};
use super::widgets::param_editor::ParamEditor;
use super::widgets::param_ui::ParamUi;
use super::widgets::theme::{self, BACKGROUND, TEXT};
use crate::listening::history::Recording;
use crate::listening::worker::Worker;
use crate::settings::lock;

const MESSAGE_S: f64 = 8.0;

/// An open window.
pub struct Screen {
    pub(super) session: Session,
    edits: ParamEditor,
    pub(super) worker: Worker,
    frozen: Option<Recording>,
    /// Made on the first frame, since they hold textures.
    views: Option<Views>,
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
            edits: ParamEditor::new(session.controls.clone(), context, worker.is_host_idle.clone()),
            worker,
            frozen: None,
            views: None,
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
        let views = self.views.get_or_insert_with(|| {
            theme::apply(ui.ctx());
            fonts::fall_back_on_the_systems(ui.ctx());
            Views::new(ui.ctx())
        });
        let (window, mut view) = (ui.ctx().content_rect(), self.session.controls.view());
        let places = Places::new(window, view.filling, self.session.controls.class == Class::Midi);
        ui.painter().rect_filled(window, 0.0, BACKGROUND);

        let Session { controls, tap, compare, .. } = &self.session;
        let mut param_ui =
            ParamUi { egui: ui, edits: &mut self.edits, controls, tap, audition: None };
        let clicks = header::show(
            &param_ui,
            places.header,
            &mut lock(compare),
            &mut self.presets,
            &mut view,
            self.frozen.is_some(),
        );
        let mut live = lock(&self.worker.recording);
        if views.show(&mut param_ui, &places, self.frozen.as_ref().unwrap_or(&live), &mut view) {
            (live.resets_key, live.report.key) = (true, None);
        }
        drop(live);
        self.strips.show(&mut param_ui, places.panels[0], &mut view);
        footer::show(&mut param_ui, places.footer, &mut self.output);
        self.note_bar.show(&mut param_ui, places.note_bar);
        tap.set_audition(param_ui.audition);
        self.handle_clicks(ui, clicks, places.all_views);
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
    pub fn analysed_s(&self) -> f64 {
        lock(&self.worker.recording).report.duration_s
    }

    /// Shows a line to the user for a while.
    pub(super) fn say(&mut self, ui: &Ui, line: String) {
        self.message = Some((line, ui.input(|input| input.time) + MESSAGE_S));
    }

    /// For a window that closes or fails with the mouse held. It would leave the host recording
    /// automation, or a band playing alone.
    pub(super) fn let_go(&mut self) {
        self.finish_step();
        self.session.tap.set_audition(None);
    }

    /// Ends any drag, and keeps what has changed for Undo.
    fn finish_step(&mut self) {
        self.edits.release();
        if let Some(step) = self.edits.take_step() {
            lock(&self.session.compare).history.push(step);
        }
    }

    /// Starts to drag the MIDI clip, or else asks where to save it.
    fn export_midi(&mut self, ui: &Ui, is_dragged: bool) {
        let clip = midi_file::clip(&lock(&self.worker.recording));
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
    fn handle_clicks(&mut self, ui: &Ui, clicks: header::Clicks, rect: Rect) {
        let now = ui.input(|input| input.time);
        if let Some(message) = clicks.message {
            self.say(ui, message);
        }
        if clicks.freeze {
            self.frozen = self.frozen.is_none().then(|| lock(&self.worker.recording).clone());
        }
        if clicks.save_midi || clicks.drag_midi {
            self.export_midi(ui, clicks.drag_midi);
        }
        if let Some(line) = self.midi.poll(ui.ctx()) {
            self.say(ui, line);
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
    fn drop(&mut self) {
        self.let_go();
    }
}
