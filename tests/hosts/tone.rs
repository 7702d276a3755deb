//! Each part's tone and place, measured at the plugin's outputs.

use std::f64::consts::TAU;

use trisect_signals::{add, difference_db, level_db, sine};

use crate::clap_host::{Clap, MULTI_OUT, PLAIN};
use crate::{Audio, MODES, PARTS, delayed, music};

const RATE: f32 = 48_000.0;
const BANDS: [&str; 8] =
    ["Low Cut", "Low Shelf", "Bell 1", "Bell 2", "Bell 3", "Bell 4", "High Shelf", "High Cut"];

/// The analogue filters of the Audio EQ Cookbook, at `x` times their frequency.
fn formula_db(band: &str, x: f64, gain_db: f64, q: f64) -> f64 {
    let a = 10f64.powf(gain_db / 40.0);
    let size = |real: f64, imaginary: f64| real.hypot(imaginary);
    let shelf =
        |x: f64| a * size(a - x * x, a.sqrt() * x / q) / size(1.0 - a * x * x, a.sqrt() * x / q);
    let gain = match band {
        "Low Cut" => x * x / size(1.0 - x * x, x / q),
        "High Cut" => 1.0 / size(1.0 - x * x, x / q),
        "Low Shelf" => shelf(x),
        "High Shelf" => shelf(1.0 / x),
        _ => size(1.0 - x * x, x * a / q) / size(1.0 - x * x, x / (a * q)),
    };
    20.0 * gain.log10()
}

fn gain_db(response: &[f32], hz: f64, rate: f32) -> f64 {
    let turned = |(n, &sample): (usize, &f32)| {
        let (sine, cosine) = (TAU * hz * n as f64 / f64::from(rate)).sin_cos();
        (f64::from(sample) * cosine, f64::from(sample) * sine)
    };
    let (real, imaginary) =
        response.iter().enumerate().map(turned).fold((0.0, 0.0), |a, b| (a.0 + b.0, a.1 + b.1));
    20.0 * real.hypot(imaginary).log10()
}

#[test]
fn every_band_follows_its_formula_up_to_nyquist_and_adds_no_delay() {
    let settings = [
        (80.0, 9.0, 0.7),
        (1000.0, -18.0, 1.4),
        (6000.0, 18.0, 0.4),
        (12_000.0, -9.0, 0.7),
        (17_000.0, 12.0, 1.0),
    ];
    for rate in [44_100.0, 96_000.0] {
        let mut host = Clap::new(PLAIN);
        let mut click = vec![0.0; rate as usize / 4];
        click[0] = 1.0;
        for (band, (hz, gain, q)) in
            BANDS.into_iter().flat_map(|band| settings.map(|one| (band, one)))
        {
            let q = if band == "Bell 2" { 6.0 * q } else { q };
            let knobs = [("Frequency", hz), ("Q", q), ("Gain", gain)];
            let knobs = &knobs[..if band.ends_with("Cut") { 2 } else { 3 }];
            host.deactivate();
            // With one tone for all three parts, the split drops out.
            let names = PARTS.into_iter().flat_map(|part| {
                knobs.iter().map(move |(knob, value)| (format!("{part} {band} {knob}"), value))
            });
            let before: Vec<_> = names.clone().map(|(name, _)| (host.text(&name), name)).collect();
            names.for_each(|(name, value)| host.set(&name, &value.to_string()));
            host.activate(rate.into(), 1);
            let response = host.render(&vec![click.clone()]).remove(0);
            assert_eq!(
                response.iter().position(|sample| sample.abs() > 1e-6),
                Some(host.latency())
            );
            for probe in [30.0, 80.0, 300.0, 1e3, 3e3, 6e3, 9e3, 12e3, 15e3, 17e3, 20e3, 21.9e3] {
                let (expected, found) =
                    (formula_db(band, probe / hz, gain, q), gain_db(&response, probe, rate));
                // The bilinear transform misses by up to 18 dB here, and by far more for a high cut.
                let limit = if probe.max(hz) < 0.03 * f64::from(rate) {
                    0.1
                } else if probe <= 20e3 {
                    0.8
                } else {
                    1.5
                };
                assert!(
                    (found - expected).abs() < limit || expected.max(found) < -40.0,
                    "{band} at {hz} Hz, {rate}: {found} dB at {probe} Hz for {expected}"
                );
            }
            host.deactivate();
            before.iter().for_each(|(text, name)| host.set(name, text));
        }
    }
}

#[test]
fn a_cut_is_a_butterworth_filter_of_each_slope_and_has_the_gain_of_its_q_at_its_frequency() {
    let mut click = vec![0.0; 96_000];
    click[0] = 1.0;
    let cuts =
        ["Low Cut", "High Cut"].into_iter().flat_map(|band| [60.0, 1e3, 12e3].map(|hz| (band, hz)));
    for ((band, hz), slope) in cuts.flat_map(|cut| [12, 24, 48].map(|slope| (cut, slope))) {
        let response = |q: f64| {
            let values = [("Frequency", hz), ("Slope", slope.into()), ("Q", q)];
            let settings = PARTS.map(|part| {
                values.map(|(knob, value)| (format!("{part} {band} {knob}"), value.to_string()))
            });
            let settings: Vec<_> =
                settings.as_flattened().iter().map(|own| (&*own.0, &*own.1)).collect();
            Clap::playing(PLAIN, RATE, 1, &settings).render(&vec![click.clone()]).remove(0)
        };
        let flattest = response(0.5f64.sqrt());
        for x in [0.25, 0.5, 0.8, 1.0, 1.25, 1.6, 4.0f64].into_iter().filter(|x| x * hz <= 20e3) {
            let order = if band == "Low Cut" { -slope / 6 } else { slope / 6 };
            let (expected, found) =
                (-10.0 * (1.0 + x.powi(2 * order)).log10(), gain_db(&flattest, x * hz, RATE));
            // Near Nyquist, the errors of a steep cut's sections add up.
            let limit = if hz < 2e3 { 0.2 } else { 1.0 };
            assert!(
                (found - expected).abs() < limit || expected.max(found) < -40.0,
                "{band} {hz} {slope} {x}: {found} for {expected}"
            );
        }
        assert!((gain_db(&response(4.0), hz, RATE) - 12.04).abs() < 0.5, "{band} {hz} {slope}");
    }
}

#[test]
fn a_bypassed_band_changes_no_bit() {
    let input = music(RATE, 2);
    let mut settings = vec![("Harmonic Low Cut Slope".to_owned(), "48")];
    for band in BANDS {
        let (knob, value) =
            if band.ends_with("Cut") { ("Frequency", "900") } else { ("Gain", "9") };
        settings.push((format!("Harmonic {band} {knob}"), value));
        settings.push((format!("Harmonic {band} Bypass"), "On"));
    }
    assert!(buses(&settings, &input, 512) == buses(&[], &input, 512));
}

fn shaped(part: &str) -> Vec<(String, &'static str)> {
    let values = [
        ("Low Cut Frequency", "90"),
        ("Bell 2 Gain", "9"),
        ("High Shelf Gain", "-6"),
        ("Pan", "40 L"),
        ("Width", "160"),
    ];
    values.map(|(knob, value)| (format!("{part} {knob}"), value)).into()
}

fn buses(settings: &[(String, &str)], input: &Audio, block: usize) -> Vec<Audio> {
    let settings: Vec<_> = settings.iter().map(|(name, text)| (&**name, *text)).collect();
    Clap::playing(MULTI_OUT, RATE, input.len(), &settings).render_buses(input, 4, || block)
}

#[test]
fn one_parts_tone_leaves_the_others_alone_and_its_stem_carries_it() {
    let input = music(RATE, 2);
    let flat = buses(&[], &input, 512);
    for (index, part) in PARTS.into_iter().enumerate() {
        let toned = buses(&shaped(part), &input, 512);
        for (bus, channel) in (1..4).flat_map(|bus| [(bus, 0), (bus, 1)]) {
            let change_db = difference_db(&toned[bus][channel], &flat[bus][channel])
                - level_db(&flat[bus][channel]);
            assert!(
                if bus == index + 1 { change_db > -20.0 } else { toned[bus] == flat[bus] },
                "{part} {bus}"
            );
        }
        let mut sum = Vec::new();
        toned[1..].iter().for_each(|stem| add(&mut sum, 0, &stem[0], 1.0));
        assert!(difference_db(&toned[0][0], &sum) < -100.0);
        assert!(buses(&shaped(part), &input, 37) == toned, "block sizes make no difference");
    }
}

#[test]
fn mix_and_bypass_take_the_tone_away_and_so_does_turning_it_back() {
    let input = music(RATE, 2);
    for mode in MODES {
        for (name, text) in [("Mix", "0"), ("Bypass", "On"), ("Harmonic Bell 1 Gain", "0")] {
            let mut host =
                Clap::playing(PLAIN, RATE, 2, &[("Mode", mode), ("Harmonic Bell 1 Gain", "12")]);
            assert!(
                difference_db(&host.render(&input)[0], &delayed(&input[0], host.latency())) > -50.0
            );
            host.set(name, text);
            let output = host.render(&input).remove(0);
            assert!(
                output[20_000..] == delayed(&input[0], host.latency())[20_000..],
                "{mode} {name}"
            );
        }
    }
}

#[test]
fn pan_and_width_give_the_channels_they_say_and_leave_a_mono_track_alone() {
    let (input, root_half) = (music(RATE, 2), std::f32::consts::FRAC_1_SQRT_2);
    let cases = [
        ("Width", "0", [[0.5, 0.5], [0.5, 0.5]]),
        ("Width", "200", [[1.5, -0.5], [-0.5, 1.5]]),
        ("Pan", "100 L", [[root_half, root_half], [0.0, 0.0]]),
        ("Pan", "100 R", [[0.0, 0.0], [root_half, root_half]]),
    ];
    let flat = buses(&[], &input, 512).remove(2);
    for (knob, text, shares) in cases {
        let settings = [(format!("Percussive {knob}"), text)];
        for (found, shares) in buses(&settings, &input, 512)[2].iter().zip(shares) {
            let mut expected = Vec::new();
            flat.iter()
                .zip(shares)
                .for_each(|(channel, share)| add(&mut expected, 0, channel, share));
            assert!(difference_db(found, &expected) < -100.0, "{knob} {text}");
        }
        assert!(buses(&settings, &music(RATE, 1), 512) == buses(&[], &music(RATE, 1), 512));
    }
}

#[test]
fn wild_automation_of_every_band_stays_smooth_and_bounded() {
    let tone = sine(RATE, 2.0, 200.0);
    let mut host = Clap::playing(PLAIN, RATE, 1, &[]);
    let knobs: Vec<_> = host
        .parameters
        .iter()
        .filter(|p| {
            p.name.starts_with("Harmonic") && BANDS.iter().any(|band| p.name.contains(band))
        })
        .cloned()
        .collect();
    let (mut rng, mut output) = (fastrand::Rng::with_seed(1), Vec::new());
    for block in tone.chunks(64) {
        let knob = &knobs[rng.usize(..knobs.len())];
        host.automate(rng.usize(..64), knob.id, knob.max * rng.f64());
        output.extend(host.render(&vec![block.to_vec()]).remove(0));
    }
    // A click is broad, and the fourth difference keeps only what lies high.
    let high: Vec<f32> = output[4800..]
        .windows(5)
        .map(|x| (x[0] - 4.0 * x[1] + 6.0 * x[2] - 4.0 * x[3] + x[4]) / 16.0)
        .collect();
    assert!((-40.0..10.0).contains(&level_db(&output)), "{}", level_db(&output));
    assert!(level_db(&high) < level_db(&output) - 70.0, "{}", level_db(&high) - level_db(&output));
}
