//! Saved projects open whole, and anything else leaves usable settings.

use serde_json::{Value, json};
use trisect_hosts::Call;
use trisect_signals::{add, difference_db, drums, level_db};
use vst3::Steinberg::Vst::RestartFlags_::kParamValuesChanged;

use crate::clap_host::{Clap, MIDI, MULTI_OUT, PLAIN, framed};
use crate::vst3_host::Vst3;
use crate::{Audio, delayed, floats, music};

const RATE: f32 = 44_100.0;

/// Never change these files. A new state format adds files of its own.
const FORMAT_1: &str = include_str!("../fixtures/state-1.json");
const FORMAT_1_SOUND: &[u8] = include_bytes!("../fixtures/state-1.f32");
const FORMAT_2: &str = include_str!("../fixtures/state-2.json");
const FORMAT_2_SOUND: &[u8] = include_bytes!("../fixtures/state-2.f32");
const FORMAT_3: &str = include_str!("../fixtures/state-3.json");
const FORMAT_3_SOUND: &[u8] = include_bytes!("../fixtures/state-3.f32");

const FORMAT_1_SETTINGS: [(&str, &str); 14] = [
    ("Mode", "Studio"),
    ("Separation", "3.00x"),
    ("Time Filter", "0.150 s"),
    ("Frequency Filter", "800 Hz"),
    ("Hardness", "20 %"),
    ("Drum Focus", "40 %"),
    ("Stereo Link", "Off"),
    ("Harmonic Gain", "-9.0 dB"),
    ("Percussive Gain", "4.5 dB"),
    ("Residual Mute", "On"),
    ("Mix", "90 %"),
    ("Output", "-1.0 dB"),
    ("Bypass", "Off"),
    ("Voice Only", "Off"),
];

/// Beside those.
const FORMAT_2_SETTINGS: [(&str, &str); 10] = [
    ("Balance", "3.0 dB"),
    ("Separation Tilt", "-0.40"),
    ("Low Limit", "70.0 Hz"),
    ("Harmonic Bell 1 Gain", "-5.0 dB"),
    ("Harmonic Low Cut Frequency", "120 Hz"),
    ("Percussive High Shelf Gain", "6.0 dB"),
    ("Percussive Pan", "25 L"),
    ("Harmonic Width", "140 %"),
    ("Original Sound", "Off"),
    ("Older Sound", "On"),
];

fn texts(host: &mut Clap) -> Vec<String> {
    host.parameters.clone().iter().map(|parameter| host.text(&parameter.name)).collect()
}

/// Every 16th sample of a chord and two drum hits.
fn fingerprint(host: &mut Clap) -> Vec<f32> {
    let mut left = trisect_signals::chord(RATE, 1.2, &[45, 57, 64]);
    let right = left.clone();
    add(&mut left, 0, &drums(RATE, &[0.2, 0.5]), 1.0);
    let input: Audio = vec![left, right];
    host.activate(RATE.into(), 2);
    host.render(&input).concat().into_iter().step_by(16).collect()
}

fn assert_loads(state: &str, settings: &[(&str, &str)], sound: &[u8]) {
    let expected = floats(sound);
    assert!(level_db(&expected) > -40.0);
    for id in [PLAIN, MULTI_OUT] {
        // What the instance held before must not show through.
        let mut host = Clap::playing(id, RATE, 2, &[("Harmonic Bell 2 Gain", "9")]);
        host.render(&music(RATE, 2));
        assert!(host.load(&framed(state)));
        for (name, text) in settings {
            assert_eq!(host.text(name), *text);
        }
        assert!(difference_db(&fingerprint(&mut host), &expected) < -70.0);
    }
}

#[test]
fn a_format_1_state_loads_and_sounds_as_it_always_has() {
    let settings =
        [&FORMAT_1_SETTINGS[..], &[("Original Sound", "On"), ("Older Sound", "Off")]].concat();
    assert_loads(FORMAT_1, &settings, FORMAT_1_SOUND);

    let mut host = Clap::new(PLAIN);
    host.load(&framed(FORMAT_1));
    assert_loads(std::str::from_utf8(&host.save()[8..]).unwrap(), &settings, FORMAT_1_SOUND);
}

#[test]
fn a_format_2_state_loads_and_sounds_as_it_always_has() {
    let older = FORMAT_1_SETTINGS.into_iter().filter(|setting| setting.0 != "Drum Focus");
    let settings: Vec<_> = older.chain(FORMAT_2_SETTINGS).collect();
    assert_loads(FORMAT_2, &settings, FORMAT_2_SOUND);

    let mut host = Clap::new(PLAIN);
    host.load(&framed(FORMAT_2));
    assert_loads(std::str::from_utf8(&host.save()[8..]).unwrap(), &settings, FORMAT_2_SOUND);
}

#[test]
fn a_format_3_state_loads_and_sounds_as_it_always_has() {
    let older = FORMAT_1_SETTINGS.into_iter().chain(FORMAT_2_SETTINGS);
    let kept = older.filter(|setting| !["Drum Focus", "Older Sound"].contains(&setting.0));
    let settings: Vec<_> = kept.chain([("Older Sound", "Off")]).collect();
    assert_loads(FORMAT_3, &settings, FORMAT_3_SOUND);
}

#[test]
fn a_new_project_opens_again_with_the_latest_sound() {
    let mut host = Clap::playing(PLAIN, RATE, 2, &[("Older Sound", "On")]);
    assert!(host.load(&Clap::new(PLAIN).save()));
    assert_eq!(["Original Sound", "Older Sound"].map(|name| host.text(name)), ["Off"; 2]);
    assert_eq!(host.text("Voice Only"), "On");
}

#[test]
fn every_parameter_is_restored_and_the_host_is_told_to_look_again() {
    let mut source = Clap::playing(MULTI_OUT, RATE, 2, &[]);
    for parameter in source.parameters.clone() {
        let value = if parameter.default.fract() == 0.0 { 1.0 - parameter.default } else { 0.93 };
        source.automate(0, parameter.id, value);
    }
    source.render(&vec![vec![0.0; 16]; 2]);
    let mut target = Clap::playing(MULTI_OUT, RATE, 2, &[]);
    assert!(texts(&mut target).iter().zip(texts(&mut source)).all(|(old, new)| *old != new));

    assert!(target.load(&source.save()));
    assert_eq!(texts(&mut target), texts(&mut source));
    assert_eq!(target.take_requests(|requests| &requests.rescans), 1);
    target.take_requests(|requests| &requests.restarts);
    target.render(&vec![vec![0.0; 16]; 2]);
    assert_eq!(target.take_requests(|requests| &requests.restarts), 1, "Mode changed");
}

#[test]
fn split_and_midi_out_are_restored_and_an_older_state_resets_them() {
    let chosen = [("Split", "Kit"), ("MIDI Out", "Drums")];
    let (mut source, mut target) = (Clap::playing(MIDI, RATE, 2, &chosen), Clap::new(MIDI));
    assert!(target.load(&source.save()));
    assert_eq!(chosen.map(|(name, _)| target.text(name)), ["Kit", "Drums"]);
    assert!(target.load(&framed(FORMAT_1)));
    assert_eq!(chosen.map(|(name, _)| target.text(name)), ["Shape", "Melody"]);
}

#[test]
fn a_vst3_host_is_told_to_look_again_too() {
    assert_eq!(Vst3::new(0).load(FORMAT_1), [(Call::Restart(kParamValuesChanged), true)]);
    assert_eq!(Vst3::new(0).load("<xml/>"), []);
}

#[test]
fn truncated_and_foreign_states_change_nothing() {
    let mut host = Clap::playing(PLAIN, RATE, 2, &[("Mix", "40")]);
    let (before, whole) = (host.save(), framed(FORMAT_1));
    let foreign =
        json!({"version": "3", "params": {"cutoff": {"f32": 1.0}}, "fields": {"format": "7"}});
    let others = [framed(&foreign.to_string()), framed("<xml/>"), framed("[]"), vec![0xFF; 100]];
    for state in (0..whole.len() - 2).step_by(23).map(|len| whole[..len].to_vec()).chain(others) {
        host.load(&state);
        assert_eq!(host.save(), before);
    }
}

#[test]
fn a_newer_or_damaged_state_loads_as_far_as_it_makes_sense() {
    let mut state: Value = serde_json::from_str(FORMAT_1).unwrap();
    state["fields"] = json!({"format": "99", "view": "{\"zoom\": -1e30}", "unknown": "1"});
    state["params"] = json!({
        "mode": {"string": "quantum"},
        "separation": {"f32": 5.0},
        "time_filter": {"f32": 1e30},
        "frequency_filter": {"f32": -5.0},
        "output": {"bool": true},
        "harmonic_solo": {"i32": 7},
        "unknown": {"f32": 1.0},
    });
    let mut host = Clap::playing(PLAIN, RATE, 1, &[("Output", "-20"), ("Percussive Gain", "9")]);
    assert!(host.load(&framed(&state.to_string())));
    let shown =
        ["Mode", "Separation", "Time Filter", "Frequency Filter"].map(|name| host.text(name));
    assert_eq!(shown, ["Live", "5.00x", "2.000 s", "20 Hz"]);
    let input = music(RATE, 1);
    assert_eq!(host.render(&input)[0], delayed(&input[0], host.latency()));
    let saved: Value = serde_json::from_slice(&host.save()[8..]).unwrap();
    assert_eq!(saved["fields"]["format"], "3");
}
