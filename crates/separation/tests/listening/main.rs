//! What a listener would notice of the separator, through its public interface.

mod held_notes;
mod lead;
mod levels;
mod parts;
mod refine;
mod silence;
mod splits;
mod steering;

use std::ops::Range;

use trisect_dsp::format::Unsupported;
use trisect_separation::{Error, Layout, Part, Separator, Settings, Stems};
use trisect_signals::{Song, add, difference_db, level_db, noise, sine};

const RATE: f32 = 44_100.0;
const MODES: [Layout; 2] = [Layout::Live, Layout::Studio];

fn settings(change: impl FnOnce(&mut Settings)) -> Settings {
    let mut settings = Settings::default();
    change(&mut settings);
    settings
}

/// The same, with the medians deciding alone.
fn unrefined(change: impl FnOnce(&mut Settings)) -> Settings {
    let mut settings = settings(change);
    settings.refine = 0.0;
    settings
}

fn span(start_s: f32, end_s: f32) -> Range<usize> {
    (start_s * RATE) as usize..(end_s * RATE) as usize
}

/// The first channel of each part, still delayed.
fn run(separator: &mut Separator, input: &[&[f32]]) -> [Vec<f32>; 3] {
    let mut stems = Stems::new(input.len(), input[0].len());
    separator.process(input, &mut stems);
    Part::ALL.map(|part| stems.part(part, 0).to_vec())
}

/// The first channel of each part, lined up with the input and shorter by the latency.
fn split(layout: Layout, rate: f32, settings: Settings, input: &[&[f32]]) -> [Vec<f32>; 3] {
    let mut separator = Separator::new(layout, rate, input.len(), settings).unwrap();
    run(&mut separator, input).map(|part| part[separator.latency()..].to_vec())
}

fn music(rate: f32) -> Vec<f32> {
    let [left, _] = Song { form: "A", bars: 1, ..Song::default() }.render(rate);
    left
}

#[test]
fn a_mask_of_one_gives_the_input_back_in_every_layout() {
    // A lone click has no time median, so binary masks pass all of it through the inverse STFT.
    let plain =
        [(2048, 512), (1000, 333), (16, 1)].map(|(window, hop)| Layout::Plain { window, hop });
    for layout in MODES.into_iter().chain(plain) {
        for place in [20_000, 20_077] {
            let mut click = vec![0.0; 50_000];
            click[place] = 1.0;
            let settings = unrefined(|s| {
                (s.hardness, s.time_s) =
                    (1.0, if matches!(layout, Layout::Plain { hop: 1, .. }) { 0.02 } else { 0.3 })
            });
            let [_, percussive, _] = split(layout, RATE, settings, &[&click]);
            assert!(difference_db(&percussive, &click[..percussive.len()]) < -100.0, "{layout:?}");
        }
    }
}

#[test]
fn noise_is_mostly_residual_at_a_high_separation() {
    for layout in MODES {
        let parts = split(layout, RATE, settings(|s| s.beta = 4.0), &[&noise(1, 90_000, 0)]);
        let [harmonic, percussive, residual] = parts.map(|part| level_db(&part[30_000..]));
        assert!(residual > harmonic.max(percussive) + 12.0, "{layout:?}");
    }
}

#[test]
fn the_split_is_the_same_at_every_sample_rate() {
    for layout in MODES {
        let levels = |rate: f32| {
            let mut input = trisect_signals::chord(rate, 2.0, &[45, 57, 64]);
            let thump = trisect_signals::pluck(rate, 0.03, 90.0, &[0.3; 30], 0.004);
            // The same noise at every rate: straight lines between points at 12 kHz.
            let points = noise(1, 24_002, 0);
            for (n, sample) in input.iter_mut().enumerate() {
                let place = n as f64 * 12_000.0 / f64::from(rate);
                let [a, b] = [0, 1].map(|next| points[place as usize + next]);
                *sample += 0.3 * (a + place.fract() as f32 * (b - a));
            }
            for time in [0.5, 0.8, 1.3] {
                add(&mut input, (time * rate) as usize, &thump, 1.0);
            }
            split(layout, rate, Settings::default(), &[&input]).map(|part| level_db(&part))
        };
        let reference = levels(RATE);
        for rate in [48_000.0, 96_000.0, 192_000.0] {
            for (found, expected) in levels(rate).into_iter().zip(reference) {
                assert!((found - expected).abs() < 1.0, "{layout:?} {rate}: {found} {expected}");
            }
        }
    }
}

#[test]
fn a_new_time_filter_brings_the_medians_to_the_sound_they_would_always_have_had() {
    let input = [music(RATE), music(RATE)].concat();
    let (before, after) = input.split_at(input.len() / 2);
    for layout in MODES {
        for (from, to) in [(0.02, 2.0), (2.0, 0.05)] {
            let [from, to] = [from, to].map(|time_s| unrefined(|s| s.time_s = time_s));
            let mut moved = Separator::new(layout, RATE, 1, from).unwrap();
            let mut still = Separator::new(layout, RATE, 1, to).unwrap();
            let [moved, still] = [&mut moved, &mut still].map(|separator| {
                run(separator, &[before]);
                separator.set(to);
                run(separator, &[after])
            });
            // Studio's second pass remembers what the first gave it, for its own filter's length.
            let settled = if layout == Layout::Live { 30_000 } else { after.len() - 1000 };
            let limit = if layout == Layout::Live { -140.0 } else { -50.0 };
            assert!(
                difference_db(&moved[1][settled..], &still[1][settled..]) < limit,
                "{layout:?}"
            );
        }
    }
}

#[test]
fn unlinked_channels_ignore_each_other_and_linked_ones_survive_opposite_phase() {
    let (left, other) = (music(RATE), sine(RATE, 3.0, 500.0));
    let inverted: Vec<f32> = left.iter().map(|sample| -sample).collect();
    for layout in MODES {
        let alone = split(layout, RATE, Settings::default(), &[&left]);
        let unlinked = settings(|s| s.stereo_link = false);
        assert_eq!(split(layout, RATE, unlinked, &[&left, &other]), alone);
        assert_eq!(split(layout, RATE, Settings::default(), &[&left, &inverted]), alone);
        assert_ne!(split(layout, RATE, Settings::default(), &[&left, &other]), alone);
    }
}

#[test]
fn unlinking_keeps_the_history_of_both_channels() {
    let input = music(RATE);
    let (before, after) = input.split_at(50_000);
    for layout in MODES {
        let linked = settings(|s| s.drum_focus = 0.5);
        let mut separator = Separator::new(layout, RATE, 2, linked).unwrap();
        run(&mut separator, &[before, before]);
        separator.set(settings(|s| (s.drum_focus, s.stereo_link) = (0.5, false)));
        let mut stems = Stems::new(2, after.len());
        separator.process(&[after, after], &mut stems);
        assert_eq!(stems.part(Part::Percussive, 0), stems.part(Part::Percussive, 1));
    }
}

#[test]
fn drum_focus_leaves_no_trace_once_it_is_back_at_zero() {
    let input = music(RATE);
    let mut visited =
        Separator::new(Layout::Live, RATE, 1, unrefined(|s| s.drum_focus = 1.0)).unwrap();
    run(&mut visited, &[&input[..40_000]]);
    visited.set(unrefined(|_| ()));
    let [_, percussive, _] = run(&mut visited, &[&input[40_000..]]);
    let [_, expected, _] = split(Layout::Live, RATE, unrefined(|_| ()), &[&input]);
    assert_eq!(percussive[1024..], expected[40_512..]);
}

#[test]
fn drum_focus_finds_more_of_the_drums_than_the_medians_at_any_level() {
    let kit = trisect_signals::drums(RATE, &[0.3, 0.8, 1.3, 1.8, 2.3, 2.8]);
    let mut mix = trisect_signals::chord(RATE, 3.6, &[40, 52, 59, 64]);
    add(&mut mix, 0, &kit, 1.0);
    for layout in MODES {
        let error_db = |drum_focus: f32, gain: f32| {
            let input: Vec<f32> = mix.iter().map(|sample| gain * sample).collect();
            let settings = unrefined(|s| (s.beta, s.drum_focus) = (1.0, drum_focus));
            let [_, mut error, _] = split(layout, RATE, settings, &[&input]);
            add(&mut error, 0, &kit, -gain);
            level_db(&error) - 20.0 * gain.log10()
        };
        assert!(error_db(1.0, 1.0) < error_db(0.0, 1.0) - 1.0, "{layout:?}");
        assert!((error_db(1.0, 1.0) - error_db(1.0, 0.001)).abs() < 0.05, "{layout:?}");
    }
}

#[test]
fn drum_focus_leaves_a_held_sine_alone_even_when_it_is_turned_up_during_the_note() {
    for layout in MODES {
        for hz in [41.2, 55.0, 82.4, 440.0, 3000.0] {
            let input = sine(RATE, 3.0, hz);
            let mut separator =
                Separator::new(layout, RATE, 1, settings(|s| s.beta = 1.0)).unwrap();
            run(&mut separator, &[&input[..44_100]]);
            separator.set(settings(|s| (s.beta, s.drum_focus) = (1.0, 1.0)));
            let [_, drums, _] = run(&mut separator, &[&input[44_100..]]);
            let loudest = drums.chunks_exact(2205).map(level_db).fold(f32::MIN, f32::max);
            assert!(loudest < level_db(&input) - 10.0, "{layout:?} {hz} Hz");
            assert!(level_db(&drums[44_100..]) < level_db(&input) - 25.0, "{layout:?} {hz} Hz");
        }
    }
}

#[test]
fn drum_focus_treats_each_channel_as_it_would_alone_whatever_their_phase() {
    let (left, other) = (music(RATE), sine(RATE, 3.0, 70.0));
    let inverted: Vec<f32> = left.iter().map(|sample| -sample).collect();
    for layout in MODES {
        let drums = |stereo_link: bool, input: &[&[f32]]| {
            let settings = settings(|s| (s.drum_focus, s.stereo_link) = (1.0, stereo_link));
            let mut separator = Separator::new(layout, RATE, input.len(), settings).unwrap();
            let mut stems = Stems::new(input.len(), left.len());
            separator.process(input, &mut stems);
            stems.part(Part::Percussive, input.len() - 1).to_vec()
        };
        let alone = drums(true, &[&left]);
        assert!(difference_db(&drums(true, &[&inverted, &left]), &alone) < -80.0, "{layout:?}");
        assert_eq!(drums(false, &[&other[..left.len()], &left]), alone, "{layout:?}");
    }
}

#[test]
fn drum_focus_stays_bounded_when_it_starts_just_after_a_huge_sound() {
    let huge: Vec<f32> = noise(2, 20_480, 2).iter().map(|sample| 1e9 * sample).collect();
    for layout in MODES {
        for pause in (0..8).map(|hops| 1024 * hops) {
            let mut separator = Separator::new(layout, RATE, 1, Settings::default()).unwrap();
            run(&mut separator, &[&[&huge[..], &vec![0.0; pause]].concat()]);
            separator.set(settings(|s| s.drum_focus = 1.0));
            let parts = run(&mut separator, &[&[1e-9; 20_000]]).concat();
            assert!(parts.iter().all(|sample| sample.abs() < 1e11), "{layout:?} {pause}");
        }
    }
}

#[test]
fn after_a_long_silence_drum_focus_hears_like_new() {
    let input = music(RATE);
    let settings = settings(|s| s.drum_focus = 1.0);
    for layout in MODES {
        let mut used = Separator::new(layout, RATE, 1, settings).unwrap();
        run(&mut used, &[&input[..1024 * 50]]);
        run(&mut used, &[&vec![0.0; 1024 * 200]]);
        let mut fresh = Separator::new(layout, RATE, 1, settings).unwrap();
        assert_eq!(run(&mut used, &[&input]), run(&mut fresh, &[&input]), "{layout:?}");
    }
}

#[test]
fn requests_past_the_limits_are_refused() {
    let error =
        |layout, rate, channels| Separator::new(layout, rate, channels, Settings::default()).err();
    assert_eq!(error(Layout::Live, 999.0, 1), Some(Error::Format(Unsupported::SampleRate(999.0))));
    assert_eq!(error(Layout::Live, RATE, 33), Some(Error::Format(Unsupported::Channels(33))));
    assert_eq!(error(Layout::Plain { window: 1001, hop: 100 }, RATE, 1), Some(Error::Window(1001)));
    assert_eq!(error(Layout::Plain { window: 1024, hop: 513 }, RATE, 1), Some(Error::Hop(513)));
    let huge = error(Layout::Plain { window: 65_536, hop: 1 }, RATE, 1);
    assert!(matches!(huge, Some(Error::TooManyFrames(_))));
}

#[test]
fn a_stream_that_starts_late_on_the_timeline_splits_as_one_that_ran_from_zero() {
    let input = music(RATE);
    for layout in MODES {
        let mut separator = Separator::new(layout, RATE, 1, Settings::default()).unwrap();
        run(&mut separator, &[&[0.0; 5077]]);
        let expected = run(&mut separator, &[&input]);
        separator.switch_at(layout, 5077);
        assert_eq!(run(&mut separator, &[&input]), expected);
    }
}

#[test]
fn above_the_range_of_hearing_a_click_is_still_percussive() {
    let mut click = vec![0.0; 96_000];
    click[20_000] = 1.0;
    for layout in MODES {
        for refine in [0.0, 1.0] {
            let [_, percussive, _] =
                split(layout, 96_000.0, settings(|s| s.refine = refine), &[&click]);
            let error = difference_db(&percussive, &click[..percussive.len()]);
            assert!(error < -60.0, "{layout:?} at {refine}: {error} dB");
        }
    }
}

#[test]
fn a_second_bounce_of_a_moving_time_filter_is_the_same_as_the_first() {
    let music = music(RATE);
    for layout in MODES {
        let mut separator = Separator::new(layout, RATE, 1, Settings::default()).unwrap();
        let [first, second] = [(); 2].map(|()| {
            separator.reset();
            let pieces = music[..21_300].chunks(7100).zip([0.1, 0.6, 0.2]);
            let play = |(piece, time_s)| {
                separator.set(settings(|s| s.time_s = time_s));
                run(&mut separator, &[piece])
            };
            pieces.map(play).collect::<Vec<_>>()
        });
        assert!(first == second, "{layout:?}");
    }
}

#[test]
fn the_modes_share_their_memory_and_leave_each_other_nothing() {
    let (music, settings) = (music(RATE), settings(|s| s.time_s = 1.0));
    let mut switching = Separator::switchable(RATE, 1, settings).unwrap();
    for layout in [Layout::Live, Layout::Studio, Layout::Live] {
        switching.switch_at(layout, 0);
        let mut fresh = Separator::new(layout, RATE, 1, settings).unwrap();
        assert!(run(&mut switching, &[&music]) == run(&mut fresh, &[&music]), "{layout:?}");
    }
}
