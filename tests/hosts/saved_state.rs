//! Saved projects open whole, and anything else leaves usable settings.

use std::fs;

use clack_extensions::params::ParamInfoFlags;
use serde_json::{Value, json};
use trisect_hosts::Call;
use trisect_signals::{add, difference_db, drums, level_db};
use vst3::Steinberg::Vst::RestartFlags_::kParamValuesChanged;

use crate::clap_host::{Clap, MIDI, MULTI_OUT, PLAIN, framed};
use crate::released::FORMATS;
use crate::vst3_host::Vst3;
use crate::{Audio, delayed, fixture, floats, music};

const RATE: f32 = 44_100.0;

/// Never change these files. A new state format adds files of its own.
const FORMAT_1: &str = include_str!("../fixtures/state-1.json");
const FORMAT_2: &str = include_str!("../fixtures/state-2.json");
const FORMAT_3: &str = include_str!("../fixtures/state-3.json");
const FORMAT_3_SOUND: &[u8] = include_bytes!("../fixtures/state-3.f32");

const FORMAT_1_SETTINGS: [(&str, &str); 15] = [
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
    ("Refine", "0 %"),
];

/// Beside those.
const FORMAT_2_SETTINGS: [(&str, &str); 8] = [
    ("Balance", "3.0 dB"),
    ("Separation Tilt", "-0.40"),
    ("Low Limit", "70.0 Hz"),
    ("Harmonic Bell 1 Gain", "-5.0 dB"),
    ("Harmonic Low Cut Frequency", "120 Hz"),
    ("Percussive High Shelf Gain", "6.0 dB"),
    ("Percussive Pan", "25 L"),
    ("Harmonic Width", "140 %"),
];

fn texts(host: &mut Clap) -> Vec<String> {
    let mut shown = host.parameters.clone();
    shown.retain(|parameter| !parameter.flags.contains(ParamInfoFlags::IS_HIDDEN));
    shown.iter().map(|parameter| host.text(&parameter.name)).collect()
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

/// Opens a state in an instance that was playing something else, which must not show through.
fn opened(class: &str, state: &str) -> Clap {
    let mut host = Clap::playing(class, RATE, 2, &[("Harmonic Bell 2 Gain", "9")]);
    host.render(&music(RATE, 2));
    assert!(host.load(&framed(state)));
    host
}

fn saved(host: &mut Clap) -> Value {
    serde_json::from_slice(&host.save()[8..]).unwrap()
}

/// Every state that a release has saved, with its file's name.
fn released_states() -> Vec<(String, String)> {
    let folders = FORMATS.map(|format| format!("format-{format}")).into_iter().chain(["".into()]);
    let files = folders
        .flat_map(|name| fs::read_dir(fixture(&name)).unwrap())
        .map(|entry| entry.unwrap().path());
    let states = files.filter(|path| path.extension().is_some_and(|end| end == "json"));
    states.map(|path| (path.display().to_string(), fs::read_to_string(path).unwrap())).collect()
}

#[test]
fn every_released_state_opens_with_every_setting() {
    let states = released_states();
    assert_eq!(states.len(), 35);
    for (file, text) in states {
        let (mut host, released) = (opened(MIDI, &text), text.parse::<Value>().unwrap());
        let mut expected = saved(&mut Clap::new(MIDI))["params"].take();
        // Format 3 brought Voice Only. Lead took instruments too until then.
        expected["voice_only"]["bool"] = false.into();
        expected["refine"]["f32"] = 0.0.into();
        let found = saved(&mut host)["params"].take();
        for (id, value) in released["params"].as_object().unwrap() {
            match (&**id, value["string"].as_str()) {
                ("original_sound" | "older_sound", _) => {}
                (id, Some(choice)) => {
                    let is_it = |name: &&str| name.to_lowercase().replace(' ', "_") == id;
                    let name = ["Mode", "Split", "MIDI Out"].into_iter().find(is_it).unwrap();
                    assert_eq!(host.text(name).to_lowercase(), choice, "{file}");
                    expected[id] = found[id].clone();
                }
                _ => expected[id] = value.clone(),
            }
        }
        assert_eq!(found, expected, "{file}");
    }
}

#[test]
fn a_project_of_each_format_plays_as_a_new_one_with_its_settings_does() {
    let later = FORMAT_1_SETTINGS.into_iter().filter(|setting| setting.0 != "Drum Focus");
    let later: Vec<_> = later.chain(FORMAT_2_SETTINGS).collect();
    for (state, settings) in
        [(FORMAT_1, &FORMAT_1_SETTINGS[..]), (FORMAT_2, &later), (FORMAT_3, &later)]
    {
        let expected = fingerprint(&mut Clap::playing(PLAIN, RATE, 2, settings));
        assert!(level_db(&expected) > -40.0);
        for class in [PLAIN, MULTI_OUT] {
            let mut host = opened(class, state);
            settings.iter().for_each(|(name, text)| assert_eq!(host.text(name), *text));
            assert!(difference_db(&fingerprint(&mut host), &expected) < -70.0);
            let mut reopened = opened(class, &saved(&mut host).to_string());
            assert_eq!(texts(&mut reopened), texts(&mut host));
        }
    }
}

#[test]
fn a_format_3_state_sounds_as_it_always_has() {
    let found = fingerprint(&mut opened(PLAIN, FORMAT_3));
    assert!(difference_db(&found, &floats(FORMAT_3_SOUND)) < -70.0);
}

#[test]
fn a_new_project_opens_again_with_voice_only_and_refine_on() {
    let state = saved(&mut Clap::new(PLAIN)).to_string();
    let mut host = opened(PLAIN, FORMAT_1);
    assert!(host.load(&framed(&state)));
    assert_eq!([host.text("Voice Only"), host.text("Refine")], ["On", "100 %"]);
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
    // A sleeping instance gets no block until playback starts, so the restart cannot wait for one.
    assert_eq!(target.take_requests(|requests| &requests.restarts), 1, "Mode changed");
    target.render(&vec![vec![0.0; 16]; 2]);
    assert_eq!(target.take_requests(|requests| &requests.restarts), 0);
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
fn the_side_that_is_not_in_use_is_kept_made_valid_and_cleared_by_an_older_state() {
    let sides = |host: &mut Clap| -> Value {
        saved(host)["fields"]["sides"].as_str().unwrap().parse().unwrap()
    };
    let mut state = saved(&mut Clap::new(PLAIN));
    let other = json!({"mix": 35, "output": 1e9, "mode": 1, "harmonic_solo": true, "split": 7});
    state["fields"]["sides"] = json!({"is_b": true, "other": other}).to_string().into();
    let mut host = opened(PLAIN, &state.to_string());
    let found = sides(&mut host);
    let values = ["mix", "output", "mode", "split", "refine"].map(|id| found["other"][id].clone());
    assert_eq!(values, [35.0, 18.0, 1.0, 0.0, 100.0]);
    assert!(found["is_b"] == true && found["other"]["harmonic_solo"] == true);
    assert!(host.load(&framed(FORMAT_3)));
    assert_eq!(
        sides(&mut host),
        json!({"is_b": false, "other": null, "preset": null, "other_preset": null})
    );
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
    assert_eq!(saved(&mut host)["fields"]["format"], "4");
}
