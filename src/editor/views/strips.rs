//! A fader, meter, pan, width, solo and mute for each part.

use egui::{Align2, Color32, Id, Pos2, Rect, Sense, Stroke, Ui, pos2, vec2};
use nice_plug::prelude::{FloatParam, Param};
use trisect_separation::Part;

use crate::audio::tap::Tap;
use crate::editor::widgets::cell;
use crate::editor::widgets::hand::Hand;
use crate::editor::widgets::theme::{
    self, CONTROL, DIM, HOVERED, NORMAL, PANEL, PARTS, PLOT, RADIUS, TEXT,
};
use crate::editor::widgets::{dial, operate, readout, switch, value};
use crate::settings::controls::Controls;
use crate::settings::shaping::Tone;
use crate::settings::units::SILENT_DB;

const METER_FALL_DB_PER_S: f32 = 36.0;
/// What each fader is the level of, in each split.
const TIPS: [[&str; 3]; 3] = [
    ["held notes and chords", "hits and attacks", "what is neither: noise, breath and room"],
    ["the singer, or the leading line", "the drums", "all the rest"],
    ["the kick", "the snare, toms and claps", "hi-hats and cymbals"],
];

pub struct Strips {
    meters_db: [f32; 3],
}

impl Strips {
    pub fn new() -> Self {
        Self { meters_db: [SILENT_DB; 3] }
    }

    pub fn show(
        &mut self,
        ui: &mut Ui,
        hand: &mut Hand,
        rect: Rect,
        controls: &Controls,
        tap: &Tap,
    ) {
        ui.painter().rect_filled(rect, RADIUS, PANEL);
        let fall = METER_FALL_DB_PER_S * ui.input(|input| input.unstable_dt);
        let split = controls.shaping.split.value();
        for (index, strip) in controls.strips().into_iter().enumerate() {
            let peak_db = 20.0 * tap.take_peak(Part::ALL[index]).log10();
            self.meters_db[index] = (self.meters_db[index] - fall).max(peak_db).max(SILENT_DB);
            if self.meters_db[index] > SILENT_DB {
                ui.ctx().request_repaint();
            }

            let (rect, name) =
                (cell(rect.shrink2(vec2(4.0, 0.0)), index, 3), split.labels()[index]);
            let tip = &format!("The level of {}", TIPS[split as usize][index]);
            let colour =
                PARTS[index].gamma_multiply(if controls.audible()[index] { 1.0 } else { 0.4 });
            let at = |y: f32| pos2(rect.center().x, y);
            readout(
                ui,
                &format!("Strip {}", index + 1),
                at(rect.top() + 14.0),
                Align2::CENTER_CENTER,
                name,
                NORMAL,
                colour,
            );
            placement(
                ui,
                hand,
                at(rect.top() + 36.0),
                controls.shaping.tones()[index],
                colour,
                tap.is_mono(),
            );
            let track = Rect::from_x_y_ranges(
                rect.center().x - 5.0..=rect.center().x + 5.0,
                rect.top() + 58.0..=rect.bottom() - 58.0,
            );
            let is_touched =
                operate(ui, hand, track.expand2(vec2(22.0, 6.0)), &strip.gain, track.height(), tip)
                    .hovered();
            fader(ui, track, &strip.gain, self.meters_db[index], colour, is_touched);
            value(
                ui,
                hand,
                Rect::from_center_size(at(rect.bottom() - 43.0), vec2(62.0, 17.0)),
                &strip.gain,
            );

            let button = |x: f32| {
                Rect::from_center_size(at(rect.bottom() - 19.0) + vec2(x, 0.0), vec2(27.0, 22.0))
            };
            switch(
                ui,
                hand,
                button(-15.0),
                &strip.solo,
                "S",
                PARTS[index],
                "Solo: hear this part alone",
            );
            switch(ui, hand, button(15.0), &strip.mute, "M", TEXT, "Mute: leave this part out");
        }
    }
}

/// Two small dials, which show their values while they are moved.
fn placement(ui: &Ui, hand: &mut Hand, centre: Pos2, tone: &Tone, colour: Color32, is_mono: bool) {
    let dials = [
        (-14.0, &tone.pan, "moves the part left or right"),
        (14.0, &tone.width, "from mono to twice as wide"),
    ];
    for (offset, knob, what) in dials {
        let rect = Rect::from_center_size(centre + vec2(offset, 0.0), vec2(26.0, 22.0));
        if is_mono {
            ui.painter().circle_stroke(rect.center(), 8.0, Stroke::new(1.5, CONTROL));
            ui.interact(rect, Id::unique(knob.name()), Sense::hover())
                .on_hover_text("A mono track has no pan or width");
        } else if dial(ui, hand, rect, knob, colour, &format!("{}, {knob}: {what}", knob.name()))
            .dragged()
        {
            theme::plate(
                &ui.ctx().debug_painter(),
                rect.center_top(),
                Align2::CENTER_BOTTOM,
                knob,
                TEXT,
            );
        }
    }
}

/// The meter runs inside the fader's track, on the same scale of dB.
fn fader(
    ui: &Ui,
    track: Rect,
    gain: &FloatParam,
    meter_db: f32,
    colour: Color32,
    is_touched: bool,
) {
    let painter = ui.painter();
    let height = |normalized: f32| track.bottom() - normalized * track.height();
    for decibels in [12.0, 6.0, 0.0, -6.0, -12.0, -24.0, -48.0] {
        let (reach, shade) = if decibels == 0.0 { (17.0, DIM) } else { (11.0, HOVERED) };
        let y = height(gain.preview_normalized(decibels)).round() + 0.5;
        painter.hline(
            track.center().x - reach..=track.center().x + reach,
            y,
            Stroke::new(1.0, shade),
        );
    }
    painter.rect_filled(track, 2.0, PLOT);
    painter.rect_filled(track.with_min_y(height(gain.preview_normalized(meter_db))), 2.0, colour);
    let cap = Rect::from_center_size(
        pos2(track.center().x, height(gain.modulated_normalized_value())),
        vec2(26.0, 9.0),
    );
    painter.rect_filled(cap.expand(1.0), 3.0, PLOT);
    painter.rect_filled(
        cap,
        2.0,
        if is_touched { Color32::WHITE } else { TEXT.gamma_multiply(0.9) },
    );
}
