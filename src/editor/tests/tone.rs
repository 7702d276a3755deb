//! The Tone view.

use trisect_engine::bands::BANDS;
use trisect_engine::controls::PART_NAMES;

use super::*;

#[test]
fn every_handle_can_be_dragged_wheeled_typed_into_and_reset() {
    let mut desk = Desk::new();
    desk.click("Tone");
    let controls = desk.controls.clone();
    for (index, part) in PART_NAMES.into_iter().enumerate() {
        desk.click(&format!("{part} Tone"));
        for keys in BANDS {
            let band = || keys.read(&controls.params())[index];
            let (handle, before) = (format!("{part} {}", keys.name), band());
            let way = vec2(if before.hz > 5000.0 { -36.0 } else { 36.0 }, -24.0);
            let start = desk.centre(&handle);
            desk.drag_by(&handle, way, Modifiers::NONE);
            let expected = start + if keys.gain.is_some() { way } else { vec2(way.x, 0.0) };
            assert!(desk.centre(&handle).distance(expected) < 1.0, "{handle} follows the pointer");
            assert!(!band().is_flat(), "{handle}");
            desk.wheel(&handle, 2.0);
            assert!(band().q > before.q, "{handle}");
            desk.type_into(&format!("{handle} Frequency"), "1.2k", Key::Enter);
            assert_eq!(band().hz.round(), 1200.0);
            desk.double_click(&handle);
            assert!(band().is_flat() && (band().hz / before.hz - 1.0).abs() < 1e-4, "{handle}");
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
