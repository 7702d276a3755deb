//! One page that shows a song's form, keys, chords, bars, notes, pitch classes and tempo over time.

use std::ops::Range;

use anyhow::Result;
use trisect_analysis::{Report, note_name};

use super::canvas::{Canvas, Colour};
use super::table::COLUMNS;
use super::text::describe;
use crate::writing::text::clock;

const PLOT: Range<f32> = 100.0..1570.0;
pub const BACKGROUND: Colour = [15, 17, 22];
pub const PANEL: Colour = [26, 30, 38];
const GRID: Colour = [52, 58, 70];
const TEXT: Colour = [228, 232, 238];
pub const DIM: Colour = [146, 154, 168];
/// Okabe and Ito's palette, which colour-blind readers can tell apart.
pub const PALETTE: [Colour; 6] =
    [[86, 180, 233], [230, 159, 0], [0, 158, 115], [204, 121, 167], [240, 228, 66], [213, 94, 0]];

struct Page<'a> {
    canvas: Canvas,
    report: &'a Report,
}

pub fn png(report: &Report, title: &str) -> Result<Vec<u8>> {
    let mut page = Page { canvas: Canvas::new(1600, 1000, BACKGROUND)?, report };
    let facts: Vec<String> = COLUMNS.iter().filter_map(|&task| describe(report, task)).collect();
    heading(&mut page.canvas, PLOT.start, title, &facts);
    page.sections(104.0..136.0);
    page.keys(142.0..174.0);
    page.chords(180.0..220.0);
    page.notes(246.0..650.0);
    page.chroma(658.0..850.0);
    page.tempo(858.0..950.0);
    page.bars(220.0..850.0);
    page.time_axis(970.0);
    page.canvas.to_png()
}

/// A title, with a line of facts under it.
pub fn heading(canvas: &mut Canvas, left: f32, title: &str, facts: &[String]) {
    canvas.text(title, left, 38.0, 32.0, TEXT);
    canvas.text(&facts.join("   ·   "), left, 76.0, 20.0, DIM);
}

impl Page<'_> {
    fn x(&self, time_s: f64) -> f32 {
        PLOT.start + (time_s / self.report.duration_s) as f32 * (PLOT.end - PLOT.start)
    }

    fn panel(&mut self, name: &str, y: &Range<f32>) {
        self.canvas.fill(PLOT, y.clone(), PANEL, 1.0);
        self.canvas.text(name, 10.0, y.start + 20.0, 16.0, TEXT);
    }

    fn tick(&mut self, label: &str, y: f32) {
        self.canvas.text(
            label,
            PLOT.start - 6.0 - self.canvas.text_width(label, 13.0),
            y,
            13.0,
            DIM,
        );
    }

    /// A box, with its label if that fits.
    fn block(&mut self, times_s: Range<f64>, y: &Range<f32>, label: &str, colour: Colour) {
        let x = self.x(times_s.start)..self.x(times_s.end);
        self.canvas.fill(x.start..(x.end - 1.0).max(x.start + 0.5), y.clone(), colour, 0.45);
        let fits = |&size: &f32| self.canvas.text_width(label, size) + 4.0 < x.end - x.start;
        if let Some(size) = [18.0, 14.0, 11.0].into_iter().find(fits) {
            self.canvas.text(label, x.start + 2.0, 0.5 * (y.start + y.end), size, TEXT);
        }
    }

    fn sections(&mut self, y: Range<f32>) {
        self.panel("Sections", &y);
        for section in &self.report.sections {
            let colour = PALETTE[(section.label as usize - 'A' as usize) % PALETTE.len()];
            self.block(section.start_s..section.end_s, &y, &format!(" {}", section.label), colour);
        }
    }

    fn keys(&mut self, y: Range<f32>) {
        self.panel("Key", &y);
        for span in &self.report.keys {
            let colour = PALETTE[span.key.sharps().rem_euclid(PALETTE.len() as i32) as usize];
            self.block(span.start_s..span.end_s, &y, &format!(" {}", span.key), colour);
        }
    }

    /// Numbered bar lines, as many as have room.
    fn bars(&mut self, y: Range<f32>) {
        const LEAST_GAP: f32 = 36.0;
        let downbeats = &self.report.downbeats;
        let step = (downbeats.len() as f32 * LEAST_GAP / (PLOT.end - PLOT.start)).ceil() as usize;
        if !downbeats.is_empty() {
            self.canvas.text("Bars", 10.0, y.start + 13.0, 16.0, TEXT);
        }
        for (index, &time_s) in downbeats.iter().enumerate().step_by(step.next_power_of_two()) {
            let x = self.x(time_s).round();
            self.canvas.fill(x..x + 1.0, y.clone(), DIM, 0.35);
            self.canvas.text(&(index + 1).to_string(), x + 4.0, y.start + 13.0, 13.0, DIM);
        }
    }

    fn chords(&mut self, y: Range<f32>) {
        self.panel("Chords", &y);
        for span in &self.report.chords {
            if let Some((chord, symbol)) = span.chord.zip(span.symbol()) {
                // Roots a fifth apart get neighbouring colours.
                let colour = PALETTE[usize::from(chord.root) * 7 % 12 % PALETTE.len()];
                self.block(span.start_s..span.end_s, &y, &symbol, colour);
            }
        }
    }

    fn notes(&mut self, y: Range<f32>) {
        self.panel("Notes", &y);
        let Report { notes, polyphony, .. } = self.report;
        let keys = || notes.iter().chain(polyphony).map(|note| note.midi.round());
        let (low, high) = (keys().fold(48.0, f32::min) - 1.0, keys().fold(72.0, f32::max) + 1.0);
        let row = (y.end - y.start) / (high - low + 1.0);
        let top = |midi: f32| y.start + (high - midi.round()) * row;
        for c in (low as i32..=high as i32).filter(|key| key % 12 == 0) {
            let line = (top(c as f32) + row).round();
            self.canvas.fill(PLOT, line..line + 1.0, GRID, 1.0);
            self.tick(&note_name(c, None), line - 0.5 * row);
        }
        let layers =
            [("all", 44.0, polyphony, PALETTE[0], 0.55), ("melody", 64.0, notes, PALETTE[1], 1.0)];
        for (name, name_y, notes, colour, opacity) in layers {
            self.canvas.text(name, 10.0, y.start + name_y, 15.0, colour);
            for note in notes {
                let x = self.x(note.start_s)..self.x(note.end_s);
                let rows = top(note.midi) + 0.5..top(note.midi) + row - 0.5;
                self.canvas.fill(x.start..(x.end - 1.0).max(x.start + 0.7), rows, colour, opacity);
            }
        }
    }

    fn chroma(&mut self, y: Range<f32>) {
        self.panel("Chroma", &y);
        let row = (y.end - y.start) / 12.0;
        let frames = &self.report.chroma;
        let columns = (PLOT.end - PLOT.start) as usize;
        for class in 0..12 {
            let top = y.end - (class + 1) as f32 * row;
            self.tick(
                note_name(class as i32 + 12, self.report.key).trim_end_matches('0'),
                top + 0.5 * row,
            );
            for column in 0..columns {
                let first = column * frames.len() / columns;
                let count = ((column + 1) * frames.len() / columns - first).max(1);
                let sum: f32 = frames
                    .iter()
                    .skip(first)
                    .take(count)
                    .map(|frame| frame.treble[class].powi(2))
                    .sum();
                let x = PLOT.start + column as f32;
                self.canvas.fill(x..x + 1.0, top..top + row, PALETTE[0], sum / count as f32);
            }
        }
    }

    fn tempo(&mut self, y: Range<f32>) {
        self.panel("Tempo", &y);
        let Some(tempo) = self.report.tempo else { return };
        let bpm_of = |bar: &[f64]| (240.0 / (bar[4] - bar[0])) as f32;
        let bpms = || self.report.beats.windows(5).map(bpm_of);
        let (low, high) =
            (bpms().fold(0.93 * tempo, f32::min), bpms().fold(1.07 * tempo, f32::max));
        let height =
            |bpm: f32| y.end - 10.0 - (bpm - low) / (high - low) * (y.end - y.start - 20.0);
        for bpm in [low, 0.5 * (low + high), high].map(f32::round) {
            self.canvas.fill(PLOT, height(bpm).round()..height(bpm).round() + 1.0, GRID, 1.0);
            self.tick(&bpm.to_string(), height(bpm));
        }
        for bar in self.report.beats.windows(5) {
            let line = height(bpm_of(bar));
            self.canvas.fill(
                self.x(bar[1])..self.x(bar[2]),
                line - 1.0..line + 1.0,
                PALETTE[1],
                1.0,
            );
        }
    }

    fn time_axis(&mut self, y: f32) {
        let duration_s = self.report.duration_s;
        let steps = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1800];
        let step = steps.into_iter().find(|&step| duration_s / step as f64 <= 20.0).unwrap_or(3600);
        for second in (0..=duration_s as usize).step_by(step) {
            let (x, label) = (self.x(second as f64), clock(second as f64));
            self.canvas.fill(x - 0.5..x + 0.5, y - 20.0..y - 13.0, DIM, 1.0);
            self.canvas.text(&label, x - 0.5 * self.canvas.text_width(&label, 15.0), y, 15.0, DIM);
        }
    }
}
