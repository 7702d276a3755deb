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
    let mut desk = Desk::new();
    let is_a_band = |name: &str| BANDS.iter().any(|band| name.contains(band.name));
    for parameter in
        desk.controls.clone().parameters.iter().filter(|one| !is_a_band(&one.control.name))
    {
        let AnyParam::Knob(knob) = &parameter.param else { continue };
        let start = knob.unmodulated_normalized_value();
        let direction = if start > 0.9 { -1.0 } else { 1.0 };
        let moved = || direction * (knob.unmodulated_normalized_value() - start);
        desk.drag(knob.name(), 27.0 * direction, Modifiers::NONE);
        desk.assert_one_gesture(knob);
        let coarse = moved();
        assert!(coarse > 0.1, "{}", knob.name());

        desk.double_click(knob.name());
        desk.assert_one_gesture(knob);
        assert!(moved().abs() < 1e-6, "{}", knob.name());

        desk.drag(knob.name(), 27.0 * direction, Modifiers::SHIFT);
        desk.assert_one_gesture(knob);
        assert!((moved() / coarse - 0.1).abs() < 0.01, "{}", knob.name());

        desk.wheel(knob.name(), direction);
        desk.assert_one_gesture(knob);
        assert!((moved() - 0.1 * coarse - 0.02).abs() < 0.002, "{}", knob.name());
    }
}

#[test]
fn every_switch_changes_its_parameter() {
    let mut desk = Desk::new();
    let controls = desk.controls.clone();
    for parameter in &controls.parameters {
        let (AnyParam::Switch(switch), Kind::Switch) = (&parameter.param, parameter.control.kind)
        else {
            continue;
        };
        let is_leads = switch.name() == "Voice Only";
        desk.plugin.set("Split", if is_leads { "Lead" } else { "Shape" });
        desk.window.step();
        desk.click(switch.name());
        desk.assert_one_gesture(switch);
        assert_ne!(switch.value(), switch.default_plain_value());
    }
    assert!(desk.reads("Latency: 11.7 ms"));
    desk.click("Studio");
    desk.assert_one_gesture(controls.choice(key::mode));
    desk.play(&[0.0; 4096]);
    assert!(desk.params().mode == Mode::Studio && desk.reads("Latency: 350.0 ms"));
}

#[test]
fn values_can_be_typed_and_typing_can_be_abandoned() {
    let mut desk = Desk::new();
    desk.type_into("Time Filter", "120 ms", Key::Enter);
    desk.assert_one_gesture(desk.controls.knob(key::time_filter));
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
fn each_edit_is_one_step_to_undo_and_the_hosts_own_changes_stay() {
    let mut desk = Desk::new();
    let shown = |desk: &Desk| {
        let Params { mix, hardness, mute, mode, .. } = desk.params();
        (mix.round(), hardness.round(), mute[0], mode)
    };
    let mut states = vec![shown(&desk)];
    let edits: [fn(&mut Desk); 5] = [
        |desk| desk.drag("Mix", -60.0, Modifiers::NONE),
        |desk| desk.type_into("Hardness", "40", Key::Enter),
        |desk| desk.wheel("Hardness", 3.0),
        |desk| desk.click("Harmonic Mute"),
        |desk| desk.click("Studio"),
    ];
    for edit in edits {
        edit(&mut desk);
        states.push(shown(&desk));
    }
    desk.plugin.set("Output", "-6");
    for expected in states.iter().rev().skip(1).chain(&states[..1]) {
        desk.click("Undo");
        assert_eq!(shown(&desk), *expected);
    }
    for expected in &states[1..3] {
        desk.click("Redo");
        assert_eq!(shown(&desk), *expected);
    }
    desk.click("Harmonic Solo");
    desk.click("Redo");
    assert!(shown(&desk) == states[2] && desk.reads("Output: -6.0 dB"), "a new edit ends Redo");
}

#[test]
fn every_control_explains_itself_when_pointed_at() {
    let mut desk = Desk::new();
    desk.window.ctx.all_styles_mut(|style| style.interaction.tooltip_delay = 0.0);
    desk.click("Tone");
    let is_control = |role| [Role::Button, Role::Slider].contains(&role);
    let nodes = desk.window.query_all_by(|node| is_control(node.role()));
    let controls: Vec<_> =
        nodes.map(|node| (node.accesskit_node().label(), node.rect().center())).collect();
    assert!(controls.len() > 70, "{}", controls.len());
    for (label, centre) in controls {
        desk.window.hover_at(Pos2::ZERO);
        desk.window.run_steps(3);
        desk.window.hover_at(centre);
        desk.window.run_steps(8);
        let is_tip = |layer: &egui::LayerId| layer.order == egui::Order::Tooltip;
        assert!(
            desk.window.ctx.memory(|memory| memory.areas().visible_layer_ids().iter().any(is_tip)),
            "{label:?}"
        );
    }
}
