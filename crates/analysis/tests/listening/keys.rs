//! The key, and its changes.

use trisect_analysis::Task::{Chords, Key, Keys};
use trisect_analysis::{Analyser, Options, Report};
use trisect_signals::{BRIGHT, Song, chord, tone};

use crate::{RATE, both, label_at, seconds, whole};

/// Triads over their roots. Each is semitones above `tonic`, and the size of its third.
fn progression(tonic: u8, triads: &[(u8, u8)]) -> Vec<f32> {
    let play = |&(step, third): &(u8, u8)| {
        let root = 52 + (tonic + step + 8) % 12;
        chord(RATE, 1.6, &[root - 12, root, root + third, root + 7])
    };
    triads.iter().flat_map(play).collect()
}

fn name(report: &Report) -> String {
    report.key.unwrap().to_string()
}

#[test]
fn every_key_is_found_and_its_chords_are_spelled_in_it() {
    let major = ("C Db D Eb E F F# G Ab A Bb B", "major", [(0, 4), (9, 3), (5, 4), (7, 4), (0, 4)]);
    let minor = ("C C# D Eb E F F# G G# A Bb B", "minor", [(0, 3), (8, 4), (5, 3), (7, 4), (0, 3)]);
    let letter = |text: &str| "CDEFGAB".find(&text[..1]).unwrap();
    for (tonics, mode, triads) in [major, minor] {
        for (tonic, spelled) in (0..).zip(tonics.split(' ')) {
            let report = whole(&[Key, Chords], &progression(tonic, &triads));
            assert_eq!(name(&report), format!("{spelled} {mode}"));
            let degrees = [0.8, 2.4, 4.0, 5.6]
                .map(|time| (7 + letter(&label_at(&report, time)) - letter(spelled)) % 7);
            assert_eq!(degrees, [0, 5, 3, 4], "{spelled} {mode}");
        }
    }
}

#[test]
fn a_minor_loop_with_no_leading_note_is_minor() {
    for triads in [[(0, 3), (10, 4), (8, 4), (10, 4)], [(0, 3), (5, 3), (7, 3), (0, 3)]] {
        let music = progression(9, &triads.repeat(4)[..13]);
        assert_eq!(name(&whole(&[Key], &music)), "A minor", "{triads:?}");
    }
}

#[test]
fn a_riff_on_distorted_fifths_and_a_dorian_vamp_are_minor() {
    let fifths: [&[u8]; 4] = [&[33, 45, 52], &[36, 48, 55], &[38, 50, 57], &[33, 45, 52]];
    let (home, away) = ([33, 57, 60, 64, 67], [38, 57, 60, 62, 66]);
    let dorian: [&[u8]; 4] = [&home, &away, &home, &away];
    for (chords, drive) in [(fifths, 8.0), (dorian, 2.0)] {
        let bar = |keys: &[u8]| chord(RATE, 0.5, keys).repeat(4);
        let music = chords.map(bar).concat().repeat(2);
        let driven: Vec<f32> = music.iter().map(|sample| 0.5 * (drive * sample).tanh()).collect();
        assert_eq!(name(&whole(&[Key], &driven)), "A minor", "{chords:?}");
    }
}

fn verse(tonic: u8, form: &'static str) -> Vec<f32> {
    let [left, _] = Song { tonic, form, bpm: 120.0, ..Song::default() }.render(RATE);
    left
}

#[test]
fn a_change_of_key_is_shown_and_the_longer_key_is_the_key() {
    let first = verse(0, "ABAB");
    let report = whole(&[Key, Keys], &[&first[..], &verse(2, "ABABAB")].concat());
    let keys: Vec<_> = report.keys.iter().map(|span| span.key.to_string()).collect();
    assert_eq!(keys, ["C major", "D major"]);
    assert!((report.keys[1].start_s as f32 - first.len() as f32 / RATE).abs() < 6.0);
    assert_eq!(name(&report), "D major");
}

#[test]
fn a_key_that_starts_afresh_is_found_at_once() {
    let mut analyser = Analyser::new(RATE, &Options::live(&[Key])).unwrap();
    analyser.push(&[verse(0, "ABAB")]);
    assert_eq!(name(&analyser.take()), "C major");
    analyser.forget_key();
    assert_eq!(analyser.take().key, None);
    analyser.push(&[verse(3, "A")]);
    assert_eq!(name(&analyser.take()), "Eb major");
}

/// Each key that live analysis shows in turn, with the time at which it first does.
fn shown_keys(music: &[f32]) -> Vec<(String, f32)> {
    let mut analyser = Analyser::new(RATE, &Options::live(&[Key])).unwrap();
    let mut shown = Vec::new();
    for (index, block) in music.chunks(seconds(0.1)).enumerate() {
        analyser.push(&[block]);
        shown.extend(analyser.take().key.map(|key| (key.to_string(), 0.1 * index as f32)));
    }
    shown.dedup_by(|later, earlier| later.0 == earlier.0);
    shown
}

#[test]
fn the_live_key_does_not_swap_with_the_chords_of_a_vamp() {
    for triads in [[(0, 3), (3, 4)], [(0, 4), (7, 4)], [(0, 4), (2, 3)]] {
        let shown = shown_keys(&progression(0, &triads.repeat(8)));
        assert!(shown.len() <= 2, "{triads:?}: {shown:?}");
    }
}

#[test]
fn the_live_key_follows_a_modulation() {
    let first = verse(0, "ABAB");
    let shown = shown_keys(&[&first[..], &verse(2, "ABAB")].concat());
    let [(before, _), .., (after, time_s)] = &shown[..] else { panic!("{shown:?}") };
    assert_eq!([before, after], ["C major", "D major"]);
    assert!(seconds(*time_s) < first.len() + seconds(20.0), "{shown:?}");
}

#[test]
fn a_lone_tone_has_no_key() {
    for (hz, levels) in [(110.0, &BRIGHT[..]), (440.0, &BRIGHT), (440.0, &[0.3]), (1000.0, &[0.3])]
    {
        for report in both(&[Key, Keys], &tone(RATE, 8.0, |_| hz, levels)) {
            assert_eq!((report.key, report.keys.len()), (None, 0), "{hz} Hz");
        }
    }
}

#[test]
fn a_minor_key_is_told_from_its_relative_major() {
    let progression: [&[u8]; 4] =
        [&[45, 57, 60, 64], &[50, 57, 62, 65], &[40, 56, 59, 64], &[45, 57, 60, 64]];
    let music = progression.map(|notes| chord(RATE, 1.5, notes)).concat();
    assert_eq!(whole(&[Key], &music).key.unwrap().to_string(), "A minor");
}
