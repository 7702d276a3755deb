//! A clip, and the recordings that it is and is not from.

use trisect_matching::find::{ClipFeatures, Fingerprinter, RecordingQuery, VersionQuery};
use trisect_signals::{add, level_db, noise};

use crate::{RATE, piece, played};

fn heard(samples: &[f32]) -> ClipFeatures {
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
    let query = RecordingQuery::new(&heard(&clip));
    let found = query.search(&heard(&ours).fingerprint().landmarks).unwrap();
    assert!((found.start_s - 12.3).abs() < 0.03, "{found:?}");
    assert_eq!(query.search(&heard(&theirs).fingerprint().landmarks), None);
}

#[test]
fn a_faster_and_higher_version_is_found_as_a_clip_and_as_a_whole() {
    let notes = piece(3);
    let [ours, theirs] = [&notes, &piece(4)]
        .map(|notes| heard(&played(notes, |time_s| time_s, 0.0)).fingerprint().chroma);
    for part in [&notes[40..120], &notes[..]] {
        let start_s = part[0].0;
        let query =
            VersionQuery::new(&heard(&played(part, |time_s| (time_s - start_s) / 1.15, 3.0)));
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
        (heard(&played(&piece(5)[..40], |time_s| time_s, 0.0)), fastrand::Rng::with_seed(1));
    let (recording, version) = (RecordingQuery::new(&clip), VersionQuery::new(&clip));
    for len in (0..40).chain([1000, 20_001]) {
        let bytes: Vec<u8> = (0..len).map(|_| rng.u8(..)).collect();
        assert_eq!(recording.search(&bytes), None);
        assert_eq!(version.search(&bytes), None);
    }
}
