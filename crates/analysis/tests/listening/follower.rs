//! The follower behind the plugin's note output.

use trisect_analysis::{Drum, Follower, Message, Role};
use trisect_signals::{BRIGHT, add, chord, drums, hz, noise, pluck, tone};

const RATE: f32 = 48_000.0;

/// Each message, after the times at which it was decided and at which its sound came.
fn follow(role: Role, is_prompt: bool, samples: &[f32]) -> Vec<(f32, f32, Message)> {
    let (mut follower, mut cues) = (Follower::new(RATE).unwrap(), Vec::new());
    follower.start(role, 0, is_prompt);
    let padded = [samples, &[0.0; 24_000]].concat();
    follower.process_stereo([&padded, &padded], |cue| {
        cues.push((
            cue.offset as f32 / RATE,
            (cue.offset as isize - cue.age) as f32 / RATE,
            cue.message,
        ));
    });
    cues
}

fn notes(cues: &[(f32, f32, Message)]) -> Vec<(f32, f32, u8)> {
    let note = |cue: &(f32, f32, Message)| match cue.2 {
        Message::On(key, _) => Some((cue.0, cue.1, key)),
        _ => None,
    };
    let notes: Vec<_> = cues.iter().filter_map(note).collect();
    assert_eq!(cues.iter().filter(|cue| matches!(cue.2, Message::Off(_))).count(), notes.len());
    notes
}

#[test]
fn a_melody_is_followed_within_60_ms_or_100_in_the_bass_and_placed_within_20() {
    let (keys, mut line) = ([28, 33, 40, 45, 45, 52, 60, 61, 61, 73, 85, 57], Vec::new());
    let start_s = |index: usize| 0.2 + 0.301 * index as f32;
    for (index, key) in keys.into_iter().enumerate() {
        add(
            &mut line,
            (start_s(index) * RATE) as usize,
            &pluck(RATE, 0.3, hz(key.into()), &BRIGHT, 0.3),
            1.0,
        );
    }
    for is_prompt in [true, false] {
        let notes = notes(&follow(Role::Melody, is_prompt, &line));
        assert!(notes.iter().map(|note| note.2).eq(keys), "{notes:?}");
        for (index, (decided_s, placed_s, key)) in notes.into_iter().enumerate() {
            let (late_s, most_s) = (decided_s - start_s(index), if key < 45 { 0.1 } else { 0.06 });
            assert!(!is_prompt || late_s < most_s, "key {key}: {late_s} s");
            assert!((placed_s - start_s(index)).abs() < 0.02, "key {key} at {placed_s} s");
        }
    }
}

#[test]
fn a_vibrato_bends_one_note_and_a_slur_starts_another() {
    let sung =
        |time: f32| hz(if time < 1.0 { 62.0 + 0.6 * (35.0 * time).sin() * time } else { 66.0 });
    for is_prompt in [true, false] {
        let cues = follow(Role::Melody, is_prompt, &tone(RATE, 1.5, sung, &BRIGHT));
        assert!(notes(&cues).iter().map(|note| note.2).eq([62, 66]), "{:?}", notes(&cues));
        assert!(cues.iter().any(|cue| matches!(cue.2, Message::Bend(bend) if bend < -0.15)));
    }
}

#[test]
fn chords_are_played_over_their_roots() {
    let music = [chord(RATE, 1.0, &[48, 60, 64, 67]), chord(RATE, 1.0, &[45, 57, 60, 64])].concat();
    let notes = notes(&follow(Role::Chords, true, &music));
    assert!(notes.iter().map(|note| note.2).eq([60, 64, 55, 36, 57, 60, 64, 45]), "{notes:?}");
    assert!(notes[4].0 < 1.2 && (notes[4].1 - 1.0).abs() < 0.1, "{notes:?}");
}

#[test]
fn noise_has_no_melody_and_no_chords() {
    for role in [Role::Melody, Role::Chords] {
        assert_eq!(follow(role, true, &noise(1, 144_000, 1)), []);
    }
}

#[test]
fn a_drone_is_one_note_however_long_it_lasts() {
    let drone = tone(RATE, 33.0, |_| hz(57.0), &BRIGHT);
    assert_eq!(notes(&follow(Role::Melody, false, &drone)).len(), 1);
}

#[test]
fn drums_are_followed_again_soon_after_a_bad_sample() {
    let beats: Vec<f32> = (0..14u8).map(|beat| 0.2 + 0.5 * f32::from(beat)).collect();
    let clean = drums(RATE, &beats);
    let mut spoilt = clean.clone();
    spoilt[48_000] = 1e4;
    let [expected, found] = [clean, spoilt].map(|kit| {
        let hits = notes(&follow(Role::Drums, false, &kit)).into_iter();
        hits.filter(|hit| hit.1 > 4.0 && hit.2 != Drum::Cymbals.key())
            .map(|hit| hit.2)
            .collect::<Vec<_>>()
    });
    assert!(expected.len() == 6 && found == expected, "{found:?} for {expected:?}");
}

#[test]
fn each_kick_and_snare_is_found_in_time() {
    let (rate, beats) = (44_100.0, [0.2, 0.7, 1.2, 1.7, 2.2, 2.7]);
    for (is_prompt, most_s) in [(true, 0.02), (false, 0.08)] {
        let (mut follower, mut found) = (Follower::new(rate).unwrap(), Vec::new());
        follower.start(Role::Drums, 0, is_prompt);
        let kit = drums(rate, &beats);
        follower.process_stereo([&kit, &kit], |cue| {
            if let Message::On(key, _) = cue.message {
                found.push((key, cue.offset as f32 / rate));
            }
        });
        assert!(found.iter().filter(|hit| hit.0 == Drum::Cymbals.key()).count() >= 5, "{found:?}");
        found.retain(|hit| hit.0 != Drum::Cymbals.key());
        assert_eq!(found.len(), beats.len(), "{found:?}");
        for (index, (key, time_s)) in found.into_iter().enumerate() {
            assert_eq!(key, Drum::ALL[index % 2].key());
            assert!((0.0..most_s).contains(&(time_s - beats[index])), "{time_s}");
        }
    }
}
