//! Knobs, switches, typing, Undo and tips.

use egui::accesskit::Role;
use egui_kittest::kittest::NodeT;
use trisect_engine::Mode;
use trisect_engine::bands::BANDS;
use trisect_engine::controls::Kind;

use super::*;
use crate::settings::parameter::AnyParam;

#[test]
fn every_knob_and_fader_can_be_dragged_wheeled_and_reset() {
    let mut host = TestHost::new();
    let is_a_band = |name: &str| BANDS.iter().any(|band| name.contains(band.name));
    for parameter in
        host.controls.clone().parameters.iter().filter(|one| !is_a_band(&one.control.name))
    {
        let AnyParam::Knob(knob) = &parameter.param else { continue };
        let start = knob.unmodulated_normalized_value();
        let direction = if start > 0.9 { -1.0 } else { 1.0 };
        let moved = || direction * (knob.unmodulated_normalized_value() - start);
        host.drag(knob.name(), 27.0 * direction, Modifiers::NONE);
        host.assert_one_gesture(knob);
        let coarse = moved();
        assert!(coarse > 0.1, "{}", knob.name());

        host.double_click(knob.name());
        host.assert_one_gesture(knob);
        assert!(moved().abs() < 1e-6, "{}", knob.name());

        host.drag(knob.name(), 27.0 * direction, Modifiers::SHIFT);
        host.assert_one_gesture(knob);
        assert!((moved() / coarse - 0.1).abs() < 0.01, "{}", knob.name());

        host.wheel(knob.name(), direction);
        host.assert_one_gesture(knob);
        assert!((moved() - 0.1 * coarse - 0.02).abs() < 0.002, "{}", knob.name());
    }
}

#[test]
fn every_switch_changes_its_parameter() {
    let mut host = TestHost::new();
    let controls = host.controls.clone();
    for parameter in &controls.parameters {
        let (AnyParam::Switch(switch), Kind::Switch) = (&parameter.param, parameter.control.kind)
        else {
            continue;
        };
        if BANDS.iter().any(|band| band.has(parameter.control.field)) {
            continue;
        }
        let is_leads = switch.name() == "Voice Only";
        host.plugin.set("Split", if is_leads { "Lead" } else { "Shape" });
        host.window.step();
        host.click(switch.name());
        host.assert_one_gesture(switch);
        assert_ne!(switch.value(), switch.default_plain_value());
    }
    assert!(host.reads("Latency: 11.7 ms"));
    host.click("Studio");
    host.assert_one_gesture(controls.choice(key::mode));
    host.play(&[0.0; 4096]);
    assert!(host.params().mode == Mode::Studio && host.reads("Latency: 350.0 ms"));
}

#[test]
fn values_can_be_typed_and_typing_can_be_abandoned() {
    let mut host = TestHost::new();
    host.type_into("Time Filter", "120 ms", Key::Enter);
    host.assert_one_gesture(host.controls.knob(key::time_filter));
    host.type_into("Time Filter", "1", Key::Escape);
    host.type_into("Time Filter", "soon", Key::Enter);
    assert!(host.reads("Time Filter: 0.120 s"));
    host.type_into("Tuning", "432", Key::Enter);
    assert_eq!(lock(&host.controls.view).tuning_hz, Some(432.0));
    host.type_into("Tuning", "auto", Key::Enter);
    assert_eq!(lock(&host.controls.view).tuning_hz, None);
}

#[test]
fn host_automation_moves_the_control() {
    let mut host = TestHost::new();
    host.plugin.set("Percussive Gain", "-7.5");
    host.window.step();
    assert!(host.reads("Percussive Gain: -7.5 dB"));
}

#[test]
fn a_drag_ends_where_the_button_was_let_go_however_slow_the_frames() {
    let mut host = TestHost::new();
    let start = host.centre("Mix");
    host.window.hover_at(start);
    host.press(start, true);
    host.window.hover_at(start + vec2(0.0, 15.0));
    host.window.step();
    let (pos, button) = (start + vec2(0.0, 60.0), PointerButton::Primary);
    host.window.input_mut().events.extend([
        Event::PointerMoved(pos),
        Event::PointerButton { pos, button, pressed: false, modifiers: Modifiers::NONE },
        Event::PointerMoved(pos + vec2(0.0, 20.0)),
    ]);
    host.window.run_steps(2);
    host.assert_one_gesture(host.controls.knob(key::mix));
    assert_eq!(host.params().mix.round(), 70.0);
}

#[test]
fn closing_in_mid_drag_ends_the_gesture() {
    let mut host = TestHost::new();
    let start = host.centre("Separation");
    host.window.hover_at(start);
    host.press(start, true);
    host.window.hover_at(start - vec2(0.0, 30.0));
    host.window.step();
    drop(host.window);
    assert_eq!(lock(&host.gestures).last().unwrap().1, Gesture::End);
}

#[test]
fn view_choices_go_into_the_saved_state() {
    let mut host = TestHost::new();
    host.window.set_size(vec2(1200.0, 700.0));
    host.window.run_steps(3);
    host.click("View");
    host.click("16 s");
    let view = *lock(&host.controls.view);
    assert_eq!((view.width, view.height, view.span_s), (1200.0, 700.0, 16.0));
    host.click("View");
    host.click("150 %");
    assert_eq!((lock(&host.controls.view).zoom, host.window.ctx.zoom_factor()), (1.5, 1.5));
}

#[test]
fn each_edit_is_one_step_to_undo_and_the_hosts_own_changes_stay() {
    let mut host = TestHost::new();
    let shown = |host: &TestHost| {
        let Params { mix, hardness, mute, mode, .. } = host.params();
        (mix.round(), hardness.round(), mute[0], mode)
    };
    let mut states = vec![shown(&host)];
    let edits: [fn(&mut TestHost); 5] = [
        |host| host.drag("Mix", -60.0, Modifiers::NONE),
        |host| host.type_into("Hardness", "40", Key::Enter),
        |host| host.wheel("Hardness", 3.0),
        |host| host.click("Harmonic Mute"),
        |host| host.click("Studio"),
    ];
    for edit in edits {
        edit(&mut host);
        states.push(shown(&host));
    }
    host.plugin.set("Output", "-6");
    for expected in states.iter().rev().skip(1).chain(&states[..1]) {
        host.click("Undo");
        assert_eq!(shown(&host), *expected);
    }
    for expected in &states[1..3] {
        host.click("Redo");
        assert_eq!(shown(&host), *expected);
    }
    host.click("Harmonic Solo");
    host.click("Redo");
    assert!(shown(&host) == states[2] && host.reads("Output: -6.0 dB"), "a new edit ends Redo");
}

#[test]
fn every_control_explains_itself_when_pointed_at_and_leaves_its_value_in_sight() {
    let mut host = TestHost::of(Class::Midi);
    host.plugin.set("Harmonic Bell 1 Gain", "-18");
    host.window.ctx.all_styles_mut(|style| style.interaction.tooltip_delay = 0.0);
    host.click("Tone");
    let is_control = |role| [Role::Button, Role::Slider].contains(&role);
    let nodes = host.window.query_all_by(|node| is_control(node.role()));
    let controls: Vec<_> =
        nodes.map(|node| (node.accesskit_node().label(), node.rect().center())).collect();
    assert!(controls.len() > 70, "{}", controls.len());
    for (label, centre) in controls {
        host.window.hover_at(Pos2::ZERO);
        host.window.run_steps(3);
        host.window.hover_at(centre);
        host.window.run_steps(8);
        let is_tip = |layer: &egui::LayerId| layer.order == egui::Order::Tooltip;
        let tip = host.window.ctx.memory(|memory| {
            memory.area_rect(memory.areas().visible_layer_ids().into_iter().find(is_tip)?.id)
        });
        let label = label.unwrap();
        let tip = tip.expect(&label);
        let is_value = |own: String| own.starts_with(&label) && own.contains(": ");
        for value in host.window.query_all_by(|node| node.label().is_some_and(is_value)) {
            assert!(!value.rect().shrink(1.0).intersects(tip), "{label}");
        }
    }
}
