//! What comes out of the main output.

use clack_extensions::tail::{PluginTail, TailLength};
use trisect_signals::{add, difference_db, level_db, noise, sine};

use crate::clap_host::{Clap, MULTI_OUT, PLAIN};
use crate::{Audio, MODES, PARTS, delayed, music};

const RATE: f32 = 48_000.0;

fn solos(mode: &str, rate: f32, input: &Audio, settings: &[(&str, &str)]) -> [Audio; 3] {
    PARTS.map(|part| {
        let solo = format!("{part} Solo");
        let settings = [&[("Mode", mode), (&solo, "On")], settings].concat();
        Clap::playing(PLAIN, rate, input.len(), &settings).render(input)
    })
}

#[test]
fn the_default_is_the_delayed_input_and_the_solos_sum_to_it() {
    for rate in [44_100.0, 48_000.0, 96_000.0, 192_000.0] {
        for (mode, channels) in [("Live", 1), ("Live", 2), ("Studio", 1), ("Studio", 2)] {
            let mut input = music(rate, channels);
            let hiss = trisect_signals::noise(1, input[0].len(), 0);
            input.iter_mut().for_each(|channel| add(channel, 0, &hiss, 0.2));
            let mut host = Clap::playing(PLAIN, rate, channels, &[("Mode", mode)]);
            let (output, parts) = (host.render(&input), solos(mode, rate, &input, &[]));
            let limit_s = if mode == "Live" { 0.012 } else { 0.35 };
            assert!(host.latency() as f32 / rate <= limit_s);
            for channel in 0..channels {
                let expected = delayed(&input[channel], host.latency());
                assert_eq!(output[channel], expected, "{mode} {rate}");
                let mut sum = Vec::new();
                for part in &parts {
                    assert!(level_db(&part[channel]) > -50.0);
                    add(&mut sum, 0, &part[channel], 1.0);
                }
                assert!(difference_db(&sum, &expected) < -100.0, "{mode} {rate}");
            }
        }
    }
}

#[test]
fn a_steady_tone_lands_in_the_harmonic_part() {
    for mode in MODES {
        let parts = solos(mode, RATE, &vec![sine(RATE, 2.0, 440.0)], &[]);
        let [harmonic, percussive, residual] = parts.map(|part| level_db(&part[0][48_000..]));
        assert!(harmonic > percussive.max(residual) + 30.0, "{mode} {percussive} {residual}");
    }
}

#[test]
fn a_click_lands_in_the_percussive_part_at_the_reported_latency() {
    let mut click = vec![0.0; 48_000];
    click[10_000] = 1.0;
    for mode in MODES {
        let latency = Clap::playing(PLAIN, RATE, 1, &[("Mode", mode)]).latency();
        for refine in ["0", "100"] {
            let parts = solos(mode, RATE, &vec![click.clone()], &[("Refine", refine)]);
            let error = difference_db(&parts[1][0], &delayed(&click, latency));
            assert!(error < -60.0, "{mode} at {refine}: {error} dB");
        }
    }
}

#[test]
fn the_residual_is_silent_at_one_and_only_grows_with_separation() {
    let input = music(RATE, 2);
    for mode in MODES {
        let levels = ["1", "1.2", "2", "4", "10"].map(|beta| {
            let settings = [("Mode", mode), ("Residual Solo", "On"), ("Separation", beta)];
            level_db(&Clap::playing(PLAIN, RATE, 2, &settings).render(&input)[0])
        });
        assert_eq!(levels[0], f32::NEG_INFINITY);
        assert!(levels.is_sorted_by(|a, b| a < b), "{mode} {levels:?}");
    }
}

#[test]
fn block_sizes_make_no_difference() {
    let input = music(RATE, 2);
    for mode in MODES {
        let render = |block: &mut dyn FnMut() -> usize| {
            let mut host =
                Clap::playing(MULTI_OUT, RATE, 2, &[("Mode", mode), ("Drum Focus", "50")]);
            let first = host.render_buses(&input, 4, &mut *block);
            host.set("Percussive Gain", "9");
            host.set("Time Filter", "1");
            host.set("Harmonic Bell 1 Gain", "9");
            host.set("Residual Pan", "left");
            (first, host.render_buses(&input, 4, block))
        };
        let expected = render(&mut || 512);
        let mut rng = fastrand::Rng::with_seed(1);
        for longest in [1, 100, 8192] {
            assert!(render(&mut || rng.usize(1..=longest)) == expected, "{mode} {longest}");
        }
    }
}

#[test]
fn the_main_output_is_the_same_whether_or_not_the_stems_are_taken() {
    let input = music(RATE, 2);
    for split in ["Shape", "Lead", "Kit"] {
        let render = |class, buses| {
            let mut host = Clap::playing(class, RATE, 2, &[("Split", split)]);
            [("Percussive Gain", "9"), ("Residual Gain", "12"), ("Residual Gain", "-inf")].map(
                |(name, text)| {
                    host.set(name, text);
                    host.render_buses(&input, buses, || 100).remove(0)
                },
            )
        };
        for (alone, with_stems) in render(PLAIN, 1).iter().zip(render(MULTI_OUT, 4)) {
            assert!(difference_db(&alone[0], &with_stems[0]) < -110.0, "{split}");
        }
    }
}

#[test]
fn after_bypass_a_held_note_comes_back_with_no_click_and_no_burst_in_the_other_parts() {
    let tone = vec![sine(RATE, 1.0, 200.0); 2];
    for (mode, split) in MODES.into_iter().flat_map(|mode| [(mode, "Shape"), (mode, "Lead")]) {
        let settings = [("Mode", mode), ("Split", split), ("Percussive Gain", "12")];
        let mut host = Clap::playing(PLAIN, RATE, 2, &settings);
        host.render(&tone);
        host.set("Bypass", "On");
        host.render(&tone);
        let bypassed = host.render(&tone).remove(0);
        assert!(
            difference_db(&bypassed[host.latency()..], &tone[0][..48_000 - host.latency()])
                < -100.0
        );
        host.set("Bypass", "Off");
        let resumed = host.render(&tone).remove(0);
        let worst = resumed.iter().zip(bypassed).map(|(a, b)| (a - b).abs()).fold(0.0, f32::max);
        assert!(worst < 0.02, "{mode} {split}: {worst}");
    }
}

#[test]
fn gains_mutes_mix_output_and_bypass_give_the_sums_they_say() {
    let input = music(RATE, 1);
    let cases: [(&[_], [f32; 3]); 7] = [
        (&[("Percussive Gain", "18"), ("Residual Gain", "-inf")], [1.0, 7.943_282, 0.0]),
        (&[("Harmonic Mute", "On")], [0.0, 1.0, 1.0]),
        (&[("Harmonic Solo", "On"), ("Residual Solo", "On")], [1.0, 0.0, 1.0]),
        (&[("Harmonic Solo", "On"), ("Harmonic Mute", "On")], [0.0; 3]),
        (&[("Percussive Solo", "On"), ("Mix", "25")], [0.75, 1.0, 0.75]),
        (&[("Residual Mute", "On"), ("Output", "-20")], [0.1, 0.1, 0.0]),
        (&[("Residual Solo", "On"), ("Output", "-20"), ("Bypass", "On")], [1.0; 3]),
    ];
    for mode in MODES {
        let parts = solos(mode, RATE, &input, &[]);
        for (settings, gains) in cases {
            let mut expected = Vec::new();
            parts.iter().zip(gains).for_each(|(part, gain)| add(&mut expected, 0, &part[0], gain));
            let mut host = Clap::playing(PLAIN, RATE, 1, &[&[("Mode", mode)], settings].concat());
            assert!(difference_db(&host.render(&input)[0], &expected) < -100.0, "{settings:?}");
        }
    }
}

#[test]
fn a_jump_in_any_control_makes_no_click_and_keeps_the_latency() {
    let tone = vec![sine(RATE, 1.0, 200.0); 2];
    // Zero for a steady sine at 200 Hz, so it leaves only what a control adds.
    let twice_cosine = 2.0 * (std::f32::consts::TAU * 200.0 / RATE).cos();
    for mode in MODES {
        let settings = [("Mode", mode), ("Harmonic Gain", "-12"), ("Output", "-6")];
        let mut host = Clap::playing(PLAIN, RATE, 2, &settings);
        let latency = host.latency();
        host.take_requests(|requests| &requests.restarts);
        let mut output = host.render(&tone).remove(0)[40_000..].to_vec();
        for parameter in host.parameters.clone().iter().filter(|p| p.name != "Mode") {
            // The parts share their tone's code, and this sound is harmonic.
            let is_tone = ["Cut", "Shelf", "Bell"].iter().any(|band| parameter.name.contains(band));
            if is_tone && (mode == "Studio" || !parameter.name.starts_with("Harmonic")) {
                continue;
            }
            for value in [parameter.max, 0.0, parameter.default] {
                host.automate(77, parameter.id, value);
                output.drain(..output.len() - 2);
                output.extend(&host.render(&tone)[0]);
                let steps = output.windows(3).map(|x| (x[0] - twice_cosine * x[1] + x[2]).abs());
                let worst = steps.fold(0.0, f32::max);
                assert!(worst < 1e-3, "{mode} {} to {value}: {worst}", parameter.name);
            }
        }
        assert_eq!(
            (host.latency(), host.take_requests(|requests| &requests.restarts)),
            (latency, 0)
        );
    }
}

#[test]
fn a_new_mode_asks_for_one_restart_and_plays_on_until_then() {
    let input = music(RATE, 2);
    let mut host = Clap::playing(PLAIN, RATE, 2, &[]);
    let live = host.latency();
    host.take_requests(|requests| &requests.restarts);
    host.set("Mode", "Studio");
    assert_eq!(host.render(&input)[0], delayed(&input[0], live));
    assert_eq!((host.latency(), host.take_requests(|requests| &requests.restarts)), (live, 1));
    host.activate(RATE.into(), 2);
    assert_eq!(host.latency(), 16_800);
    assert_eq!(host.render(&input)[0], delayed(&input[0], 16_800));
}

#[test]
fn the_sound_ends_within_the_reported_tail() {
    for mode in MODES {
        let mut host = Clap::playing(PLAIN, RATE, 1, &[("Mode", mode), ("Residual Solo", "On")]);
        let extension: PluginTail = host.extension();
        let TailLength::Finite(tail) =
            extension.get(&host.processor.as_mut().unwrap().plugin_handle())
        else {
            panic!("the tail is infinite");
        };
        host.render(&vec![noise(1, 30_001, 0)]);
        let after = host.render(&vec![vec![0.0; 48_000]]).remove(0);
        let last = after.iter().rposition(|&sample| sample != 0.0).unwrap();
        assert!((host.latency()..tail as usize).contains(&last), "{mode} {last} {tail}");
    }
}

#[test]
fn a_track_can_go_from_stereo_to_mono_and_back() {
    let mut host = Clap::new(MULTI_OUT);
    for channels in [2, 1, 2] {
        let input = music(RATE, channels);
        host.activate(RATE.into(), channels);
        let expected: Audio =
            input.iter().map(|channel| delayed(channel, host.latency())).collect();
        assert!(host.render_buses(&input, 4, || 300)[0] == expected);
    }
}
