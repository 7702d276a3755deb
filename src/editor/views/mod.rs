//! The parts of the window, one to a file.

mod corners;
pub mod footer;
mod harmony;
mod harmony_panel;
pub mod header;
pub mod note_bar;
pub mod output_meter;
mod pitch;
pub mod presets;
mod separation;
pub mod strips;
mod tone;

use egui::Context;

use self::harmony::HarmonyView;
use self::pitch::PitchView;
use self::separation::SeparationView;
use self::tone::ToneView;
use super::places::{AXIS, Places};
use super::widgets::param_ui::ParamUi;
use super::widgets::timeline::Timeline;
use crate::listening::history::Recording;
use crate::settings::view_state::{Pane, ViewState};

/// The plots of the recording, and the readouts beside them.
pub struct Views {
    separation: SeparationView,
    tone: ToneView,
    pitch: PitchView,
    harmony: HarmonyView,
}

impl Views {
    pub fn new(context: &Context) -> Self {
        Self {
            separation: SeparationView::new(context),
            tone: ToneView::default(),
            pitch: PitchView::new(),
            harmony: HarmonyView::new(context),
        }
    }

    /// Returns whether the user asked for the key to start afresh.
    pub fn show(
        &mut self,
        ui: &mut ParamUi,
        places: &Places,
        recording: &Recording,
        view: &mut ViewState,
    ) -> bool {
        let report = &recording.report;
        let timeline = Timeline::new(places.all_views, report.duration_s, view.span_s);
        for &(pane, rect) in &places.views {
            match pane {
                Pane::Top if view.shows_tone => {
                    self.tone.show(ui, rect, &recording.spectra, &mut view.tone_part);
                }
                Pane::Top => self.separation.show(ui, rect, &timeline, recording),
                Pane::Pitch => self.pitch.show(ui, rect, &timeline, report, view.tuning_hz),
                Pane::Harmony => self.harmony.show(ui, rect, &timeline, recording),
            }
            corners::show(ui, pane, rect, view);
        }
        if !(view.shows_tone && view.filling == Some(Pane::Top)) {
            timeline.axis(ui, places.all_views.bottom() + 0.5 * AXIS);
        }
        pitch::readouts(ui, places.panels[1], report, view.tuning_hz);
        harmony_panel::show(ui.egui, places.panels[2], report, view)
    }
}
