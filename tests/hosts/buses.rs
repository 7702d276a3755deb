//! Multi-Out's stems, under every way a host can leave buses out.

use std::ptr::null_mut;

use trisect_signals::{difference_db, level_db};
use vst3::Steinberg::Vst::IAudioProcessorTrait;
use vst3::Steinberg::Vst::SpeakerArr::{k51, kEmpty, kMono, kStereo};

use crate::clap_host::{Clap, MULTI_OUT, PLAIN};
use crate::vst3_host::Vst3;
use crate::{Audio, PARTS, delayed, music};

const RATE: f32 = 44_100.0;
const FRAMES: usize = 3000;

type Process<'a> = dyn FnMut(&mut [*mut f32], &mut [Vec<*mut f32>]) + 'a;

/// How a host passes a bus.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Bus {
    Active,
    NullArray,
    NullChannels,
    LeftOnly,
    /// Both channels point to a buffer that other unused buses share.
    Dump,
}

fn input(channels: usize) -> Audio {
    music(RATE, channels).into_iter().map(|channel| channel[..FRAMES].to_vec()).collect()
}

fn render(input: &Audio, buses: &[Bus], process: &mut Process) -> Vec<Audio> {
    let (mut input, mut dump) = (input.clone(), vec![0.0; FRAMES]);
    let mut outputs = vec![vec![vec![f32::NAN; FRAMES]; 2]; buses.len()];
    let pointers =
        |bus: &mut Audio| bus.iter_mut().map(|channel| channel.as_mut_ptr()).collect::<Vec<_>>();
    let pass = |(output, bus): (&mut Audio, &Bus)| match bus {
        Bus::Active => pointers(output),
        Bus::NullArray => Vec::new(),
        Bus::NullChannels => vec![null_mut(); 2],
        Bus::LeftOnly => pointers(output)[..1].to_vec(),
        Bus::Dump => vec![dump.as_mut_ptr(); 2],
    };
    let mut passed: Vec<_> = outputs.iter_mut().zip(buses).map(pass).collect();
    process(&mut pointers(&mut input), &mut passed);
    outputs
}

/// Every subset of active buses, for every count of buses and every way of leaving one unused.
fn every_bus_that_is_passed_sounds_the_same(process: &mut Process) {
    let input = input(2);
    let expected = render(&input, &[Bus::Active; 4], process);
    assert_eq!(expected[0][1], delayed(&input[1], 512));
    assert!(expected.iter().flatten().all(|channel| level_db(channel) > -80.0));
    for unused in [Bus::NullArray, Bus::NullChannels, Bus::LeftOnly, Bus::Dump] {
        for count in 1..=4 {
            for active in 0..1 << count {
                let kind = |bus: usize| if active >> bus & 1 == 1 { Bus::Active } else { unused };
                let buses: Vec<Bus> = (0..count).map(kind).collect();
                for (index, output) in render(&input, &buses, process).iter().enumerate() {
                    match buses[index] {
                        Bus::Active => assert!(*output == expected[index], "{buses:?}"),
                        Bus::LeftOnly => assert!(output[0] == expected[index][0], "{buses:?}"),
                        _ => {}
                    }
                }
            }
        }
    }
}

#[test]
fn clap_survives_every_subset_of_buses() {
    let mut host = Clap::playing(MULTI_OUT, RATE, 2, &[]);
    every_bus_that_is_passed_sounds_the_same(&mut |input, outputs| {
        host.reset();
        host.process_raw(input, outputs, FRAMES);
    });
}

#[test]
fn vst3_survives_every_subset_of_buses() {
    let host = Vst3::new(1);
    every_bus_that_is_passed_sounds_the_same(&mut |input, outputs| {
        assert!(host.start(RATE, &[kStereo; 4][..outputs.len()]));
        host.process_raw(input, outputs, FRAMES);
    });
}

#[test]
fn a_missing_input_is_silence_in_both_classes_and_formats() {
    for (class, id) in [(0, PLAIN), (1, MULTI_OUT)] {
        let (vst3, mut clap) = (Vst3::new(class), Clap::playing(id, RATE, 2, &[]));
        assert!(vst3.start(RATE, &[kStereo]));
        for mut missing in [vec![], vec![null_mut(); 2]] {
            let a = render(&input(2), &[Bus::Active], &mut |_, out| {
                vst3.process_raw(&mut missing, out, FRAMES);
            });
            let b = render(&input(2), &[Bus::Active], &mut |_, out| {
                clap.process_raw(&mut missing, out, FRAMES)
            });
            assert!([a, b].concat().concat().concat().iter().all(|&sample| sample == 0.0));
        }
    }
}

#[test]
fn vst3_takes_the_arrangements_that_hosts_ask_for() {
    let host = Vst3::new(1);
    assert!(!host.start(RATE, &[k51; 4]));
    assert!(!host.start(RATE, &[kStereo, kMono, kMono, kMono]));
    assert!(host.start(RATE, &[kMono; 4]));
    assert!(host.start(RATE, &[kStereo, kEmpty, kStereo, kEmpty]));
    // SAFETY: the call has no arguments.
    assert_eq!(unsafe { host.processor.getTailSamples() }, 22_050);

    assert!(host.start(RATE, &[kMono, kStereo, kStereo, kStereo]));
    let buses = [Bus::LeftOnly, Bus::Active, Bus::Active, Bus::Active];
    let outputs =
        render(&input(1), &buses, &mut |input, out| drop(host.process_raw(input, out, FRAMES)));
    assert!(outputs[1..].iter().all(|stem| stem[0] == stem[1] && level_db(&stem[0]) > -80.0));
}

#[test]
fn each_stem_is_its_solo_and_the_main_output_can_be_silenced() {
    let input = music(RATE, 2);
    let gain = ("Percussive Gain", "6");
    let mut host = Clap::playing(MULTI_OUT, RATE, 2, &[gain, ("Main Output", "Off")]);
    let outputs = host.render_buses(&input, 4, || 512);
    assert!(outputs[0].concat().iter().all(|&sample| sample == 0.0));
    for (part, stem) in PARTS.iter().zip(&outputs[1..]) {
        let solo =
            Clap::playing(PLAIN, RATE, 2, &[gain, (&format!("{part} Solo"), "On")]).render(&input);
        assert!(difference_db(&stem.concat(), &solo.concat()) < -120.0, "{part}");
    }
}

#[test]
fn bypass_sends_the_input_to_the_main_output_alone() {
    let input = music(RATE, 2);
    let mut host = Clap::playing(MULTI_OUT, RATE, 2, &[("Main Output", "Off"), ("Bypass", "On")]);
    let outputs = host.render_buses(&input, 4, || 512);
    assert_eq!(outputs[0][0], delayed(&input[0], host.latency()));
    assert!(outputs[1..].concat().concat().iter().all(|&sample| sample == 0.0));
}
