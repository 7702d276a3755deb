//! The window, driven as a user would drive it, with audio through the real processor and queue.

mod controls;
mod midi;
mod mixing;
mod presets;
mod tone;
mod views;

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use egui::{Event, Key, Modifiers, MouseWheelUnit, PointerButton, Pos2, vec2};
use egui_kittest::Harness;
use egui_kittest::kittest::Queryable;
use nice_plug::prelude::{Param, ParamPtr};
use tempfile::TempDir;
use trisect_engine::{Params, key};

use super::Screen;
use crate::settings::controls::Controls;
use crate::settings::lock;
use crate::standalone::Gesture::{Begin, End, Set};
use crate::standalone::{Class, Gesture, Standalone};

const RATE: f32 = 48_000.0;

/// Plays the part of a host, with one instance and its open window.
struct TestHost {
    window: Harness<'static, Screen>,
    plugin: Standalone,
    controls: Arc<Controls>,
    gestures: Arc<Mutex<Vec<(ParamPtr, Gesture)>>>,
    /// Stands for the user's folders of presets and takes.
    folder: TempDir,
}

impl TestHost {
    fn new() -> Self {
        Self::of(Class::MultiOut)
    }

    fn of(class: Class) -> Self {
        let plugin = Standalone::new(RATE, class).unwrap();
        let gestures = Arc::<Mutex<Vec<_>>>::default();
        let log = gestures.clone();
        let mut screen = plugin.screen(move |param, gesture| lock(&log).push((param, gesture)));
        let folder = tempfile::tempdir().unwrap();
        screen.presets.folder.0 = folder.path().into();
        screen.midi.folder = folder.path().join("takes");
        let builder = Harness::builder().with_size(vec2(1000.0, 640.0)).with_step_dt(0.02);
        let window = builder.build_ui_state(|ui, screen: &mut Screen| screen.show(ui), screen);
        Self { window, controls: plugin.controls.clone(), plugin, gestures, folder }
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
        self.drag_by(label, vec2(0.0, -up), modifiers);
    }

    fn drag_by(&mut self, label: &str, way: egui::Vec2, modifiers: Modifiers) {
        let start = self.centre(label);
        self.window.hover_at(start);
        self.press(start, true);
        for step in 1..=3 {
            self.window
                .event_modifiers(Event::PointerMoved(start + way * step as f32 / 3.0), modifiers);
        }
        self.press(start + way, false);
        self.window.run_steps(2);
    }

    fn double_click(&mut self, label: &str) {
        self.double_click_at(self.centre(label));
    }

    fn double_click_at(&mut self, centre: Pos2) {
        self.window.run_steps(35);
        self.window.hover_at(centre);
        [true, false, true, false].into_iter().for_each(|pressed| self.press(centre, pressed));
        self.window.run_steps(35);
    }

    fn wheel(&mut self, label: &str, notches: f32) {
        self.window.hover_at(self.centre(label));
        self.window.event(Event::MouseWheel {
            unit: MouseWheelUnit::Line,
            delta: vec2(0.0, notches),
            modifiers: Modifiers::NONE,
            phase: egui::TouchPhase::Move,
            source: egui::MouseWheelSource::Unknown,
        });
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
        kinds.dedup_by_key(|kind| std::mem::discriminant(kind));
        assert!(matches!(kinds[..], [Begin, Set(_), End]), "{}: {kinds:?}", param.name());
        assert!(params.iter().all(|&pointer| pointer == param.as_ptr()));
    }

    /// Plays no faster than the worker listens, so that nothing is dropped.
    fn play(&mut self, samples: &[f32]) {
        for block in samples.chunks_exact(4096) {
            let wanted_s = self.window.state().analysed_s() + 4095.0 / f64::from(RATE);
            self.plugin.process(&mut [&mut block.to_vec(), &mut block.to_vec()]);
            self.wait_until(|screen| screen.analysed_s() >= wanted_s);
        }
        self.window.run_steps(2);
    }

    fn wait_until(&self, is_done: impl Fn(&Screen) -> bool) {
        let start = Instant::now();
        while !is_done(self.window.state()) {
            assert!(start.elapsed() < Duration::from_secs(30), "the worker is stuck");
            std::thread::sleep(Duration::from_millis(1));
        }
    }

    fn params(&self) -> Params {
        self.controls.params()
    }

    fn reads(&self, label: &str) -> bool {
        self.window.query_by_label(label).is_some()
    }
}
