//! The row along the bottom: how the sound is split, the mode, and the output.

use egui::{Align2, Rect, Ui, pos2, vec2};

use crate::audio::tap::Tap;
use crate::editor::views::output_meter::{self, OutputMeter};
use crate::editor::widgets::param_editor::ParamEditor;
use crate::editor::widgets::theme::{self, ACCENT, DIM, NORMAL, PANEL, PARTS, RADIUS};
use crate::editor::widgets::{cell, choices, disabled, knob, readout, switch};
use crate::settings::choices::SplitChoice;
use crate::settings::controls::Controls;

/// The label and tooltip of each of `split_knobs`, and then of each of `steering_knobs`.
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
const SPLIT_TIPS: [&str; 3] = [
    "Split any sound into harmonic, percussive and residual",
    "Split a mix into lead, drums and backing",
    "Split a drum track into kick, snare and cymbals",
];
/// With Voice Only off, and on.
const LEAD_TEXTS: [&str; 2] = [
    "Lead is the singer, or else the leading line.",
    "Lead is singing, rap and speech, and no instrument.",
];
const KIT_TEXT: [&str; 2] = [
    "For a drum track or a loop. It adapts to the kit as it plays.",
    "Hi-hats are cymbals. Toms and claps go with the snare.",
];
const MIDI_TIPS: [&str; 3] = [
    "MIDI Out: one note at a time, with a pitch bend of two semitones each way",
    "MIDI Out: each chord over its root",
    "MIDI Out: kick, snare and cymbals, on General MIDI's keys",
];
const TABS_WIDTH: f32 = 66.0;
const VOICE_ONLY_WIDTH: f32 = 100.0;
const MODE_WIDTH: f32 = 124.0;

/// `output` is the part of the row that lies under the strips.
pub fn show(
    ui: &mut Ui,
    edits: &mut ParamEditor,
    [rect, output]: [Rect; 2],
    controls: &Controls,
    tap: &Tap,
    meter: &mut OutputMeter,
) {
    let (split, mode) = rect.split_left_right_at_x(rect.right() - MODE_WIDTH);
    let split = split.with_max_x(split.right() - 6.0);
    for panel in [split, mode, output] {
        ui.painter().rect_filled(panel, RADIUS, PANEL);
    }
    let (tabs, rest) = split.split_left_right_at_x(split.left() + TABS_WIDTH);
    choices(ui, edits, &controls.shaping.split, &SPLIT_TIPS, |index| stacked(tabs, index));
    match controls.shaping.split.value() {
        SplitChoice::Shape => show_knobs(ui, edits, rest, controls),
        SplitChoice::Lead => show_lead(ui, edits, rest, controls),
        SplitChoice::Kit => explain(ui, rest, KIT_TEXT),
    }
    show_mode(ui, edits, mode, controls, tap);

    let output = output.with_max_x(output.right() - 4.0);
    let (output, meter_place) = output.split_left_right_at_x(output.right() - output_meter::WIDTH);
    meter.show(ui, meter_place, tap);
    let cells =
        if controls.main_output().is_some() || controls.midi_out().is_some() { 3 } else { 2 };
    knob(
        ui,
        edits,
        cell(output, 0, cells),
        &controls.mix,
        ACCENT,
        ["Mix", "Blend the untouched sound back in"],
    );
    knob(
        ui,
        edits,
        cell(output, 1, cells),
        &controls.output,
        ACCENT,
        ["Output", "The level of everything that leaves the plugin"],
    );
    if let Some(midi_out) = controls.midi_out() {
        choices(ui, edits, midi_out, &MIDI_TIPS, |index| stacked(cell(output, 2, 3), index));
    }
    if let Some(main) = controls.main_output() {
        let rect = Rect::from_center_size(cell(output, 2, 3).center(), vec2(52.0, 26.0));
        switch(
            ui,
            edits,
            rect,
            main,
            "Main",
            ACCENT,
            "Turn off to hear only the three stem outputs",
        );
    }
}

/// One of three buttons, one above another.
fn stacked(column: Rect, index: usize) -> Rect {
    let centre = column.center() + vec2(0.0, 26.0 * (index as f32 - 1.0));
    Rect::from_center_size(centre, vec2(column.width() - 12.0, 24.0))
}

fn show_knobs(ui: &mut Ui, edits: &mut ParamEditor, rect: Rect, controls: &Controls) {
    let knobs = controls.split_knobs().into_iter().chain(controls.shaping.steering_knobs());
    for (index, (param, words)) in knobs.zip(SPLIT).enumerate() {
        let colour = if std::ptr::eq(param, &controls.drum_focus) { PARTS[1] } else { ACCENT };
        knob(ui, edits, cell(rect, index, SPLIT.len()), param, colour, words);
    }
}

fn show_lead(ui: &Ui, edits: &ParamEditor, rect: Rect, controls: &Controls) {
    let (column, rest) = rect.split_left_right_at_x(rect.left() + VOICE_ONLY_WIDTH);
    let place = Rect::from_center_size(column.center(), vec2(VOICE_ONLY_WIDTH - 12.0, 26.0));
    let (voice_only, name) = (&controls.appended.voice_only, "Voice Only");
    let tip = "Keep instruments out of Lead, even while nobody sings";
    switch(ui, edits, place, voice_only, name, ACCENT, tip);
    let text = LEAD_TEXTS[usize::from(voice_only.value())];
    explain(ui, rest, [text, "Move the faders. Studio is the cleaner mode."]);
}

fn explain(ui: &Ui, rect: Rect, lines: [&str; 2]) {
    for (line, (y, colour)) in lines.into_iter().zip([(-10.0, theme::TEXT), (10.0, DIM)]) {
        theme::text(
            ui.painter(),
            rect.left_center() + vec2(10.0, y),
            Align2::LEFT_CENTER,
            line,
            NORMAL,
            colour,
        );
    }
}

fn show_mode(ui: &Ui, edits: &ParamEditor, rect: Rect, controls: &Controls, tap: &Tap) {
    let row = |y: f32| {
        Rect::from_center_size(
            pos2(rect.center().x, rect.center().y + y),
            vec2(MODE_WIDTH - 20.0, 24.0),
        )
    };
    let title = row(-32.0);
    theme::text(ui.painter(), title.left_center(), Align2::LEFT_CENTER, "Mode", NORMAL - 1.0, DIM);
    let latency = tap.latency_ms().map_or("not running".to_owned(), |ms| format!("{ms:.1} ms"));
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
    let tips = [
        "Little enough delay to play through",
        "Looks ahead for a cleaner split; the host makes up for the delay",
    ];
    choices(ui, edits, &controls.mode, &tips, |index| {
        cell(row(-7.0).expand2(vec2(1.0, 0.0)), index, 2).shrink2(vec2(1.0, 0.0))
    });
    let tip = "Split left and right alike, which keeps the stereo image steady";
    let (place, name) = (row(25.0), "Stereo Link");
    match controls.shaping.split.value() {
        _ if tap.is_mono() => disabled(ui, place, name, name, "A mono track has nothing to link"),
        SplitChoice::Shape => switch(ui, edits, place, &controls.stereo_link, name, ACCENT, tip),
        _ => disabled(ui, place, name, name, "Lead and Kit always split left and right alike"),
    }
}
