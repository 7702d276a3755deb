//! What the level meters share: how they fall, and their scale of decibels.

use egui::{Painter, Ui, pos2};
use trisect_engine::controls::units::SILENT_DB;

use super::theme::{DIM, SMALL, TextStyle};

const FALL_DB_PER_S: f32 = 36.0;
/// The least distance between two numbers of a scale.
const NUMBER_SPACING: f32 = 11.0;

/// A level that jumps to each peak, and falls slowly enough to be read.
#[derive(Clone, Copy)]
pub struct Meter {
    pub level_db: f32,
}

impl Meter {
    pub const SILENT: Self = Self { level_db: SILENT_DB };

    /// Takes the peak since the last frame.
    pub fn follow(&mut self, ui: &Ui, peak: f32) {
        let fall = FALL_DB_PER_S * ui.input(|input| input.unstable_dt);
        self.level_db = (self.level_db - fall).max(20.0 * peak.log10()).max(SILENT_DB);
        if self.level_db > SILENT_DB {
            ui.ctx().request_repaint();
        }
    }
}

/// Numbers a scale to the left of `x`. The marks come in order of importance, and one that has no
/// room is left out.
pub fn number_scale(painter: &Painter, x: f32, marks_db: &[f32], y_of: impl Fn(f32) -> f32) {
    let mut taken: Vec<f32> = Vec::new();
    for &decibels in marks_db {
        let y = y_of(decibels);
        if taken.iter().all(|other| (other - y).abs() >= NUMBER_SPACING) {
            let text = if decibels == 0.0 { "0".to_owned() } else { format!("{decibels:+}") };
            TextStyle::new(SMALL - 1.0, DIM).right().draw(painter, pos2(x, y), text);
            taken.push(y);
        }
    }
}
