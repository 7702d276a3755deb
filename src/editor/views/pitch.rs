//! The melody over a piano roll, the keys that are sounding, and the note readout.

use egui::{Align2, Color32, Id, Painter, Rangef, Rect, Sense, Shape, Stroke, Ui, pos2, vec2};
use trisect_analysis::{Note, PitchPoint, Report, hz_to_midi, note_name};

use crate::editor::widgets::theme::{
    self, ACCENT, CAPTION, CONTROL, DIM, GRID, HOVERED, IVORY, LARGE, NORMAL, PANEL, PARTS, PLOT,
    RADIUS, SECONDARY, TEXT, TextStyle,
};
use crate::editor::widgets::timeline::Timeline;
use crate::editor::widgets::{cell, readout};

const LEAST_SEMITONES: f32 = 26.0;
/// How quickly the range follows the melody.
const FOLLOW_S: f32 = 0.35;
/// The readout averages the pitch over this many frames of 10 ms, so that it can be read.
const READOUT_FRAMES: usize = 10;
const OVERTONES: usize = 12;
/// The room that a note's name needs.
const NAME_HEIGHT: f32 = 10.0;

pub struct PitchView {
    /// The lowest and highest pitch shown, as MIDI notes.
    range: Rangef,
}

pub fn is_black(key: i32) -> bool {
    [1, 3, 6, 8, 10].contains(&key.rem_euclid(12))
}

/// As many of the white keys are named as rows of this height leave room for.
fn is_named(key: i32, row_height: f32) -> bool {
    let classes: &[i32] = match (NAME_HEIGHT / row_height).ceil() as usize {
        ..=1 => &[0, 2, 4, 5, 7, 9, 11],
        2 => &[0, 2, 4, 7, 9],
        3 => &[0, 4, 7],
        4..=5 => &[0, 7],
        _ => &[0],
    };
    classes.contains(&key.rem_euclid(12))
}

/// A frequency as a MIDI pitch in the tuning that the user set.
fn pitch_of(hz: f32, tuning_hz: Option<f32>) -> f32 {
    hz_to_midi(hz * 440.0 / tuning_hz.unwrap_or(440.0))
}

impl PitchView {
    pub fn new() -> Self {
        Self { range: Rangef::new(47.0, 47.0 + LEAST_SEMITONES) }
    }

    pub fn show(
        &mut self,
        ui: &Ui,
        rect: Rect,
        timeline: &Timeline,
        report: &Report,
        tuning_hz: Option<f32>,
    ) {
        let points = &report.pitch
            [report.pitch.partition_point(|point| point.time_s < timeline.start_s())..];
        self.follow(ui, points);
        let (plot, keyboard) = timeline.background(ui, rect);
        let y = |midi: f32| egui::remap(midi, self.range, rect.y_range().flipped());
        let lane = |midi: f32| Rangef::new(y(midi + 0.5), y(midi - 0.5));

        let keys = ui.painter_at(keyboard);
        for key in self.range.min as i32..=self.range.max as i32 + 1 {
            let rows = lane(key as f32);
            if !is_black(key) {
                plot.rect_filled(
                    Rect::from_x_y_ranges(rect.x_range(), rows),
                    0.0,
                    GRID.gamma_multiply(0.55),
                );
            }
            if key % 12 == 0 {
                plot.hline(rect.x_range(), rows.max, Stroke::new(1.0, GRID));
            }
            if is_named(key, rows.span()) && rect.y_range().shrink(5.0).contains(rows.center()) {
                timeline.label(ui, rows.center(), note_name(key, None));
            }
            // A note beyond the range lights its octaves faintly.
            let glow = |note: &Note| match note.midi as i32 - key {
                0 => 1.0,
                apart if apart % 12 == 0 && !self.range.contains(note.midi) => 0.45,
                _ => 0.0,
            };
            let glow = report.sounding.iter().map(glow).fold(0.0, f32::max);
            piano_key(&keys, Rect::from_x_y_ranges(keyboard.x_range(), rows), key, glow);
        }
        timeline.grid(&plot, report);

        let detuning = pitch_of(440.0, report.tuning_hz) - 69.0;
        let shift = pitch_of(440.0, tuning_hz) - 69.0;
        let shown = report.notes.iter().rev().take_while(|note| note.end_s > timeline.start_s());
        for note in shown.chain(&report.held_note) {
            // A bar sits on the key that the music's own tuning gives it.
            let rows = lane((note.midi + detuning).round() - detuning + shift).expand(1.0);
            let x = timeline.x(note.start_s)..=timeline.x(note.end_s) - 1.0;
            plot.rect_filled(Rect::from_x_y_ranges(x, rows), 2.0, PARTS[0].gamma_multiply(0.5));
        }
        let is_joined = |a: &PitchPoint, b: &PitchPoint| (0.9..1.11).contains(&(a.hz / b.hz));
        for run in points.chunk_by(is_joined).filter(|run| run.len() > 1) {
            let line = run
                .iter()
                .map(|point| pos2(timeline.x(point.time_s), y(pitch_of(point.hz, tuning_hz))));
            plot.add(Shape::line(line.collect(), Stroke::new(1.5, TEXT)));
        }
        theme::plate(&plot, plot.clip_rect().min + vec2(4.0, 4.0), Align2::LEFT_TOP, "Pitch", DIM);
    }

    /// Eases towards a range that holds the visible melody, ignoring outliers.
    fn follow(&mut self, ui: &Ui, points: &[PitchPoint]) {
        let mut pitches: Vec<f32> = points
            .iter()
            .filter(|point| point.hz > 0.0)
            .map(|point| hz_to_midi(point.hz))
            .collect();
        let Some(&newest) = pitches.last() else { return };
        pitches.sort_unstable_by(f32::total_cmp);
        let outliers = pitches.len() / 25;
        let (low, high) = (
            pitches[outliers].min(newest) - 2.5,
            pitches[pitches.len() - 1 - outliers].max(newest) + 2.5,
        );
        let wanted = Rangef::new(low, high).expand(0.5 * (LEAST_SEMITONES - (high - low)).max(0.0));
        let holds = self.range.min <= low
            && high <= self.range.max
            && self.range.span() < wanted.span() + 6.0;
        if !holds {
            let step = (ui.input(|input| input.unstable_dt) / FOLLOW_S).min(1.0);
            self.range.min += step * (wanted.min - 0.5 - self.range.min);
            self.range.max += step * (wanted.max + 0.5 - self.range.max);
        }
    }
}

fn piano_key(painter: &Painter, rect: Rect, key: i32, glow: f32) {
    let lit = |colour: Color32| colour.lerp_to_gamma(PARTS[0], glow);
    painter.rect_filled(
        rect.expand2(vec2(0.0, 0.3)),
        0.0,
        if is_black(key) { IVORY } else { lit(IVORY) },
    );
    if is_black(key) {
        painter.hline(rect.x_range(), rect.center().y, Stroke::new(0.7, PLOT));
        painter.rect_filled(rect.with_max_x(rect.left() + 0.62 * rect.width()), 0.0, lit(PLOT));
    } else if !is_black(key - 1) {
        painter.hline(rect.x_range(), rect.bottom() - 0.3, Stroke::new(0.7, PLOT));
    }
}

/// The note, its cents and Hz, and its overtones.
pub fn readouts(ui: &Ui, rect: Rect, report: &Report, tuning_hz: Option<f32>) {
    let painter = ui.painter();
    painter.rect_filled(rect, RADIUS, PANEL);
    let newest = report.pitch.last().map_or(0.0, |point| point.hz);
    let recent = report.pitch.iter().rev().take(READOUT_FRAMES).map(|point| point.hz);
    let recent: Vec<f32> = recent.take_while(|hz| (0.94..1.06).contains(&(hz / newest))).collect();
    let hz = (!recent.is_empty()).then(|| recent.iter().sum::<f32>() / recent.len() as f32);
    let pitch = hz.map(|hz| pitch_of(hz, tuning_hz));
    let cents = pitch.map(|pitch| (100.0 * (pitch - pitch.round())).round() as i32);

    let inner = rect.shrink(12.0);
    let name = pitch.map_or("–".to_owned(), |pitch| note_name(pitch.round() as i32, report.key));
    let colour = if pitch.is_some() { TEXT } else { DIM };
    readout(ui, "Note", inner.min + vec2(0.0, 17.0), &name, TextStyle::new(LARGE, colour).left());
    let cents_text = cents.map_or("no pitch".to_owned(), |cents| format!("{cents:+} cents"));
    readout(
        ui,
        "Cents",
        inner.right_top() + vec2(0.0, 8.0),
        &cents_text,
        TextStyle::new(NORMAL + 1.0, colour).right(),
    );
    let hz_text = hz.map_or(String::new(), |hz| format!("{hz:.1} Hz"));
    readout(ui, "Frequency", inner.right_top() + vec2(0.0, 27.0), &hz_text, SECONDARY.right());

    let scale = Rect::from_min_size(inner.min + vec2(0.0, 44.0), vec2(inner.width(), 4.0));
    painter.rect_filled(scale, 2.0, PLOT);
    painter.vline(scale.center().x, scale.y_range().expand(3.0), Stroke::new(1.0, HOVERED));
    if let Some(cents) = cents {
        painter.circle_filled(
            scale.center() + vec2(cents as f32 / 100.0 * scale.width(), 0.0),
            4.5,
            ACCENT,
        );
    }
    overtones(
        ui,
        inner.with_min_y(scale.bottom() + 9.0).with_max_y(rect.bottom() - 7.0),
        &report.overtones,
    );
}

fn overtones(ui: &Ui, rect: Rect, amplitudes: &[f32]) {
    ui.interact(rect, Id::unique("overtones"), Sense::hover())
        .on_hover_text("The note's first twelve harmonics: its timbre");
    let name = CAPTION.left().draw(ui.painter(), rect.left_center(), "Overtones");
    let bars = rect.with_min_x(name.right() + 6.0);
    let loudest = amplitudes.iter().fold(1e-9f32, |loudest, &amplitude| loudest.max(amplitude));
    for index in 0..OVERTONES {
        let amplitude = amplitudes.get(index).unwrap_or(&0.0);
        let bar = cell(bars, index, OVERTONES).shrink2(vec2(1.5, 0.0));
        let height = (1.0 + 20.0 * (amplitude / loudest).log10() / 48.0).max(0.0);
        let height =
            ui.ctx().animate_value_with_time(Id::unique(("overtone", index)), height, 0.06);
        ui.painter().rect_filled(bar, 1.5, CONTROL.gamma_multiply(0.5));
        ui.painter().rect_filled(
            bar.with_min_y(bar.bottom() - height * bar.height()),
            1.5,
            PARTS[0],
        );
    }
}
