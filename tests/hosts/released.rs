//! Projects saved by a release still play what that release played.
//!
//! `tests/fixtures/format-N` holds the projects of the release whose state format is N, and what it
//! made of `tests/fixtures/band.i16`. Never change those files: see docs/development.md.

use std::fs;
use std::path::PathBuf;

use serde_json::Value;
use trisect_signals::{difference_db, level_db};

use crate::clap_host::{Clap, MIDI, PLAIN, framed};
use crate::notes::Sent;
use crate::{Audio, MODES, fixture};

/// The state formats that have a folder of projects.
const FORMATS: [u32; 1] = [3];
/// Sample rates and channel counts. The input's samples are the same at every rate.
const SETUPS: [(u32, usize); 4] = [(44_100, 2), (48_000, 2), (48_000, 1), (96_000, 2)];
/// One output sample in this many is kept. It is prime, so it meets every phase of every hop.
const STRIDE: usize = 101;
/// Instruction sets round differently. Any change to a method or a weight is far above this.
const MOST_DIFFERENCE_DB: f32 = -70.0;

type Settings = &'static [(&'static str, &'static str)];

/// Unequal gains make the output depend on all three parts.
const GAINS: Settings = &[("Harmonic Gain", "-12"), ("Percussive Gain", "6")];
const SOUND_PROJECTS: [(&str, Settings); 4] = [
    ("shape", &[]),
    ("drum-focus", &[("Drum Focus", "100"), ("Separation", "1")]),
    // Nobody sings in the input, so Voice Only would leave the lead silent.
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
/// that the generator is free to change.
fn input(channels: usize) -> Audio {
    let bytes = fs::read(fixture("band.i16")).unwrap();
    let samples = bytes.as_chunks().0.iter().map(|&pair| i16::from_le_bytes(pair));
    let channel = |index| {
        let own = samples.clone().skip(index).step_by(2).map(|sample| f32::from(sample) / 32_768.0);
        // The silence lets the end come through Studio's latency.
        own.chain(std::iter::repeat_n(0.0, 40_000)).collect()
    };
    (0..channels).map(channel).collect()
}

/// Opens a project, and plays the input from the start of the timeline.
fn play(class: &str, state: &[u8], (rate, channels): (u32, usize)) -> (Clap, Audio) {
    let mut host = Clap::new(class);
    assert!(host.load(state));
    host.activate(rate.into(), channels);
    host.playhead = Some(0);
    let output = host.render(&input(channels));
    (host, output)
}

fn sound(state: &[u8]) -> Vec<f32> {
    let kept = |setup| play(PLAIN, state, setup).1.concat().into_iter().step_by(STRIDE);
    SETUPS.into_iter().flat_map(kept).collect()
}

/// A line a message: the sample, the kind, and its numbers.
fn notes(state: &[u8]) -> String {
    let line = |&(at, sent): &(usize, Sent)| match sent {
        Sent::On(channel, key, velocity) => format!("{at} on {channel} {key} {velocity}\n"),
        Sent::Off(channel, key) => format!("{at} off {channel} {key} 0\n"),
        Sent::Bend(value) => format!("{at} bend {value}\n"),
    };
    play(MIDI, state, SETUPS[0]).0.sent.iter().map(line).collect()
}

/// The last number, a velocity or a bend, may be rounded the other way.
fn is_same_message(found: &str, expected: &str) -> bool {
    let [found, expected] = [found, expected].map(|line| line.rsplit_once(' ').unwrap());
    let amount = |line: (&str, &str)| line.1.parse::<u32>().unwrap();
    found.0 == expected.0 && amount(found).abs_diff(amount(expected)) <= 1
}

fn each_project(projects: &[(&str, Settings)], check: impl Fn(&[u8], &dyn Fn(&str) -> PathBuf)) {
    for format in FORMATS {
        for (name, mode) in projects.iter().flat_map(|project| MODES.map(|mode| (project.0, mode)))
        {
            let file = |extension: &str| project_file(format, name, mode, extension);
            check(&framed(&fs::read_to_string(file("json")).unwrap()), &file);
        }
    }
}

#[test]
fn every_split_of_a_released_project_sounds_as_it_did() {
    each_project(&SOUND_PROJECTS, |state, file| {
        let expected = crate::floats(&fs::read(file("f32")).unwrap());
        assert!(level_db(&expected) > -40.0);
        let difference = difference_db(&sound(state), &expected);
        assert!(difference < MOST_DIFFERENCE_DB, "{:?}: {difference} dB", file("json"));
    });
}

#[test]
fn a_released_trisect_midi_project_sends_the_notes_that_it_did() {
    each_project(&NOTE_PROJECTS, |state, file| {
        let (found, expected) = (notes(state), fs::read_to_string(file("txt")).unwrap());
        assert!(expected.matches(" on ").count() >= 4);
        assert_eq!(found.lines().count(), expected.lines().count(), "{:?}", file("json"));
        for (found, expected) in found.lines().zip(expected.lines()) {
            assert!(is_same_message(found, expected), "{:?}: {found}, {expected}", file("json"));
        }
    });
}

#[test]
#[ignore = "it writes the fixtures of a new release"]
fn pin_this_release() {
    let saved: Value = serde_json::from_slice(&Clap::new(PLAIN).save()[8..]).unwrap();
    let format = saved["fields"]["format"].as_str().unwrap().parse().unwrap();
    fs::create_dir(fixture(&format!("format-{format}"))).expect("the format is pinned already");
    for mode in MODES {
        let write = |name, extension, bytes: &[u8]| {
            fs::write(project_file(format, name, mode, extension), bytes).unwrap();
        };
        let save = |class, name, settings: &[(&str, &str)]| {
            let mut host = Clap::new(class);
            settings.iter().chain(&[("Mode", mode)]).for_each(|(name, text)| host.set(name, text));
            let state = host.save();
            write(name, "json", &state[8..]);
            state
        };
        for (name, settings) in SOUND_PROJECTS {
            let samples = sound(&save(PLAIN, name, &[GAINS, settings].concat()));
            write(name, "f32", &samples.into_iter().flat_map(f32::to_le_bytes).collect::<Vec<_>>());
        }
        for (name, settings) in NOTE_PROJECTS {
            write(name, "txt", notes(&save(MIDI, name, settings)).as_bytes());
        }
    }
}
