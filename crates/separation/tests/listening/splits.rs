//! The Lead and Kit splits, and the change from one split to another.

use trisect_separation::{Layout, Separator, Settings, Split, Stems};
use trisect_signals::{BRIGHT, add, difference_db, drums, hz, level_db, noise, sine, tone};

use crate::{MODES, RATE, music, run, settings, split};

const LEARNED: [Split; 2] = [Split::Lead, Split::Kit];
const BEATS: [f32; 6] = [0.2, 0.7, 1.2, 1.7, 2.2, 2.7];

fn of(split: Split) -> Settings {
    settings(|s| s.split = split)
}

#[test]
fn every_split_sums_to_the_input_at_the_same_latency_however_it_is_cut_up() {
    let input = music(RATE);
    for layout in MODES {
        let latency = Separator::new(layout, RATE, 1, Settings::default()).unwrap().latency();
        for kind in LEARNED {
            let mut separator = Separator::new(layout, RATE, 1, of(kind)).unwrap();
            assert_eq!(separator.latency(), latency);
            let [mut sum, second, third] = run(&mut separator, &[&input]);
            assert!(level_db(&second).min(level_db(&third)) > -70.0, "{layout:?} {kind:?}");
            add(&mut sum, 0, &second, 1.0);
            add(&mut sum, 0, &third, 1.0);
            assert!(difference_db(&sum[latency..], &input[..input.len() - latency]) < -120.0);

            separator.reset();
            let blocks = input.chunks(77).map(|block| run(&mut separator, &[block]));
            assert!(blocks.flat_map(|[_, _, third]| third).eq(third), "{layout:?} {kind:?}");
        }
    }
}

#[test]
fn lead_takes_a_singer_and_leaves_drums_alone() {
    let melody =
        |time: f32| hz([64.0, 67.0, 69.0, 62.0][time as usize] + 0.4 * (35.0 * time).sin());
    let (singer, kit) = (tone(RATE, 3.2, melody, &BRIGHT), drums(RATE, &BEATS));
    let mut mix = singer.clone();
    add(&mut mix, 0, &kit, 1.0);
    for layout in MODES {
        let [mut error, ..] = split(layout, RATE, of(Split::Lead), &[&mix]);
        let len = error.len();
        add(&mut error, 0, &singer[..len], -1.0);
        assert!(
            level_db(&error) < level_db(&kit) - 2.0,
            "{layout:?}: {}",
            level_db(&error) - level_db(&kit)
        );
        let [stray, ..] = split(layout, RATE, of(Split::Lead), &[&kit]);
        assert!(level_db(&stray) < level_db(&kit) - 20.0, "{layout:?}");
    }
}

#[test]
fn lead_splits_a_mono_sound_as_it_does_the_same_in_any_number_of_channels() {
    let input = music(RATE);
    for layout in MODES {
        let [mono, ..] = split(layout, RATE, of(Split::Lead), &[&input]);
        for channels in [2, 6] {
            let [lead, ..] = split(layout, RATE, of(Split::Lead), &vec![&input[..]; channels]);
            assert!(difference_db(&lead, &mono) < -90.0, "{layout:?} in {channels} channels");
        }
    }
}

#[test]
fn kit_gives_the_first_beat_to_the_kick_the_second_to_the_snare_and_the_rest_to_the_cymbals() {
    for layout in MODES {
        for gain in [1.0, 0.001] {
            let kit: Vec<f32> = drums(RATE, &BEATS).iter().map(|sample| gain * sample).collect();
            let parts = split(layout, RATE, of(Split::Kit), &[&kit]);
            for (drum, time_s) in [1.2, 1.7, 1.45].into_iter().enumerate() {
                let levels = parts
                    .each_ref()
                    .map(|part| level_db(&part[(time_s * RATE) as usize..][..3000]));
                let is_under = |other: usize| other == drum || levels[other] < levels[drum] - 3.0;
                assert!((0..3).all(is_under), "{layout:?} at {time_s} s: {levels:?}");
            }
        }
    }
}

#[test]
fn kit_gives_the_kick_a_sine_that_dives_from_the_pitch_of_a_snare() {
    for (start_hz, dive_s) in [(180.0, 0.05), (300.0, 0.03), (450.0, 0.02)] {
        let dive = |time: f32| 48.0 * (start_hz / 48f32).powf((-time / dive_s).exp());
        let mut stroke = tone(RATE, 0.4, dive, &[0.5]);
        for (index, sample) in stroke.iter_mut().enumerate() {
            *sample *= (-(index as f32 / RATE / 0.16).powi(2)).exp();
        }
        let mut kicks = Vec::new();
        BEATS.iter().for_each(|beat| add(&mut kicks, (beat * RATE) as usize, &stroke, 1.0));
        for layout in MODES {
            let [kick, snare, _] = split(layout, RATE, of(Split::Kit), &[&kicks]);
            let leak_db = level_db(&snare) - level_db(&kick);
            assert!(leak_db < -15.0, "{layout:?} from {start_hz} Hz: {leak_db}");
        }
    }
}

#[test]
fn a_change_of_split_makes_no_click_and_arrives_at_the_new_split() {
    let input = sine(RATE, 8.0, 200.0);
    let twice_cosine = 2.0 * (std::f32::consts::TAU * 200.0 / RATE).cos();
    for layout in MODES {
        let mut separator = Separator::new(layout, RATE, 1, Settings::default()).unwrap();
        let mut third = Vec::<f32>::new();
        // The fourth change comes while the third is under way.
        let (mut start, visits) =
            (0, [(0, 60_000), (1, 60_000), (2, 60_000), (0, 300), (1, 60_000), (0, 90_000)]);
        for (index, len) in visits {
            separator.set(of(Split::ALL[index]));
            third.extend(&run(&mut separator, &[&input[start..][..len]])[2]);
            start += len;
        }
        let steps = third[50_000..].windows(3).map(|x| (x[0] - twice_cosine * x[1] + x[2]).abs());
        let worst = steps.fold(0.0, f32::max);
        assert!(worst < 1e-3, "{layout:?}: {worst}");
        assert!(level_db(&third[100_000..120_000]) > level_db(&third[start - 20_000..]) + 10.0);
    }
}

#[test]
fn the_learned_splits_stay_finite_in_every_format_and_rest_in_silence() {
    for (rate, channels) in [(1000.0, 1), (8000.0, 32), (192_000.0, 2)] {
        let loud: Vec<f32> =
            noise(3, rate as usize / 2, 1).iter().map(|sample| 1e9 * sample).collect();
        for (layout, kind) in MODES.into_iter().flat_map(|mode| LEARNED.map(|kind| (mode, kind))) {
            let mut separator = Separator::new(layout, rate, channels, of(kind)).unwrap();
            let parts = run(&mut separator, &vec![&loud[..]; channels]).concat();
            assert!(parts.iter().all(|sample| sample.abs() < 1e12), "{rate} {layout:?} {kind:?}");
            let silence = vec![vec![0.0; 5 * rate as usize]; channels];
            separator.process(&silence, &mut Stems::new(channels, silence[0].len()));
            assert!(separator.is_resting(), "{rate} {layout:?} {kind:?}");
        }
    }
}

#[test]
fn the_textbook_layout_has_only_shape() {
    let (layout, input) = (Layout::Plain { window: 1024, hop: 256 }, music(RATE));
    let expected = split(layout, RATE, Settings::default(), &[&input]);
    assert!(split(layout, RATE, of(Split::Kit), &[&input]) == expected);
}
