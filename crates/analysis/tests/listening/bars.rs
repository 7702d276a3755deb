//! Downbeats, and the length of a bar.

use trisect_analysis::Options;
use trisect_analysis::Task::{Beats, BeatsPerBar, Compound, Downbeats, Tempo};
use trisect_signals::{BRIGHT, Song, add, hz, pluck};

use crate::{RATE, both, run, seconds, whole};

#[test]
fn a_song_in_four_has_its_bar_lines_wherever_it_is_cut() {
    let song = Song { form: "ABAB", bpm: 112.0, ..Song::default() };
    let [music, _] = song.render(RATE);
    for cut in [0.0, 0.2, 0.7] {
        for report in both(&[Beats, Downbeats, BeatsPerBar], &music[seconds(cut * song.bar_s())..])
        {
            assert_eq!((report.beats_per_bar, report.compound), (Some(4), Some(false)));
            assert!(report.downbeats.iter().all(|time| report.beats.contains(time)));
            let bars = report.downbeats.iter().map(|&time| time as f32 / song.bar_s() + cut);
            let right = bars.filter(|bar| (bar - bar.round()).abs() < 0.03).count();
            assert!(right >= 13 && report.downbeats.len() <= 17, "{cut}: {:?}", report.downbeats);
        }
    }
}

#[test]
fn a_waltz_is_in_three() {
    for beat_s in [0.6, 0.45, 0.36, 0.325] {
        let mut waltz = Vec::new();
        for beat in 0..60 {
            let root = [48.0, 53.0, 55.0, 48.0][beat / 3 % 4];
            let (steps, gain) =
                if beat % 3 == 0 { (&[-12.0][..], 1.0) } else { (&[7.0, 12.0, 16.0][..], 0.3) };
            for step in steps {
                let note = pluck(RATE, beat_s, hz(root + step), &BRIGHT, 0.3);
                add(&mut waltz, seconds(beat_s * beat as f32), &note, gain);
            }
        }
        let report = whole(&[Downbeats, BeatsPerBar], &waltz);
        assert_eq!((report.beats_per_bar, report.compound), (Some(3), Some(false)), "{beat_s} s");
        let bars = report.downbeats.iter().map(|&time| time as f32 / (3.0 * beat_s));
        assert!(bars.clone().all(|bar| (bar - bar.round()).abs() < 0.04), "{bars:?}");
    }
}

/// Three chords to a beat over a bass note. The harmony changes with each bar.
fn in_triplets(bpm: f32, beats_per_bar: usize) -> Vec<f32> {
    let (beat_s, mut blues) = (60.0 / bpm, Vec::new());
    for triplet in 0..84 {
        let root = [52.0, 57.0, 52.0, 59.0][triplet / (3 * beats_per_bar) % 4];
        let start = seconds(beat_s * triplet as f32 / 3.0);
        for step in [0.0, 4.0, 10.0] {
            add(&mut blues, start, &pluck(RATE, 0.3 * beat_s, hz(root + step), &BRIGHT, 0.5), 0.3);
        }
        if triplet % 3 == 0 {
            add(&mut blues, start, &pluck(RATE, beat_s, hz(root - 12.0), &BRIGHT[..4], 0.8), 1.0);
        }
    }
    blues
}

#[test]
fn a_slow_blues_in_triplets_is_in_twelve_eight() {
    for bpm in [56.0, 62.0, 74.0] {
        for report in both(&[Tempo, BeatsPerBar, Compound], &in_triplets(bpm, 4)) {
            assert!((report.tempo.unwrap() / bpm - 1.0).abs() < 0.01, "{bpm}: {:?}", report.tempo);
            assert_eq!((report.beats_per_bar, report.compound), (Some(4), Some(true)), "{bpm}");
        }
    }
}

#[test]
fn triplets_that_are_counted_as_beats_are_not_compound() {
    let mut options = Options::file(&[Tempo, Compound]);
    options.bpm = Some(150.0..=250.0);
    let report = run(RATE, &options, &[&in_triplets(62.0, 4)]);
    assert_eq!((report.tempo.map(f32::round), report.compound), (Some(186.0), Some(false)));
}

#[test]
fn triplets_whose_chord_changes_every_two_beats_are_in_six_eight() {
    let report = whole(&[Compound], &in_triplets(66.0, 2));
    assert_eq!((report.beats_per_bar, report.compound), (Some(2), Some(true)));
}
