//! The small buttons that lie over the views: which one is on top, and which fills the window.

use egui::{Rect, Stroke, Ui, vec2};

use crate::editor::widgets::button;
use crate::editor::widgets::theme::{ACCENT, TEXT};
use crate::editor::widgets::timeline::{GUTTER, NOW_WIDTH};
use crate::settings::view_state::{Pane, ViewState};

const HEIGHT: f32 = 19.0;

pub fn show(ui: &Ui, pane: Pane, rect: Rect, view: &mut ViewState) {
    let place =
        |x: f32, width: f32| Rect::from_min_size(rect.min + vec2(x, 4.0), vec2(width, HEIGHT));
    let corner = rect.width() - NOW_WIDTH - HEIGHT - 4.0;
    fill_button(ui, pane, place(corner, HEIGHT), &mut view.filling);
    if pane != Pane::Top {
        return;
    }
    let tabs = [
        (
            "Spectrogram",
            false,
            place(GUTTER + 4.0, 88.0),
            "Show which part has each sound, as it is heard",
        ),
        ("Tone", true, place(GUTTER + 94.0, 46.0), "Shape the tone of each part"),
    ];
    for (name, is_tone, place, tip) in tabs {
        if button(ui, place, name, name, (view.shows_tone == is_tone).then_some(ACCENT), tip)
            .clicked()
        {
            view.shows_tone = is_tone;
        }
    }
}

fn fill_button(ui: &Ui, pane: Pane, rect: Rect, filling: &mut Option<Pane>) {
    let tip = if filling.is_some() {
        "Show all three views again"
    } else {
        "Let this view fill the window"
    };
    if button(ui, rect, &format!("Fill {pane:?}"), "", None, tip).clicked() {
        *filling = filling.xor(Some(pane));
    }
    // Two corners, which point out or in.
    let (reach, arm) = if filling.is_some() { (1.5, 4.0) } else { (4.5, -4.5) };
    for way in [vec2(1.0, -1.0), vec2(-1.0, 1.0)] {
        let tip = rect.center() + reach * way;
        ui.painter().line(
            vec![tip + vec2(arm * way.x, 0.0), tip, tip + vec2(0.0, arm * way.y)],
            Stroke::new(1.3, TEXT),
        );
    }
}
