//! The row along the bottom: how the sound is split, the mode, and the output.

use egui::{Rect, Ui, vec2};
use trisect_engine::controls::{Class, Key};
use trisect_engine::{Split, key};

use crate::editor::views::output_meter::{self, OutputMeter};
use crate::editor::widgets::param_ui::ParamUi;
use crate::editor::widgets::theme::{
    ACCENT, BODY, LABEL, NORMAL, PANEL, PARTS, RADIUS, SECONDARY, TEXT, TextStyle,
};
use crate::editor::widgets::{cell, disabled, readout};

/// Shape's main controls, each with its label and tooltip.
const MAIN: [(Key<f32>, &str, &str); 3] = [
    (
        key::separation,
        "Separation",
        "Higher keeps only the clearest notes and hits, and sends the rest to Residual",
    ),
    (
        key::time_filter,
        "Time",
        "Time Filter: how much of each hit is Percussive, from its attack alone to the whole drum",
    ),
    (
        key::frequency_filter,
        "Frequency",
        "Frequency Filter: how wide a sound must be to count as a hit",
    ),
];
/// The rest of them, by columns.
const MINOR: [(Key<f32>, &str, &str); 6] = [
    (
        key::refine,
        "Refine",
        "From a plain split by filters to one that knows notes, hits and noise",
    ),
    (key::hardness, "Hardness", "From smooth and natural to a hard, surgical split"),
    (
        key::drum_focus,
        "Drum Focus",
        "Turn up to make Percussive the drums of a mix, kick and all, instead of every attack",
    ),
    (
        key::balance,
        "Balance",
        "Right sends more of the sound to Percussive, and left more to Harmonic",
    ),
    (
        key::separation_tilt,
        "Tilt",
        "Separation Tilt: right sends more treble to Residual, and left more bass",
    ),
    (
        key::low_limit,
        "Low Limit",
        "All under this frequency stays in Harmonic, so that the bass is left whole",
    ),
];
const OUTPUT_KNOBS: [(Key<f32>, &str, &str); 2] = [
    (key::mix, "Mix", "Blend the untouched sound back in"),
    (key::output, "Output", "The level of everything that leaves the plugin"),
];
const SPLIT_TIPS: [&str; 3] = [
    "Split any sound into harmonic, percussive and residual",
    "Split a mix into lead, drums and backing",
    "Split a drum track into kick, snare and cymbals",
];
/// With Voice Only off, and on.
const LEAD_TEXTS: [&str; 2] =
    ["Lead is the singer, or else the leading line.", "Lead is singing, rap and speech alone."];
const KIT_TEXT: [&str; 2] = [
    "For a drum track or a loop. It adapts to the kit as it plays.",
    "Hi-hats are cymbals. Toms and claps go with the snare.",
];
const TABS_WIDTH: f32 = 66.0;
/// The main knobs take this share of their panel, and all of Shape's controls at most this width.
const MAIN_SHARE: f32 = 0.49;
const SHAPE_WIDTH: f32 = 620.0;
const VOICE_ONLY_WIDTH: f32 = 100.0;
const SWITCHES_WIDTH: f32 = 84.0;
const MODE_WIDTH: f32 = 124.0;

/// `output` is the part of the row that lies under the strips.
pub fn show(ui: &mut ParamUi, [rect, output]: [Rect; 2], meter: &mut OutputMeter) {
    let (split, mode) = rect.split_left_right_at_x(rect.right() - MODE_WIDTH);
    let split = split.with_max_x(split.right() - 6.0);
    for panel in [split, mode, output] {
        ui.painter().rect_filled(panel, RADIUS, PANEL);
    }
    let (tabs, rest) = split.split_left_right_at_x(split.left() + TABS_WIDTH);
    ui.choices(ui.controls.choice(key::split), &SPLIT_TIPS, |index| stacked(tabs, index, 3));
    match ui.controls.params().split {
        Split::Shape => show_knobs(ui, rest),
        Split::Lead => show_lead(ui, rest),
        Split::Kit => explain(ui, rest, KIT_TEXT),
    }
    show_mode(ui, mode);
    show_output(ui, output, meter);
}

fn show_output(ui: &mut ParamUi, output: Rect, meter: &mut OutputMeter) {
    let output = output.with_max_x(output.right() - 4.0);
    let (output, meter_place) = output.split_left_right_at_x(output.right() - output_meter::WIDTH);
    meter.show(ui, meter_place, ui.tap);
    let (knobs, switches) = output.split_left_right_at_x(output.right() - SWITCHES_WIDTH);
    for (index, (key, label, tip)) in OUTPUT_KNOBS.into_iter().enumerate() {
        ui.knob(cell(knobs, index, OUTPUT_KNOBS.len()), ui.controls.knob(key), label, false, tip);
    }

    let has_main = ui.controls.class == Class::MultiOut;
    let row = |index| stacked(switches, index, if has_main { 3 } else { 2 });
    let auto_gain = ui.controls.switch(key::auto_gain);
    let text = match auto_gain.value() {
        // Rounding and then adding 0 keeps a minus off 0.0.
        true => format!("Auto {:+.1}", (10.0 * ui.tap.auto_gain_db()).round() / 10.0 + 0.0),
        false => "Auto Gain".to_owned(),
    };
    let tip = "Auto Gain: keep the input's loudness, for a fair comparison. Shows its gain in dB";
    ui.switch(row(0), auto_gain, &text, ACCENT, tip);
    let tip = "Hear only what Trisect adds or takes away";
    ui.switch(row(1), ui.controls.switch(key::delta), "Delta", PARTS[1], tip);
    if has_main {
        let tip = "Turn off to hear only the three stem outputs";
        ui.switch(row(2), ui.controls.switch(key::main_output), "Main", ACCENT, tip);
    }
}

/// One of `count` buttons, one above another.
fn stacked(column: Rect, index: usize, count: usize) -> Rect {
    let centre = column.center() + vec2(0.0, 26.0 * (index as f32 - 0.5 * (count - 1) as f32));
    Rect::from_center_size(centre, vec2(column.width() - 12.0, 24.0))
}

fn show_knobs(ui: &mut ParamUi, rect: Rect) {
    let rect = rect.with_max_x(rect.right().min(rect.left() + SHAPE_WIDTH));
    let (main, minor) = rect.split_left_right_at_fraction(MAIN_SHARE);
    for (index, (key, label, tip)) in MAIN.into_iter().enumerate() {
        ui.knob(cell(main, index, MAIN.len()), ui.controls.knob(key), label, true, tip);
    }
    for (index, (key, label, tip)) in MINOR.into_iter().enumerate() {
        let place =
            stacked(cell(minor.with_max_x(minor.right() - 2.0), index / 3, 2), index % 3, 3);
        let margin = (0.25 * (place.width() - 90.0)).clamp(0.0, 6.0);
        ui.row(place.shrink2(vec2(margin, 1.0)), ui.controls.knob(key), label, tip);
    }
}

fn show_lead(ui: &ParamUi, rect: Rect) {
    let (column, rest) = rect.split_left_right_at_x(rect.left() + VOICE_ONLY_WIDTH);
    let place = Rect::from_center_size(column.center(), vec2(VOICE_ONLY_WIDTH - 12.0, 26.0));
    let (voice_only, name) = (ui.controls.switch(key::voice_only), "Voice Only");
    let tip = "Keep instruments out of Lead, even while nobody sings";
    ui.switch(place, voice_only, name, ACCENT, tip);
    let text = LEAD_TEXTS[usize::from(voice_only.value())];
    explain(ui, rest, [text, "Move the faders. Studio is the cleaner mode."]);
}

fn explain(ui: &Ui, rect: Rect, lines: [&str; 2]) {
    for (line, (y, style)) in lines.into_iter().zip([(-10.0, BODY), (10.0, SECONDARY)]) {
        style.left().draw(ui.painter(), rect.left_center() + vec2(10.0, y), line);
    }
}

fn show_mode(ui: &ParamUi, rect: Rect) {
    let row = |y: f32| {
        Rect::from_center_size(rect.center() + vec2(0.0, y), vec2(MODE_WIDTH - 20.0, 24.0))
    };
    let title = row(-32.0);
    LABEL.left().draw(ui.painter(), title.left_center(), "Mode");
    let latency = ui.tap.latency_ms().map_or("not running".to_owned(), |ms| format!("{ms:.1} ms"));
    readout(
        ui,
        "Latency",
        title.right_center(),
        &latency,
        TextStyle::new(NORMAL - 1.0, TEXT).right(),
    )
    .on_hover_text("The delay that the host is told of");
    let tips = [
        "Little enough delay to play through",
        "Looks ahead for a cleaner split; the host makes up for the delay",
    ];
    ui.choices(ui.controls.choice(key::mode), &tips, |index| {
        cell(row(-7.0).expand2(vec2(1.0, 0.0)), index, 2).shrink2(vec2(1.0, 0.0))
    });
    let tip = "Split left and right alike, which keeps the stereo image steady";
    let (place, name) = (row(25.0), "Stereo Link");
    match ui.controls.params().split {
        _ if ui.tap.is_mono() => {
            disabled(ui, place, name, name, "A mono track has nothing to link")
        }
        Split::Shape => ui.switch(place, ui.controls.switch(key::stereo_link), name, ACCENT, tip),
        _ => disabled(ui, place, name, name, "Lead and Kit always split left and right alike"),
    }
}
