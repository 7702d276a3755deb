//! Refine's network leaves the controls their meaning, and depends on nothing but the sound at hand.

use trisect_separation::{Layout, Part, Separator, Settings, Stems};
use trisect_signals::{add, difference_db, level_db, noise};

use crate::steering::{highs, lows};
use crate::{MODES, RATE, music, run, settings, span, split, unrefined};

/// A band and some hiss.
fn mix() -> Vec<f32> {
    let mut input = music(RATE);
    let hiss = lows(&noise(1, input.len() + 4, 0), 3);
    add(&mut input, 0, &hiss, 0.4);
    input
}

/// The level of what differs between two splits, against the input's.
fn change_db(first: &[Vec<f32>; 3], second: &[Vec<f32>; 3], input: &[f32]) -> f32 {
    let [first, second] =
        [first, second].map(|parts| parts.each_ref().map(|part| &part[span(0.7, 1.7)]).concat());
    let mut change = first;
    add(&mut change, 0, &second, -1.0);
    level_db(&change) + 10.0 * 3f32.log10() - level_db(input)
}

/// At every step, the split must change audibly and `measure` must grow.
fn assert_steers(values: &[f32], set: fn(&mut Settings, f32), measure: fn([&[f32]; 3]) -> f32) {
    let input = mix();
    for (layout, refine) in
        MODES.into_iter().flat_map(|mode| [0.0, 0.5, 1.0].map(|refine| (mode, refine)))
    {
        let split_at = |&value: &f32| {
            let mut settings = settings(|s| s.refine = refine);
            set(&mut settings, value);
            split(layout, RATE, settings, &[&input])
        };
        let splits: Vec<_> = values.iter().map(split_at).collect();
        let measures: Vec<f32> = splits
            .iter()
            .map(|parts| measure(parts.each_ref().map(|part| &part[span(0.3, 1.7)])))
            .collect();
        let steps: Vec<f32> =
            splits.array_windows().map(|[a, b]| change_db(a, b, &input)).collect();
        assert!(measures.is_sorted_by(|a, b| a < b), "{layout:?} at {refine}: {measures:?}");
        assert!(steps.iter().all(|&step| step > -40.0), "{layout:?} at {refine}: {steps:?}");
    }
}

fn toward_percussive([harmonic, percussive, _]: [&[f32]; 3]) -> f32 {
    level_db(percussive) - level_db(harmonic)
}

#[test]
fn separation_fills_the_residual() {
    let values = [1.0, 1.3, 2.0, 3.0, 5.0, 10.0];
    assert_steers(&values, |s, beta| s.beta = beta, |parts| level_db(parts[2]).max(-200.0));
}

#[test]
fn the_time_filter_takes_ever_more_from_the_harmonic_part() {
    let values = [0.02, 0.03, 0.04, 0.06, 0.12, 0.3, 0.8, 2.0];
    assert_steers(&values, |s, time_s| s.time_s = time_s, |parts| -level_db(parts[0]));
}

#[test]
fn the_frequency_filter_gives_ever_more_to_it() {
    let values = [20.0, 40.0, 60.0, 150.0, 350.0, 1200.0, 4000.0];
    assert_steers(&values, |s, hz| s.frequency_hz = hz, |parts| -toward_percussive(parts));
}

#[test]
fn balance_leans_to_the_percussive_part() {
    assert_steers(&[-12.0, -6.0, 0.0, 6.0, 12.0], |s, db| s.balance_db = db, toward_percussive);
}

#[test]
fn tilt_brightens_the_residual() {
    assert_steers(
        &[-1.0, -0.5, 0.0, 0.5, 1.0],
        |s, tilt| s.tilt = tilt,
        |[.., residual]| level_db(&highs(residual)) - level_db(&lows(residual, 60)),
    );
}

#[test]
fn hardness_leaves_the_parts_less_in_common() {
    // The parts sum to the input, so their powers add up to more as they share less.
    assert_steers(
        &[0.0, 0.35, 0.7, 1.0],
        |s, hardness| s.hardness = hardness,
        |parts| level_db(&parts.concat()),
    );
}

#[test]
fn at_a_separation_of_one_the_residual_is_silent() {
    for (layout, refine) in MODES.into_iter().flat_map(|mode| [(mode, 0.5), (mode, 1.0)]) {
        let [.., residual] =
            split(layout, RATE, settings(|s| (s.beta, s.refine) = (1.0, refine)), &[&mix()]);
        assert!(residual.iter().all(|&sample| sample == 0.0), "{layout:?} at {refine}");
    }
}

#[test]
fn no_control_jumps_as_it_leaves_its_default() {
    let input = mix();
    let nudges: [fn(&mut Settings); 4] = [
        |s| s.beta = 2.001,
        |s| s.balance_db = 0.01,
        |s| s.frequency_hz = 351.0,
        |s| s.refine = 0.9999,
    ];
    for layout in MODES {
        let usual = split(layout, RATE, Settings::default(), &[&input]);
        let changes = nudges.map(|nudge| {
            change_db(&split(layout, RATE, settings(nudge), &[&input]), &usual, &input)
        });
        assert!(changes.iter().all(|&change| change < -55.0), "{layout:?}: {changes:?}");
    }
}

#[test]
fn back_at_zero_it_leaves_no_trace() {
    let input = mix();
    let mut visited = Separator::new(Layout::Live, RATE, 1, Settings::default()).unwrap();
    run(&mut visited, &[&input[..40_000]]);
    visited.set(unrefined(|_| ()));
    let [_, percussive, _] = run(&mut visited, &[&input[40_000..]]);
    let [_, expected, _] = split(Layout::Live, RATE, unrefined(|_| ()), &[&input]);
    // The treble's medians along time take a tenth of a second to grow back.
    assert_eq!(percussive[5512..], expected[45_000..]);
}

#[test]
fn the_split_is_the_same_at_any_level() {
    let input = mix();
    for (layout, gain) in MODES.into_iter().flat_map(|mode| [(mode, 1e-4), (mode, 30.0)]) {
        let scaled: Vec<f32> = input.iter().map(|sample| gain * sample).collect();
        let mut found = split(layout, RATE, Settings::default(), &[&scaled]);
        found.iter_mut().flatten().for_each(|sample| *sample /= gain);
        let change =
            change_db(&found, &split(layout, RATE, Settings::default(), &[&input]), &input);
        assert!(change < -50.0, "{layout:?} at {gain}: {change} dB");
    }
}

#[test]
fn rounding_errors_before_the_first_sound_change_nothing() {
    let input = [&[0.0; 3000], &mix()[20_000..60_000]].concat();
    let rounded: Vec<f32> = input.iter().map(|sample| sample * 1.1 / 1.1).collect();
    assert_ne!(input, rounded);
    for layout in MODES {
        let [found, expected] =
            [&rounded, &input].map(|input| split(layout, RATE, Settings::default(), &[input]));
        let change = difference_db(&found[1], &expected[1]);
        assert!(change < -100.0, "{layout:?}: {change} dB");
    }
}

#[test]
fn a_dc_offset_stays_harmonic_and_changes_nothing_else() {
    let input = [mix(), mix()].concat();
    let shifted: Vec<f32> = input.iter().map(|sample| sample + 0.2).collect();
    for (layout, refine) in MODES.into_iter().flat_map(|mode| [(mode, 0.0), (mode, 1.0)]) {
        let [mut found, expected] = [&shifted, &input].map(|input| {
            split(layout, RATE, settings(|s| s.refine = refine), &[input])
                .map(|part| part[80_000..].to_vec())
        });
        found[0].iter_mut().for_each(|sample| *sample -= 0.2);
        let change = change_db(&found, &expected, &input);
        assert!(change < -30.0, "{layout:?} at {refine}: {change} dB");
    }
}

#[test]
fn ten_seconds_on_nothing_is_left_of_a_loud_passage_or_a_bad_sample() {
    let song: Vec<f32> =
        mix().iter().cycle().take(span(0.0, 13.2).end).map(|sample| 0.03 * sample).collect();
    let (mut after_noise, mut after_spike) = (song.clone(), song.clone());
    add(&mut after_noise, 0, &noise(2, 44_100, 0), 8.0);
    after_spike[44_100] = 1e6;
    for layout in MODES {
        let [expected, found @ ..] = [&song, &after_noise, &after_spike].map(|input| {
            split(layout, RATE, Settings::default(), &[input])
                .map(|part| part[span(10.3, 12.5)].to_vec())
        });
        let changes = found.map(|found| change_db(&found, &expected, &song));
        assert!(changes.iter().all(|&change| change < -35.0), "{layout:?}: {changes:?}");
    }
}

#[test]
fn the_loudest_sound_beside_the_faintest_gives_finite_parts() {
    let mut input: Vec<f32> = noise(1, 60_000, 0).iter().map(|sample| 1e-9 * sample).collect();
    add(&mut input, 20_000, &noise(2, 9000, 2), 1e10);
    for layout in MODES {
        let parts = split(layout, RATE, Settings::default(), &[&input]);
        assert!(parts.concat().iter().all(|sample| sample.abs() < 1e11), "{layout:?}");
    }
}

#[test]
fn after_any_other_settings_it_soon_splits_as_if_it_had_always_had_these() {
    let right: Vec<f32> = mix().iter().cycle().take(220_000).map(|sample| 1e6 * sample).collect();
    let left = vec![0.0; right.len()];
    let others = [
        unrefined(|_| ()),
        settings(|s| s.stereo_link = false),
        settings(|s| s.drum_focus = 1.0),
        settings(|s| s.time_s = 0.02),
        settings(|s| s.time_s = 2.0),
    ];
    for layout in MODES {
        let starting_with = |first| {
            let (mut separator, mut stems) =
                (Separator::new(layout, RATE, 2, first).unwrap(), Stems::new(2, 180_000));
            separator.process(&[&left[..40_000], &right[..40_000]], &mut stems);
            separator.set(Settings::default());
            separator.process(&[&left[40_000..], &right[40_000..]], &mut stems);
            Part::ALL.map(|part| stems.part(part, 1)[100_000..].to_vec())
        };
        let expected = starting_with(Settings::default());
        let changes = others.map(|first| change_db(&starting_with(first), &expected, &right));
        assert!(changes.iter().all(|&change| change < -20.0), "{layout:?}: {changes:?}");
    }
}
