//! The row along the bottom: how the sound is split, the mode, and the output.

use egui::{Align2, Rect, Ui, pos2, vec2};

use crate::editor::widgets::hand::Hand;
use crate::editor::widgets::theme::{self, ACCENT, DIM, NORMAL, PANEL, PARTS, RADIUS};
use crate::editor::widgets::{button, cell, knob, readout, switch};
use crate::settings::controls::{Controls, Mode};

/// The label and the tip of each knob of the split, and then of each that steers it.
const SPLIT: [[&str; 2]; 8] = [
    ["Separation", "Higher keeps only the clearest notes and hits, and sends the rest to Residual"],
    ["Time", "Time Filter: how long a sound must hold to count as a note"],
    ["Frequency", "Frequency Filter: how wide a sound must be to count as a hit"],
    ["Hardness", "From smooth and natural to a hard, surgical split"],
    [
        "Drum Focus",
        "Turn up to make Percussive the drums of a mix, kick and all, instead of every attack",
    ],
    ["Balance", "Right sends more of the sound to Percussive, and left more to Harmonic"],
    ["Tilt", "Separation Tilt: right sends more treble to Residual, and left more bass"],
    ["Low Limit", "All under this frequency stays in Harmonic, so that the bass is left whole"],
];
const MODE_WIDTH: f32 = 124.0;

/// `output` is the part of the row that lies under the strips.
pub fn show(
    ui: &mut Ui,
    hand: &mut Hand,
    [rect, output]: [Rect; 2],
    controls: &Controls,
    latency_ms: Option<f32>,
) {
    let (split, mode) = rect.split_left_right_at_x(rect.right() - MODE_WIDTH);
    let split = split.with_max_x(split.right() - 6.0);
    for panel in [split, mode, output] {
        ui.painter().rect_filled(panel, RADIUS, PANEL);
    }
    let knobs = controls.split_knobs().into_iter().chain(controls.shaping.steering_knobs());
    for (index, (param, words)) in knobs.zip(SPLIT).enumerate() {
        let colour = if std::ptr::eq(param, &controls.drum_focus) { PARTS[1] } else { ACCENT };
        knob(ui, hand, cell(split, index, SPLIT.len()), param, colour, words);
    }
    show_mode(ui, hand, mode, controls, latency_ms);

    let cells = if controls.main_output().is_some() { 3 } else { 2 };
    knob(
        ui,
        hand,
        cell(output, 0, cells),
        &controls.mix,
        ACCENT,
        ["Mix", "Blend the untouched sound back in"],
    );
    knob(
        ui,
        hand,
        cell(output, 1, cells),
        &controls.output,
        ACCENT,
        ["Output", "The level of everything that leaves the plugin"],
    );
    if let Some(main) = controls.main_output() {
        let rect = Rect::from_center_size(cell(output, 2, 3).center(), vec2(52.0, 26.0));
        switch(
            ui,
            hand,
            rect,
            main,
            "Main",
            ACCENT,
            "Turn off to hear only the three stem outputs",
        );
    }
}

fn show_mode(ui: &Ui, hand: &Hand, rect: Rect, controls: &Controls, latency_ms: Option<f32>) {
    let row = |y: f32| {
        Rect::from_center_size(
            pos2(rect.center().x, rect.center().y + y),
            vec2(MODE_WIDTH - 20.0, 24.0),
        )
    };
    let title = row(-32.0);
    theme::text(ui.painter(), title.left_center(), Align2::LEFT_CENTER, "Mode", NORMAL - 1.0, DIM);
    let latency = latency_ms.map_or("not running".to_owned(), |ms| format!("{ms:.1} ms"));
    readout(
        ui,
        "Latency",
        title.right_center(),
        Align2::RIGHT_CENTER,
        &latency,
        NORMAL - 1.0,
        theme::TEXT,
    )
    .on_hover_text("The delay that the host is told of");
    let modes = [
        (Mode::Live, "Live", "Little enough delay to play through"),
        (
            Mode::Studio,
            "Studio",
            "Looks ahead for a cleaner split; the host makes up for the delay",
        ),
    ];
    for (index, (mode, name, tip)) in modes.into_iter().enumerate() {
        let lit = (controls.mode.value() == mode).then_some(ACCENT);
        let half = cell(row(-7.0).expand2(vec2(1.0, 0.0)), index, 2).shrink2(vec2(1.0, 0.0));
        if button(ui, half, name, name, lit, tip).clicked() {
            hand.set(&controls.mode, mode);
        }
    }
    let tip = "Split left and right alike, which keeps the stereo image steady";
    switch(ui, hand, row(25.0), &controls.stereo_link, "Stereo Link", ACCENT, tip);
}
