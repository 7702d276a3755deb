//! What the views and readouts show of the audio.

use trisect_signals::{BRIGHT, Song, chord, tone};

use super::*;
use crate::editor::widgets::theme::{PARTS, PLOT};
use crate::settings::view_state::Pane;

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
        let heard = lock(&desk.window.state().worker.heard);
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
    let heard = desk.window.state().worker.heard.clone();
    let stall = lock(&heard);
    desk.plugin.process(&mut [&mut left, &mut right]);
    drop(stall);
    assert_eq!(left[560..], input[..input.len() - 560]);
    desk.wait_until(|screen| screen.session.tap.is_drained());
    desk.play(&tone(RATE, 2.0, |_| 220.0, &BRIGHT));
    desk.wait_until(|screen| screen.heard_s() > 4.6);
    desk.window.step();
    assert!(desk.reads("Note: A3"));
    // Silence stands in for what was lost.
    let gaps = &lock(&heard).gaps;
    assert!(gaps.len() == 1 && gaps[0].end - gaps[0].start > 1.0, "{gaps:?}");
}

#[test]
fn the_spectrogram_shows_what_is_heard() {
    let mut desk = Desk::new();
    let brightest = |desk: &mut Desk| {
        desk.play(&tone(RATE, 0.8, |_| 440.0, &BRIGHT));
        let heard = lock(&desk.window.state().worker.heard);
        heard
            .columns
            .back()
            .unwrap()
            .colours
            .iter()
            .map(|colour| colour.b() - PLOT.b())
            .max()
            .unwrap()
    };
    let plain = brightest(&mut desk);
    desk.plugin.set("Harmonic Gain", "-20");
    let lowered = brightest(&mut desk);
    desk.click("Harmonic Mute");
    let muted = brightest(&mut desk);
    assert!(plain > lowered + 40 && lowered > muted + 30, "{plain} {lowered} {muted}");
}

#[test]
fn any_view_can_fill_the_window_and_that_is_saved() {
    let mut desk = Desk::new();
    for pane in [Pane::Top, Pane::Pitch, Pane::Harmony] {
        desk.click(&format!("Fill {pane:?}"));
        assert_eq!(desk.controls.view().filling, Some(pane));
        assert_eq!(desk.window.query_all_by_label_contains("Fill ").count(), 1);
        desk.click(&format!("Fill {pane:?}"));
        assert_eq!(desk.controls.view().filling, None);
    }
    desk.click("Tone");
    let saved = serde_json::to_string(&desk.controls.view()).unwrap();
    assert_eq!(serde_json::from_str(&saved).ok(), Some(desk.controls.view()));
    assert!(desk.controls.view().shows_tone);
}

#[test]
fn a_song_gets_its_bars_and_the_tempo_and_key_can_be_set_straight() {
    let mut desk = Desk::new();
    let [song, _] = Song { form: "A", ..Song::default() }.render(RATE);
    desk.play(&song);
    for label in
        ["Key: F major", "Tempo: 104 bpm", "Metre: in 4", "Bar 1: F", "Bar 2: Dm", "Bar 3: Bb"]
    {
        assert!(desk.reads(label), "{label}");
    }
    desk.click("Half tempo");
    desk.click("Reset key");
    assert!(desk.reads("Tempo: 52 bpm, set") && desk.reads("Key: –"));
    desk.play(&Song { form: "A", tonic: 11, ..Song::default() }.render(RATE)[0]);
    let tempo = lock(&desk.window.state().worker.heard).report.tempo;
    assert!(desk.reads("Key: B major") && tempo.map(f32::round) == Some(52.0), "{tempo:?}");
    desk.click("Double tempo");
    assert!(desk.reads("Tempo: 104 bpm, set"));
    desk.type_into("Tempo", "auto", Key::Enter);
    assert_eq!(desk.controls.view().bpm, None);
}

#[test]
fn the_window_shows_the_version() {
    assert!(Desk::new().reads(concat!("Version: ", env!("CARGO_PKG_VERSION"))));
}
