//! A clip, and the recordings that it is and is not from.

use trisect_matching::find::{ClipFeatures, Fingerprinter, Match, RecordingQuery, VersionQuery};
use trisect_signals::{add, level_db, noise};

use crate::{RATE, piece, played};

fn features(samples: &[f32]) -> ClipFeatures {
    let mut fingerprinter = Fingerprinter::new(RATE).unwrap();
    fingerprinter.push(&[samples]);
    fingerprinter.finish()
}

#[test]
fn a_clip_under_noise_is_found_in_its_own_recording_alone() {
    let [ours, theirs] = [1, 2].map(|seed| played(&piece(seed), |time_s| time_s, 0.0));
    let (mut clip, hiss) = (ours[271_215..][..110_250].to_vec(), noise(1, 110_250, 0));
    let gain = 10f32.powf((level_db(&clip) - 10.0 - level_db(&hiss)) / 20.0);
    add(&mut clip, 0, &hiss, gain);
    let query = RecordingQuery::new(&features(&clip));
    let found = query.search(&features(&ours).fingerprint().landmarks);
    assert!(found.len() == 1 && (found[0].start_s - 12.3).abs() < 0.03, "{found:?}");
    assert_eq!(query.search(&features(&theirs).fingerprint().landmarks), []);
}

/// Each match's start and end in the clip and its start in the recording, to the second, in order.
fn places(clip: &[f32], recording: &[f32]) -> Vec<[i32; 3]> {
    let found =
        RecordingQuery::new(&features(clip)).search(&features(recording).fingerprint().landmarks);
    let rounded =
        |one: &Match| [one.clip_start_s, one.clip_end_s, one.start_s].map(|s| s.round() as i32);
    let mut places: Vec<_> = found.iter().map(rounded).collect();
    places.sort_unstable();
    places
}

fn cut(samples: &[f32], span_s: std::ops::Range<usize>) -> &[f32] {
    &samples[span_s.start * RATE as usize..span_s.end * RATE as usize]
}

#[test]
fn each_piece_of_a_long_clip_is_found_with_its_own_times() {
    let [a, b, c] = [1, 2, 3].map(|seed| played(&piece(seed), |time_s| time_s, 0.0));
    let room: Vec<f32> =
        noise(1, 20 * RATE as usize, 0).into_iter().map(|sample| 1e-3 * sample).collect();
    let medley = [&room[..], cut(&a, 5..21), cut(&b, 10..15), cut(&a, 24..30)].concat();
    assert_eq!(places(&medley, &a), [[20, 36, 5], [41, 47, 24]]);
    assert_eq!(places(&medley, &b), [[36, 41, 10]]);
    assert!(places(&medley, &c).is_empty());
}

#[test]
fn a_jingle_is_found_every_time_that_it_comes_in_either_file() {
    let [tune, talk] = [1, 2].map(|seed| played(&piece(seed), |time_s| time_s, 0.0));
    let jingle = cut(&tune, 10..14);
    let show = (0..9).map(|turn| [cut(&talk, 3 * turn..3 * turn + 3), jingle].concat());
    let (show, starts) = (show.collect::<Vec<_>>().concat(), (0..9).map(|turn| 3 + 7 * turn));
    assert_eq!(places(jingle, &show), starts.clone().map(|at| [0, 4, at]).collect::<Vec<_>>());
    assert_eq!(places(&show, jingle), starts.map(|at| [at, at + 4, 0]).collect::<Vec<_>>());
}

#[test]
fn a_faster_and_higher_version_is_found_as_a_clip_and_as_a_whole() {
    let notes = piece(3);
    let [ours, theirs] = [&notes, &piece(4)]
        .map(|notes| features(&played(notes, |time_s| time_s, 0.0)).fingerprint().chroma);
    for part in [&notes[40..120], &notes[..]] {
        let start_s = part[0].0;
        let query =
            VersionQuery::new(&features(&played(part, |time_s| (time_s - start_s) / 1.15, 3.0)));
        let found = query.search(&ours).unwrap();
        assert!(
            (found.start_s - start_s).abs() < 1.0 && (found.semitones - 3.0).abs() < 0.2,
            "{found:?}"
        );
        assert!(query.search(&theirs).is_none_or(|other| other.score < found.score - 0.2));
    }
}

#[test]
fn a_damaged_print_matches_nothing() {
    let (clip, mut rng) =
        (features(&played(&piece(5)[..40], |time_s| time_s, 0.0)), fastrand::Rng::with_seed(1));
    let (recording, version) = (RecordingQuery::new(&clip), VersionQuery::new(&clip));
    for len in (0..40).chain([1000, 20_001]) {
        let bytes: Vec<u8> = (0..len).map(|_| rng.u8(..)).collect();
        assert_eq!(recording.search(&bytes), []);
        assert_eq!(version.search(&bytes), None);
    }
}
