//! The window's own choices, which are saved with the project.

use std::f32::consts::SQRT_2;
use std::ops::RangeInclusive;

use egui::{Vec2, vec2};
use serde::{Deserialize, Serialize};
use trisect_analysis::Options;

/// Sizes are in points, before zoom.
pub const SMALLEST: Vec2 = vec2(860.0, 560.0);
pub const LARGEST: Vec2 = vec2(2400.0, 1500.0);
pub const ZOOMS: [f32; 6] = [0.75, 1.0, 1.25, 1.5, 1.75, 2.0];
pub const SPANS_S: [f32; 3] = [4.0, 8.0, 16.0];
pub const TEMPI: RangeInclusive<f32> = 30.0..=280.0;

/// The three places for a view, from the top down.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Pane {
    Top,
    Pitch,
    Harmony,
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Serialize)]
#[serde(default)]
pub struct ViewState {
    pub width: f32,
    pub height: f32,
    pub zoom: f32,
    /// The seconds that the views show.
    pub span_s: f32,
    /// The frequency of A4, if it is set by hand.
    pub tuning_hz: Option<f32>,
    /// If the user chose a metrical level: the readout stays within half an octave of this tempo.
    pub bpm: Option<f32>,
    /// Whether the top view is Tone, and not the spectrogram.
    pub shows_tone: bool,
    /// The part that stands in front there.
    pub tone_part: usize,
    /// The view that fills the window, if one does.
    pub filling: Option<Pane>,
}

impl Default for ViewState {
    fn default() -> Self {
        Self {
            width: 1000.0,
            height: 640.0,
            zoom: 1.0,
            span_s: 8.0,
            tuning_hz: None,
            bpm: None,
            shows_tone: false,
            tone_part: 0,
            filling: None,
        }
    }
}

impl ViewState {
    /// A saved state may hold anything.
    pub fn valid(self) -> Self {
        let default = Self::default();
        Self {
            width: self.width.clamp(SMALLEST.x, LARGEST.x),
            height: self.height.clamp(SMALLEST.y, LARGEST.y),
            zoom: if ZOOMS.contains(&self.zoom) { self.zoom } else { default.zoom },
            span_s: if SPANS_S.contains(&self.span_s) { self.span_s } else { default.span_s },
            tuning_hz: self.tuning_hz.filter(|hz| Options::TUNING_HZ.contains(hz)),
            bpm: self.bpm.filter(|bpm| TEMPI.contains(bpm)),
            tone_part: self.tone_part.min(2),
            ..self
        }
    }

    /// An octave of tempi, which holds one metrical level of any music.
    pub fn bpm_range(self) -> Option<RangeInclusive<f32>> {
        self.bpm.map(|bpm| bpm / SQRT_2..=bpm * SQRT_2)
    }
}
