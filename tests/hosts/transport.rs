//! The note output in hosts whose position wanders, loops, or changes inside a block.

use clack_host::events::event_types::{TransportEvent, TransportFlags};
use clack_host::utils::{BeatTime, SecondsTime};
use trisect_signals::{BRIGHT, add, drums, hz, pluck};
use vst3::Steinberg::Vst::ProcessContext;
use vst3::Steinberg::Vst::ProcessContext_::StatesAndFlags_::*;
use vst3::Steinberg::Vst::SpeakerArr::kMono;

use crate::MODES;
use crate::clap_host::{Clap, MIDI, playing_at};
use crate::notes::Sent;
use crate::vst3_host::Vst3;

const RATE: f32 = 48_000.0;
/// It does not divide the loop, so a block spans the loop's end.
const BLOCK: usize = 700;
const LOOP_S: f64 = 1.0;

/// Three passes of a loop whose first note is at its start, and whose last is close to its end.
fn passes(role: &str) -> Vec<f32> {
    let (mut all, starts) = (Vec::new(), [0.0, 0.3, 0.6, 0.88]);
    let mut one = if role == "Drums" { drums(RATE, &starts) } else { Vec::new() };
    for (start, key) in starts.into_iter().zip([57.0, 60.0, 64.0, 69.0]).filter(|_| role != "Drums")
    {
        add(&mut one, (start * RATE) as usize, &pluck(RATE, 0.11, hz(key), &BRIGHT, 0.3), 1.0);
    }
    (0..3).for_each(|pass| add(&mut all, pass * RATE as usize, &one, 1.0));
    all.resize(250 * BLOCK, 0.0);
    all
}

/// At 120 bpm.
fn at(seconds: f64) -> TransportEvent {
    let mut transport = playing_at(seconds);
    transport.flags |= TransportFlags::HAS_TEMPO | TransportFlags::HAS_BEATS_TIMELINE;
    TransportEvent {
        tempo: 120.0,
        song_pos_beats: BeatTime::from_float(2.0 * seconds),
        ..transport
    }
}

fn looping(seconds: f64) -> TransportEvent {
    let mut transport = at(seconds % LOOP_S);
    transport.flags |= TransportFlags::IS_LOOP_ACTIVE;
    transport.loop_end_seconds = SecondsTime::from_float(LOOP_S);
    TransportEvent { loop_end_beats: BeatTime::from_float(2.0 * LOOP_S), ..transport }
}

/// Only beats, at a tempo that rises from 120 bpm, well into a song.
fn ramping(seconds: f64) -> TransportEvent {
    let mut transport = at(0.0);
    transport.flags.remove(TransportFlags::HAS_SECONDS_TIMELINE);
    // It starts where the steady host's frames do.
    let beats = 2.0 * 14_000.0 + 2.0 * seconds + seconds * seconds / 6.0;
    let tempo = 120.0 + 20.0 * seconds;
    TransportEvent { tempo, song_pos_beats: BeatTime::from_float(beats), ..transport }
}

/// `prepare` is called before each block, with the seconds that have been played.
fn sent(mode: &str, role: &str, prepare: impl Fn(&mut Clap, f64)) -> Vec<(usize, Sent)> {
    let mut host = Clap::playing(MIDI, RATE, 1, &[("Mode", mode), ("MIDI Out", role)]);
    for (index, block) in passes(role).chunks(BLOCK).enumerate() {
        prepare(&mut host, (index * BLOCK) as f64 / f64::from(RATE));
        host.render_buses(&vec![block.to_vec()], 1, || BLOCK);
    }
    host.sent.clone()
}

fn steady(mode: &str, role: &str) -> Vec<(usize, Sent)> {
    let sent = sent(mode, role, |host, time| host.transport = Some(at(time)));
    assert!(sent.iter().filter(|sent| matches!(sent.1, Sent::On(..))).count() >= 12);
    sent
}

fn assert_sends_what_a_steady_host_gets(name: &str, prepare: impl Fn(&mut Clap, f64)) {
    for (mode, role) in MODES.into_iter().flat_map(|mode| [(mode, "Melody"), (mode, "Drums")]) {
        assert!(sent(mode, role, &prepare) == steady(mode, role), "{name}: {role} in {mode}");
    }
}

#[test]
fn a_wandering_position_loses_no_note() {
    type Position = fn(f64) -> TransportEvent;
    let hosts: [(&str, Position); 3] = [
        ("rounded", |time| at((time * 192.0).floor() / 192.0)),
        ("varispeed", |time| at(1.04 * time)),
        ("a tempo ramp", ramping),
    ];
    for (name, position) in hosts {
        assert_sends_what_a_steady_host_gets(name, |host, time| {
            host.transport = Some(position(time))
        });
    }
}

#[test]
fn every_pass_of_a_loop_has_all_its_notes() {
    assert_sends_what_a_steady_host_gets("a loop", |host, time| {
        host.transport = Some(looping(time))
    });
}

#[test]
fn a_transport_event_inside_a_block_is_taken_at_its_word() {
    // The block is long, so that adding the event's offset again would look like a locate.
    for mode in MODES {
        let mut host = Clap::playing(MIDI, RATE, 1, &[("Mode", mode)]);
        for (index, block) in passes("Melody").chunks(10 * BLOCK).enumerate() {
            let at_sample = |offset| at((10 * BLOCK * index + offset) as f64 / f64::from(RATE));
            host.transport = Some(at_sample(0));
            host.send_transport(9 * BLOCK, at_sample(9 * BLOCK));
            host.render_buses(&vec![block.to_vec()], 1, || block.len());
        }
        assert!(host.sent == steady(mode, "Melody"), "{mode}");
    }
}

#[test]
fn a_vst3_host_that_loops_gets_the_same_notes() {
    for (mode, state) in MODES.into_iter().zip(["live", "studio"]) {
        let (mut host, mut sent) = (Vst3::new(2), Vec::new());
        let params = serde_json::json!({"mode": {"string": state}});
        let fields = r#"{"format": "3"}"#;
        host.load(&format!(r#"{{"version": "", "params": {params}, "fields": {fields}}}"#));
        assert!(host.start(RATE, &[kMono]));
        for (index, block) in passes("Melody").chunks_mut(BLOCK).enumerate() {
            let position = index * BLOCK % RATE as usize;
            host.context = Some(ProcessContext {
                state: (kPlaying
                    | kTempoValid
                    | kProjectTimeMusicValid
                    | kCycleActive
                    | kCycleValid) as _,
                projectTimeSamples: position as i64,
                projectTimeMusic: 2.0 * position as f64 / f64::from(RATE),
                cycleEndMusic: 2.0 * LOOP_S,
                tempo: 120.0,
                // SAFETY: the rest is plain numbers.
                ..unsafe { std::mem::zeroed() }
            });
            let samples = block.as_mut_ptr();
            let own = host.process_raw(&mut [samples], &mut [vec![samples]], BLOCK);
            sent.extend(own.into_iter().map(|(at, sent)| (index * BLOCK + at, sent)));
        }
        assert!(sent == steady(mode, "Melody"), "{mode}");
    }
}
