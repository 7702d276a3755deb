//! Tempo, beats and sections.

use trisect_analysis::Task::{Beats, Sections, Tempo};
use trisect_analysis::{Options, Report};
use trisect_signals::{BRIGHT, Song, add, chord, drums, hz, noise, pluck};

use crate::{RATE, both, run, seconds, whole};

/// The share of `truth` that has a beat within 35 ms, counting extra beats against it.
fn hit_rate(report: &Report, truth: &[f32]) -> f32 {
    let is_found =
        |&&beat: &&f32| report.beats.iter().any(|&found| (found as f32 - beat).abs() < 0.035);
    truth.iter().filter(is_found).count() as f32 / truth.len().max(report.beats.len()) as f32
}

fn clicks(beats: &[f32]) -> Vec<f32> {
    let mut clicks = Vec::new();
    for &beat in beats {
        add(&mut clicks, seconds(beat), &pluck(RATE, 0.1, 400.0, &BRIGHT, 0.02), 1.0);
    }
    clicks
}

#[test]
fn a_metronome_at_either_end_of_its_dial_is_neither_halved_nor_doubled() {
    for bpm in [50.0, 54.0, 200.0, 208.0] {
        for report in both(&[Tempo], &clicks(&grid(0.0, bpm, 24))) {
            assert!((report.tempo.unwrap() / bpm - 1.0).abs() < 0.003, "{bpm}: {:?}", report.tempo);
        }
    }
}

#[test]
fn a_pulse_is_followed_from_60_to_190_bpm() {
    for bpm in [60.0, 72.0, 90.0, 110.0, 128.0, 150.0, 174.0, 190.0] {
        let beats = grid(0.4, bpm, (bpm / 3.0) as usize);
        let [whole, live] = both(&[Tempo, Beats], &clicks(&beats));
        for report in [&whole, &live] {
            assert!((report.tempo.unwrap() / bpm - 1.0).abs() < 0.01, "{bpm}: {:?}", report.tempo);
        }
        assert!(hit_rate(&whole, &beats) > 0.95 && hit_rate(&live, &beats) > 0.8, "{bpm}");
    }
}

#[test]
fn a_drummer_is_followed_at_the_tempo_played() {
    for bpm in [62.0, 70.0, 80.0, 100.0, 125.0, 150.0, 165.0, 174.0] {
        let beats = grid(0.4, bpm, 40);
        let report = whole(&[Beats], &drums(RATE, &beats));
        assert!(hit_rate(&report, &beats) > 0.95, "{bpm}: {:?}", report.tempo);
    }
}

fn grid(start_s: f32, bpm: f32, beats: usize) -> Vec<f32> {
    (0..beats).map(|beat| start_s + beat as f32 * 60.0 / bpm).collect()
}

#[test]
fn a_loop_of_a_bar_or_two_has_a_tempo() {
    for (bpm, beats) in [(120.0, 4), (90.0, 4), (140.0, 8)] {
        let mut sample = drums(RATE, &grid(0.0, bpm, beats + 1));
        sample.truncate(seconds(beats as f32 * 60.0 / bpm));
        let tempo = whole(&[Tempo], &sample).tempo;
        assert!(tempo.is_some_and(|tempo| (tempo / bpm - 1.0).abs() < 0.02), "{bpm}: {tempo:?}");
    }
}

#[test]
fn the_beats_start_and_end_with_the_music_at_any_level() {
    for (lead_s, gain, hiss) in [(0.0, 1.0, 0.0), (10.0, 0.003, 0.0), (10.0, 1.0, 2e-4)] {
        let (beats, mut take) = (grid(lead_s, 110.0, 24), Vec::new());
        add(&mut take, 0, &drums(RATE, &beats), gain);
        add(&mut take, 0, &noise(5, seconds(2.0 * lead_s + 13.0), 0), hiss);
        assert_eq!(hit_rate(&whole(&[Beats], &take), &beats), 1.0, "{lead_s} s, gain {gain}");
    }
}

#[test]
fn a_range_of_tempi_chooses_half_or_double() {
    let groove = drums(RATE, &grid(0.4, 120.0, 40));
    for mut options in [Options::file(&[Tempo]), Options::live(&[Tempo])] {
        for (range, bpm) in [(45.0..=85.0, 60.0), (170.0..=300.0, 240.0)] {
            options.bpm = Some(range);
            let tempo = run(RATE, &options, &[&groove]).tempo.unwrap();
            assert!((tempo / bpm - 1.0).abs() < 0.01, "{bpm}: {tempo}");
        }
    }
}

#[test]
fn the_tempo_stays_in_a_range_that_holds_no_level_of_the_music() {
    let groove = drums(RATE, &grid(0.4, 100.0, 40));
    for range in [70.0..=85.0, 115.0..=135.0] {
        let mut options = Options::file(&[Tempo]);
        options.bpm = Some(range.clone());
        let tempo = run(RATE, &options, &[&groove]).tempo;
        let is_near = |tempo: f32| tempo > 0.96 * range.start() && tempo < 1.04 * range.end();
        assert!(tempo.is_none_or(is_near), "{range:?}: {tempo:?}");
    }
}

#[test]
fn a_player_who_slows_down_in_every_phrase_is_followed() {
    let gap_s = |beat: usize| 0.55 + 0.07 * (beat as f32 * std::f32::consts::TAU / 12.0).sin();
    let beats: Vec<f32> = (0..48).map(|beat| 0.4 + (0..beat).map(gap_s).sum::<f32>()).collect();
    let mut piece = Vec::new();
    for (beat, &time_s) in beats.iter().enumerate() {
        let root = [48.0, 53.0, 55.0, 48.0][beat / 4 % 4];
        add(&mut piece, seconds(time_s), &pluck(RATE, 0.5, hz(root), &BRIGHT, 0.3), 1.0);
        let between = seconds(time_s + gap_s(beat) / 2.0);
        add(&mut piece, between, &pluck(RATE, 0.25, hz(root + 19.0), &BRIGHT, 0.2), 0.4);
    }
    let found = hit_rate(&whole(&[Beats], &piece), &beats);
    assert!(found > 0.95, "{found}");
}

#[test]
fn music_that_ends_in_a_long_silence_keeps_its_tempo() {
    let mut music = drums(RATE, &grid(0.4, 100.0, 24));
    music.resize(seconds(30.0), 0.0);
    for report in both(&[Tempo], &music) {
        assert_eq!(report.tempo.map(f32::round), Some(100.0));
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
fn a_long_silence_is_in_no_section() {
    let song = Song { seed: 22, form: "AB", bars: 8, bpm: 120.0, ..Song::default() };
    let (music, hush) = (&song.render(RATE)[0][..seconds(32.0)], noise(1, seconds(10.0), 0));
    let hush: Vec<f32> = hush.iter().map(|sample| 1e-4 * sample).collect();
    let sections = whole(&[Sections], &[&hush, music, &hush, music, &hush].concat()).sections;
    assert_eq!(sections.iter().map(|section| section.label).collect::<String>(), "ABAB");
    for (pair, start_s) in sections.chunks(2).zip([10.0, 52.0]) {
        let errors_s = [pair[0].start_s - start_s, pair[1].end_s - start_s - 32.0];
        assert!(errors_s.iter().all(|error_s| error_s.abs() < 0.3), "{sections:?}");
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
