//! Auto Gain, judged by an independent loudness meter.

use ebur128::{EbuR128, Mode};
use trisect_signals::{Song, difference_db, drums, level_db, noise};

use crate::clap_host::{Clap, PLAIN};
use crate::{Audio, MODES};

const RATE: f32 = 44_100.0;
const SECOND: usize = RATE as usize;

/// A bar of two seconds, played so many times.
fn bars(count: usize) -> Audio {
    let song = Song { form: "A", bars: 1, bpm: 120.0, ..Song::default() };
    song.render(RATE).map(|channel| channel[..2 * SECOND].repeat(count)).into()
}

fn loudness(audio: &Audio) -> f64 {
    let mut meter = EbuR128::new(2, RATE as u32, Mode::I).unwrap();
    meter.add_frames_planar_f32(&[&audio[0], &audio[1]]).unwrap();
    meter.loudness_global().unwrap()
}

fn playing(settings: &[(&str, &str)]) -> Clap {
    Clap::playing(PLAIN, RATE, 2, &[&[("Auto Gain", "On")], settings].concat())
}

/// The gain that Auto Gain applies, in each twentieth of a second.
fn gains_db(settings: &[(&str, &str)], input: &Audio) -> Vec<f32> {
    let [on, off] = ["On", "Off"]
        .map(|text| playing(&[settings, &[("Auto Gain", text)]].concat()).render(input).remove(0));
    let steps = on.chunks(SECOND / 20).zip(off.chunks(SECOND / 20));
    steps.map(|(on, off)| level_db(on) - level_db(off)).collect()
}

fn spread(values: &[f32]) -> f32 {
    values.iter().flat_map(|a| values.iter().map(move |b| a - b)).fold(0.0, f32::max)
}

#[test]
fn the_loudness_is_the_inputs_within_five_seconds_of_any_move() {
    let moves = [
        ("Percussive Gain", "12"),
        ("Harmonic Low Shelf Gain", "18"),
        ("Harmonic Bell 1 Gain", "18"),
        ("Harmonic Bell 1 Gain", "0"),
        ("Split", "Lead"),
        ("Mix", "40"),
    ];
    let (bar, two_bars) = (bars(1), bars(2));
    for mode in MODES {
        let mut host = playing(&[("Mode", mode)]);
        host.render(&bar);
        for (name, text) in moves {
            host.set(name, text);
            host.render(&two_bars);
            let miss = loudness(&host.render(&bar)) - loudness(&bar);
            assert!(miss.abs() < 1.0, "{mode}, {name} at {text}: {miss} LU");
        }
    }
}

#[test]
fn a_fader_is_made_up_for_at_once_and_output_is_not() {
    let (mut host, bar) = (playing(&[]), bars(1));
    host.render(&bars(2));
    host.set("Percussive Gain", "18");
    host.set("Output", "-6");
    let miss = loudness(&host.render(&bar)) - loudness(&bar) + 6.0;
    assert!(miss.abs() < 0.5, "{miss} LU");
}

#[test]
fn it_does_not_pump_with_the_beat() {
    for setting in [("Percussive Gain", "12"), ("Harmonic Gain", "-12")] {
        let gains = &gains_db(&[setting], &bars(4))[100..];
        assert!(gains[0].abs() > 2.0 && spread(gains) < 0.3, "{gains:?}");
    }
}

#[test]
fn it_holds_still_through_silence_and_faint_hiss() {
    let hiss: Vec<_> = noise(1, 6 * SECOND, 0).iter().map(|sample| 1e-4 * sample).collect();
    let rest = [vec![0.0; 2 * SECOND], hiss].concat();
    let input = bars(3).into_iter().map(|bars| [&bars[..], &rest, &bars].concat()).collect();
    let gains = gains_db(&[("Percussive Gain", "12")], &input);
    let heard = [&gains[100..120], &gains[165..320]].concat();
    assert!(gains[100] < -2.0 && spread(&heard) < 0.3, "{heard:?}");
}

#[test]
fn it_never_makes_up_for_a_solo_or_a_mute() {
    let (raised, input) = (("Percussive Gain", "9"), bars(2));
    let whole = gains_db(&[raised], &input);
    for switch in ["Residual Solo", "Percussive Solo", "Harmonic Mute"] {
        let alone = gains_db(&[(switch, "On")], &input);
        assert!(alone.iter().all(|gain| gain.abs() < 0.01), "{switch}: {alone:?}");
        let gains = gains_db(&[raised, (switch, "On")], &input);
        assert!(gains.iter().zip(&whole).skip(20).all(|(a, b)| (a - b).abs() < 0.05), "{switch}");
    }
}

#[test]
fn it_stops_at_its_limits() {
    let all = |control: &str, text| crate::PARTS.map(|part| (format!("{part} {control}"), text));
    let raised =
        [all("Gain", "18"), all("Bell 1 Gain", "18"), all("Low Shelf Gain", "18")].concat();
    for (settings, limit) in [(all("Gain", "-40").to_vec(), 12.0), (raised, -24.0)] {
        let settings: Vec<_> = settings.iter().map(|(name, text)| (&**name, *text)).collect();
        let gains = gains_db(&settings, &bars(1));
        assert!(gains[10..].iter().all(|gain| (gain - limit).abs() < 0.01), "{gains:?}");
    }
}

#[test]
fn a_band_that_joins_a_lowered_drum_solo_does_not_blast() {
    let beats: Vec<_> = (0..16).map(|beat| 0.25 * beat as f32).collect();
    let solo = &drums(RATE, &beats)[..4 * SECOND];
    let chord = trisect_signals::chord(RATE, 1.0, &[57, 61, 64]);
    let input = vec![[solo, &chord].concat(); 2];
    let gains = gains_db(&[("Percussive Gain", "-24")], &input);
    assert!(gains[78] > 10.0 && gains[88..].iter().all(|&gain| gain < 7.0), "{gains:?}");
}

#[test]
fn a_bad_sample_leaves_no_lasting_mark() {
    let settings = [("Percussive Gain", "12"), ("Refine", "0")];
    let clean = *gains_db(&settings, &bars(4)).last().unwrap();
    for bad in [f32::NAN, f32::INFINITY, 1e30, 1e4] {
        let mut input = bars(4);
        input[0][SECOND] = bad;
        let gain = *gains_db(&settings, &input).last().unwrap();
        assert!((gain - clean).abs() < 0.5, "{bad}: {gain} dB against {clean}");
    }
}

#[test]
fn the_hosts_blocks_change_nothing_even_across_a_rest_and_a_bypass() {
    let rest = vec![0.0; SECOND];
    let input: Audio = bars(1).into_iter().map(|bar| [&bar[..], &rest, &bar].concat()).collect();
    let mut random = fastrand::Rng::with_seed(1);
    let [even, uneven] = [512..513, 1..3000].map(|sizes| {
        let mut host = playing(&[("Percussive Gain", "12"), ("Harmonic Bell 1 Gain", "6")]);
        ["Off", "On", "Off"].map(|bypass| {
            host.set("Bypass", bypass);
            host.render_buses(&input, 1, || random.usize(sizes.clone())).concat().concat()
        })
    });
    assert!(even == uneven, "{} dB", difference_db(&even.concat(), &uneven.concat()));
}
