//! Cuts a stretch out of a report.

use std::ops::Range;

use crate::Report;

/// An event up to this long before the excerpt counts as played on its start.
const EARLY_S: f64 = 0.06;

impl Report {
    /// What was found in a stretch of time, as if that were all: its times count from the
    /// stretch's start, and its velocities fill their range.
    pub fn excerpt(&self, span_s: Range<f64>) -> Self {
        let mut report = self.clone();
        report.notes.extend(report.held_note.take());
        report.polyphony.append(&mut report.sounding);
        let moment = |time_s: &mut f64| {
            let is_inside = (span_s.start - EARLY_S..span_s.end).contains(time_s);
            *time_s = (*time_s - span_s.start).max(0.0);
            is_inside
        };
        let stretch = |start_s: &mut f64, end_s: &mut f64| {
            let is_inside = *end_s > span_s.start + EARLY_S && *start_s < span_s.end;
            *start_s = (*start_s - span_s.start).max(0.0);
            *end_s = end_s.min(span_s.end) - span_s.start;
            is_inside
        };
        report.pitch.retain_mut(|point| moment(&mut point.time_s));
        report.chroma.retain_mut(|frame| moment(&mut frame.time_s));
        report.hits.retain_mut(|hit| moment(&mut hit.time_s));
        report.beats.retain_mut(moment);
        report.downbeats.retain_mut(moment);
        for notes in [&mut report.notes, &mut report.polyphony] {
            notes.retain_mut(|note| stretch(&mut note.start_s, &mut note.end_s));
        }
        report.chords.retain_mut(|span| stretch(&mut span.start_s, &mut span.end_s));
        report.keys.retain_mut(|span| stretch(&mut span.start_s, &mut span.end_s));
        report.sections.retain_mut(|span| stretch(&mut span.start_s, &mut span.end_s));
        report.duration_s = span_s.end.min(self.duration_s) - span_s.start;
        report.join_vibrato();
        report.spread_velocities();
        report
    }
}
