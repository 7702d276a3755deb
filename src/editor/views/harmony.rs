//! The lane of chords over the chromagram.

use egui::{Align2, Context, FontId, Painter, Rect, TextureOptions, Ui, pos2, vec2};
use trisect_analysis::{Report, note_name};

use crate::editor::widgets::scroll::Scroll;
use crate::editor::widgets::theme::{self, ACCENT, CONTROL, DIM, NORMAL, PLOT, TEXT};
use crate::editor::widgets::timeline::Timeline;
use crate::listening::history::Recording;

const FRAMES_PER_S: f64 = 20.0;
const KEY_WIDTH: f32 = 64.0;
const LANE_HEIGHT: f32 = 22.0;

pub struct HarmonyView(Scroll);

impl HarmonyView {
    pub fn new(context: &Context) -> Self {
        Self(Scroll::new(context, [512, 12], FRAMES_PER_S, TextureOptions::NEAREST))
    }

    pub fn show(&mut self, ui: &Ui, rect: Rect, timeline: &Timeline, recording: &Recording) {
        let (plot, now) = timeline.background(ui, rect);
        let (lane, rows) = rect.split_top_bottom_at_y(rect.top() + LANE_HEIGHT + 2.0);
        let frames = &recording.report.chroma;
        let count =
            frames.last().map_or(0, |frame| (frame.time_s * FRAMES_PER_S).round() as usize + 1);
        let pixel = |frame: usize, row: usize| {
            PLOT.lerp_to_gamma(ACCENT, 0.8 * frames[frame].treble[11 - row].powi(2))
        };
        self.0.update(count, recording.restarts, frames.len(), pixel);
        self.0.paint(&plot, timeline, rows.y_range());

        let row_height = rows.height() / 12.0;
        // E and F are neighbours, so thin rows have room for only one of their names.
        let named: &[usize] =
            if row_height >= 11.0 { &[0, 2, 4, 5, 7, 9, 11] } else { &[0, 2, 4, 7, 9, 11] };
        for class in 0..12 {
            let centre = rows.bottom() - (class as f32 + 0.5) * row_height;
            if named.contains(&class) {
                timeline.label(
                    ui,
                    centre,
                    note_name(class as i32 + 12, None).trim_end_matches('0'),
                );
            }
            let strength = frames.last().map_or(0.0, |frame| frame.treble[class]);
            let size = vec2(strength * (now.width() - 3.0), row_height - 1.5);
            ui.painter().rect_filled(
                Align2::LEFT_CENTER.anchor_size(pos2(now.left(), centre), size),
                1.0,
                ACCENT,
            );
        }
        chord_lane(&plot, lane.shrink2(vec2(0.0, 2.0)), timeline, &recording.report);
        timeline.grid(&plot, &recording.report);
        key_changes(&plot, rows.top() + 2.0, timeline, &recording.report);
    }
}

fn chord_lane(plot: &Painter, lane: Rect, timeline: &Timeline, report: &Report) {
    let visible = report.chords.iter().rev().take_while(|span| span.end_s > timeline.start_s());
    let mut is_empty = true;
    for (age, span) in visible.enumerate() {
        let Some(symbol) = span.symbol() else { continue };
        is_empty = false;
        let end_s = if age == 0 { timeline.now_s } else { span.end_s };
        let x = timeline.x(span.start_s.max(timeline.start_s())) + 1.0..=timeline.x(end_s) - 1.0;
        let block = Rect::from_x_y_ranges(x, lane.y_range());
        plot.rect_filled(block, 3.0, CONTROL);
        // A short block drops the bass note, and then all but a dimmed root.
        let without_bass = symbol.split('/').next().unwrap_or_default();
        let root = &symbol[..if symbol[1..].starts_with(['#', 'b']) { 2 } else { 1 }];
        let mut labels = [(&symbol[..], TEXT), (without_bass, TEXT), (root, DIM)].into_iter().map(
            |(text, colour)| plot.layout_no_wrap(text.into(), FontId::proportional(NORMAL), colour),
        );
        if let Some(label) = labels.find(|label| label.size().x + 3.0 < block.width()) {
            let margin = (0.5 * (block.width() - label.size().x)).min(5.0);
            plot.galley(block.left_center() + vec2(margin, -0.5 * label.size().y), label, TEXT);
        }
    }
    if is_empty {
        theme::plate(plot, plot.clip_rect().min + vec2(4.0, 4.0), Align2::LEFT_TOP, "Harmony", DIM);
    }
}

/// Names the key at each chord that is spelled in a new one.
fn key_changes(plot: &Painter, top: f32, timeline: &Timeline, report: &Report) {
    let pairs = report.chords.windows(2).rev();
    let mut room = f32::INFINITY;
    for pair in pairs.take_while(|pair| pair[1].start_s > timeline.start_s()) {
        let x = timeline.x(pair[1].start_s);
        if let Some(key) = pair[1].key.filter(|&key| pair[0].key != Some(key) && x < room) {
            theme::plate(plot, pos2(x, top), Align2::LEFT_TOP, key, ACCENT);
            room = x - KEY_WIDTH;
        }
    }
}
