//! Tuning, chroma and chords.

use trisect_analysis::Task::{Chords, Chroma, Key, Tuning};
use trisect_analysis::{Options, Report, note_name};
use trisect_signals::{Song, add, chord, drums, hz, noise, sine};

use crate::{RATE, both, label_at, run, seconds, whole};

#[test]
fn every_kind_of_chord_and_inversion_is_named() {
    let cases: [(&[u8], &str); 18] = [
        (&[48, 60, 64, 67], "C:maj"),
        (&[45, 57, 60, 64], "A:min"),
        (&[43, 55, 59, 62, 65], "G:7"),
        (&[41, 53, 57, 60, 64], "F:maj7"),
        (&[50, 62, 65, 69, 72], "D:min7"),
        (&[47, 59, 62, 65], "B:dim"),
        (&[48, 60, 64, 68], "C:aug"),
        (&[50, 62, 64, 69], "D:sus2"),
        (&[45, 57, 62, 64], "A:sus4"),
        (&[40, 55, 60, 64, 67], "C:maj/3"),
        (&[43, 60, 64, 67], "C:maj/5"),
        (&[48, 57, 64, 69], "A:min/b3"),
        (&[41, 55, 59, 62], "G:7/b7"),
        (&[40, 47, 52], "E:5"),
        (&[47, 57, 62, 65], "B:hdim7"),
        (&[47, 62, 65, 68], "B:dim7"),
        (&[48, 60, 64, 67, 69], "C:maj6"),
        (&[50, 62, 65, 69, 71], "D:min6"),
    ];
    for (notes, label) in cases {
        for report in both(&[Chords], &chord(RATE, 2.5, notes)) {
            assert_eq!(label_at(&report, 1.5), label);
            assert!(report.chords.iter().any(|span| span.chord.is_some() && span.confidence > 0.7));
        }
    }
}

#[test]
fn a_triad_of_pure_tones_is_a_chord_with_its_three_classes_in_the_chroma() {
    let mut triad = Vec::new();
    [60.0, 64.0, 67.0]
        .into_iter()
        .for_each(|midi| add(&mut triad, 0, &sine(RATE, 2.0, hz(midi)), 0.3));
    let report = whole(&[Chords, Chroma], &triad);
    assert_eq!(label_at(&report, 1.0), "C:maj");
    let strong = (0..12).filter(|&class| report.chroma[20].treble[class] > 0.1);
    assert_eq!(strong.collect::<Vec<_>>(), [0, 4, 7]);
}

#[test]
fn silence_noise_and_drums_have_no_chord_or_key() {
    let beats: Vec<f32> = (0..16).map(|beat| beat as f32 * 0.45).collect();
    let noises = (-1..=2).map(|tilt| noise(3, seconds(8.0), tilt));
    for (index, sound) in noises.chain([vec![0.0; seconds(3.0)], drums(RATE, &beats)]).enumerate() {
        for report in both(&[Chords, Key, Tuning], &sound) {
            assert!(report.chords.iter().all(|span| span.chord.is_none()), "sound {index}");
            assert_eq!((report.key, report.tuning_hz), (None, None), "sound {index}");
        }
    }
}

/// The key, and the chord in the middle of each bar.
fn labels(song: &Song, report: &Report) -> (String, Vec<String>) {
    let bars =
        (0..song.chords().len()).map(|bar| label_at(report, (bar as f32 + 0.5) * song.bar_s()));
    (report.key.unwrap().to_string(), bars.collect())
}

#[test]
fn the_same_music_has_the_same_labels_however_it_is_recorded() {
    let song = Song::default();
    let chords = ["F:maj", "D:min", "Bb:maj", "C:maj", "Bb:maj", "C:maj", "F:maj", "F:maj"];
    let expected = ("F major".to_owned(), chords.map(String::from).to_vec());
    let options = Options::file(&[Chords, Key, Tuning]);
    for rate in [8000.0, 44_100.0, 48_000.0, 96_000.0] {
        assert_eq!(labels(&song, &run(rate, &options, &song.render(rate))), expected, "{rate}");
    }
    for tuning_hz in [432.0, 446.0] {
        let report = run(RATE, &options, &Song { tuning_hz, ..song.clone() }.render(RATE));
        assert_eq!(labels(&song, &report), expected, "{tuning_hz}");
        assert!((report.tuning_hz.unwrap() - tuning_hz).abs() < 0.7);
    }
    let [mono, _] = song.render(RATE);
    for gains in [[0.03, 0.03], [1.0, 0.0], [0.0, 1.0], [1.0, -1.0], [0.4, -1.0]] {
        let channels =
            gains.map(|gain| mono.iter().map(|sample| gain * sample).collect::<Vec<_>>());
        assert_eq!(labels(&song, &run(RATE, &options, &channels)), expected, "{gains:?}");
    }
}

#[test]
fn generated_songs_get_their_chords_and_keys_live_and_whole() {
    for seed in 1..=6 {
        let song =
            Song { seed, tonic: (5 * seed % 12) as u8, form: "ABC", bpm: 130.0, ..Song::default() };
        for report in both(&[Chords, Key], &song.render(RATE)[0]) {
            let is_right = |(label, chord): (&String, [u8; 3])| {
                let root = note_name(i32::from(chord[0]) + 12, report.key).replace('0', ":");
                label.starts_with(
                    &(root + if (chord[0] + 3) % 12 == chord[1] { "min" } else { "maj" }),
                )
            };
            let found = labels(&song, &report).1;
            assert!(
                found.iter().zip(song.chords()).filter(|&pair| is_right(pair)).count() >= 11,
                "{seed}: {found:?}"
            );
            assert!(report.chords.len() <= 18, "{seed}: it flickers");
            assert_eq!(
                report.key.map(|key| (key.tonic, key.minor)),
                Some((song.tonic, false)),
                "{seed}"
            );
        }
    }
}

#[test]
fn a_tuning_set_by_hand_renames_baroque_pitch() {
    let song = Song { tuning_hz: 415.0, ..Song::default() };
    let mut options = Options::file(&[Key]);
    assert_eq!(run(RATE, &options, &song.render(RATE)).key.unwrap().to_string(), "E major");
    options.tuning_hz = Some(415.0);
    assert_eq!(run(RATE, &options, &song.render(RATE)).key.unwrap().to_string(), "F major");
}

#[test]
fn a_power_chord_through_an_amplifier_has_no_third() {
    let amplified = |root: u8| {
        let strings = chord(RATE, 2.0, &[root, root + 7, root + 12]);
        strings.into_iter().map(|sample| 0.3 * (8.0 * sample).tanh())
    };
    let riff: Vec<f32> = [40, 43, 45, 40].into_iter().flat_map(amplified).collect();
    let report = whole(&[Chords], &riff);
    assert_eq!(
        [1.0, 3.0, 5.0, 7.0].map(|time| label_at(&report, time)),
        ["E:5", "G:5", "A:5", "E:5"]
    );
}
