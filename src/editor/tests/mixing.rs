//! The meters, scales and labels that a mix is made by, at the usual size and the smallest.

use egui::{Rect, Shape};
use trisect_engine::controls::Kind;
use trisect_engine::presets::FACTORY;
use trisect_signals::{BRIGHT, sine, tone};

use super::*;
use crate::editor::widgets::theme::PARTS;
use crate::settings::view_state::SMALLEST;

impl TestHost {
    fn shapes(&self) -> impl Iterator<Item = &Shape> {
        self.window.output().shapes.iter().map(|clipped| &clipped.shape)
    }

    /// Every text that is painted, with the place of its ink.
    pub(super) fn texts(&self) -> Vec<(String, Rect)> {
        let text = |shape: &Shape| match shape {
            Shape::Text(text) if text.galley.mesh_bounds.is_positive() => {
                Some((text.galley.text().to_owned(), text.visual_bounding_rect()))
            }
            _ => None,
        };
        self.shapes().filter_map(text).collect()
    }

    fn place_of(&self, text: &str) -> Rect {
        self.texts().into_iter().find(|found| found.0 == text).expect(text).1
    }

    fn smallest(class: Class) -> Self {
        let mut host = Self::of(class);
        host.window.set_size(SMALLEST);
        host.window.run_steps(3);
        host
    }
}

#[test]
fn the_output_meter_holds_its_peak_and_its_clip_light_until_it_is_clicked() {
    let mut host = TestHost::of(Class::Insert);
    assert!(host.reads("Peak: -inf dB"));
    host.play(&sine(RATE, 0.5, 440.0));
    assert!(host.reads("Peak: -6.0 dB"));
    host.plugin.set("Output", "9.5");
    host.play(&sine(RATE, 0.5, 440.0)[..4096]);
    host.play(&[0.0; 8192]);
    host.window.run_steps(200);
    let over = host.texts().into_iter().find(|text| text.0.starts_with("+3.")).unwrap().0;
    host.click(&format!("Peak: {over} dB, over"));
    assert!(host.reads("Peak: -inf dB"));
}

#[test]
fn pan_and_width_show_their_values_and_follow_a_sideways_drag() {
    let mut host = TestHost::new();
    host.drag_by("Percussive Pan", vec2(-30.0, 0.0), Modifiers::NONE);
    host.drag_by("Residual Width", vec2(60.0, 0.0), Modifiers::NONE);
    for (name, value) in [("Pan", "30 L"), ("Width", "160 %")] {
        assert!((host.place_of(name).center().y - host.place_of(value).center().y).abs() < 2.0);
    }
}

#[test]
fn pan_and_width_can_be_typed_and_a_double_click_still_resets_them() {
    let mut host = TestHost::new();
    for (name, text) in [("Percussive Pan", "30 L"), ("Harmonic Width", "160")] {
        host.click(name);
        host.window.event(Event::Text(text.into()));
        host.window.key_press(Key::Enter);
        host.window.run_steps(3);
    }
    assert_eq!([host.params().pan[1], host.params().width[0]].map(f32::round), [-30.0, 160.0]);
    host.double_click("Percussive Pan");
    assert!(host.params().pan[1] == 0.0 && !host.window.ctx.text_edit_focused());
}

#[test]
fn a_mono_track_offers_no_pan_or_width() {
    let mut host = TestHost::new();
    assert!(host.reads("Harmonic Pan") && host.reads("Harmonic Width"));
    drop(crate::audio::tap::Sender::new(host.window.state().session.tap.clone(), RATE, 1));
    host.window.step();
    assert!(!host.reads("Harmonic Pan") && !host.reads("Harmonic Width"));
}

#[test]
fn every_control_that_is_off_its_default_gets_a_mark() {
    let is_mark = |shape: &&Shape| matches!(shape, Shape::Circle(dot) if dot.radius == 2.0);
    let mut host = TestHost::of(Class::Midi);
    host.click("Tone");
    assert_eq!(host.shapes().filter(is_mark).count(), 0);
    let controls = host.controls.clone();
    // Voice Only shows with Lead alone.
    for control in
        controls.parameters.iter().map(|one| one.control).filter(|own| own.name != "Voice Only")
    {
        let default = control.get(&Params::default());
        let texts = match control.kind {
            Kind::Knob(knob) => [knob.value_at(0.37), default].map(|value| value.to_string()),
            Kind::Choice(labels) => [1, 0].map(|index| labels[index].into()),
            Kind::Switch => [1.0 - default, default].map(|value| value.to_string()),
            Kind::Unused => continue,
        };
        lock(&controls.view).tone_part = control.part;
        for (text, marks) in texts.iter().zip([1, 0]) {
            host.plugin.set(&control.name, text);
            host.window.step();
            assert_eq!(host.shapes().filter(is_mark).count(), marks, "{} {text}", control.name);
        }
    }
}

#[test]
fn a_fader_stands_level_with_its_number_on_the_scale() {
    let mut host = TestHost::new();
    host.plugin.set("Harmonic Gain", "-24");
    host.window.step();
    let (fader, y) = (host.centre("Harmonic Gain"), host.place_of("-24").center().y);
    let is_cap = |shape: &Shape| {
        let rect = shape.visual_bounding_rect();
        rect.height() == 9.0 && rect.center().distance(Pos2::new(fader.x, y)) < 1.5
    };
    assert!(host.shapes().any(is_cap));
}

#[test]
fn stereo_link_is_offered_only_where_it_does_something() {
    let mut host = TestHost::new();
    for (split, is_offered) in [("Lead", false), ("Kit", false), ("Shape", true)] {
        host.click(split);
        assert_eq!(host.reads("Stereo Link"), is_offered, "{split}");
    }
    drop(crate::audio::tap::Sender::new(host.window.state().session.tap.clone(), RATE, 1));
    host.window.step();
    assert!(!host.reads("Stereo Link"));
}

#[test]
fn voice_only_is_offered_with_lead() {
    let mut host = TestHost::new();
    assert!(!host.reads("Voice Only"));
    host.click("Lead");
    host.click("Voice Only");
    assert!(!host.params().voice_only);

    host.click("Voice Only");
    assert!(host.params().voice_only);
}

#[test]
fn the_singer_presets_turn_voice_only_on() {
    for preset in ["Singer up", "Singer down"] {
        let mut host = TestHost::new();
        host.plugin.set("Voice Only", "Off");
        host.click("Presets");
        host.click(preset);
        assert!(host.params().voice_only, "{preset}");
    }
}

#[test]
fn each_factory_preset_stands_under_its_split_inside_the_smallest_window() {
    let mut host = TestHost::smallest(Class::Insert);
    host.click("Presets");
    let place = |label: &str| host.window.get_by_label(label).rect();
    let headings = ["Shape: any sound", "Lead: a mix", "Kit: a drum track"].map(place);
    for preset in FACTORY {
        let item = place(preset.name);
        let is_over = |heading: &Rect| {
            heading.top() < item.top() && item.x_range().contains(heading.left() + 9.0)
        };
        let split = preset.preset().params.split as usize;
        assert_eq!(headings.iter().rposition(is_over), Some(split), "{}", preset.name);
        assert!(item.bottom() < SMALLEST.y, "{}", preset.name);
    }
    assert!(place("Export…").right() < SMALLEST.x);
}

#[test]
fn the_smallest_window_names_several_notes_shows_the_overtones_and_overlaps_no_text() {
    for class in Class::ALL {
        let mut host = TestHost::smallest(class);
        host.play(&tone(RATE, 0.7, |_| 220.0, &BRIGHT));
        host.window.run_steps(10);
        let is_note = |(text, place): &(String, Rect)| {
            place.right() < 46.0 && text.starts_with(['C', 'E', 'G']) && text.len() == 2
        };
        assert!(host.texts().into_iter().filter(is_note).count() >= 4);
        let row = host.place_of("Overtones");
        let is_bar = |shape: &&Shape| {
            let Shape::Rect(bar) = shape else { return false };
            bar.fill == PARTS[0]
                && bar.rect.left() > row.right()
                && bar.rect.y_range().contains(row.center().y)
        };
        assert!(host.shapes().filter(is_bar).count() >= 6);

        let texts = host.texts();
        for (index, (text, place)) in texts.iter().enumerate() {
            // A lit button's text is painted twice.
            let others = texts[..index].iter().filter(|other| other.1 != *place);
            let under: Vec<_> =
                others.filter(|other| other.1.intersects(place.shrink(1.0))).collect();
            assert!(under.is_empty(), "{text} lies on {under:?}");
        }
    }
}

#[test]
fn auto_gain_shows_the_gain_that_it_applies() {
    let mut host = TestHost::of(Class::Insert);
    for part in ["Harmonic", "Percussive", "Residual"] {
        host.plugin.set(&format!("{part} Gain"), "4.5");
    }
    host.click("Auto Gain");
    let shows = |host: &TestHost, text: &str| host.texts().iter().any(|found| found.0 == text);
    assert!(shows(&host, "Auto +0.0"));
    host.play(&sine(RATE, 0.5, 440.0));
    assert!(shows(&host, "Auto -4.5"));
}
