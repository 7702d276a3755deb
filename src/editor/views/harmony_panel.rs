//! The readouts of chord, bars, key, tempo and tuning, with controls for the last three.

use egui::{Align2, FontId, Pos2, Rect, Stroke, Ui, pos2, vec2};
use trisect_analysis::{Options, Report};
use trisect_engine::controls::units::number_and_unit;

use crate::editor::widgets::theme::{
    BAR_LINE, BODY, DIM, LARGE, NORMAL, PANEL, RADIUS, SECONDARY, SMALL, TEXT, TextStyle,
};
use crate::editor::widgets::typing::typeable;
use crate::editor::widgets::{button, cell, readout};
use crate::settings::view_state::{TEMPI, ViewState};

const ROW: f32 = 19.0;
const CHART_BARS: usize = 4;

/// Returns whether the user asked for the key to start afresh.
pub fn show(ui: &mut Ui, rect: Rect, report: &Report, view: &mut ViewState) -> bool {
    ui.painter().rect_filled(rect, RADIUS, PANEL);
    let inner = rect.shrink(12.0);
    let row = |from_bottom: f32| {
        let centre = pos2(inner.center().x, inner.bottom() - 5.0 - ROW * from_bottom);
        Rect::from_center_size(centre, vec2(inner.width(), ROW - 2.0))
    };
    chord(ui, inner.with_max_y(row(3.2).top()), report);
    chart(ui, row(3.2), report);
    for (name, row) in [("Key", row(2.0)), ("Tempo", row(1.0)), ("Tuning", row(0.0))] {
        SECONDARY.left().draw(ui.painter(), row.left_center(), name);
    }
    let resets_key = key(ui, row(2.0), report);
    tempo(ui, row(1.0), report, &mut view.bpm);
    tuning(ui, row(0.0), report, &mut view.tuning_hz);
    resets_key
}

/// The current chord, as large as `room` and the symbol's length allow.
fn chord(ui: &Ui, room: Rect, report: &Report) {
    let symbol = report.chords.last().and_then(|span| span.symbol());
    let colour = if symbol.is_some() { TEXT } else { DIM };
    let remark = match (&symbol, report.beats_per_bar.filter(|_| report.tempo.is_some())) {
        (None, _) => "no chord".to_owned(),
        (_, Some(beats)) if report.compound == Some(true) => format!("in {}/8", 3 * beats),
        (_, Some(beats)) => format!("in {beats}"),
        (_, None) => String::new(),
    };
    readout(ui, "Metre", room.right_top() + vec2(0.0, 6.0), &remark, SECONDARY.right());
    let symbol = symbol.unwrap_or("–".to_owned());
    let size =
        (0.7 * room.height()).max(LARGE).min(1.3 * room.width() / symbol.len().max(4) as f32);
    readout(
        ui,
        "Chord",
        room.left_center() - vec2(0.0, 3.0),
        &symbol,
        TextStyle::new(size, colour).left(),
    );
}

/// The chords of the latest bars.
fn chart(ui: &Ui, rect: Rect, report: &Report) {
    for (age, bar) in report.bars().rev().take(CHART_BARS).enumerate() {
        let place = cell(rect, CHART_BARS - 1 - age, CHART_BARS);
        ui.painter().vline(place.left(), place.y_range().shrink(1.0), Stroke::new(1.0, BAR_LINE));
        let symbols: Vec<_> =
            bar.symbols.into_iter().map(|symbol| symbol.unwrap_or("–".into())).collect();
        let fits = |text: &String| width(ui, text, SMALL) < place.width() - 5.0;
        let mut shorter = (1..=symbols.len()).rev().map(|count| symbols[..count].join(" "));
        let without_bass = symbols[0].split('/').next().unwrap_or_default().to_owned();
        let text = shorter.find(fits).unwrap_or(without_bass);
        let (name, at) =
            (format!("Bar {}", CHART_BARS - age), place.left_center() + vec2(4.0, 0.0));
        readout(
            ui,
            &name,
            at,
            &text,
            TextStyle::new(SMALL, if age == 0 { TEXT } else { DIM }).left(),
        );
    }
}

fn key(ui: &Ui, row: Rect, report: &Report) -> bool {
    let key = report.key.map_or("–".to_owned(), |key| key.to_string());
    readout(ui, "Key", row.right_center(), &key, BODY.right());
    let tip = "Forget the key and listen afresh, as for a new song";
    button(ui, beside_name(row, 0.0, 52.0), "Reset key", "Reset", None, tip).clicked()
}

fn tempo(ui: &mut Ui, row: Rect, report: &Report, chosen: &mut Option<f32>) {
    let limited = |bpm: f32| bpm.clamp(*TEMPI.start(), *TEMPI.end());
    let steps = [
        ("Half tempo", "÷2", 0.5, "Count half as fast"),
        ("Double tempo", "×2", 2.0, "Count twice as fast"),
    ];
    for (index, (name, text, factor, tip)) in steps.into_iter().enumerate() {
        if button(ui, beside_name(row, 27.0 * index as f32, 25.0), name, text, None, tip).clicked()
        {
            *chosen = at_level(report.tempo, *chosen).map(|bpm| limited(factor * bpm)).or(*chosen);
        }
    }
    let shown = match (at_level(report.tempo, *chosen), *chosen) {
        (Some(bpm), Some(_)) => format!("{bpm:.0} bpm, set"),
        (Some(bpm), None) => format!("{bpm:.0} bpm"),
        (None, Some(bpm)) => format!("near {bpm:.0}"),
        (None, None) => "–".to_owned(),
    };
    let tip = "Click to type a tempo to stay near, or \"auto\" to follow the music";
    if let Some(typed) = field(ui, row.right_center(), "Tempo", &shown, tip) {
        *chosen = typed.map(limited);
    }
}

/// The tempo, doubled or halved to lie nearest `chosen`. The analyser takes a second to follow.
fn at_level(bpm: Option<f32>, chosen: Option<f32>) -> Option<f32> {
    bpm.map(|bpm| bpm * chosen.map_or(1.0, |chosen| (chosen / bpm).log2().round().exp2()))
}

fn tuning(ui: &mut Ui, row: Rect, report: &Report, chosen: &mut Option<f32>) {
    let shown = match (*chosen, report.tuning_hz) {
        (Some(hz), _) => format!("{hz:.1} Hz, set"),
        (None, Some(hz)) => format!("{hz:.1} Hz"),
        (None, None) => "auto".to_owned(),
    };
    let tip = "The pitch of A4. Click to type your own, or \"auto\" to follow the music";
    if let Some(typed) = field(ui, row.right_center(), "Tuning", &shown, tip) {
        *chosen = typed.map(|hz| hz.clamp(*Options::TUNING_HZ.start(), *Options::TUNING_HZ.end()));
    }
}

/// A text field that ends at `right`. `Some` once text is entered, with its number if it is one.
fn field(ui: &mut Ui, right: Pos2, name: &str, shown: &str, tip: &str) -> Option<Option<f32>> {
    let size = vec2(width(ui, shown, NORMAL) + 12.0, ROW - 2.0);
    let rect = Align2::RIGHT_CENTER.anchor_size(right + vec2(6.0, 0.0), size);
    typeable(ui, rect, name, shown, BODY, tip)
        .map(|typed| number_and_unit(&typed).map(|(number, _)| number))
}

fn beside_name(row: Rect, offset: f32, width: f32) -> Rect {
    Rect::from_min_size(row.min + vec2(50.0 + offset, 0.0), vec2(width, row.height()))
}

fn width(ui: &Ui, text: &str, size: f32) -> f32 {
    ui.painter().layout_no_wrap(text.into(), FontId::proportional(size), TEXT).size().x
}
