//! Projects saved by a release still do what their settings say.
//!
//! `tests/fixtures/format-N` holds the projects of the release whose state format is N. Never change
//! those files: see docs/development.md. Shape uses no network, so its sound is pinned too. The rest
//! are held to what a listener would notice, which leaves the networks free to be retrained.

use std::collections::BTreeSet;
use std::fs;
use std::ops::Range;
use std::path::PathBuf;

use serde_json::Value;
use trisect_signals::{BRIGHT, add, chord, difference_db, drums, hz, level_db, pluck};

use crate::clap_host::{Clap, MIDI, PLAIN, framed};
use crate::notes::starts;
use crate::{Audio, MODES, fixture};

/// The state formats that have a folder of projects.
pub const FORMATS: [u32; 2] = [2, 3];
/// Sample rates and channel counts.
const SETUPS: [(u32, usize); 4] = [(44_100, 2), (48_000, 2), (48_000, 1), (96_000, 2)];
/// One output sample in this many is kept. It is prime, so it meets every phase of every hop.
const STRIDE: usize = 101;
/// Instruction sets round differently. Any change to a method is far above this.
const MOST_DIFFERENCE_DB: f32 = -70.0;

const TUNE: [u8; 4] = [69, 72, 76, 74];
const BEATS_S: [f32; 4] = [0.2, 0.7, 1.2, 1.7];

type Settings = &'static [(&'static str, &'static str)];

/// Unequal gains make the output depend on all three parts.
const GAINS: Settings = &[("Harmonic Gain", "-12"), ("Percussive Gain", "6")];
const SOUND_PROJECTS: [(&str, Settings); 4] = [
    ("shape", &[]),
    ("drum-focus", &[("Drum Focus", "100"), ("Separation", "1")]),
    // Nobody sings here, so Voice Only would leave the lead silent.
    ("lead", &[("Split", "Lead"), ("Voice Only", "Off")]),
    ("kit", &[("Split", "Kit")]),
];
const NOTE_PROJECTS: [(&str, Settings); 3] = [
    ("melody", &[("MIDI Out", "Melody")]),
    ("chords", &[("MIDI Out", "Chords")]),
    ("drums", &[("MIDI Out", "Drums")]),
];

fn project_file(format: u32, name: &str, mode: &str, extension: &str) -> PathBuf {
    fixture(&format!("format-{format}/{name}-{}.{extension}", mode.to_lowercase()))
}

/// Two bars of a generated band and then a solo line that slides, as 16-bit stereo. It is a file so
/// that the generator is free to change. The same samples are played at every rate.
fn band(channels: usize) -> Audio {
    let bytes = fs::read(fixture("band.i16")).unwrap();
    let samples = bytes.as_chunks().0.iter().map(|&pair| i16::from_le_bytes(pair));
    let channel = |index| {
        let own = samples.clone().skip(index).step_by(2);
        own.map(|sample| f32::from(sample) / 32_768.0).collect()
    };
    (0..channels).map(channel).collect()
}

fn tune(rate: f32) -> Vec<f32> {
    let mut line = Vec::new();
    for (key, beat_s) in TUNE.into_iter().zip(BEATS_S) {
        let note = pluck(rate, 0.45, hz(key.into()), &BRIGHT, 0.6);
        add(&mut line, (beat_s * rate) as usize, &note, 1.0);
    }
    line
}

fn state(format: u32, name: &str, mode: &str) -> Vec<u8> {
    framed(&fs::read_to_string(project_file(format, name, mode, "json")).unwrap())
}

/// Opens a project, and plays the input from the start of the timeline.
fn play(class: &str, state: &[u8], rate: u32, mut input: Audio) -> (Clap, Audio) {
    let mut host = Clap::new(class);
    assert!(host.load(state));
    host.activate(rate.into(), input.len());
    host.playhead = Some(0);
    // The silence lets the end come through Studio's latency.
    input.iter_mut().for_each(|channel| channel.extend([0.0; 40_000]));
    let output = host.render(&input);
    (host, output)
}

/// Calls `check` with the project of this name from each format and mode, and a label for it.
fn each_project(name: &str, check: impl Fn(&[u8], &str)) {
    for (format, mode) in FORMATS.into_iter().flat_map(|format| MODES.map(|mode| (format, mode))) {
        check(&state(format, name, mode), &format!("{name}, format {format}, {mode}"));
    }
}

/// In every setup, a project changes the level of the first 0.2 s of these beats by `expected_db`.
fn assert_gain(name: &str, sound: fn(f32) -> Vec<f32>, beats: &[usize], expected_db: Range<f32>) {
    each_project(name, |state, label| {
        for (rate, channels) in SETUPS {
            let input = sound(rate as f32);
            let (mut host, output) = play(PLAIN, state, rate, vec![input.clone(); channels]);
            let output = &output[0][host.latency()..];
            for &beat in beats {
                let start = (BEATS_S[beat] * rate as f32) as usize;
                let span = start..start + rate as usize / 5;
                let gain = level_db(&output[span.clone()]) - level_db(&input[span]);
                assert!(expected_db.contains(&gain), "{label}, {rate} Hz, beat {beat}: {gain} dB");
            }
        }
    });
}

/// The sample and key of each note that a project sends.
fn notes(state: &[u8], input: Vec<f32>) -> Vec<(usize, u8)> {
    let (host, _) = play(MIDI, state, 44_100, vec![input; 2]);
    starts(&host.sent).into_iter().map(|(at, _, key)| (at, key)).collect()
}

#[test]
fn a_shape_project_sounds_as_it_did() {
    for mode in MODES {
        let state = state(3, "shape", mode);
        let kept = |(rate, channels)| {
            play(PLAIN, &state, rate, band(channels)).1.concat().into_iter().step_by(STRIDE)
        };
        let found: Vec<f32> = SETUPS.into_iter().flat_map(kept).collect();
        let expected = crate::floats(&fs::read(project_file(3, "shape", mode, "f32")).unwrap());
        assert!(level_db(&expected) > -40.0);
        let difference = difference_db(&found, &expected);
        assert!(difference < MOST_DIFFERENCE_DB, "{mode}: {difference} dB");
    }
}

/// The faders of [`GAINS`], give or take what leaks between the parts.
const LOWERED_DB: Range<f32> = -18.0..-6.0;
const RAISED_DB: Range<f32> = 3.0..7.0;

#[test]
fn drum_focus_and_lead_projects_raise_the_drums_and_lower_the_tune() {
    for name in ["drum-focus", "lead"] {
        assert_gain(name, |rate| drums(rate, &BEATS_S), &[1, 2, 3], RAISED_DB);
        assert_gain(name, tune, &[1, 2, 3], LOWERED_DB);
    }
}

#[test]
fn a_kit_project_lowers_the_kick_and_raises_the_snare() {
    assert_gain("kit", |rate| drums(rate, &BEATS_S), &[0, 2], LOWERED_DB);
    assert_gain("kit", |rate| drums(rate, &BEATS_S), &[1, 3], RAISED_DB);
}

#[test]
fn a_melody_project_sends_the_tune() {
    each_project("melody", |state, label| {
        let notes = notes(state, tune(44_100.0));
        assert!(notes.iter().map(|note| note.1).eq(TUNE), "{label}: {notes:?}");
    });
}

#[test]
fn a_chords_project_sends_each_chord_once() {
    let triads = [[48, 64, 67], [53, 69, 72], [57, 64, 72]];
    let classes = |keys: &[u8]| keys.iter().map(|key| key % 12).collect::<BTreeSet<_>>();
    each_project("chords", |state, label| {
        let notes = notes(state, triads.map(|keys| chord(44_100.0, 1.5, &keys)).concat());
        let sent = notes.chunk_by(|a, b| a.0 == b.0);
        let sent = sent.map(|notes| classes(&notes.iter().map(|note| note.1).collect::<Vec<_>>()));
        assert!(sent.eq(triads.map(|keys| classes(&keys))), "{label}: {notes:?}");
    });
}

#[test]
fn a_drums_project_sends_the_kick_the_snare_and_the_hat() {
    each_project("drums", |state, label| {
        let keys = notes(state, drums(44_100.0, &BEATS_S)).into_iter().map(|note| note.1);
        let (hats, others): (Vec<u8>, Vec<u8>) = keys.partition(|&key| key == 42);
        assert!(others == [36, 38, 36, 38] && hats.len() >= 3, "{label}: {others:?}, {hats:?}");
    });
}

#[test]
#[ignore = "it writes the fixtures of a new release"]
fn save_this_releases_projects() {
    let saved: Value = serde_json::from_slice(&Clap::new(PLAIN).save()[8..]).unwrap();
    let format = saved["fields"]["format"].as_str().unwrap().parse().unwrap();
    fs::create_dir(fixture(&format!("format-{format}"))).expect("the format has projects already");
    for mode in MODES {
        let save = |class, name, settings: &[(&str, &str)]| {
            let mut host = Clap::new(class);
            settings.iter().chain(&[("Mode", mode)]).for_each(|(name, text)| host.set(name, text));
            fs::write(project_file(format, name, mode, "json"), &host.save()[8..]).unwrap();
        };
        for (name, settings) in SOUND_PROJECTS {
            save(PLAIN, name, &[GAINS, settings].concat());
        }
        NOTE_PROJECTS.into_iter().for_each(|(name, settings)| save(MIDI, name, settings));
    }
}
