//! Tempo, beats and sections.

use trisect_analysis::Report;
use trisect_analysis::Task::{Beats, Sections, Tempo};
use trisect_signals::{BRIGHT, Song, add, chord, drums, noise, pluck};

use crate::{RATE, both, seconds, whole};

/// The share of `truth` that has a beat within 35 ms, counting extra beats against it.
fn hit_rate(report: &Report, truth: &[f32]) -> f32 {
    let is_found =
        |&&beat: &&f32| report.beats.iter().any(|&found| (found as f32 - beat).abs() < 0.035);
    truth.iter().filter(is_found).count() as f32 / truth.len().max(report.beats.len()) as f32
}

#[test]
fn a_pulse_is_followed_from_60_to_190_bpm() {
    for bpm in [60.0, 72.0, 90.0, 110.0, 128.0, 150.0, 174.0, 190.0] {
        let beats: Vec<f32> =
            (0..(bpm / 3.0) as usize).map(|beat| 0.4 + beat as f32 * 60.0 / bpm).collect();
        let mut clicks = Vec::new();
        for &beat in &beats {
            add(&mut clicks, seconds(beat), &pluck(RATE, 0.1, 400.0, &BRIGHT, 0.02), 1.0);
        }
        let [whole, live] = both(&[Tempo, Beats], &clicks);
        for report in [&whole, &live] {
            assert!((report.tempo.unwrap() / bpm - 1.0).abs() < 0.01, "{bpm}: {:?}", report.tempo);
        }
        assert!(hit_rate(&whole, &beats) > 0.95 && hit_rate(&live, &beats) > 0.8, "{bpm}");
    }
}

#[test]
fn a_drummer_is_followed_at_the_tempo_played() {
    for bpm in [80.0, 100.0, 125.0, 150.0, 165.0] {
        let beats: Vec<f32> = (0..40).map(|beat| 0.4 + beat as f32 * 60.0 / bpm).collect();
        let report = whole(&[Beats], &drums(RATE, &beats));
        assert!(hit_rate(&report, &beats) > 0.95, "{bpm}: {:?}", report.tempo);
    }
}

#[test]
fn a_drifting_tempo_is_followed() {
    let next = |beat: &f32| Some(beat + 60.0 / (100.0 + 0.7 * beat));
    let beats: Vec<f32> = std::iter::successors(Some(0.4), next).take(80).collect();
    assert!(hit_rate(&whole(&[Beats], &drums(RATE, &beats)), &beats) > 0.95);
}

#[test]
fn a_steady_sound_has_no_beat_and_is_one_section() {
    for sound in [
        noise(1, seconds(30.0), 0),
        noise(2, seconds(9.0), 2),
        chord(RATE, 60.0, &[48, 60, 64, 67]),
    ] {
        let report = whole(&[Beats, Sections], &sound);
        assert_eq!((report.tempo, report.beats.len(), report.sections.len()), (None, 0, 1));
    }
}

#[test]
fn sections_change_where_the_song_does_and_repeats_share_a_letter() {
    // The weights were learned on seeds up to 12.
    let song = Song { seed: 22, form: "ABACB", bars: 8, bpm: 120.0, ..Song::default() };
    let sections = whole(&[Sections], &song.render(RATE)[0]).sections;
    assert_eq!(
        sections.iter().map(|section| section.label).collect::<String>(),
        song.form,
        "{sections:?}"
    );
    for (index, section) in sections.iter().enumerate() {
        assert!((section.start_s - 16.0 * index as f64).abs() < 2.1, "{sections:?}");
    }
}
