//! Notes of a melody, and notes that sound together.

use trisect_analysis::Task::{Notes, Polyphony, Tuning};
use trisect_analysis::{Options, PolyphonyMethod, Report};
use trisect_signals::{BRIGHT, add, hz, noise, pluck, tone};

use crate::{RATE, both, run, seconds, whole};

#[test]
fn mary_had_a_little_lamb_has_all_26_notes_at_any_level() {
    let pitches = [
        64, 62, 60, 62, 64, 64, 64, 62, 62, 62, 64, 67, 67, 64, 62, 60, 62, 64, 64, 64, 64, 62, 62,
        64, 62, 60,
    ];
    let length_s = |index| match index {
        6 | 9 | 12 => 0.8,
        25 => 1.6,
        _ => 0.4,
    };
    let starts: Vec<f32> =
        (0..26).map(|index| 0.3 + (0..index).map(length_s).sum::<f32>()).collect();
    for (gain, ring_s) in [(1.0, 1.0), (0.01, 100.0)] {
        let mut tune = Vec::new();
        for index in 0..26 {
            let note = pluck(RATE, length_s(index), hz(pitches[index] as f32), &BRIGHT, ring_s);
            add(&mut tune, seconds(starts[index]), &note, gain);
        }
        for report in both(&[Notes], &tune) {
            assert_eq!(
                report.notes.iter().map(|note| note.midi.round() as i32).collect::<Vec<_>>(),
                pitches
            );
            for (index, note) in report.notes.iter().enumerate() {
                assert!((note.start_s as f32 - starts[index]).abs() < 0.045, "{note:?}");
                assert!(
                    ((note.end_s - note.start_s) as f32 - length_s(index)).abs() < 0.06,
                    "{note:?}"
                );
            }
        }
    }
}

#[test]
fn vibrato_is_one_note_at_its_exact_pitch() {
    let sung = tone(RATE, 2.0, |time| hz(57.3 + 0.5 * (37.7 * time).sin()), &BRIGHT);
    let notes = whole(&[Notes], &sung).notes;
    assert!(notes.len() == 1 && (notes[0].midi - 57.3).abs() < 0.12, "{notes:?}");
}

#[test]
fn a_vibrato_of_a_semitone_each_way_is_one_note_and_a_trill_is_many() {
    let wave = |time: f32| (35.0 * time).sin();
    let report =
        whole(&[Notes, Polyphony], &tone(RATE, 2.0, |time| hz(64.0 + wave(time)), &BRIGHT));
    assert_eq!((keys(&report), report.polyphony.len()), (vec![64], 1));
    let trill = tone(RATE, 2.0, |time| hz(64.0 + wave(time).signum()), &BRIGHT);
    assert!(whole(&[Notes], &trill).notes.len() > 18);
}

#[test]
fn two_detuned_voices_that_beat_are_one_note() {
    let mellow = [1.0, 0.3, 0.15, 0.1, 0.06, 0.04, 0.03, 0.02];
    let mut chorus = tone(RATE, 2.0, |_| 437.0, &mellow);
    add(&mut chorus, 0, &tone(RATE, 2.0, |_| 443.0, &mellow), 1.0);
    for report in both(&[Notes], &chorus) {
        assert_eq!(report.notes.len(), 1, "{:?}", report.notes);
    }
}

#[test]
fn chords_give_their_notes_and_overtones_give_none() {
    let chords: [&[u8]; 5] = [&[45], &[60, 64, 67], &[60, 64, 67], &[50, 57, 66], &[72]];
    let (mut music, mut expected) = (Vec::new(), Vec::new());
    for (index, notes) in chords.into_iter().enumerate() {
        for &note in notes {
            add(
                &mut music,
                seconds(0.5 + index as f32),
                &pluck(RATE, 0.97, hz(note.into()), &BRIGHT, 0.7),
                0.5,
            );
            expected.push((index, note));
        }
    }
    let mut options = Options::file(&[Notes, Polyphony]);
    let reports = [PolyphonyMethod::Network, PolyphonyMethod::Likelihood].map(|method| {
        options.polyphony = method;
        run(RATE, &options, &[&music])
    });
    for Report { polyphony: notes, .. } in &reports {
        assert!(notes.iter().all(|note| (note.start_s.fract() - 0.5).abs() < 0.05), "{notes:?}");
        let mut found: Vec<_> =
            notes.iter().map(|note| (note.start_s as usize, note.midi as u8)).collect();
        found.sort_unstable();
        assert_eq!(found, expected);
    }
    assert!(reports[0].polyphony != reports[1].polyphony && reports[0].notes == reports[1].notes);
}

#[test]
fn a_note_that_swells_in_under_another_is_found() {
    let mut music = pluck(RATE, 3.0, hz(55.0), &BRIGHT, 100.0);
    let swell = tone(RATE, 2.5, |_| hz(64.0), &BRIGHT);
    let gain = |n: usize| 0.01 * (2.0 * n as f32 / RATE).exp();
    add(
        &mut music,
        0,
        &swell.iter().enumerate().map(|(n, x)| gain(n) * x).collect::<Vec<_>>(),
        1.0,
    );
    let notes = whole(&[Polyphony], &music).polyphony;
    assert_eq!(notes.iter().map(|note| note.midi).collect::<Vec<_>>(), [55.0, 64.0]);
}

#[test]
fn noise_has_no_notes() {
    for tilt in 0..=2 {
        let report = whole(&[Notes, Polyphony], &noise(5, seconds(8.0), tilt));
        assert_eq!((report.notes, report.polyphony), (vec![], vec![]), "tilt {tilt}");
    }
}

fn keys(report: &Report) -> Vec<u8> {
    report.notes.iter().map(|note| note.midi.round() as u8).collect()
}

#[test]
fn the_lowest_notes_are_read_even_with_a_weak_fundamental() {
    let (scale, mut line) = ([28, 29, 31, 33, 35, 36, 38, 40], Vec::new());
    for (index, key) in scale.into_iter().enumerate() {
        let note = pluck(RATE, 0.5, hz(key.into()), &[0.02, 0.2, 0.15, 0.12, 0.08, 0.05], 1.0);
        add(&mut line, seconds(0.2 + 0.6 * index as f32), &note, 1.0);
    }
    assert_eq!(keys(&whole(&[Notes], &line)), scale);
}

#[test]
fn hum_in_the_rests_is_no_note() {
    for gain in [0.01, 0.001] {
        let mut take = Vec::new();
        add(&mut take, 0, &tone(RATE, 11.0, |_| 50.0, &BRIGHT), gain);
        for (start_s, key) in [(2.0, 62.0), (5.0, 66.0), (8.0, 69.0)] {
            add(&mut take, seconds(start_s), &pluck(RATE, 1.0, hz(key), &BRIGHT, 9.0), 1.0);
        }
        let report = whole(&[Notes, Tuning], &take);
        assert_eq!(keys(&report), [62, 66, 69], "{gain}");
        assert!((report.tuning_hz.unwrap() - 440.0).abs() < 1.0, "{gain}");
    }
}

#[test]
fn a_key_that_is_struck_again_while_it_rings_is_a_new_note() {
    let mut repeats = Vec::new();
    for index in 0..16 {
        let note = pluck(RATE, 0.16, hz(60.0), &BRIGHT, 0.25);
        add(&mut repeats, seconds(0.3 + 0.15 * index as f32), &note, 1.0);
    }
    let report = whole(&[Notes, Polyphony], &repeats);
    assert_eq!((keys(&report), report.polyphony.len()), (vec![60; 16], 16));
}

#[test]
fn an_808_has_a_note_for_each_stroke_and_none_for_its_dive() {
    let (line, mut bass) = ([29, 29, 32, 27, 24, 31, 36, 29], Vec::new());
    for key in line {
        let dive =
            tone(RATE, 0.75, |time| hz(f32::from(key)) * (1.0 + (-time / 0.015).exp()), &[1.0]);
        let top = dive.iter().fold(0.0, |top: f32, sample| top.max(*sample));
        let driven =
            |(n, x): (usize, &f32)| (1.5 * x / top * (-(n as f32) / RATE / 0.6).exp()).tanh();
        bass.extend(dive.iter().enumerate().map(driven));
    }
    for report in both(&[Notes], &bass) {
        assert_eq!(keys(&report), line);
        for (index, note) in report.notes.iter().enumerate() {
            assert!((note.start_s - 0.75 * index as f64).abs() < 0.015, "{note:?}");
        }
    }
}

#[test]
fn a_bowed_note_starts_where_its_pitch_does_and_a_change_of_tone_is_no_new_one() {
    let (line, dull) = ([69, 71, 72, 76, 74], [0.3, 0.1, 0.03]);
    let pitch = |time: f32| hz(f32::from(line[(time as usize).min(4)]) + 0.2 * (36.0 * time).sin());
    let [dull, bright] = [&dull[..], &[0.15; 5]].map(|timbre| tone(RATE, 5.0, pitch, timbre));
    // The bow digs in half-way through each note, at the same level.
    let bowed = |(n, (dull, bright)): (usize, (&f32, &f32))| {
        let share = (((n as f32 / RATE).fract() - 0.5) / 0.02).clamp(0.0, 1.0);
        dull + share * (bright - dull)
    };
    let report =
        whole(&[Notes], &dull.iter().zip(&bright).enumerate().map(bowed).collect::<Vec<_>>());
    assert_eq!(keys(&report), line);
    let is_on_time =
        |note: &trisect_analysis::Note| (note.start_s - note.start_s.round()).abs() < 0.04;
    assert!(report.notes.iter().all(is_on_time), "{:?}", report.notes);
}
