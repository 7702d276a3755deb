//! Saving and dragging what was played, and the controls that choose a split and the note output.

use midly::MetaMessage::{Tempo, TimeSignature};
use midly::{MidiMessage, Smf, TrackEventKind};
use trisect_engine::{MidiOut, Split};
use trisect_signals::{BRIGHT, add, hz, pluck};

use super::*;
use crate::audio::notes::key_range;
use crate::audio::transport::HostPosition;
use crate::editor::midi_file::write_as_answered;
use crate::editor::platform::dialog::Answer;
use crate::listening::history::Recording;

/// A note every 0.6 s.
fn melody() -> Vec<f32> {
    let mut line = vec![0.0; 4096 * 45];
    for (index, key) in [60.0, 64.0, 67.0, 72.0].into_iter().enumerate() {
        add(&mut line, 28_800 * (index + 1), &pluck(RATE, 0.5, hz(key), &BRIGHT, 0.4), 1.0);
    }
    line
}

fn dragged(host: &mut TestHost) -> Option<Vec<u8>> {
    host.drag("Drag MIDI", -60.0, Modifiers::NONE);
    host.window.state_mut().dragged_file.take().map(|path| std::fs::read(path).unwrap())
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
    let mut host = TestHost::new();
    host.click("Save MIDI");
    assert!(dragged(&mut host).is_none() && host.window.state().midi.saving.is_none());
    host.play(&melody());
    for _ in 0..2 {
        assert!(notes(&dragged(&mut host).unwrap()).iter().map(|note| note.1).eq([60, 64, 67, 72]));
    }
    assert_eq!(host.folder.path().join("takes").read_dir().unwrap().count(), 2);
}

#[test]
fn a_first_note_that_has_only_just_begun_gives_no_empty_file() {
    let mut host = TestHost::new();
    host.play(&melody());
    let mut note = lock(&host.window.state().worker.recording).report.notes[0];
    for (length_s, count) in [(0.02, None), (0.2, Some(1))] {
        note.end_s = note.start_s + length_s;
        let mut recording = Recording::default();
        (recording.report.held_note, recording.report.duration_s) = (Some(note), note.end_s);
        *lock(&host.window.state().worker.recording) = recording;
        assert_eq!(dragged(&mut host).map(|bytes| notes(&bytes).len()), count);
    }
}

/// Plays a block at a time in a host at 100 bpm in 3/4. `beat` gives its position from the seconds
/// that have been played.
fn play_in_host(host: &mut TestHost, samples: &[f32], beat: impl Fn(f64) -> f64) {
    for (index, block) in samples.chunks(4096).enumerate() {
        host.plugin.position = in_host(beat(4096.0 * index as f64 / f64::from(RATE)));
        host.play(block);
    }
}

fn in_host(beats: f64) -> Option<HostPosition> {
    let (beats, bpm, metre) = (Some(beats), Some(100.0), Some([3, 4]));
    Some(HostPosition { beats, bpm, metre, ..HostPosition::default() })
}

/// Checks for that host's one tempo and its metre, and for notes on these beats.
fn assert_on_the_hosts_grid(bytes: &[u8], beats: &[f32]) {
    let conductor = &Smf::parse(bytes).unwrap().tracks[0];
    let grid = conductor.iter().filter_map(|event| match event.kind {
        TrackEventKind::Meta(mark @ (Tempo(_) | TimeSignature(..))) => Some(mark),
        _ => None,
    });
    assert_eq!(grid.collect::<Vec<_>>(), [Tempo(600_000.into()), TimeSignature(3, 2, 24, 8)]);
    let notes = notes(bytes);
    let is_on_its_beat = |(note, beat): (&(f32, u8), &f32)| (note.0 - beat).abs() < 0.06;
    assert!(notes.len() == beats.len() && notes.iter().zip(beats).all(is_on_its_beat), "{notes:?}");
}

#[test]
fn a_clip_has_the_hosts_tempo_and_starts_on_its_bar_line() {
    // From the second beat of a bar, with an exact position and with one in 96ths of a beat.
    for ticks in [1e9, 96.0] {
        let mut host = TestHost::new();
        play_in_host(&mut host, &melody(), |time| ((1.0 + time / 0.6) * ticks).floor() / ticks);
        assert_on_the_hosts_grid(&dragged(&mut host).unwrap(), &[2.0, 3.0, 4.0, 5.0]);
    }
}

#[test]
fn a_locate_during_playback_starts_a_new_clip_at_the_same_tempo() {
    for start in [1.0, 31.0, 0.5] {
        let mut host = TestHost::new();
        play_in_host(&mut host, &melody(), |time| 0.1 + time / 0.6);
        play_in_host(&mut host, &melody(), |time| start + time / 0.6);
        let beats = [1.0, 2.0, 3.0, 4.0].map(|beat| beat + start as f32 % 3.0);
        assert_on_the_hosts_grid(&dragged(&mut host).unwrap(), &beats);
    }
}

/// Plays the melody in the host, with the worker stalled through these blocks.
fn play_with_a_stall(host: &mut TestHost, samples: &[f32], stall: std::ops::Range<usize>) {
    let recording = host.window.state().worker.recording.clone();
    let mut stalled = None;
    for (index, block) in samples.chunks(4096).enumerate() {
        host.plugin.position = in_host(4096.0 * index as f64 / f64::from(RATE) / 0.6);
        if stall.contains(&index) {
            stalled.get_or_insert_with(|| lock(&recording));
            host.plugin.process(&mut [&mut block.to_vec(), &mut block.to_vec()]);
            continue;
        }
        if stalled.take().is_some() {
            host.wait_until(|screen| screen.session.tap.is_drained());
        }
        host.play(block);
    }
}

#[test]
fn notes_after_audio_that_the_worker_missed_keep_their_beats_and_the_user_is_told() {
    // The melody again three bars later, after a stall of two seconds that spans a bar line.
    let mut line = melody();
    add(&mut line, 9 * 28_800, &melody(), 1.0);
    line.truncate(line.len() / 4096 * 4096);
    let mut host = TestHost::new();
    play_with_a_stall(&mut host, &line, 40..64);
    let beats = [1.0, 2.0, 3.0, 4.0, 10.0, 11.0, 12.0, 13.0];
    assert_on_the_hosts_grid(&dragged(&mut host).unwrap(), &beats);
    assert!(host.window.state().message.as_ref().unwrap().0.contains("could not keep up"));
}

#[test]
fn after_a_long_stall_the_clip_starts_anew_on_the_hosts_bar_line() {
    let mut line = melody();
    add(&mut line, 15 * 28_800, &melody(), 1.0);
    line.truncate(line.len() / 4096 * 4096);
    let mut host = TestHost::new();
    play_with_a_stall(&mut host, &line, 40..107);
    assert_on_the_hosts_grid(&dragged(&mut host).unwrap(), &[1.0, 2.0, 3.0, 4.0]);
}

#[test]
fn no_button_sticks_if_the_system_keeps_the_release_that_ends_a_drag() {
    let mut host = TestHost::new();
    host.play(&melody());
    let grip = host.centre("Drag MIDI");
    host.window.hover_at(grip);
    host.press(grip, true);
    host.window.event(Event::PointerMoved(grip + vec2(0.0, 60.0)));
    host.window.run_steps(3);
    assert!(host.window.state().dragged_file.is_some());
    let context = &host.window.ctx;
    assert!(context.dragged_id().is_none() && !context.input(|input| input.pointer.any_down()));
    host.click("Bypass");
    host.assert_one_gesture(host.controls.switch(key::bypass));
}

#[test]
fn the_dialogs_answer_replaces_a_file_and_cancelling_writes_none() {
    let folder = tempfile::tempdir().unwrap();
    let (folder, path) = (folder.path(), folder.path().join("Tune.mid"));
    let chosen = || Answer::Chosen(path.clone());
    for (answer, bytes) in [(chosen(), b"old"), (chosen(), b"new"), (Answer::Cancelled, b"not")] {
        write_as_answered(answer, folder, bytes);
    }
    assert_eq!(std::fs::read(&path).unwrap(), b"new");
    assert_eq!(folder.read_dir().unwrap().count(), 1);
}

#[test]
fn split_renames_the_strips_and_midi_out_is_chosen_with_a_click() {
    let mut host = TestHost::of(Class::Midi);
    assert!(host.reads("Strip 1: Harmonic"));
    host.click("Kit");
    host.assert_one_gesture(host.controls.choice(key::split));
    assert!(host.params().split == Split::Kit && host.reads("Strip 2: Snare"));
    host.click("Chords");
    assert_eq!(host.params().midi_out, MidiOut::Chords);
}

#[test]
fn the_note_bar_sets_the_limits_and_lights_what_is_sent() {
    let mut host = TestHost::of(Class::Midi);
    let (controls, a4) = (host.controls.clone(), trisect_signals::sine(RATE, 0.5, 440.0));
    host.play(&a4);
    assert!(host.reads("Sent: A4"));
    host.drag_by("MIDI Threshold", vec2(500.0, 0.0), Modifiers::NONE);
    host.assert_one_gesture(controls.knob(key::midi_threshold));
    host.play(&a4);
    assert!(host.params().midi_threshold == 0.0 && host.reads("Sent: "));

    let handle = |host: &TestHost| host.window.get_by_label("MIDI Lowest Note").rect().center().x;
    let before = handle(&host);
    host.drag_by("MIDI Lowest Note", vec2(100.0, 0.0), Modifiers::NONE);
    assert!((handle(&host) - before - 100.0).abs() < 6.0, "the handle follows the pointer");
    host.assert_one_gesture(controls.knob(key::midi_lowest_note));
    host.type_into("MIDI Highest Note", "f5", Key::Enter);
    host.wheel("MIDI Highest Note", -0.1);
    assert!(*key_range(&host.params()).start() > 30 && *key_range(&host.params()).end() == 76);
    host.plugin.set("MIDI Out", "Drums");
    host.window.run_steps(2);
    assert!(host.reads("MIDI Threshold") && !host.reads("MIDI Lowest Note"));
}

#[test]
fn the_note_bar_takes_no_room_from_the_faders_of_the_smallest_window() {
    let [plain, midi] = [Class::Insert, Class::Midi].map(|class| {
        let mut host = TestHost::of(class);
        host.window.set_size(crate::settings::view_state::SMALLEST);
        host.window.run_steps(2);
        host.window.get_by_label("Harmonic Gain").rect().height()
    });
    assert_eq!(plain, midi);
}
