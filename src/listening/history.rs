//! A bounded history of the analysis results and the spectrogram.

use std::collections::VecDeque;
use std::ops::Range;

use trisect_analysis::Report;

use super::columns::{Column, Spectra};
use super::take::Take;

/// The history that the views can show: a little more than their longest span.
pub const KEPT_COLUMNS: usize = 1700;
const VIEW_HISTORY_S: f64 = 17.0;
/// The history of notes, bends, chords, hits and beats that Save MIDI writes.
pub const MIDI_HISTORY_MINUTES: f64 = 10.0;

/// What has been analysed since the window opened, or since the sample rate changed.
#[derive(Clone, Default)]
pub struct Recording {
    pub report: Report,
    pub take: Take,
    /// Where silence stands in for audio that the worker was too slow to take.
    pub gaps: Vec<Range<f64>>,
    pub columns: VecDeque<Column>,
    pub spectra: Spectra,
    /// How many columns there have ever been, and how many times the history has started again.
    pub column_count: usize,
    pub restarts: usize,
    /// When there was last any sound.
    pub last_sound_s: Option<f64>,
    /// A request to reset the key estimate: set by the window, and cleared by the worker.
    pub resets_key: bool,
}

impl Recording {
    pub fn add(&mut self, report: Report, columns: Vec<Column>) {
        self.report.extend(report);
        if columns.iter().flat_map(|column| column.levels_db).any(|level| level > -100) {
            self.last_sound_s = Some(self.report.duration_s);
        }
        self.column_count += columns.len();
        self.columns.extend(columns);
        self.columns.drain(..self.columns.len().saturating_sub(KEPT_COLUMNS));

        let report = &mut self.report;
        let view_s = report.duration_s - VIEW_HISTORY_S;
        let midi_s = report.duration_s - 60.0 * MIDI_HISTORY_MINUTES;
        forget(&mut report.pitch, |point| point.time_s < midi_s);
        forget(&mut report.chroma, |frame| frame.time_s < view_s);
        forget(&mut report.chords, |span| span.end_s < midi_s);
        forget(&mut report.notes, |note| note.end_s < midi_s);
        forget(&mut report.polyphony, |note| note.end_s < midi_s);
        forget(&mut report.hits, |hit| hit.time_s < midi_s);
        forget(&mut report.beats, |&beat| beat < midi_s);
        forget(&mut report.downbeats, |&beat| beat < midi_s);
        forget(&mut self.gaps, |gap| gap.end < midi_s);
        forget(&mut report.keys, |span| span.end_s < midi_s);
    }
}

fn forget<T>(items: &mut Vec<T>, is_old: impl Fn(&T) -> bool) {
    items.drain(..items.partition_point(is_old));
}
