//! MIDI files: their tempo, bar lines, velocities and bends.

use midly::{MetaMessage, MidiMessage, Smf, TrackEventKind};
use trisect_analysis::{Report, Task};
use trisect_midi::HostBar;
use trisect_signals::{BRIGHT, Song, add, drums, hz, pluck, tone};

use crate::{RATE, seconds, whole};

/// The events of a track, each at its quarter note.
fn events(bytes: &[u8], track: usize) -> Vec<(f64, TrackEventKind<'_>)> {
    let mut ticks = 0;
    let timed = |event: &midly::TrackEvent<'_>| {
        ticks += event.delta.as_int();
        f64::from(ticks) / 960.0
    };
    let track = Smf::parse(bytes).unwrap().tracks.swap_remove(track);
    track.iter().map(timed).zip(track.iter().map(|event| event.kind)).collect()
}

/// The quarter note, key and velocity of each note.
fn notes(bytes: &[u8], track: usize) -> Vec<(f64, u8, u8)> {
    let note = |(beat, kind)| match kind {
        TrackEventKind::Midi { message: MidiMessage::NoteOn { key, vel }, .. } => {
            Some((beat, key.as_int(), vel.as_int()))
        }
        _ => None,
    };
    events(bytes, track).into_iter().filter_map(note).collect()
}

fn tempi(bytes: &[u8]) -> Vec<(f64, f64)> {
    let tempo = |(beat, kind)| match kind {
        TrackEventKind::Meta(MetaMessage::Tempo(us)) => Some((beat, 6e7 / f64::from(us.as_int()))),
        _ => None,
    };
    events(bytes, 0).into_iter().filter_map(tempo).collect()
}

fn metres(bytes: &[u8]) -> Vec<(f64, u8)> {
    let metre = |(beat, kind)| match kind {
        TrackEventKind::Meta(MetaMessage::TimeSignature(upper, ..)) => Some((beat, upper)),
        _ => None,
    };
    events(bytes, 0).into_iter().filter_map(metre).collect()
}

fn with_beats(beats: Vec<f64>, first_downbeat: usize, metre: u8) -> Report {
    Report {
        downbeats: beats.iter().copied().skip(first_downbeat).step_by(metre.into()).collect(),
        tempo: Some((60.0 * (beats.len() - 1) as f64 / (beats[beats.len() - 1] - beats[0])) as f32),
        beats,
        beats_per_bar: Some(metre),
        ..Report::default()
    }
}

#[test]
fn a_steady_beat_that_is_heard_with_jitter_gets_one_whole_tempo() {
    let beats = (0..90).map(|beat| (f64::from(beat) * 6000.0 / 93.0).round() / 100.0).collect();
    let tempi = tempi(&with_beats(beats, 0, 4).to_midi());
    assert!(tempi.len() == 1 && (tempi[0].1 - 93.0).abs() < 0.01, "{tempi:?}");
}

#[test]
fn a_tempo_that_drifts_keeps_every_beat_in_time() {
    let beats: Vec<f64> =
        (0..200).map(|beat| 0.5 * f64::from(beat) + (f64::from(beat) / 25.0).sin()).collect();
    let tempi = tempi(&with_beats(beats.clone(), 0, 4).to_midi());
    assert!(tempi.len() < 40);
    let mut time_s = 0.0;
    for (beat, heard_s) in beats.into_iter().enumerate() {
        assert!((time_s - heard_s).abs() < 0.03, "beat {beat}");
        time_s += 60.0 / tempi.iter().rfind(|tempo| tempo.0 <= beat as f64).unwrap().1;
    }
}

#[test]
fn each_beat_is_one_quarter_note_whatever_the_reported_tempo_and_a_gap_is_counted() {
    // Six slow bars, of which the third is silent, and then ten fast ones.
    let slow = (0..24).filter(|beat| !(8..12).contains(beat)).map(f64::from);
    let beats = slow.chain((0..40).map(|beat| 24.0 + 0.4 * f64::from(beat)));
    let mut report = with_beats(beats.collect(), 0, 4);
    for tempo in [None, Some(60.0), Some(150.0)] {
        report.tempo = tempo;
        let tempi = tempi(&report.to_midi());
        let [first, last] = [tempi[0].1, tempi[tempi.len() - 1].1].map(f64::round);
        assert_eq!(([first, last], metres(&report.to_midi())), ([60.0, 150.0], vec![(0.0, 4)]));
    }
}

#[test]
fn a_waltz_with_a_pickup_has_a_short_first_bar() {
    let waltz = with_beats((0..31).map(|beat| 0.5 * f64::from(beat)).collect(), 1, 3);
    assert_eq!(metres(&waltz.to_midi()), [(0.0, 1), (1.0, 3)]);
}

#[test]
fn compound_time_is_written_in_eighths_with_a_dotted_quarter_for_each_beat() {
    for (beats_per_bar, eighths) in [(2, 6), (4, 12)] {
        let mut report = with_beats((0..25).map(f64::from).collect(), 1, beats_per_bar);
        report.compound = Some(true);
        let bytes = report.to_midi();
        assert_eq!(metres(&bytes), [(0.0, 3), (1.5, eighths)]);
        assert!(matches!(tempi(&bytes)[..], [(0.0, bpm)] if (bpm - 90.0).abs() < 0.01));
        // The event's last four bytes: the two numbers, the clocks in a click, and 32nds in a quarter.
        assert!(bytes.windows(6).any(|event| event == [0x58, 4, eighths, 3, 36, 8]));
    }
}

#[test]
fn chords_change_on_the_beat_and_a_hosts_bars_give_the_grid() {
    let song = Song { form: "A", bars: 4, bpm: 100.0, ..Song::default() };
    let report = whole(&[Task::Chords, Task::Beats], &song.render(RATE)[0]);
    let chords = notes(&report.to_midi(), 3);
    assert!(chords.len() >= 12 && chords.iter().all(|note| note.0.fract() == 0.0), "{chords:?}");

    let bars: Vec<_> = (1..4).map(|bar| HostBar::new(2.4 * f64::from(bar), 100.0, 4, 4)).collect();
    let clip = report.to_midi_in(&bars, 9.6);
    assert_eq!((tempi(&clip), metres(&clip)), (vec![(0.0, 100.0)], vec![(0.0, 4)]));
    let mut changes: Vec<f64> = notes(&clip, 3).iter().map(|note| note.0).collect();
    changes.dedup();
    assert_eq!(changes, [0.0, 4.0, 8.0]);
}

#[test]
fn a_chord_that_changes_on_a_hosts_bar_line_stays_there_in_any_metre() {
    let song = Song { form: "A", bars: 4, bpm: 100.0, ..Song::default() };
    let report = whole(&[Task::Chords], &song.render(RATE)[0]);
    for (upper, lower) in [(2, 2), (5, 4), (5, 8), (6, 8), (7, 8), (9, 16), (11, 16)] {
        let quarters = 4.0 * f64::from(upper) / f64::from(lower);
        let bar = |bar| HostBar::new(2.4 * f64::from(bar), 60.0 * quarters / 2.4, upper, lower);
        let clip = report.to_midi_in(&[1, 2, 3].map(bar), 9.6);
        let mut changes: Vec<f64> = notes(&clip, 3).iter().map(|note| note.0 / quarters).collect();
        changes.dedup();
        assert_eq!(changes, [0.0, 1.0, 2.0], "{upper}/{lower}");
    }
}

#[test]
fn a_crescendo_has_rising_velocities() {
    let (mut line, mut kit) = (Vec::new(), Vec::new());
    for (index, gain) in [0.1, 0.25, 0.6, 1.5].into_iter().enumerate() {
        let start = seconds(0.2 + 0.6 * index as f32);
        add(&mut line, start, &pluck(RATE, 0.5, hz(60.0 + index as f32), &BRIGHT, 0.5), gain);
        add(&mut kit, start, &drums(RATE, &[0.0]), gain);
    }
    let pitched = whole(&[Task::Notes, Task::Polyphony], &line).to_midi();
    let mut kicks = notes(&whole(&[Task::Hits], &kit).to_midi(), 4);
    kicks.retain(|note| note.1 == 36);
    for notes in [notes(&pitched, 1), notes(&pitched, 2), kicks] {
        assert!(notes.len() == 4 && notes.is_sorted_by(|a, b| a.2 + 5 < b.2), "{notes:?}");
    }
}

#[test]
fn a_wide_vibrato_is_one_note_that_bends_and_comes_back() {
    let sung = tone(RATE, 2.0, |time| hz(62.0 + 0.9 * (35.0 * time).sin()), &BRIGHT);
    let bytes = whole(&[Task::Notes, Task::Pitch], &sung).to_midi();
    assert_eq!(notes(&bytes, 1).iter().map(|note| note.1).collect::<Vec<_>>(), [62]);
    let bend = |(_, kind)| match kind {
        TrackEventKind::Midi { message: MidiMessage::PitchBend { bend }, .. } => {
            Some(2.0 * bend.as_f32())
        }
        _ => None,
    };
    let bends: Vec<f32> = events(&bytes, 1).into_iter().filter_map(bend).collect();
    assert!(bends.iter().any(|&bend| bend > 0.6) && bends.iter().any(|&bend| bend < -0.6));
    assert_eq!(bends.last(), Some(&0.0));

    // Registered parameter 0 gives the range, ahead of every note and bend.
    let messages = events(&bytes, 1).into_iter().filter_map(|(_, kind)| match kind {
        TrackEventKind::Midi { message, .. } => Some(message),
        _ => None,
    });
    let set_up = messages.map_while(|message| match message {
        MidiMessage::Controller { controller, value } => {
            Some((controller.as_int(), value.as_int()))
        }
        _ => None,
    });
    assert!(set_up.eq([(101, 0), (100, 0), (6, 2), (38, 0), (101, 127), (100, 127)]));
}
