//! The spectrogram, coloured by part.

use egui::{Align2, Context, Id, Painter, Pos2, Rect, Sense, Stroke, TextureOptions, pos2, vec2};
use trisect_analysis::{hz_to_midi, note_name};
use trisect_engine::Split;

use crate::editor::widgets::param_ui::ParamUi;
use crate::editor::widgets::scroll::Scroll;
use crate::editor::widgets::theme::{self, GRID, PARTS, PLOT, SECONDARY, TEXT, TextStyle};
use crate::editor::widgets::timeline::Timeline;
use crate::listening::columns::{COLUMNS_PER_S, ROWS, height_of, hz_at};
use crate::listening::history::{KEPT_COLUMNS, Recording};

const MARKS_HZ: [f32; 8] = [50.0, 100.0, 200.0, 500.0, 1e3, 2e3, 5e3, 1e4];
/// What the colours stand for, in each split.
const LEGENDS: [[&str; 3]; 3] = [
    ["notes and chords", "hits and attacks", "noise and room"],
    ["singer or lead", "drums", "backing"],
    ["kick", "snare and toms", "hats and cymbals"],
];

pub struct SeparationView(Scroll);

impl SeparationView {
    pub fn new(context: &Context) -> Self {
        Self(Scroll::new(
            context,
            [KEPT_COLUMNS, ROWS],
            COLUMNS_PER_S,
            TextureOptions::LINEAR_REPEAT,
        ))
    }

    pub fn show(&mut self, ui: &ParamUi, rect: Rect, timeline: &Timeline, recording: &Recording) {
        let (plot, now) = timeline.background(ui, rect);
        let pixel = |column: usize, row: usize| recording.columns[column].colours[row];
        self.0.update(recording.column_count, recording.restarts, recording.columns.len(), pixel);
        self.0.paint(&plot, timeline, rect.y_range());
        timeline.grid(&plot, &recording.report);
        for hz in MARKS_HZ {
            let y = (rect.bottom() - height_of(hz) * rect.height()).round() + 0.5;
            plot.hline(rect.x_range(), y, Stroke::new(1.0, GRID));
            let unit = if hz == MARKS_HZ[0] { " Hz" } else { "" };
            timeline.label(ui, y, theme::hz_label(hz) + unit);
        }
        spectrum(ui.painter(), now, recording);

        if recording.last_sound_s.is_none_or(|time_s| time_s < timeline.start_s()) {
            placeholder(&plot, ui.controls.params().split);
        } else if let Some(pointer) =
            ui.interact(plot.clip_rect(), Id::unique("spectrogram"), Sense::hover()).hover_pos()
        {
            probe(&plot, pointer, timeline, recording);
        }
    }
}

/// The newest column, as bars.
fn spectrum(painter: &Painter, rect: Rect, recording: &Recording) {
    let Some(column) = recording.columns.back() else { return };
    let row_height = rect.height() / ROWS as f32;
    let mut mesh = egui::Mesh::default();
    for (row, &colour) in column.colours.iter().enumerate().filter(|(_, colour)| **colour != PLOT) {
        let length =
            f32::from(colour.r().max(colour.b()) - PLOT.r()) / 255.0 * (rect.width() - 2.0);
        let corner = rect.min + vec2(0.0, row as f32 * row_height);
        mesh.add_colored_rect(Rect::from_min_size(corner, vec2(length, row_height)), colour);
    }
    painter.add(mesh);
}

/// Says what the view will show, while there is nothing to show.
fn placeholder(plot: &Painter, split: Split) {
    let centre = plot.clip_rect().center();
    TextStyle::new(18.0, TEXT).draw(
        plot,
        centre - vec2(0.0, 16.0),
        "Play some audio to see it split",
    );
    for (index, words) in LEGENDS[split as usize].into_iter().enumerate() {
        let at = centre + vec2(130.0 * (index as f32 - 1.0) + 8.0, 14.0);
        let label = SECONDARY.draw(plot, at, words);
        plot.circle_filled(label.left_center() - vec2(9.0, 0.0), 4.0, PARTS[index]);
    }
}

/// The frequency, note and level under the pointer.
fn probe(plot: &Painter, pointer: Pos2, timeline: &Timeline, recording: &Recording) {
    let rect = plot.clip_rect();
    let height = (rect.bottom() - pointer.y) / rect.height();
    let hz = hz_at(height);
    let age = ((timeline.now_s - timeline.time_at(pointer.x)) * COLUMNS_PER_S) as usize;
    let row = (((1.0 - height) * ROWS as f32) as usize).min(ROWS - 1);
    let level = match recording.columns.iter().nth_back(age).map(|column| column.levels_db[row]) {
        Some(level) if level > i8::MIN => format!("{level} dB"),
        _ => "silent".to_owned(),
    };
    let note = note_name(hz_to_midi(hz).round() as i32, recording.report.key);
    plot.hline(rect.x_range(), pointer.y, Stroke::new(1.0, TEXT.gamma_multiply(0.4)));
    let at = pos2(
        pointer.x.clamp(rect.left() + 84.0, rect.right() - 84.0),
        if pointer.y > rect.top() + 32.0 { pointer.y - 17.0 } else { pointer.y + 28.0 },
    );
    theme::plate(plot, at, Align2::CENTER_CENTER, format!("{hz:.0} Hz   {note}   {level}"), TEXT);
}
