//! What Shape does to notes: held, struck over, ended, bent, and to rolls that repeat like one.

use std::f32::consts::TAU;
use std::ops::Range;

use trisect_separation::{Layout, Part, Separator, Settings, Stems};
use trisect_signals::{BRIGHT, add, chord, drums, hz, level_db, noise, pluck, tone};

use crate::{MODES, RATE, run, settings, span, split, unrefined};

const TRIAD: [u8; 3] = [48, 52, 55];

/// The level of `found - wanted`, against that of `wanted`.
fn error_db(found: &[f32], wanted: &[f32], span: Range<usize>) -> f32 {
    let mut error = found[span.clone()].to_vec();
    add(&mut error, 0, &wanted[span.clone()], -1.0);
    level_db(&error) - level_db(&wanted[span])
}

/// What the harmonic part lacks of a sound that is held.
fn leak_db(layout: Layout, settings: Settings, input: &[f32]) -> f32 {
    error_db(&split(layout, RATE, settings, &[input])[0], input, span(1.0, 1.5))
}

#[test]
fn a_held_bass_note_or_chord_is_all_harmonic() {
    let chords: [&[u8]; 5] = [&[28], &[33], &[40, 47], &TRIAD, &[40, 47, 52, 56, 59, 64]];
    for (layout, notes) in MODES.into_iter().flat_map(|layout| chords.map(|notes| (layout, notes)))
    {
        let leak = leak_db(layout, Settings::default(), &chord(RATE, 2.0, notes));
        assert!(leak < -55.0, "{layout:?} {notes:?}: {leak}");
    }
}

#[test]
fn so_are_the_highest_partials_of_a_bright_bass() {
    let mut levels = [0.01; 120];
    levels[..80].fill(0.0);
    let treble = tone(RATE, 2.0, |_| 55.0, &levels);
    for layout in MODES {
        let leak = leak_db(layout, Settings::default(), &treble);
        assert!(leak < -50.0, "{layout:?}: {leak}");
    }
}

#[test]
fn it_stays_harmonic_wherever_the_controls_are() {
    let triad = chord(RATE, 2.0, &TRIAD);
    let changes: [fn(&mut Settings); 6] = [
        |s| s.beta = 10.0,
        |s| s.hardness = 1.0,
        |s| s.balance_db = 12.0,
        |s| s.tilt = -1.0,
        |s| (s.time_s, s.frequency_hz) = (0.02, 20.0),
        |s| (s.time_s, s.frequency_hz) = (1.0, 4000.0),
    ];
    for layout in MODES {
        let leaks = changes.map(|change| leak_db(layout, settings(change), &triad));
        assert!(leaks.iter().all(|&leak| leak < -40.0), "{layout:?}: {leaks:?}");
    }
}

#[test]
fn a_different_chord_in_each_channel_is_held_while_they_are_unlinked_and_linked_again() {
    let input = [chord(RATE, 2.5, &TRIAD), chord(RATE, 2.5, &[45, 52])];
    for layout in MODES {
        let mut separator = Separator::new(layout, RATE, 2, Settings::default()).unwrap();
        let mut stems = Stems::new(2, 10_000);
        for block in 0..11 {
            separator.set(settings(|s| s.stereo_link = !(6..8).contains(&block)));
            let samples = input.each_ref().map(|channel| &channel[10_000 * block..][..10_000]);
            separator.process(&samples, &mut stems);
            for channel in (0..2).filter(|_| block >= 5) {
                let leak =
                    level_db(stems.part(Part::Residual, channel)) - level_db(samples[channel]);
                assert!(leak < -35.0, "{layout:?}, block {block} of channel {channel}: {leak}");
            }
        }
    }
}

#[test]
fn without_refine_an_attack_is_as_percussive_as_the_medians_make_it() {
    let mut input = vec![0.0; 60_000];
    add(&mut input, 22_050, &pluck(RATE, 0.8, 82.4, &BRIGHT, 0.5), 1.0);
    for (layout, medians_alone_db) in MODES.into_iter().zip([-19.0, -21.1]) {
        let found =
            level_db(&split(layout, RATE, unrefined(|_| ()), &[&input])[1][span(0.5, 0.53)]);
        assert!((found - medians_alone_db).abs() < 0.5, "{layout:?}: {found} dB");
    }
}

#[test]
fn a_held_chord_does_not_duck_under_a_kick() {
    let (triad, kick) = (chord(RATE, 2.0, &TRIAD), drums(RATE, &[1.0]));
    for layout in MODES {
        // With the kick both ways up, what the harmonic part keeps of it cancels.
        let mut mean = Vec::new();
        for polarity in [1.5, -1.5] {
            let mut input = triad.clone();
            add(&mut input, 0, &kick, polarity);
            add(&mut mean, 0, &split(layout, RATE, Settings::default(), &[&input])[0], 0.5);
        }
        let error = error_db(&mean, &triad, span(1.0, 1.1));
        assert!(error < -15.0, "{layout:?}: {error} dB");
    }
}

#[test]
fn a_damped_note_neither_thumps_nor_rings_on() {
    let mut input = pluck(RATE, 1.0, 55.0, &BRIGHT, 10.0);
    let level = level_db(&input);
    input.resize(80_000, 0.0);
    for layout in MODES {
        let [harmonic, percussive, _] = split(layout, RATE, Settings::default(), &[&input]);
        let thump = level_db(&percussive[span(0.95, 1.05)]) - level;
        let ring = level_db(&harmonic[span(1.015, 1.2)]) - level;
        assert!(thump < -35.0 && ring < -45.0, "{layout:?}: {thump} and {ring}");
    }
}

#[test]
fn a_singers_slide_is_not_percussive() {
    let pitch = |time: f32| hz(64.0 + 2.0 * (8.0 * (TAU * time).sin()).tanh());
    let voice = tone(RATE, 2.0, pitch, &BRIGHT);
    for layout in MODES {
        let percussive = &split(layout, RATE, Settings::default(), &[&voice])[1][span(0.3, 1.6)];
        let level = level_db(percussive) - level_db(&voice);
        assert!(level < -24.0, "{layout:?}: {level}");
    }
}

#[test]
fn without_refine_noise_is_split_as_the_medians_split_it_and_breath_over_a_note_stays_residual() {
    let (hiss, breath) = (noise(1, 88_200, 1), noise(2, 88_200, -1));
    let mut sung = chord(RATE, 2.0, &[57]);
    add(&mut sung, 0, &breath, 0.1);
    for (layout, medians_alone_db) in MODES.into_iter().zip([-26.64, -28.91]) {
        let residual = |input: &[f32]| {
            level_db(&split(layout, RATE, unrefined(|_| ()), &[input])[2][span(1.0, 1.6)])
        };
        assert!((residual(&hiss) - medians_alone_db).abs() < 0.5, "{layout:?}");
        assert!((residual(&sung) - (residual(&breath) - 20.0)).abs() < 1.0, "{layout:?}");
    }
}

#[test]
fn a_drum_machines_roll_is_not_taken_for_a_held_note() {
    let mut hat = noise(3, 3000, -1);
    hat.iter_mut().enumerate().for_each(|(n, sample)| *sample *= (n as f32 / -500.0).exp());
    // The predictors read frames at just these distances. Beside each is the level of the
    // percussive part that the medians alone give, in Live and in Studio.
    let rolls = [
        (3072, [-42.8, -34.9]),
        (3840, [-38.4, -34.7]),
        (4096, [-38.4, -34.4]),
        (5376, [-35.0, -34.4]),
        (6144, [-35.9, -35.2]),
    ];
    for (period, levels_db) in rolls {
        let mut roll = Vec::new();
        (0..90_000).step_by(period).for_each(|start| add(&mut roll, start, &hat, 1.0));
        for (layout, medians_alone_db) in MODES.into_iter().zip(levels_db) {
            let [refined, found] = [Settings::default(), unrefined(|_| ())].map(|settings| {
                level_db(&split(layout, RATE, settings, &[&roll])[1][span(1.0, 1.6)])
            });
            let least = found.min(refined);
            assert!(least > medians_alone_db - 1.0, "{layout:?} every {period}: {least} dB");
            let loss = level_db(&roll[span(1.0, 1.6)]) - refined;
            assert!(loss < 3.0, "{layout:?} every {period}: {loss} dB");
        }
    }
}

#[test]
fn a_moving_control_adds_no_click_to_a_held_chord() {
    let triad = chord(RATE, 2.0, &TRIAD);
    for layout in MODES {
        let mut separator = Separator::new(layout, RATE, 1, Settings::default()).unwrap();
        let (mut rng, mut residual) = (fastrand::Rng::with_seed(1), Vec::<f32>::new());
        for block in triad.chunks(700) {
            separator.set(settings(|s| {
                (s.beta, s.hardness, s.tilt) = (1.0 + 3.0 * rng.f32(), rng.f32(), rng.f32() - 0.5);
                (s.time_s, s.frequency_hz) = (0.1 + rng.f32(), 100.0 + 900.0 * rng.f32());
            }));
            residual.extend(&run(&mut separator, &[block])[2]);
        }
        let peak = residual[span(1.4, 2.0)].iter().fold(0.0, |peak: f32, x| peak.max(x.abs()));
        assert!(20.0 * peak.log10() < level_db(&triad) - 35.0, "{layout:?}: {peak}");
    }
}
