//! Balance, Separation Tilt and Low Limit.

use trisect_signals::{add, difference_db, drums, level_db, noise, tone};

use crate::{MODES, RATE, music, settings, split, unrefined};

/// What is left of a signal after the mean of `len` samples, twice: its lows.
pub fn lows(samples: &[f32], len: usize) -> Vec<f32> {
    let mean = |samples: &[f32]| {
        samples.windows(len).map(|run| run.iter().sum::<f32>() / len as f32).collect::<Vec<_>>()
    };
    mean(&mean(samples))
}

pub fn highs(samples: &[f32]) -> Vec<f32> {
    samples.windows(3).map(|x| x[0] - 2.0 * x[1] + x[2]).collect()
}

#[test]
fn balance_moves_sound_from_one_side_to_the_other_and_the_parts_still_sum() {
    // Held notes and clear hits keep their parts. Balance moves what lies between, as noise does.
    let mut input = music(RATE);
    let hiss = noise(1, input.len(), 1);
    add(&mut input, 0, &hiss, 0.2);
    for layout in MODES {
        let levels = [-12.0, -4.0, 0.0, 4.0, 12.0].map(|balance_db| {
            let all =
                settings(|s| (s.balance_db, s.tilt, s.low_limit_hz) = (balance_db, 0.3, 40.0));
            let parts = split(layout, RATE, all, &[&input]);
            let mut sum = Vec::new();
            parts.iter().for_each(|part| add(&mut sum, 0, part, 1.0));
            assert!(difference_db(&sum, &input[..sum.len()]) < -120.0);
            parts.map(|part| level_db(&part))
        });
        assert!(
            levels.is_sorted_by(|a, b| a[0] > b[0] && a[1] + 1.0 < b[1]),
            "{layout:?} {levels:?}"
        );
    }
}

#[test]
fn tilt_fills_the_medians_residual_at_one_end_and_never_takes_beta_under_one() {
    let input = noise(1, 60_000, 0);
    for layout in MODES {
        let residual = |beta, tilt| {
            let [.., residual] =
                split(layout, RATE, unrefined(|s| (s.beta, s.tilt) = (beta, tilt)), &[&input]);
            [level_db(&lows(&residual[20_000..], 150)), level_db(&highs(&residual[20_000..]))]
        };
        let [level, up, down] = [0.0, 0.7, -0.7].map(|tilt| residual(1.5, tilt));
        assert!(up[0] < level[0] - 6.0 && up[1] > level[1] + 3.0, "{layout:?} {up:?} {level:?}");
        assert!(
            down[0] > level[0] + 3.0 && down[1] < level[1] - 6.0,
            "{layout:?} {down:?} {level:?}"
        );
        // Under one, the residual's share would be negative, and it would sound again.
        assert!(residual(1.0, 1.0)[0] < level[0] - 15.0, "{layout:?}");
    }
}

#[test]
fn a_kick_under_the_low_limit_stays_harmonic_and_the_rest_is_split_as_before() {
    // A drum machine's kick, which falls from 110 to 50 Hz, and so lies wholly under the limit.
    let mut kick = tone(RATE, 0.3, |time| 50.0 + 60.0 * (-time / 0.02).exp(), &[0.6]);
    for (n, sample) in kick.iter_mut().enumerate() {
        let time = n as f32 / RATE;
        *sample *= (-time / 0.05).exp() * (1.0 - (-(time / 0.012).powi(2)).exp());
    }
    let mut kicks = vec![0.0; 90_000];
    [10_000, 40_000].into_iter().for_each(|start| add(&mut kicks, start, &kick, 1.0));
    let kit = drums(RATE, &[0.2, 0.6, 1.0, 1.4]);
    for (layout, drum_focus) in MODES.into_iter().flat_map(|mode| [(mode, 0.0), (mode, 1.0)]) {
        let parts = |hz, input: &[f32]| {
            split(
                layout,
                RATE,
                settings(|s| (s.low_limit_hz, s.drum_focus) = (hz, drum_focus)),
                &[input],
            )
        };
        let taken_db = |hz| {
            let [harmonic, ..] = parts(hz, &kicks);
            difference_db(&harmonic, &kicks[..harmonic.len()]) - level_db(&kicks)
        };
        assert!(taken_db(0.0) > -10.0, "{layout:?} {drum_focus}: {}", taken_db(0.0));
        assert!(taken_db(200.0) < -25.0, "{layout:?} {}", taken_db(200.0));
        let [limited, whole] = [200.0, 0.0].map(|hz| highs(&parts(hz, &kit)[1]));
        let mut change = limited;
        add(&mut change, 0, &whole, -1.0);
        let change_db = level_db(&change) - level_db(&whole);
        assert!(change_db < -20.0, "{layout:?} {drum_focus}: {change_db}");
    }
}

#[test]
fn a_low_limit_far_under_a_kick_leaves_it_alone() {
    let kicks = drums(RATE, &[0.3]).repeat(2);
    for (layout, refine) in MODES.into_iter().flat_map(|mode| [(mode, 0.0), (mode, 1.0)]) {
        let levels = [0.0, 5.0, 15.0, 40.0, 100.0].map(|hz| {
            let settings = settings(|s| (s.low_limit_hz, s.refine) = (hz, refine));
            level_db(&split(layout, RATE, settings, &[&[&kicks[..], &[0.0; 16_000]].concat()])[1])
        });
        assert!(
            levels[1] > levels[0] - 0.5 && levels[2] > levels[0] - 1.5,
            "{layout:?}: {levels:?}"
        );
        assert!(levels.is_sorted_by(|a, b| a > b), "{layout:?}: {levels:?}");
    }
}
