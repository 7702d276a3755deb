//! The window, driven as a user would drive it, with audio through the real processor and queue.

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use egui::{Event, Key, Modifiers, MouseWheelUnit, PointerButton, Pos2, vec2};
use egui_kittest::Harness;
use egui_kittest::kittest::Queryable;
use nice_plug::prelude::{Param, ParamPtr};
use trisect_signals::{BRIGHT, Song, chord, tone};

use super::Screen;
use super::widgets::theme::PARTS;
use crate::settings::controls::{Controls, Mode};
use crate::settings::lock;
use crate::settings::presets::PRESETS;
use crate::standalone::{Gesture, Standalone};

const RATE: f32 = 48_000.0;

struct Desk {
    window: Harness<'static, Screen>,
    plugin: Standalone,
    controls: Arc<Controls>,
    gestures: Arc<Mutex<Vec<(ParamPtr, Gesture)>>>,
}

impl Desk {
    fn new() -> Self {
        let plugin = Standalone::new(RATE, true).unwrap();
        let gestures = Arc::<Mutex<Vec<_>>>::default();
        let log = gestures.clone();
        let screen = plugin.screen(move |param, gesture| lock(&log).push((param, gesture)));
        let builder = Harness::builder().with_size(vec2(1000.0, 640.0)).with_step_dt(0.02);
        let window = builder.build_ui_state(|ui, screen: &mut Screen| screen.show(ui), screen);
        Self { window, controls: plugin.controls.clone(), plugin, gestures }
    }

    fn centre(&self, label: &str) -> Pos2 {
        self.window.get_by_label(label).rect().center()
    }

    fn press(&mut self, pos: Pos2, pressed: bool) {
        self.window.event(Event::PointerButton {
            pos,
            button: PointerButton::Primary,
            pressed,
            modifiers: Modifiers::NONE,
        });
    }

    fn click(&mut self, label: &str) {
        self.window.get_by_label(label).click();
        // Long enough that the next click is not a double one.
        self.window.run_steps(35);
    }

    fn drag(&mut self, label: &str, up: f32, modifiers: Modifiers) {
        let start = self.centre(label);
        self.window.hover_at(start);
        self.press(start, true);
        for step in 1..=3 {
            self.window.event_modifiers(
                Event::PointerMoved(start - vec2(0.0, up * step as f32 / 3.0)),
                modifiers,
            );
        }
        self.press(start - vec2(0.0, up), false);
        self.window.run_steps(2);
    }

    fn type_into(&mut self, name: &str, text: &str, last_key: Key) {
        self.window.get_by_label_contains(&format!("{name}: ")).click();
        self.window.run_steps(2);
        assert!(self.window.ctx.text_edit_focused());
        self.window.event(Event::Text(text.into()));
        self.window.key_press(last_key);
        self.window.run_steps(3);
        assert!(!self.window.ctx.text_edit_focused(), "keys go back to the host");
    }

    /// Checks that the host saw one whole gesture, on this parameter alone.
    fn assert_one_gesture(&self, param: &impl Param) {
        let (params, mut kinds): (Vec<_>, Vec<_>) = lock(&self.gestures).drain(..).unzip();
        kinds.dedup();
        assert_eq!(kinds, [Gesture::Begin, Gesture::Set, Gesture::End], "{}", param.name());
        assert!(params.iter().all(|&pointer| pointer == param.as_ptr()));
    }

    /// Plays no faster than the worker listens, so that nothing is dropped.
    fn play(&mut self, samples: &[f32]) {
        for block in samples.chunks_exact(4096) {
            let wanted_s = self.window.state().heard_s() + 4095.0 / f64::from(RATE);
            self.plugin.process(&mut [&mut block.to_vec(), &mut block.to_vec()]);
            let start = Instant::now();
            while self.window.state().heard_s() < wanted_s {
                assert!(start.elapsed() < Duration::from_secs(30), "the worker is stuck");
                std::thread::sleep(Duration::from_millis(1));
            }
        }
        self.window.run_steps(2);
    }

    fn reads(&self, label: &str) -> bool {
        self.window.query_by_label(label).is_some()
    }
}

#[test]
fn every_knob_and_fader_can_be_dragged_wheeled_and_reset() {
    let mut desk = Desk::new();
    for knob in desk.controls.clone().knobs() {
        let start = knob.unmodulated_normalized_value();
        let direction = if start > 0.9 { -1.0 } else { 1.0 };
        let moved = || direction * (knob.unmodulated_normalized_value() - start);
        desk.drag(knob.name(), 27.0 * direction, Modifiers::NONE);
        desk.assert_one_gesture(knob);
        let coarse = moved();
        assert!(coarse > 0.1, "{}", knob.name());

        desk.window.run_steps(35);
        let centre = desk.centre(knob.name());
        desk.window.hover_at(centre);
        [true, false, true, false].into_iter().for_each(|pressed| desk.press(centre, pressed));
        desk.window.run_steps(35);
        desk.assert_one_gesture(knob);
        assert!(moved().abs() < 1e-6, "{}", knob.name());

        desk.drag(knob.name(), 27.0 * direction, Modifiers::SHIFT);
        desk.assert_one_gesture(knob);
        assert!((moved() / coarse - 0.1).abs() < 0.01, "{}", knob.name());

        desk.window.hover_at(centre);
        desk.window.event(Event::MouseWheel {
            unit: MouseWheelUnit::Line,
            delta: vec2(0.0, direction),
            modifiers: Modifiers::NONE,
            phase: egui::TouchPhase::Move,
            source: egui::MouseWheelSource::Unknown,
        });
        desk.window.run_steps(2);
        desk.assert_one_gesture(knob);
        assert!((moved() - 0.1 * coarse - 0.02).abs() < 0.002, "{}", knob.name());
    }
}

#[test]
fn every_switch_changes_its_parameter() {
    let mut desk = Desk::new();
    let controls = desk.controls.clone();
    for switch in controls.switches().chain([&controls.bypass]).chain(controls.main_output()) {
        desk.click(switch.name());
        desk.assert_one_gesture(switch);
        assert_ne!(switch.value(), switch.default_plain_value());
    }
    assert!(desk.reads("Latency: 11.7 ms"));
    desk.click("Studio");
    desk.assert_one_gesture(&controls.mode);
    desk.play(&[0.0; 4096]);
    assert!(controls.mode.value() == Mode::Studio && desk.reads("Latency: 350.0 ms"));
}

#[test]
fn values_can_be_typed_and_typing_can_be_abandoned() {
    let mut desk = Desk::new();
    desk.type_into("Time Filter", "120 ms", Key::Enter);
    desk.assert_one_gesture(&desk.controls.time_filter);
    desk.type_into("Time Filter", "1", Key::Escape);
    desk.type_into("Time Filter", "soon", Key::Enter);
    assert!(desk.reads("Time Filter: 0.120 s"));
    desk.type_into("Tuning", "432", Key::Enter);
    assert_eq!(lock(&desk.controls.view).tuning_hz, Some(432.0));
    desk.type_into("Tuning", "auto", Key::Enter);
    assert_eq!(lock(&desk.controls.view).tuning_hz, None);
}

#[test]
fn host_automation_moves_the_control() {
    let mut desk = Desk::new();
    desk.plugin.set("Percussive Gain", "-7.5");
    desk.window.step();
    assert!(desk.reads("Percussive Gain: -7.5 dB"));
}

#[test]
fn closing_in_mid_drag_ends_the_gesture() {
    let mut desk = Desk::new();
    let start = desk.centre("Separation");
    desk.window.hover_at(start);
    desk.press(start, true);
    desk.window.hover_at(start - vec2(0.0, 30.0));
    desk.window.step();
    drop(desk.window);
    assert_eq!(lock(&desk.gestures).last().unwrap().1, Gesture::End);
}

#[test]
fn presets_load_and_a_and_b_keep_their_own_settings() {
    let mut desk = Desk::new();
    assert!(
        PRESETS[0]
            .snapshot(&desk.controls)
            .matches(&crate::settings::snapshot::Snapshot::of(&desk.controls))
    );
    desk.click("B");
    desk.click("Presets");
    desk.click("Drums out");
    let is_drums_out =
        |desk: &Desk| desk.reads("Drum Focus: 100 %") && desk.controls.strips()[1].mute.value();
    assert!(is_drums_out(&desk));
    desk.click("A");
    assert!(desk.reads("Drum Focus: 0 %") && !desk.controls.strips()[1].mute.value());
    desk.click("B");
    assert!(is_drums_out(&desk));
    desk.click("Copy");
    desk.click("A");
    assert!(is_drums_out(&desk));
}

#[test]
fn view_choices_go_into_the_saved_state() {
    let mut desk = Desk::new();
    desk.window.set_size(vec2(1200.0, 700.0));
    desk.window.run_steps(3);
    desk.click("Time span");
    desk.click("16 s");
    let view = *lock(&desk.controls.view);
    assert_eq!((view.width, view.height, view.span_s), (1200.0, 700.0, 16.0));
    desk.click("Zoom");
    desk.click("150 %");
    assert_eq!((lock(&desk.controls.view).zoom, desk.window.ctx.zoom_factor()), (1.5, 1.5));
}

#[test]
fn the_window_reads_a_chord_and_then_a_note_whatever_is_soloed() {
    let mut desk = Desk::new();
    desk.click("Percussive Solo");
    desk.play(&chord(RATE, 1.5, &[48, 60, 64, 67]));
    assert!(desk.reads("Chord: C"));
    desk.play(&tone(RATE, 1.0, |_| 220.0, &BRIGHT));
    assert!(desk.reads("Note: A3") && desk.reads("Frequency: 220.0 Hz"));

    desk.click("Freeze");
    desk.play(&vec![0.0; 60_000]);
    assert!(desk.reads("Note: A3"));
    desk.click("Freeze");
    assert!(desk.reads("Note: –") && desk.reads("Chord: –"));
}

#[test]
fn the_spectrogram_takes_the_colour_of_the_part_that_has_the_sound() {
    let mut desk = Desk::new();
    let mut is_bluish = |separation: &str, samples: &[f32]| {
        desk.plugin.set("Separation", separation);
        desk.play(samples);
        let heard = lock(&desk.window.state().listener.heard);
        let sum = |channel: usize| {
            heard
                .columns
                .back()
                .unwrap()
                .colours
                .iter()
                .map(|c| f32::from(c[channel]))
                .fold(0.0, f32::max)
        };
        sum(2) / sum(0) > 0.6 * f32::from(PARTS[0].b()) / f32::from(PARTS[0].r())
    };
    assert!(is_bluish("2", &tone(RATE, 1.0, |_| 440.0, &BRIGHT)));
    assert!(!is_bluish("10", &trisect_signals::noise(1, 48_000, 0)));
}

#[test]
fn a_stalled_editor_loses_display_data_and_recovers() {
    let mut desk = Desk::new();
    let input = chord(RATE, 3.0, &[48, 60, 64, 67]);
    let (mut left, mut right) = (input.clone(), input.clone());
    let heard = desk.window.state().listener.heard.clone();
    let stall = lock(&heard);
    desk.plugin.process(&mut [&mut left, &mut right]);
    drop(stall);
    assert_eq!(left[560..], input[..input.len() - 560]);
    std::thread::sleep(Duration::from_millis(100));
    desk.play(&tone(RATE, 2.0, |_| 220.0, &BRIGHT));
    assert!(desk.reads("Note: A3") && desk.window.state().heard_s() < 4.0);
}

#[test]
fn save_midi_writes_a_new_file_each_time_and_none_of_silence() {
    let (mut desk, folder) = (Desk::new(), tempfile::tempdir().unwrap());
    desk.window.state_mut().midi_folder = folder.path().into();
    desk.click("Save MIDI");
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
    desk.play(&Song { form: "A", bars: 1, ..Song::default() }.render(RATE)[0]);
    desk.click("Save MIDI");
    desk.click("Save MIDI");
    for name in ["Take 1.mid", "Take 2.mid"] {
        let bytes = std::fs::read(folder.path().join(name)).unwrap();
        assert!(
            bytes.starts_with(b"MThd") && bytes.iter().filter(|&&byte| byte == 0x91).count() > 2
        );
    }
}
