//! The pitch trajectory.

use std::f32::consts::TAU;

use trisect_analysis::PitchPoint;
use trisect_analysis::Task::Pitch;
use trisect_signals::{BRIGHT, add, chord, noise, tone};

use crate::{RATE, both, seconds};

/// The largest error in cents, away from the ends, in either kind of analysis.
fn worst_cents(samples: &[f32], truth: impl Fn(f32) -> f32) -> f32 {
    let points =
        both(&[Pitch], samples).map(|report| report.pitch[15..report.pitch.len() - 15].to_vec());
    let errors = points
        .concat()
        .into_iter()
        .map(|point| (1200.0 * (point.hz / truth(point.time_s as f32)).log2()).abs());
    errors.fold(0.0, f32::max)
}

#[test]
fn a_steady_tone_reads_within_two_cents_over_the_whole_range() {
    for hz in [27.5, 33.0, 41.2, 55.0, 63.0, 70.0, 82.4, 110.0, 223.7, 440.0, 987.8, 2000.0] {
        let error = worst_cents(&tone(RATE, 1.5, |_| hz, &BRIGHT), |_| hz);
        assert!(error < 2.0, "{hz} Hz: {error} cents");
    }
}

#[test]
fn a_whistle_is_followed_to_the_top_of_the_piano() {
    for hz in [2100.0, 2640.0, 3140.0, 4190.0] {
        let error = worst_cents(&tone(RATE, 1.0, |_| hz, &[0.2]), |_| hz);
        assert!(error < 2.0, "{hz} Hz: {error} cents");
    }
}

#[test]
fn the_octave_is_right_whatever_the_timbre() {
    let timbres: [&[f32]; 4] = [
        &[0.3],
        &[0.0, 0.2, 0.15, 0.1, 0.1, 0.05],
        &[0.05, 0.3, 0.1, 0.1, 0.03],
        &[0.3, 0.0, 0.1, 0.0, 0.06],
    ];
    for timbre in timbres {
        for hz in [41.2, 98.0, 220.0, 660.0] {
            assert!(
                worst_cents(&tone(RATE, 1.0, |_| hz, timbre), |_| hz) < 10.0,
                "{hz} Hz {timbre:?}"
            );
        }
    }
}

#[test]
fn a_note_that_is_held_for_long_is_not_lost() {
    assert!(worst_cents(&tone(RATE, 12.0, |_| 330.0, &BRIGHT), |_| 330.0) < 2.0);
}

#[test]
fn vibrato_is_followed() {
    for centre in [110.0, 220.0, 880.0] {
        let hz = |time: f32| centre * ((TAU * 6.0 * time).sin() / 24.0).exp2();
        let error = worst_cents(&tone(RATE, 2.0, hz, &BRIGHT), hz);
        assert!(error < 14.0, "{centre} Hz: {error} cents");
    }
}

#[test]
fn a_melody_is_followed_over_its_accompaniment() {
    let hz = |time: f32| 523.0 * ((TAU * 5.0 * time).sin() / 40.0 + time / 12.0).exp2();
    let mut mix = tone(RATE, 3.0, hz, &BRIGHT);
    add(&mut mix, 0, &chord(RATE, 3.0, &[36, 55, 60, 64]), 0.8);
    for report in both(&[Pitch], &mix) {
        let is_right =
            |point: &&PitchPoint| (point.hz / hz(point.time_s as f32) - 1.0).abs() < 0.02;
        // Live, it takes half a second to learn which partials hold still.
        let settled = &report.pitch[50..];
        let share = settled.iter().filter(is_right).count() as f32 / settled.len() as f32;
        assert!(share > 0.9, "{share}");
    }
}

#[test]
fn noise_of_any_colour_has_no_pitch() {
    for tilt in -1..=2 {
        for report in both(&[Pitch], &noise(7, seconds(10.0), tilt)) {
            let voiced = report.pitch.iter().filter(|point| point.hz > 0.0).count();
            assert_eq!(voiced, 0, "tilt {tilt}");
        }
    }
}
