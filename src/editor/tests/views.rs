//! What the views and readouts show of the audio.

use trisect_signals::{BRIGHT, Song, chord, tone};

use super::*;
use crate::editor::widgets::theme::{PARTS, PLOT};
use crate::settings::view_state::Pane;

#[test]
fn the_window_reads_a_chord_and_then_a_note_whatever_is_soloed() {
    let mut host = TestHost::new();
    host.click("Percussive Solo");
    host.play(&chord(RATE, 1.5, &[48, 60, 64, 67]));
    assert!(host.reads("Chord: C"));
    host.play(&tone(RATE, 1.0, |_| 220.0, &BRIGHT));
    assert!(host.reads("Note: A3") && host.reads("Frequency: 220.0 Hz"));

    host.click("Freeze");
    host.play(&vec![0.0; 60_000]);
    assert!(host.reads("Note: A3"));
    host.click("Freeze");
    assert!(host.reads("Note: –") && host.reads("Chord: –"));
}

#[test]
fn the_spectrogram_takes_the_colour_of_the_part_that_has_the_sound() {
    let mut host = TestHost::new();
    let mut is_bluish = |separation: &str, samples: &[f32]| {
        host.plugin.set("Separation", separation);
        host.play(samples);
        let recording = lock(&host.window.state().worker.recording);
        let sum = |channel: usize| {
            recording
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
    let mut host = TestHost::new();
    let input = chord(RATE, 3.0, &[48, 60, 64, 67]);
    let (mut left, mut right) = (input.clone(), input.clone());
    let recording = host.window.state().worker.recording.clone();
    let stall = lock(&recording);
    host.plugin.process(&mut [&mut left, &mut right]);
    drop(stall);
    assert_eq!(left[560..], input[..input.len() - 560]);
    host.wait_until(|screen| screen.session.tap.is_drained());
    host.play(&tone(RATE, 2.0, |_| 220.0, &BRIGHT));
    host.wait_until(|screen| screen.analysed_s() > 4.6);
    host.window.step();
    assert!(host.reads("Note: A3"));
    // Silence stands in for what was lost.
    let gaps = &lock(&recording).gaps;
    assert!(gaps.len() == 1 && gaps[0].end - gaps[0].start > 1.0, "{gaps:?}");
}

#[test]
fn the_spectrogram_shows_what_is_heard() {
    let mut host = TestHost::new();
    let brightest = |host: &mut TestHost| {
        host.play(&tone(RATE, 0.8, |_| 440.0, &BRIGHT));
        let recording = lock(&host.window.state().worker.recording);
        recording
            .columns
            .back()
            .unwrap()
            .colours
            .iter()
            .map(|colour| colour.b() - PLOT.b())
            .max()
            .unwrap()
    };
    let plain = brightest(&mut host);
    host.plugin.set("Harmonic Gain", "-20");
    let lowered = brightest(&mut host);
    host.click("Harmonic Mute");
    let muted = brightest(&mut host);
    assert!(plain > lowered + 40 && lowered > muted + 30, "{plain} {lowered} {muted}");
}

#[test]
fn any_view_can_fill_the_window_and_that_is_saved() {
    let mut host = TestHost::new();
    for pane in [Pane::Top, Pane::Pitch, Pane::Harmony] {
        host.click(&format!("Fill {pane:?}"));
        assert_eq!(host.controls.view().filling, Some(pane));
        assert_eq!(host.window.query_all_by_label_contains("Fill ").count(), 1);
        host.click(&format!("Fill {pane:?}"));
        assert_eq!(host.controls.view().filling, None);
    }
    host.click("Tone");
    let saved = serde_json::to_string(&host.controls.view()).unwrap();
    assert_eq!(serde_json::from_str(&saved).ok(), Some(host.controls.view()));
    assert!(host.controls.view().shows_tone);
}

#[test]
fn a_song_gets_its_bars_and_the_tempo_and_key_can_be_set_straight() {
    let mut host = TestHost::new();
    let [song, _] = Song { form: "A", ..Song::default() }.render(RATE);
    host.play(&song);
    for label in
        ["Key: F major", "Tempo: 104 bpm", "Metre: in 4", "Bar 1: F", "Bar 2: Dm", "Bar 3: Bb"]
    {
        assert!(host.reads(label), "{label}");
    }
    host.click("Half tempo");
    host.click("Reset key");
    assert!(host.reads("Tempo: 52 bpm, set") && host.reads("Key: –"));
    host.play(&Song { form: "A", tonic: 11, ..Song::default() }.render(RATE)[0]);
    let tempo = lock(&host.window.state().worker.recording).report.tempo;
    assert!(host.reads("Key: B major") && tempo.map(f32::round) == Some(52.0), "{tempo:?}");
    host.click("Double tempo");
    assert!(host.reads("Tempo: 104 bpm, set"));
    host.type_into("Tempo", "auto", Key::Enter);
    assert_eq!(host.controls.view().bpm, None);
}

#[test]
fn the_window_shows_the_version() {
    assert!(TestHost::new().reads(concat!("Version: ", env!("CARGO_PKG_VERSION"))));
}
