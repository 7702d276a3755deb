//! Downbeats, and the length of a bar.

use trisect_analysis::Task::{Beats, BeatsPerBar, Downbeats};
use trisect_signals::{BRIGHT, Song, add, hz, pluck};

use crate::{RATE, both, seconds, whole};

#[test]
fn a_song_in_four_has_its_bar_lines_wherever_it_is_cut() {
    let song = Song { form: "ABAB", bpm: 112.0, ..Song::default() };
    let [music, _] = song.render(RATE);
    for cut in [0.0, 0.2, 0.7] {
        for report in both(&[Beats, Downbeats, BeatsPerBar], &music[seconds(cut * song.bar_s())..])
        {
            assert_eq!(report.beats_per_bar, Some(4));
            assert!(report.downbeats.iter().all(|time| report.beats.contains(time)));
            let bars = report.downbeats.iter().map(|&time| time as f32 / song.bar_s() + cut);
            let right = bars.filter(|bar| (bar - bar.round()).abs() < 0.03).count();
            assert!(right >= 13 && report.downbeats.len() <= 17, "{cut}: {:?}", report.downbeats);
        }
    }
}

#[test]
fn a_waltz_is_in_three() {
    let mut waltz = Vec::new();
    for beat in 0..60 {
        let root = [48.0, 53.0, 55.0, 48.0][beat / 3 % 4];
        let (steps, gain) =
            if beat % 3 == 0 { (&[-12.0][..], 1.0) } else { (&[7.0, 12.0, 16.0][..], 0.3) };
        for step in steps {
            let note = pluck(RATE, 0.45, hz(root + step), &BRIGHT, 0.3);
            add(&mut waltz, seconds(0.45 * beat as f32), &note, gain);
        }
    }
    let report = whole(&[Downbeats, BeatsPerBar], &waltz);
    assert_eq!(report.beats_per_bar, Some(3));
    let is_on_the_bass = |time: &f64| (time / 1.35 - (time / 1.35).round()).abs() < 0.04;
    assert!(report.downbeats.iter().all(is_on_the_bass), "{:?}", report.downbeats);
}
