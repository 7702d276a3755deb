//! Where everything in the window goes.

use egui::{Rect, Vec2, vec2};

use crate::settings::view_state::{Pane, SMALLEST};

const MARGIN: f32 = 10.0;
const GAP: f32 = 6.0;
const HEADER: f32 = 46.0;
const FOOTER: f32 = 92.0;
const NOTE_BAR: f32 = 28.0;
pub const AXIS: f32 = 20.0;
const SIDE: f32 = 244.0;

pub struct Places {
    pub header: Rect,
    /// The views that show, each with its place.
    pub views: Vec<(Pane, Rect)>,
    /// The area that the views share. The time axis lies under it.
    pub all_views: Rect,
    /// The panels to their right, in the order of `Pane`.
    pub panels: [Rect; 3],
    /// Under the views, and under the panels.
    pub footer: [Rect; 2],
    /// Along the bottom, in the class that has a note output.
    pub note_bar: Rect,
}

/// The least size that has room for everything.
pub fn smallest(has_notes: bool) -> Vec2 {
    SMALLEST + vec2(0.0, if has_notes { NOTE_BAR + GAP } else { 0.0 })
}

impl Places {
    pub fn new(window: Rect, filling: Option<Pane>, has_notes: bool) -> Self {
        let all = Rect::from_min_size(window.min, window.size().max(smallest(has_notes)))
            .shrink2(vec2(MARGIN, 0.0));
        let row = |top: f32, bottom: f32| {
            let (view, side) = Rect::from_x_y_ranges(all.x_range(), top..=bottom)
                .split_left_right_at_x(all.right() - SIDE);
            [view.with_max_x(view.right() - GAP), side]
        };
        let floor = all.bottom() - MARGIN;
        let footer_top = floor - FOOTER - if has_notes { NOTE_BAR + GAP } else { 0.0 };
        let top = all.top() + HEADER;
        let bottom = footer_top - AXIS;
        let harmony_top = bottom - (0.24 * (bottom - top)).max(120.0).round();
        let pitch_top = harmony_top - GAP - (0.23 * (bottom - top)).max(92.0).round();
        let rows = [
            row(top, pitch_top - GAP),
            row(pitch_top, harmony_top - GAP),
            row(harmony_top, bottom),
        ];
        let mut panels = rows.map(|row| row[1]);
        panels[2].max.y = footer_top - GAP;
        let all_views = row(top, bottom)[0];
        let stacked = || {
            [Pane::Top, Pane::Pitch, Pane::Harmony]
                .into_iter()
                .zip(rows.map(|row| row[0]))
                .collect()
        };
        Self {
            header: all.with_max_y(top),
            views: filling.map_or_else(stacked, |pane| vec![(pane, all_views)]),
            all_views,
            panels,
            footer: row(footer_top, footer_top + FOOTER),
            note_bar: Rect::from_x_y_ranges(all.x_range(), floor - NOTE_BAR..=floor),
        }
    }
}
