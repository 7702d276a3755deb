//! Lead, Drum Focus and Kit are the same after a loud passage or a bad sample, and over a DC offset.

use trisect_separation::{Layout, Settings, Split};
use trisect_signals::{add, drums, level_db};

use crate::lead::voice_and_band;
use crate::{MODES, RATE, settings, span, split};

/// Each split in each mode, with a sound for it and the part that is compared.
fn cases() -> Vec<(Layout, Settings, Vec<f32>, usize)> {
    let [mut song, band] = voice_and_band();
    add(&mut song, 0, &band, 1.0);
    let beats: Vec<f32> = (0..10u8).map(|beat| 0.4 * f32::from(beat)).collect();
    let splits = [
        (settings(|s| s.split = Split::Lead), song.clone(), 0),
        (settings(|s| (s.beta, s.drum_focus) = (1.0, 1.0)), song, 1),
        (settings(|s| s.split = Split::Kit), drums(RATE, &beats), 2),
    ];
    let in_mode =
        |mode| splits.clone().map(|(settings, sound, part)| (mode, settings, sound, part));
    MODES.into_iter().flat_map(in_mode).collect()
}

/// Plays each sound twice, and compares the second time with what it gives once `spoil` has had the
/// whole input and the place where the second time starts.
fn assert_unchanged(most_db: f32, spoil: impl Fn(&mut [f32], usize)) {
    for (layout, settings, sound, part) in cases() {
        let clean = [&sound[..], &sound].concat();
        let mut spoilt = clean.clone();
        spoil(&mut spoilt, sound.len());
        let [expected, mut error] = [clean, spoilt].map(|input| {
            split(layout, RATE, settings, &[&input])[part][sound.len()..][span(1.0, 3.0)].to_vec()
        });
        add(&mut error, 0, &expected, -1.0);
        let change_db = level_db(&error) - level_db(&expected);
        assert!(change_db < most_db, "{layout:?} {:?}: {change_db}", settings.split);
    }
}

#[test]
fn a_second_after_a_passage_that_is_30_db_louder() {
    assert_unchanged(-10.0, |input, end| input[..end].iter_mut().for_each(|own| *own *= 31.6));
}

#[test]
fn a_second_after_one_bad_sample() {
    assert_unchanged(-10.0, |input, end| input[end] = 1e4);
}

#[test]
fn over_a_dc_offset() {
    assert_unchanged(-20.0, |input, _| input.iter_mut().for_each(|own| *own += 0.2));
}

#[test]
fn a_silent_channel_stays_silent() {
    for (layout, settings, sound, _) in cases() {
        let parts = split(layout, RATE, settings, &[&vec![0.0; sound.len()], &sound]);
        assert!(
            parts.as_slice().concat().iter().all(|&sample| sample == 0.0),
            "{layout:?} {:?}",
            settings.split
        );
    }
}
