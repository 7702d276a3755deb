//! The Tone view.

use trisect_engine::bands::BANDS;
use trisect_engine::controls::PART_NAMES;

use super::*;

#[test]
fn every_handle_can_be_dragged_wheeled_typed_into_and_reset() {
    let mut host = TestHost::new();
    host.click("Tone");
    let controls = host.controls.clone();
    for (index, part) in PART_NAMES.into_iter().enumerate() {
        host.click(&format!("{part} Tone"));
        for keys in BANDS {
            let band = || keys.read(&controls.params())[index];
            let (handle, before) = (format!("{part} {}", keys.name), band());
            let way = vec2(if before.hz > 5000.0 { -36.0 } else { 36.0 }, -24.0);
            let start = host.centre(&handle);
            host.drag_by(&handle, way, Modifiers::NONE);
            let expected = start + if keys.gain.is_some() { way } else { vec2(way.x, 0.0) };
            assert!(host.centre(&handle).distance(expected) < 1.0, "{handle} follows the pointer");
            assert!(!band().is_flat(), "{handle}");
            host.wheel(&handle, 2.0);
            assert!(band().q > before.q, "{handle}");
            host.type_into(&format!("{handle} Frequency"), "1.2k", Key::Enter);
            assert_eq!(band().hz.round(), 1200.0);
            host.double_click(&handle);
            assert!(band().is_flat() && (band().hz / before.hz - 1.0).abs() < 1e-4, "{handle}");
        }
    }
    let count = |kind| lock(&host.gestures).iter().filter(|gesture| gesture.1 == kind).count();
    assert_eq!(count(Gesture::Begin), count(Gesture::End));
}

#[test]
fn a_drag_in_two_directions_is_undone_as_one() {
    let mut host = TestHost::new();
    host.click("Tone");
    host.drag_by("Harmonic Bell 1", vec2(40.0, 30.0), Modifiers::NONE);
    assert!(!host.reads("Harmonic Bell 1 Gain: 0.0 dB"));
    host.click("Undo");
    assert!(
        host.reads("Harmonic Bell 1 Gain: 0.0 dB")
            && host.reads("Harmonic Bell 1 Frequency: 400 Hz")
    );
}

#[test]
fn a_mono_track_offers_no_pan_or_width() {
    let mut host = TestHost::new();
    host.click("Tone");
    assert!(host.reads("Harmonic Pan") && host.reads("Harmonic Width: 100 %"));
    drop(crate::audio::tap::Sender::new(host.window.state().session.tap.clone(), RATE, 1));
    host.window.step();
    assert!(!host.reads("Harmonic Pan") && !host.reads("Harmonic Width: 100 %"));
}
