//! Saving and dragging what was heard, and the controls that choose a split and the note output.

use midly::{MetaMessage, MidiMessage, Smf, TrackEventKind};
use trisect_signals::{BRIGHT, add, hz, pluck};

use super::*;
use crate::audio::transport::{BarPlace, Transport};
use crate::editor::platform::dialog::Dialog;
use crate::settings::choices::{MidiOut, SplitChoice};

/// A note every 0.6 s.
fn melody() -> Vec<f32> {
    let mut line = vec![0.0; 4096 * 45];
    for (index, key) in [60.0, 64.0, 67.0, 72.0].into_iter().enumerate() {
        add(&mut line, 28_800 * (index + 1), &pluck(RATE, 0.5, hz(key), &BRIGHT, 0.4), 1.0);
    }
    line
}

fn dragged(desk: &mut Desk) -> Option<Vec<u8>> {
    desk.drag("Drag MIDI", -60.0, Modifiers::NONE);
    desk.window.state_mut().dragged_file.take().map(|path| std::fs::read(path).unwrap())
}

/// The quarter note and key of each note of the melody.
fn notes(bytes: &[u8]) -> Vec<(f32, u8)> {
    let (mut ticks, mut notes) = (0, Vec::new());
    for event in &Smf::parse(bytes).unwrap().tracks[1] {
        ticks += event.delta.as_int();
        if let TrackEventKind::Midi { message: MidiMessage::NoteOn { key, .. }, .. } = event.kind {
            notes.push((ticks as f32 / 960.0, key.as_int()));
        }
    }
    notes
}

#[test]
fn each_drag_has_a_file_of_its_own_and_silence_has_none() {
    let mut desk = Desk::new();
    desk.click("Save MIDI");
    assert!(dragged(&mut desk).is_none() && desk.window.state().midi.saving.is_none());
    desk.play(&melody());
    for _ in 0..2 {
        assert!(notes(&dragged(&mut desk).unwrap()).iter().map(|note| note.1).eq([60, 64, 67, 72]));
    }
    assert_eq!(desk.folder.path().join("takes").read_dir().unwrap().count(), 2);
}

#[test]
fn a_clip_has_the_hosts_tempo_and_starts_on_its_bar_line() {
    let mut desk = Desk::new();
    // The host plays at 100 bpm from the second beat of a bar of three.
    for (index, block) in melody().chunks(4096).enumerate() {
        let past_s = (0.6 + 4096.0 * index as f64 / f64::from(RATE)) % 1.8;
        let bar = Some(BarPlace { past_s, bpm: 100.0, metre: [3, 4] });
        desk.plugin.transport =
            Some(Transport { position: 4096 * index as i64, is_at_loop_start: false, bar });
        desk.play(block);
    }
    let bytes = dragged(&mut desk).unwrap();
    let conductor = &Smf::parse(&bytes).unwrap().tracks[0];
    for wanted in [MetaMessage::Tempo(600_000.into()), MetaMessage::TimeSignature(3, 2, 24, 8)] {
        assert!(conductor.iter().any(|event| event.kind == TrackEventKind::Meta(wanted)));
    }
    let notes = notes(&bytes);
    assert!(
        notes.len() == 4
            && (2..).zip(&notes).all(|(beat, note)| (note.0 - beat as f32).abs() < 0.06),
        "{notes:?}"
    );
}

#[test]
fn the_dialogs_answer_replaces_a_file_and_cancelling_writes_none() {
    let mut desk = Desk::new();
    let path = desk.folder.path().join("Tune.mid");
    for (answer, bytes) in [(Some(&path), b"old"), (Some(&path), b"new"), (None, b"not")] {
        desk.window.state_mut().midi.saving =
            Some((Dialog::answered(answer.cloned()), bytes.into()));
        desk.window.run_steps(2);
    }
    assert_eq!(std::fs::read(&path).unwrap(), b"new");
    assert_eq!(desk.folder.path().read_dir().unwrap().count(), 1);
}

#[test]
fn split_renames_the_strips_and_midi_out_is_chosen_with_a_click() {
    let mut desk = Desk::of(Class::Midi);
    assert!(desk.reads("Strip 1: Harmonic"));
    desk.click("Kit");
    desk.assert_one_gesture(&desk.controls.shaping.split);
    assert!(
        desk.controls.shaping.split.value() == SplitChoice::Kit && desk.reads("Strip 2: Snare")
    );
    desk.click("Chords");
    assert_eq!(desk.controls.midi_out().unwrap().value(), MidiOut::Chords);
}
