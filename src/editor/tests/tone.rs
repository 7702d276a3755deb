//! The Tone view, and the strips' pictures of it.

use trisect_engine::bands::{BANDS, Shape, Slope};
use trisect_engine::controls::PART_NAMES;
use trisect_signals::{level_db, sine};

use super::*;

impl TestHost {
    fn in_tone() -> Self {
        let mut host = Self::new();
        host.click("Tone");
        host
    }

    /// A place in the plot, by its shares of the width and the height.
    fn in_plot(&self, x: f32, y: f32) -> Pos2 {
        self.window.get_by_label("Tone plot").rect().lerp_inside([x, y])
    }

    fn choose_at(&mut self, pos: Pos2, item: &str) {
        self.window.hover_at(pos);
        for pressed in [true, false] {
            let (button, modifiers) = (PointerButton::Secondary, Modifiers::NONE);
            self.window.event(Event::PointerButton { pos, button, pressed, modifiers });
        }
        self.window.run_steps(35);
        self.click(item);
    }
}

#[test]
fn every_band_can_be_added_dragged_wheeled_typed_into_bypassed_and_removed() {
    let mut host = TestHost::in_tone();
    let controls = host.controls.clone();
    for (index, part) in PART_NAMES.into_iter().enumerate() {
        host.click(&format!("{part} Tone"));
        for (keys, place) in BANDS.iter().zip(1u8..) {
            let (band, handle) =
                (|| keys.read(&controls.params(), index), format!("{part} {}", keys.name));
            assert!(!host.reads(&handle), "a free band has no handle");
            let kind = keys.name.trim_end_matches(|c: char| !c.is_alphabetic()).to_lowercase();
            host.choose_at(host.in_plot(0.1 * f32::from(place), 0.7), &format!("Add a {kind}"));
            let (before, start, way) = (band(), host.centre(&handle), vec2(18.0, -24.0));
            assert!(!before.is_flat(), "{handle}");
            host.drag_by(&handle, way, Modifiers::NONE);
            let expected = start + if keys.gain.is_some() { way } else { vec2(way.x, 0.0) };
            assert!(host.centre(&handle).distance(expected) < 1.0, "{handle} follows the pointer");
            host.wheel(&handle, 2.0);
            assert!(band().q > before.q, "{handle}");
            host.type_into(&format!("{handle} Q"), "1.2", Key::Enter);
            assert!((band().q - 1.2).abs() < 1e-4);
            host.click(&format!("{handle} Bypass"));
            assert!(band().is_flat() && host.reads(&handle));
        }
        BANDS.iter().for_each(|keys| host.double_click(&format!("{part} {}", keys.name)));
        assert!(!host.reads(&format!("Reset {part}")), "all is as it was");
    }
    let count = |kind| lock(&host.gestures).iter().filter(|gesture| gesture.1 == kind).count();
    assert_eq!(count(Gesture::Begin), count(Gesture::End));
}

#[test]
fn a_double_click_brings_in_a_cut_at_an_edge_and_elsewhere_a_bell_while_there_is_one() {
    let mut host = TestHost::in_tone();
    let bells = [(0.2, "Bell 1"), (0.3, "Bell 2"), (0.4, "Bell 3"), (0.5, "Bell 4")];
    for (x, name) in bells.into_iter().chain([(0.8, "High Shelf"), (0.08, "Low Cut")]) {
        let place = host.in_plot(x, 0.3);
        host.double_click_at(place);
        let miss = host.centre(&format!("Harmonic {name}")) - place;
        assert!(miss.x.abs() < 1.0 && (miss.y.abs() < 1.0 || name == "Low Cut"), "{name}");
    }
    let before = host.params();
    host.double_click_at(host.in_plot(0.7, 0.8));
    assert_eq!(host.params(), before);
    host.choose_at(host.in_plot(0.7, 0.8), "Remove all bands");
    assert!(!host.reads("Reset Harmonic"));
}

#[test]
fn a_cuts_slope_is_chosen_from_its_menu_or_in_the_bar() {
    let mut host = TestHost::in_tone();
    host.double_click_at(host.in_plot(0.995, 0.3));
    assert!(
        BANDS
            .iter()
            .all(|keys| keys.read(&host.params(), 0).is_flat() != (keys.shape == Shape::HighCut))
    );
    host.choose_at(host.centre("Harmonic High Cut"), "48 dB/oct");
    assert_eq!(host.params().high_cut_slope[0], Slope::Db48);
    host.click("Harmonic High Cut Slope");
    host.click("24 dB/oct");
    assert_eq!(host.params().high_cut_slope[0], Slope::Db24);
}

#[test]
fn a_handle_that_is_held_plays_its_band_alone_until_it_is_let_go_or_the_window_closes() {
    let mut host = TestHost::in_tone();
    host.plugin.set("Harmonic Bell 2 Gain", "3");
    host.window.step();
    let is_heard = |plugin: &mut Standalone| {
        let [mut left, mut right] = [(); 2].map(|()| sine(RATE, 1.0, 100.0));
        plugin.process(&mut [&mut left, &mut right]);
        level_db(&left[36_000..]) > -50.0
    };
    let handle = host.centre("Harmonic Bell 2");
    let hold = |host: &mut TestHost, moved: f32| {
        host.window.hover_at(handle);
        host.press(handle, true);
        host.window.hover_at(handle + vec2(0.0, moved));
        host.window.hover_at(handle);
        host.window.run_steps(60);
    };
    for (moved, is_alone) in [(0.0, true), (30.0, false)] {
        hold(&mut host, moved);
        assert_eq!(is_heard(&mut host.plugin), !is_alone, "a drag plays the whole sound");
        host.press(handle, false);
        host.window.run_steps(40);
        assert!(is_heard(&mut host.plugin));
        assert_eq!(lock(&host.gestures).is_empty(), is_alone, "the host is told nothing of a hold");
    }
    hold(&mut host, 0.0);
    drop(host.window);
    assert!(is_heard(&mut host.plugin));
}

#[test]
fn a_strips_picture_opens_its_tone_and_a_reset_clears_that_strip_alone() {
    let mut host = TestHost::new();
    for (name, value) in
        [("High Shelf Gain", "-10"), ("Low Cut Slope", "48"), ("Pan", "20"), ("Mute", "On")]
    {
        PART_NAMES[..2].iter().for_each(|part| host.plugin.set(&format!("{part} {name}"), value));
    }
    host.click("Lead");
    host.click("Fill Pitch");
    host.click("Drums Curve");
    host.click("Percussive High Shelf");
    assert!(host.reads("Percussive High Shelf Gain: -10.0 dB") && !host.reads("Reset Backing"));
    let before = host.params();
    host.click("Reset Drums");
    assert!(
        !host.reads("Reset Drums")
            && host.params().high_shelf_gain.map(f32::round) == [-10.0, 0.0, 0.0]
    );
    host.click("Undo");
    assert_eq!(host.params(), before);
}

#[test]
fn a_drag_in_two_directions_is_undone_as_one() {
    let mut host = TestHost::in_tone();
    host.plugin.set("Harmonic Bell 1 Gain", "2");
    host.window.step();
    host.drag_by("Harmonic Bell 1", vec2(40.0, 30.0), Modifiers::NONE);
    assert!(!host.reads("Harmonic Bell 1 Gain: 2.0 dB"));
    host.click("Undo");
    assert!(
        host.reads("Harmonic Bell 1 Gain: 2.0 dB")
            && host.reads("Harmonic Bell 1 Frequency: 400 Hz")
    );
}
