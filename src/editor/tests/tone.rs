//! The Tone view.

use super::*;
use crate::settings::bands::BANDS;
use crate::settings::shaping::PART_NAMES;

#[test]
fn every_handle_can_be_dragged_wheeled_typed_into_and_reset() {
    let mut desk = Desk::new();
    desk.click("Tone");
    let controls = desk.controls.clone();
    for (part, tone) in PART_NAMES.into_iter().zip(controls.shaping.tones()) {
        desk.click(&format!("{part} Tone"));
        for ((name, ..), knobs) in BANDS.into_iter().zip(tone.bands()) {
            let (handle, before) = (format!("{part} {name}"), knobs.band());
            let way = vec2(if before.hz > 5000.0 { -36.0 } else { 36.0 }, -24.0);
            let start = desk.centre(&handle);
            desk.drag_by(&handle, way, Modifiers::NONE);
            let expected = start + if knobs.gain.is_some() { way } else { vec2(way.x, 0.0) };
            assert!(desk.centre(&handle).distance(expected) < 1.0, "{handle} follows the pointer");
            assert!(!knobs.band().is_flat(), "{handle}");
            desk.wheel(&handle, 2.0);
            assert!(knobs.band().q > before.q, "{handle}");
            desk.type_into(knobs.frequency.name(), "1.2k", Key::Enter);
            assert_eq!(knobs.band().hz.round(), 1200.0);
            desk.double_click(&handle);
            assert!(
                knobs.band().is_flat() && (knobs.band().hz / before.hz - 1.0).abs() < 1e-4,
                "{handle}"
            );
        }
    }
    let count = |kind| lock(&desk.gestures).iter().filter(|gesture| gesture.1 == kind).count();
    assert_eq!(count(Gesture::Begin), count(Gesture::End));
}

#[test]
fn a_drag_in_two_directions_is_undone_as_one() {
    let mut desk = Desk::new();
    desk.click("Tone");
    desk.drag_by("Harmonic Bell 1", vec2(40.0, 30.0), Modifiers::NONE);
    assert!(!desk.reads("Harmonic Bell 1 Gain: 0.0 dB"));
    desk.click("Undo");
    assert!(
        desk.reads("Harmonic Bell 1 Gain: 0.0 dB")
            && desk.reads("Harmonic Bell 1 Frequency: 400 Hz")
    );
}

#[test]
fn a_mono_track_offers_no_pan_or_width() {
    let mut desk = Desk::new();
    desk.click("Tone");
    assert!(desk.reads("Harmonic Pan") && desk.reads("Harmonic Width: 100 %"));
    drop(crate::audio::tap::Sender::new(desk.window.state().session.tap.clone(), RATE, 1));
    desk.window.step();
    assert!(!desk.reads("Harmonic Pan") && !desk.reads("Harmonic Width: 100 %"));
}
