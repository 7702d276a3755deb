//! What comes out before a hit, and what a long silence changes.

use trisect_separation::{Layout, Separator, Settings};
use trisect_signals::{BRIGHT, add, drums, level_db, pluck, sine};

use crate::{MODES, RATE, music, run, settings, split};

const ONSET: usize = 30_077;
const MILLISECOND: usize = 44;

/// The energy from 50 to 2 ms before the onset, over that of the 50 ms after.
fn pre_echo_db(samples: &[f32]) -> f32 {
    level_db(&samples[ONSET - 50 * MILLISECOND..ONSET - 2 * MILLISECOND])
        - level_db(&samples[ONSET..][..50 * MILLISECOND])
}

fn in_studio(
    settings: Settings,
    background: &[f32],
    hit: &[f32],
    percussive_gain: f32,
) -> Vec<f32> {
    let mut input = vec![0.0; 70_000];
    add(&mut input, 0, background, 1.0);
    add(&mut input, ONSET, hit, 1.0);
    let [mut output, percussive, _] = split(Layout::Studio, RATE, settings, &[&input]);
    add(&mut output, 0, &percussive, percussive_gain);
    output
}

#[test]
fn studio_plays_nothing_ahead_of_a_hit_or_a_pluck() {
    for hit in [
        drums(RATE, &[0.0]),
        pluck(RATE, 0.8, 110.0, &BRIGHT, 0.4),
        pluck(RATE, 0.8, 880.0, &BRIGHT, 0.1),
    ] {
        for (gain, drum_focus) in [(4.0, 0.0), (0.0, 0.0), (4.0, 1.0)] {
            let settings = settings(|s| (s.beta, s.drum_focus) = (1.0, drum_focus));
            let pre_echo = pre_echo_db(&in_studio(settings, &[], &hit, gain));
            assert!(pre_echo < -90.0, "{gain}: {pre_echo} dB");
        }
    }
}

#[test]
fn a_held_bass_note_does_not_hide_a_bright_pluck_from_that() {
    let (bass, hit) = (sine(RATE, 1.5, 55.0), pluck(RATE, 0.8, 2000.0, &BRIGHT[..5], 0.2));
    let output = in_studio(settings(|s| s.beta = 1.0), &bass, &hit, 4.0);
    let treble: Vec<f32> = output.windows(3).map(|x| x[0] - 2.0 * x[1] + x[2]).collect();
    let level = level_db(&treble[ONSET - 50 * MILLISECOND..ONSET - 15 * MILLISECOND]);
    // The masks alone would leave -60 dB there.
    assert!(level < -75.5, "{level} dB");
}

#[test]
fn resting_in_a_silence_changes_nothing_that_follows() {
    let song = music(RATE);
    for layout in MODES {
        let after_a_gap = |is_kept_awake: bool| {
            let mut separator = Separator::new(layout, RATE, 1, Settings::default()).unwrap();
            run(&mut separator, &[&song]);
            // With the longest time filter, this gap is too short for a rest.
            separator.set(settings(|s| s.time_s = if is_kept_awake { 2.0 } else { s.time_s }));
            run(&mut separator, &[&vec![0.0; 60_001]]);
            assert_eq!(separator.is_resting(), !is_kept_awake);
            separator.set(Settings::default());
            run(&mut separator, &[&vec![0.0; 300]]);
            run(&mut separator, &[&song])
        };
        assert!(after_a_gap(false) == after_a_gap(true), "{layout:?}");
    }
}
