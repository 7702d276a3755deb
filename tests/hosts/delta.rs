//! Delta plays the processed sound less the input.

use trisect_signals::{difference_db, level_db, sine};

use crate::clap_host::{Clap, MULTI_OUT, PLAIN};
use crate::{Audio, MODES, delayed, music};

const RATE: f32 = 48_000.0;
const SETTINGS: [(&str, &str); 7] = [
    ("Percussive Gain", "9"),
    ("Residual Mute", "On"),
    ("Harmonic Bell 1 Gain", "-8"),
    ("Percussive Pan", "40 L"),
    ("Mix", "80"),
    ("Output", "-2"),
    ("Auto Gain", "On"),
];

/// The four outputs of Trisect Multi-Out.
fn outputs(mode: &str, settings: &[(&str, &str)], delta: &str) -> Vec<Audio> {
    let settings = [settings, &[("Mode", mode), ("Delta", delta)]].concat();
    Clap::playing(MULTI_OUT, RATE, 2, &settings).render_buses(&music(RATE, 2), 4, || 512)
}

#[test]
fn every_output_plays_its_processed_sound_less_its_unprocessed_one() {
    for mode in MODES {
        let [plain, processed, delta] = [(&[][..], "Off"), (&SETTINGS, "Off"), (&SETTINGS, "On")]
            .map(|(settings, delta)| outputs(mode, settings, delta));
        for ((plain, processed), delta) in plain.iter().zip(processed).zip(delta) {
            let pairs = processed.concat().into_iter().zip(plain.concat());
            let expected: Vec<_> = pairs.map(|(processed, plain)| processed - plain).collect();
            assert!(level_db(&expected) > -70.0, "{mode}");
            assert!(difference_db(&expected, &delta.concat()) < -100.0, "{mode}");
        }
    }
}

#[test]
fn at_the_defaults_it_is_silent_and_bypass_still_plays_the_input() {
    assert!(outputs("Live", &[], "On").concat().concat().iter().all(|&sample| sample == 0.0));
    let mut host = Clap::playing(PLAIN, RATE, 1, &[("Delta", "On"), ("Bypass", "On")]);
    let input = music(RATE, 1);
    assert!(host.render(&input)[0] == delayed(&input[0], host.latency()));
}

#[test]
fn switching_it_makes_no_click() {
    let (mut host, input) = (Clap::playing(PLAIN, RATE, 1, &[]), sine(RATE, 1.0, 100.0));
    let id = host.id("Delta");
    host.automate(20_120, id, 1.0);
    host.automate(30_200, id, 0.0);
    let output = host.render_buses(&vec![input.clone()], 1, || input.len()).concat().concat();
    let steepest = |samples: &[f32]| {
        samples.windows(2).map(|pair| (pair[1] - pair[0]).abs()).fold(0.0, f32::max)
    };
    assert!(level_db(&output[28_000..30_000]) < -100.0);
    assert!(steepest(&output) < 1.05 * steepest(&input));
}
