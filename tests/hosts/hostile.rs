//! Bad samples, and hosts that do everything they are allowed to in any order.

use fastrand::Rng;
use trisect_signals::{difference_db, noise};

use crate::clap_host::{Clap, MAX_BLOCK, MIDI, MULTI_OUT, PLAIN};
use crate::{Audio, MODES, music};

const RATE: f32 = 44_100.0;
const POISONS: [f32; 5] = [f32::NAN, f32::INFINITY, f32::NEG_INFINITY, 1e30, f32::MAX];

#[test]
fn poisoned_samples_leave_the_output_finite_and_are_soon_forgotten() {
    let clean = vec![music(RATE, 1)[0].repeat(2)];
    for mode in MODES {
        let mut host = Clap::playing(PLAIN, RATE, 1, &[("Mode", mode), ("Percussive Solo", "On")]);
        let expected = host.render(&clean).remove(0);
        // The default time filter is 0.3 s.
        let recovered = 20_010 + (0.3 * RATE) as usize + host.latency();
        for poison in POISONS {
            let mut input = clean.clone();
            input[0][20_000..20_010].fill(poison);
            host.reset();
            let output = host.render(&input).remove(0);
            assert!(output.iter().all(|sample| sample.abs() < 2.0), "{mode} {poison}");
            let difference = difference_db(&output[recovered..], &expected[recovered..]);
            assert!(difference < -60.0, "{mode} {poison}: {difference}");
        }
    }
}

#[test]
fn silence_and_denormals_come_out_as_silence() {
    let faint = noise(1, 40_000, 0).iter().map(|sample| sample * 1e-38).collect();
    let input = vec![vec![0.0; 40_000], faint];
    for mode in MODES {
        let mut host = Clap::playing(MULTI_OUT, RATE, 2, &[("Mode", mode), ("Drum Focus", "50")]);
        let outputs = host.render_buses(&input, 4, || 512);
        assert!(outputs.concat().concat().iter().all(|&sample| sample == 0.0));
    }
}

#[test]
fn after_a_reset_nothing_old_leaks_out() {
    let input = music(RATE, 2);
    for mode in MODES {
        let settings =
            [("Mode", mode), ("Drum Focus", "50"), ("Time Filter", "2"), ("Stereo Link", "Off")];
        let mut host = Clap::playing(MULTI_OUT, RATE, 2, &settings);
        let first = host.render_buses(&input, 4, || 512);
        host.render(&vec![noise(1, 12_345, 0); 2]);
        host.reset();
        assert!(host.render_buses(&input, 4, || 512) == first, "{mode}");
    }
}

/// One random life of a plugin. Returns the seconds of audio that it processed.
fn live(seed: u64, steps: usize) -> f64 {
    let mut rng = Rng::with_seed(seed);
    let id = [PLAIN, MULTI_OUT, MIDI][seed as usize % 3];
    let mut host = Clap::new(id);
    let (mut saved, mut rate, mut channels, mut seconds) = (host.save(), 0.0, 0, 0.0);
    let source =
        [music(RATE, 1).remove(0), noise(seed, MAX_BLOCK, 0), vec![0.0; MAX_BLOCK]].concat();
    for _ in 0..steps {
        match if host.processor.is_none() { 0 } else { rng.usize(..60) } {
            0 => {
                let anywhere = 1000.0 * 768f64.powf(rng.f64());
                rate = rng
                    .choice([1000.0, 44_100.0, 48_000.0, 768_000.0, anywhere, anywhere])
                    .unwrap();
                channels = rng.usize(1..=2);
                host.activate(rate, channels);
            }
            1 => host.deactivate(),
            2 | 3 => host.reset(),
            4 => saved = host.save(),
            5 => assert!(host.load(&saved)),
            6 => _ = host.load(&saved[..rng.usize(..saved.len())]),
            7 if host.take_requests(|requests| &requests.restarts) > 0 => {
                host.activate(rate, channels)
            }
            _ => {
                let any = rng.usize(..=MAX_BLOCK);
                let frames = rng.choice([0, 1, 64, MAX_BLOCK, any, any / 20]).unwrap();
                send_events(&mut host, &mut rng, frames);
                let input: Audio =
                    (0..channels).map(|_| excerpt(&source, &mut rng, frames)).collect();
                let buses = if id == MULTI_OUT { rng.usize(1..=4) } else { 1 };
                let outputs = host.render_buses(&input, buses, || frames);
                let is_finite = outputs.iter().flatten().flatten().all(|sample| sample.is_finite());
                assert!(is_finite, "seed {seed}");
                seconds += frames as f64 / rate;
            }
        }
    }
    seconds
}

fn send_events(host: &mut Clap, rng: &mut Rng, frames: usize) {
    let mut times: Vec<usize> = (0..rng.usize(..12)).map(|_| rng.usize(..frames.max(1))).collect();
    times.sort_unstable();
    for time in times {
        let parameter = rng.choice(&host.parameters).unwrap().clone();
        let any = rng.f64();
        let value = parameter.max * rng.choice([0.0, 1.0, any, any]).unwrap();
        match rng.usize(..4) {
            0 => host.modulate(time, parameter.id, value * (2.0 * rng.f64() - 1.0)),
            _ => host.automate(time, parameter.id, value),
        }
    }
}

fn excerpt(source: &[f32], rng: &mut Rng, frames: usize) -> Vec<f32> {
    let gain = rng.choice([1.0, 1.0, 1.0, 1e-9, 1e-30, 1e9]).unwrap();
    let start = rng.usize(..=source.len() - frames);
    let mut samples: Vec<f32> =
        source[start..][..frames].iter().map(|sample| gain * sample).collect();
    if frames > 0 && rng.usize(..10) == 0 {
        samples[rng.usize(..frames)] = rng.choice(POISONS).unwrap();
    }
    samples
}

#[test]
fn any_life_cycle_gives_finite_output() {
    assert!((0..12).map(|seed| live(seed, 100)).sum::<f64>() > 60.0);
}

#[test]
#[ignore = "takes minutes"]
fn ten_hours_of_life_cycles_give_finite_output() {
    let (mut seed, mut seconds) = (100, 0.0);
    while seconds < 36_000.0 {
        seconds += live(seed, 500);
        seed += 1;
    }
    println!("{seconds:.0} s of audio in {} lives", seed - 100);
}
