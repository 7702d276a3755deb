//! What each of Shape's parts holds, in Live as in Studio.

use std::f32::consts::TAU;
use std::ops::Range;

use trisect_separation::{Layout, Settings};
use trisect_signals::{BRIGHT, add, chord, drums, hz, level_db, noise, pluck, tone};

use crate::{MODES, RATE, settings, span, split};

const BEATS_S: [f32; 4] = [0.3, 0.8, 1.3, 1.8];

/// Each part's level against the input's, over each span.
fn shares_db<const N: usize>(
    layout: Layout,
    settings: Settings,
    input: &[f32],
    spans: [Range<usize>; N],
) -> [[f32; 3]; N] {
    let parts = split(layout, RATE, settings, &[&[input, &[0.0; 16_000]].concat()]);
    spans.map(|span| {
        parts.each_ref().map(|part| level_db(&part[span.clone()]) - level_db(&input[span.clone()]))
    })
}

/// Two modes of a head, and the rattle of snares.
fn ringing_drum() -> Vec<f32> {
    let mut drum = noise(4, 30_000, 0);
    for (n, sample) in drum.iter_mut().enumerate() {
        let time = n as f32 / RATE;
        let phase = TAU * 170.0 * (time + 0.01 * (1.0 - (-time / 0.03).exp()));
        let head = (phase.sin() + 0.4 * (1.59 * phase).sin()) * (-time / 0.08).exp();
        *sample = 2.0 * *sample * (-time / 0.03).exp() + 0.4 * head;
    }
    drum
}

fn played_at(sound: &[f32], starts_s: impl IntoIterator<Item = f32>) -> Vec<f32> {
    let mut track = Vec::new();
    starts_s.into_iter().for_each(|start_s| add(&mut track, (start_s * RATE) as usize, sound, 1.0));
    track
}

fn sung(seconds: f32) -> Vec<f32> {
    tone(RATE, seconds, |time| hz(62.0 + 2.0 * time + 0.4 * (TAU * 5.5 * time).sin()), &BRIGHT)
}

#[test]
fn at_the_default_time_filter_a_whole_drum_is_percussive() {
    for layout in MODES {
        let [[harmonic, _, residual]] =
            shares_db(layout, Settings::default(), &drums(RATE, &BEATS_S), [span(0.8, 2.0)]);
        assert!(harmonic.max(residual) < -16.0, "{layout:?}: {harmonic} and {residual}");
    }
}

#[test]
fn at_a_short_one_only_its_attack_is_and_its_ring_is_harmonic() {
    let input = played_at(&ringing_drum(), [0.3, 1.0]);
    for layout in MODES {
        let spans = [span(1.0, 1.015), span(1.09, 1.15)];
        let [attack, ring] =
            shares_db(layout, settings(|s| s.time_s = 0.05), &input, spans.clone());
        assert!(
            attack[1] > -1.0 && ring[1] < -16.0 && ring[0] > -2.0,
            "{layout:?}: {attack:?} {ring:?}"
        );
        let [_, ring] = shares_db(layout, Settings::default(), &input, spans);
        assert!(ring[1] > -2.0, "{layout:?}: {ring:?}");
    }
}

#[test]
fn the_start_of_a_pluck_is_percussive_and_the_rest_is_harmonic() {
    let input = played_at(&pluck(RATE, 0.6, 196.0, &BRIGHT, 0.5), [0.3, 1.0]);
    for layout in MODES {
        let spans = [span(1.0, 1.01), span(1.08, 1.4)];
        let [attack, rest] = shares_db(layout, Settings::default(), &input, spans);
        assert!(
            attack[1] > -4.0 && rest[1].max(rest[2]) < -28.0,
            "{layout:?}: {attack:?} {rest:?}"
        );
    }
}

#[test]
fn a_note_that_slides_and_wavers_is_harmonic() {
    for layout in MODES {
        let [shares] = shares_db(layout, Settings::default(), &sung(2.0), [span(0.3, 1.9)]);
        assert!(shares[1].max(shares[2]) < -30.0, "{layout:?}: {shares:?}");
    }
}

#[test]
fn noise_of_any_colour_is_residual() {
    for (layout, tilt) in MODES.into_iter().flat_map(|mode| [-1, 0, 1].map(|tilt| (mode, tilt))) {
        let [shares] =
            shares_db(layout, Settings::default(), &noise(1, 90_000, tilt), [span(0.7, 2.0)]);
        assert!(shares[0].max(shares[1]) < -18.0, "{layout:?} {tilt}: {shares:?}");
    }
}

#[test]
fn a_burst_of_noise_is_percussive_over_a_hiss_of_the_same_colour() {
    // The weaker burst is 18 dB over the hiss, which by then has 2 dB of the level.
    for (floor, least_db) in [(0.05, -1.5), (0.2, -3.5)] {
        let mut input = noise(1, 270_000, 0);
        for (n, sample) in input.iter_mut().enumerate() {
            *sample *= floor + 1.6 * (-(n as f32 / RATE % 0.4) / 0.02).exp();
        }
        for layout in MODES {
            let spans = [span(1.2, 1.24), span(5.2, 5.24), span(5.45, 5.55)];
            let shares @ [early, late, hiss] =
                shares_db(layout, Settings::default(), &input, spans);
            assert!(early[1].min(late[1]) > least_db && hiss[2] > -1.5, "{layout:?}: {shares:?}");
        }
    }
}

#[test]
fn breath_above_a_note_is_residual_too() {
    let (mut input, breath) = (chord(RATE, 2.0, &[57]), noise(2, 88_200, -1));
    add(&mut input, 0, &breath, 0.1);
    for layout in MODES {
        let residual = &split(layout, RATE, Settings::default(), &[&input])[2][span(1.0, 1.6)];
        let change = level_db(residual) - (level_db(&breath) - 20.0);
        assert!(change.abs() < 1.5, "{layout:?}: {change} dB");
    }
}

#[test]
fn a_rooms_tail_is_residual() {
    let (dry, mut rng) = (sung(1.0), fastrand::Rng::with_seed(1));
    let mut input = dry.clone();
    for _ in 0..600 {
        let delay_s = rng.f32();
        let gain = 0.045 * 1e-3f32.powf(delay_s) * if rng.bool() { 1.0 } else { -1.0 };
        add(&mut input, (delay_s * RATE) as usize, &dry, gain);
    }
    for layout in MODES {
        let [note, tail] =
            shares_db(layout, Settings::default(), &input, [span(0.3, 0.9), span(1.1, 1.4)]);
        assert!(note[2] < -25.0 && tail[0] < -4.0, "{layout:?}: {note:?} {tail:?}");
    }
}

#[test]
fn quick_strokes_are_all_treated_alike() {
    let starts_s = std::array::from_fn::<_, 10, _>(|stroke| 0.3 + 0.1253 * stroke as f32);
    let input = played_at(&ringing_drum()[..5500], starts_s);
    for layout in MODES {
        let spans = starts_s.map(|start_s| span(start_s, start_s + 0.025));
        let shares = shares_db(layout, Settings::default(), &input, spans).map(|shares| shares[1]);
        assert!(shares.iter().all(|&share| share > -1.5), "{layout:?}: {shares:?}");
    }
}

#[test]
fn the_modes_give_a_mix_the_same_balance() {
    let mut input = sung(2.2);
    add(&mut input, 0, &drums(RATE, &BEATS_S), 1.5);
    add(&mut input, 0, &noise(1, 97_000, 0), 0.6);
    let [[live], [studio]] =
        MODES.map(|mode| shares_db(mode, Settings::default(), &input, [span(0.7, 2.1)]));
    assert!(live.iter().zip(studio).all(|(a, b)| (a - b).abs() < 2.0), "{live:?} {studio:?}");
}
