//! One piece, played twice.

use trisect_matching::align::{Aligner, Alignment, Mismatch, Performance, PerformanceBuilder};
use trisect_midi::MidiNote;
use trisect_signals::{add, level_db, noise, sine};

use crate::{RATE, piece, played};

fn performance(samples: &[f32]) -> Performance {
    let mut builder = PerformanceBuilder::new(RATE).unwrap();
    builder.push(&[samples]);
    builder.finish()
}

fn align(reference: &Performance, take: &Performance) -> Result<Alignment, Mismatch> {
    Aligner::new(reference, take, None, None).finish()
}

fn rubato(time_s: f64) -> f64 {
    1.15 * time_s + 0.4 * (time_s / 2.0).sin()
}

fn at(time_s: f64) -> usize {
    (time_s * f64::from(RATE)) as usize
}

fn through(reference: &[f64], take: &[f64]) -> Alignment {
    Alignment {
        reference: reference.into(),
        take: take.into(),
        semitones: 0.0,
        is_locked: false,
        pauses: Vec::new(),
    }
}

fn retimed(alignment: &Alignment, take: &[f32]) -> Vec<f32> {
    let (mut retimer, mut output) = (alignment.retimer(RATE, 1).unwrap(), Vec::new());
    for block in take.chunks(5000).map(Some).chain([None]) {
        match block {
            Some(block) => retimer.push(&[block.to_vec()]),
            None => retimer.finish(),
        }
        while let Some(block) = retimer.next_block().unwrap() {
            output.extend(&block[0]);
        }
    }
    output
}

fn recordings(
    reference: &[f32],
    take: &[f32],
    start_s: Option<f64>,
) -> Result<Alignment, Mismatch> {
    let both = [reference, take].map(performance);
    let mut aligner = Aligner::new(&both[0], &both[1], Some([RATE as u32; 2]), start_s);
    aligner.push_reference(&[reference.to_vec()]);
    take.chunks(999).for_each(|block| aligner.push_take(&[block.to_vec()]));
    aligner.finish()
}

fn locked(reference: &[f32], take: &[f32]) -> Alignment {
    recordings(reference, take, None).unwrap()
}

fn assert_lands(alignment: &Alignment, notes: &[(f64, u8)], moved: impl Fn(f64) -> f64) {
    let lands = |note: &&(f64, u8)| (alignment.in_reference(moved(note.0)) - note.0).abs() < 0.05;
    let count = notes.iter().filter(lands).count();
    assert!(100 * count >= 95 * notes.len(), "{count} of {}", notes.len());
}

#[test]
fn a_part_in_another_key_and_tuning_is_aligned_either_way_round() {
    let notes = piece(1);
    let (part, moved) = (&notes[60..130], |time_s| rubato(time_s - notes[59].0));
    let (whole, take) = (
        performance(&played(&notes, |time_s| time_s, 0.0)),
        performance(&played(part, moved, 2.7)),
    );
    let alignment = align(&whole, &take).unwrap();
    assert_lands(&alignment, part, moved);
    assert!((alignment.semitones - 2.7).abs() < 0.1, "{}", alignment.semitones);
    assert_eq!(align(&take, &whole).unwrap().take, alignment.reference);
}

#[test]
fn a_score_is_aligned_with_a_recording() {
    let notes = piece(2);
    let written = |&(time_s, key): &(f64, u8)| MidiNote {
        start_s: rubato(time_s),
        end_s: rubato(time_s) + 0.4,
        key: Some(key),
        velocity: 80,
    };
    let score = Performance::of_score(&notes.iter().map(written).collect::<Vec<_>>());
    assert_lands(
        &align(&performance(&played(&notes, |time_s| time_s, 0.0)), &score).unwrap(),
        &notes,
        rubato,
    );
}

#[test]
fn other_music_noise_and_silence_are_refused() {
    let [ours, theirs] = [3, 4].map(|seed| performance(&played(&piece(seed), rubato, 0.0)));
    assert_eq!(align(&ours, &theirs).err(), Some(Mismatch::Different));
    assert_eq!(align(&ours, &performance(&noise(1, 300_000, 1))).err(), Some(Mismatch::Different));
    assert_eq!(align(&ours, &performance(&vec![0.0; 100_000])).err(), Some(Mismatch::TooShort));
}

#[test]
fn a_stretched_take_keeps_its_pitch_and_each_click_stays_one_click_on_time() {
    let mut take = Vec::new();
    add(&mut take, 0, &sine(RATE, 4.0, 441.0), 0.1);
    (1..8).for_each(|click| take[at(0.5 * f64::from(click))] += 1.0);
    for pace in [0.8, 1.3] {
        let output = retimed(&through(&[0.0, 4.0 * pace], &[0.0, 4.0]), &take);
        // The tone's period is 50 samples, so this leaves only what is not the tone.
        let rest: Vec<f32> = output.windows(26).map(|x| x[0] + x[25]).collect();
        for click in 1..8 {
            let around = &rest[at(0.5 * f64::from(click) * pace - 0.1)..][..at(0.2)];
            let peak = (0..around.len())
                .max_by(|&a, &b| around[a].abs().total_cmp(&around[b].abs()))
                .unwrap();
            assert!(
                peak.abs_diff(at(0.1)) < at(0.026) && around[peak].abs() > 0.6,
                "{pace}: click {click} at {peak}: {}",
                around[peak]
            );
            let elsewhere = [&around[..peak - 60], &around[peak + 60..]].concat();
            assert!(level_db(&elsewhere) < level_db(around) - 8.0, "{pace}: click {click}");
        }
    }
}

#[test]
fn other_sound_at_either_end_of_either_is_left_out() {
    let (notes, other) = (piece(5), |seed| played(&piece(seed)[..30], |time_s| time_s, 0.0));
    let (song, sung) = (played(&notes, |time_s| time_s, 0.0), played(&notes, rubato, 0.0));
    for extras in [[1, 0, 0, 1], [0, 1, 1, 0], [1, 1, 1, 1]] {
        let [a, b, c, d] = [0, 1, 2, 3].map(|place| other(10 + place as u64).repeat(extras[place]));
        let [lead_s, late_s] = [&a, &c].map(|extra| extra.len() as f64 / f64::from(RATE));
        let [reference, take] =
            [[a, song.clone(), b], [c, sung.clone(), d]].map(|all| all.concat());
        let alignment = align(&performance(&reference), &performance(&take)).unwrap();
        let moved: Vec<_> = notes.iter().map(|&(time_s, key)| (lead_s + time_s, key)).collect();
        assert_lands(&alignment, &moved, |time_s| late_s + rubato(time_s - lead_s));
        let ends = [alignment.reference[0], alignment.reference[alignment.reference.len() - 1]];
        assert!(
            (ends[0] - lead_s).abs() < 1.0 && (ends[1] - lead_s - 30.0).abs() < 1.0,
            "{ends:?}"
        );
    }
}

#[test]
fn two_cuts_are_aligned_where_they_overlap() {
    let song = played(&piece(6), |time_s| time_s, 0.0);
    let alignment =
        align(&performance(&song[..at(20.0)]), &performance(&song[at(10.0)..])).unwrap();
    assert!(alignment.reference.len() > 450);
    for (ours, theirs) in alignment.reference.iter().zip(&alignment.take) {
        assert!((ours - theirs - 10.0).abs() < 0.05, "{ours} is {theirs}");
    }
}

/// A song whose chorus comes round, each time with another quiet line over it.
fn song_with_repeats(line_gain: f32) -> Vec<f32> {
    let passage = |seed| played(&piece(seed), |time_s| time_s, 0.0)[..at(12.0)].to_vec();
    let mut song = [30, 31, 31, 32, 31, 31].map(passage).concat();
    let lines: Vec<f32> = (40..46).flat_map(passage).collect();
    add(&mut song, 0, &lines, line_gain);
    song
}

#[test]
fn two_cuts_of_one_recording_meet_where_they_overlap_and_not_at_a_longer_repeat() {
    let song = song_with_repeats(0.4);
    let (first, second) = (&song[..at(44.0)], &song[at(37.013)..]);
    for (alignment, start_s) in [(locked(first, second), 37.013), (locked(second, first), -37.013)]
    {
        assert!(alignment.is_locked && (alignment.in_reference(0.0) - start_s).abs() < 1e-4);
    }
}

#[test]
fn a_cut_from_a_passage_that_was_pasted_in_twice_is_ambiguous() {
    let song = song_with_repeats(0.0);
    let cut = &song[at(14.0)..at(33.0)];
    let Err(Mismatch::Ambiguous(starts_s)) = recordings(&song, cut, None) else { panic!() };
    assert_eq!(starts_s.iter().map(|own| own.round()).collect::<Vec<_>>(), [14.0, 50.0]);
    assert!((recordings(&song, cut, Some(48.0)).unwrap().in_reference(0.0) - 50.0).abs() < 1e-4);
    assert!(locked(&song, &song).in_reference(0.0).abs() < 1e-4);
}

#[test]
fn an_edit_that_skips_a_passage_is_followed_on_both_sides_and_is_silent_between() {
    let song = song_with_repeats(0.4);
    let edit = [&song[at(12.0)..at(24.0)], &song[at(48.0)..]].concat();
    let alignment = locked(&song, &edit);
    for (take_s, reference_s) in [(2.0, 14.0), (10.0, 22.0), (14.0, 50.0), (30.0, 66.0)] {
        assert!((alignment.in_reference(take_s) - reference_s).abs() < 0.05, "{take_s}");
    }
    assert!(level_db(&retimed(&alignment, &edit)[at(26.0)..at(46.0)]) < level_db(&song) - 20.0);
}

#[test]
fn one_recording_with_a_pause_put_in_is_followed_across_it() {
    let song = song_with_repeats(0.4);
    let alignment = locked(&song, &with_pause(&song, 60.0, 3.0));
    assert!(
        (alignment.in_take(30.0) - 30.0).abs() < 0.05
            && (alignment.in_take(66.0) - 69.0).abs() < 0.05
    );
}

#[test]
fn the_music_on_both_sides_of_a_long_pause_is_aligned() {
    let (notes, paused) = (piece(7), |time_s| time_s + if time_s > 23.0 { 12.0 } else { 0.0 });
    let reference = [played(&notes, |time_s| time_s, 0.0), noise(1, at(20.0), 1)].concat();
    let alignment =
        align(&performance(&reference), &performance(&played(&notes, paused, 0.0))).unwrap();
    assert_lands(&alignment, &notes, paused);
}

/// The `samples`, with so many seconds of faint noise put in at a time.
fn with_pause(samples: &[f32], time_s: f64, pause_s: f64) -> Vec<f32> {
    let mut room = Vec::new();
    add(&mut room, 0, &noise(1, at(pause_s), 0), 0.001);
    [&samples[..at(time_s)], &room, &samples[at(time_s)..]].concat()
}

#[test]
fn a_pause_of_any_length_in_either_is_crossed_in_music_that_repeats() {
    let riff: Vec<_> = piece(10).into_iter().filter(|note| note.0 < 4.0).collect();
    let again = |turn| riff.iter().map(move |&(time_s, key)| (time_s + 4.0 * f64::from(turn), key));
    let notes: Vec<_> = (0..6).flat_map(again).collect();
    let (song, slower) =
        (played(&notes, |time_s| time_s, 0.0), played(&notes, |own| 1.1 * own, 0.0));
    for pause_s in [3.0, 20.0, 90.0] {
        let (song, take) =
            (performance(&song), performance(&with_pause(&slower, 1.1 * 12.2, pause_s)));
        let moved = |time_s| 1.1 * time_s + if time_s > 12.2 { pause_s } else { 0.0 };
        assert_lands(&align(&song, &take).unwrap(), &notes, moved);
        let swapped = align(&take, &song).unwrap();
        assert_lands(&through(&swapped.take, &swapped.reference), &notes, moved);
    }
}

#[test]
fn a_pause_does_not_make_other_music_match() {
    for seed in 20..26 {
        let [ours, theirs] = [seed, seed + 10].map(|seed| played(&piece(seed)[..80], rubato, 0.0));
        let theirs = performance(&with_pause(&theirs, 5.0, 25.0));
        for ours in [performance(&ours), performance(&with_pause(&ours, 5.0, 15.0))] {
            assert_eq!(align(&ours, &theirs).err(), Some(Mismatch::Different), "{seed}");
        }
    }
}

#[test]
fn a_passage_as_soft_as_a_pause_is_aligned() {
    let notes = piece(11);
    let softened = |moved: fn(f64) -> f64| {
        let mut samples = played(&notes, moved, 0.0);
        samples[at(moved(10.0))..at(moved(20.0))].iter_mut().for_each(|sample| *sample *= 0.005);
        performance(&samples)
    };
    let alignment = align(&softened(|time_s| time_s), &softened(rubato)).unwrap();
    assert_eq!(alignment.pauses.len(), 1);
    assert_lands(&alignment, &notes, rubato);
}

#[test]
fn a_take_is_silent_in_the_references_pause_and_its_own_leaves_no_hole() {
    let mut song = played(&piece(12), |time_s| time_s, 0.0);
    let drone = sine(RATE, 30.0, 441.0);
    add(&mut song, 0, &drone, 0.1);
    // The drone lies 20 dB down in the song, and a join may dip 10 dB under that.
    let (paused, floor_db) = (with_pause(&song, 15.0, 10.0), level_db(&drone) - 30.0);
    let waiting = retimed(&align(&performance(&paused), &performance(&song)).unwrap(), &song);
    assert!(waiting[at(15.3)..at(24.8)].iter().all(|&sample| sample == 0.0));
    let joined = retimed(&align(&performance(&song), &performance(&paused)).unwrap(), &paused);
    for music in [&joined[at(14.0)..at(16.0)], &waiting[at(25.0)..at(26.0)]] {
        let levels: Vec<f32> = music.chunks_exact(at(0.04)).map(level_db).collect();
        assert!(levels.iter().all(|&level| level > floor_db), "{levels:?}");
    }
}

#[test]
fn a_take_rings_on_through_a_hold_that_is_no_pause() {
    let take = sine(RATE, 2.0, 441.0);
    let output = retimed(&through(&[0.0, 1.0, 4.0, 5.0], &[0.0, 1.0, 1.002, 2.0]), &take);
    assert!(level_db(&output[at(2.0)..at(3.0)]) > level_db(&take) - 6.0);
}

#[test]
fn two_microphones_are_locked_though_most_of_the_recording_is_a_pause() {
    let (first, mut second) =
        (with_pause(&played(&piece(13), rubato, 0.0), 15.0, 60.0), Vec::new());
    add(&mut second, 4653, &first, 0.5);
    add(&mut second, 0, &noise(2, first.len(), 0), 0.003);
    assert_eq!(retimed(&locked(&first, &second), &second), second[4653..]);
}

#[test]
fn a_second_microphone_is_moved_by_whole_samples_and_a_second_performance_is_not() {
    let notes = piece(8);
    let (first, mut second) = (played(&notes, |time_s| time_s, 0.0), Vec::new());
    add(&mut second, 4653, &first, -0.5);
    add(&mut second, 4900, &first, 0.2);
    add(&mut second, 0, &noise(1, first.len(), 0), 0.01);
    assert_eq!(retimed(&locked(&first, &second), &second), second[4653..]);
    let loosely = |time_s: f64| time_s + 0.02 * (37.0 * time_s).sin();
    assert!(!locked(&first, &played(&notes, loosely, 0.0)).is_locked);
}

#[test]
fn a_recorder_whose_clock_drifts_is_kept_in_phase() {
    let first = played(&piece(9), |time_s| time_s, 0.0);
    let slow = Alignment { is_locked: true, ..through(&[0.1, 30.103], &[0.0, 30.0]) };
    let second = retimed(&slow, &first);
    let output = retimed(&locked(&first, &second), &second);
    let error: Vec<f32> = output.iter().zip(&first).map(|(ours, theirs)| ours - theirs).collect();
    assert!(level_db(&error) < level_db(&first) - 25.0, "{}", level_db(&error));
}

#[test]
fn after_a_pause_in_either_performance_the_tones_and_the_clicks_are_together() {
    for (rest_s, gap_s) in [(0.04, 10.0), (10.0, 0.04)] {
        // After the pause comes a little silence, and then a tone that starts with a click.
        let mut take = sine(RATE, 1.0, 300.0);
        add(&mut take, at(1.2 + gap_s), &sine(RATE, 1.0, 441.0), 0.2);
        take[at(1.2 + gap_s)] += 1.0;
        take.resize(at(3.0 + gap_s), 0.0);
        let times = |pause_s: f64| [0.0, 1.0, 1.0 + pause_s, 3.0 + pause_s];
        let output = retimed(&through(&times(rest_s), &times(gap_s)), &take);
        let level = |time_s: f64| level_db(&output[at(rest_s + time_s)..][..at(0.05)]) + 23.0;
        assert!(
            level(1.1) < -20.0 && level(2.3) < -20.0,
            "{rest_s}: {} {}",
            level(1.1),
            level(2.3)
        );
        assert!(
            level(1.26).abs() < 2.0 && level(2.1).abs() < 2.0,
            "{rest_s}: {} {}",
            level(1.26),
            level(2.1)
        );
    }
}
