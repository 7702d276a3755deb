//! The lane of chords, the chromagram, and the readouts of chord, key, tempo and tuning.

use egui::{Align2, Context, FontId, Painter, Rect, TextureOptions, Ui, pos2, vec2};
use trisect_analysis::{Options, Report, note_name};

use super::listener::Heard;
use super::scroll::Scroll;
use super::theme::{self, ACCENT, CONTROL, DIM, LARGE, NORMAL, PANEL, PLOT, RADIUS, TEXT};
use super::timeline::Timeline;
use super::widgets::{readout, typeable};
use crate::units::number_and_unit;

const FRAMES_PER_S: f64 = 20.0;
const LANE_HEIGHT: f32 = 22.0;

pub struct HarmonyView(Scroll);

impl HarmonyView {
    pub fn new(context: &Context) -> Self {
        Self(Scroll::new(context, [512, 12], FRAMES_PER_S, TextureOptions::NEAREST))
    }

    pub fn show(&mut self, ui: &Ui, rect: Rect, timeline: &Timeline, heard: &Heard) {
        let (plot, now) = timeline.ground(ui, rect);
        let (lane, rows) = rect.split_top_bottom_at_y(rect.top() + LANE_HEIGHT + 2.0);
        let frames = &heard.report.chroma;
        let count =
            frames.last().map_or(0, |frame| (frame.time_s * FRAMES_PER_S).round() as usize + 1);
        let pixel = |frame: usize, row: usize| {
            PLOT.lerp_to_gamma(ACCENT, 0.8 * frames[frame].treble[11 - row].powi(2))
        };
        self.0.update(count, heard.restarts, frames.len(), pixel);
        self.0.paint(&plot, timeline, rows.y_range());
        timeline.grid(&plot);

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
        chord_lane(&plot, lane.shrink2(vec2(0.0, 2.0)), timeline, &heard.report);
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

/// `tuning_hz` is the user's own tuning, which can be typed here.
pub fn readouts(ui: &mut Ui, rect: Rect, report: &Report, tuning_hz: &mut Option<f32>) {
    ui.painter().rect_filled(rect, RADIUS, PANEL);
    let inner = rect.shrink(12.0);
    let symbol = report.chords.last().and_then(|span| span.symbol());
    let colour = if symbol.is_some() { TEXT } else { DIM };
    if symbol.is_none() {
        theme::text(
            ui.painter(),
            inner.right_top() + vec2(0.0, 8.0),
            Align2::RIGHT_CENTER,
            "no chord",
            NORMAL + 1.0,
            DIM,
        );
    }
    let symbol = symbol.unwrap_or("–".to_owned());
    // The chord fills the room above the three facts, as far as its length allows.
    let room = inner.with_max_y(inner.bottom() - 56.0);
    let size =
        (0.6 * room.height()).max(LARGE).min(1.45 * room.width() / symbol.len().max(4) as f32);
    readout(ui, "Chord", room.left_center(), Align2::LEFT_CENTER, &symbol, size, colour);

    let row = |ui: &Ui, index: f32, name: &str| {
        let y = inner.bottom() - 5.0 - 19.0 * (2.0 - index);
        theme::text(ui.painter(), pos2(inner.left(), y), Align2::LEFT_CENTER, name, NORMAL, DIM);
        pos2(inner.right(), y)
    };
    let facts = [
        ("Key", report.key.map(|key| key.to_string())),
        ("Tempo", report.tempo.map(|bpm| format!("{bpm:.0} bpm"))),
    ];
    for (index, (name, fact)) in facts.into_iter().enumerate() {
        readout(
            ui,
            name,
            row(ui, index as f32, name),
            Align2::RIGHT_CENTER,
            &fact.unwrap_or("–".into()),
            NORMAL,
            TEXT,
        );
    }

    let shown = match (*tuning_hz, report.tuning_hz) {
        (Some(hz), _) => format!("{hz:.1} Hz, set"),
        (None, Some(hz)) => format!("{hz:.1} Hz"),
        (None, None) => "auto".to_owned(),
    };
    let width =
        ui.painter().layout_no_wrap(shown.clone(), FontId::proportional(NORMAL), TEXT).size().x;
    let field = Align2::RIGHT_CENTER
        .anchor_size(row(ui, 2.0, "Tuning") + vec2(6.0, 0.0), vec2(width + 12.0, 17.0));
    let tip = "The pitch of A4. Click to type your own, or \"auto\" to follow the music";
    if let Some(typed) = typeable(ui, field, "Tuning", &shown, tip) {
        match number_and_unit(&typed) {
            Some((hz, _)) => {
                *tuning_hz = Some(hz.clamp(*Options::TUNING_HZ.start(), *Options::TUNING_HZ.end()))
            }
            None => *tuning_hz = None,
        }
    }
}
