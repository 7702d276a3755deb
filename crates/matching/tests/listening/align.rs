//! One piece, played twice.

use trisect_matching::align::{
    Alignment, Mismatch, Performance, PerformanceBuilder, Stretcher, align,
};
use trisect_midi::MidiNote;
use trisect_signals::{add, level_db, noise, sine};

use crate::{RATE, piece, played};

fn heard(samples: &[f32]) -> Performance {
    let mut builder = PerformanceBuilder::new(RATE).unwrap();
    builder.push(&[samples]);
    builder.finish()
}

fn rubato(time_s: f64) -> f64 {
    1.15 * time_s + 0.4 * (time_s / 2.0).sin()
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
    let (whole, take) =
        (heard(&played(&notes, |time_s| time_s, 0.0)), heard(&played(part, moved, 2.7)));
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
        &align(&heard(&played(&notes, |time_s| time_s, 0.0)), &score).unwrap(),
        &notes,
        rubato,
    );
}

#[test]
fn other_music_noise_and_silence_are_refused() {
    let [ours, theirs] = [3, 4].map(|seed| heard(&played(&piece(seed), rubato, 0.0)));
    assert_eq!(align(&ours, &theirs).err(), Some(Mismatch::Different));
    assert_eq!(align(&ours, &heard(&noise(1, 300_000, 1))).err(), Some(Mismatch::Different));
    assert_eq!(align(&ours, &heard(&vec![0.0; 100_000])).err(), Some(Mismatch::TooShort));
}

#[test]
fn a_stretched_take_keeps_its_pitch_and_each_click_stays_one_click_on_time() {
    let at = |time_s: f64| (time_s * f64::from(RATE)) as usize;
    let mut take = Vec::new();
    add(&mut take, 0, &sine(RATE, 4.0, 441.0), 0.1);
    (1..8).for_each(|click| take[at(0.5 * f64::from(click))] += 1.0);
    for pace in [0.8, 1.3] {
        let alignment =
            Alignment { reference: vec![0.0, 4.0 * pace], take: vec![0.0, 4.0], semitones: 0.0 };
        let (mut stretcher, mut output) =
            (Stretcher::new(&alignment, RATE, 1).unwrap(), Vec::<f32>::new());
        stretcher.push(&[take.clone()]);
        stretcher.finish();
        while let Some(block) = stretcher.next_block().unwrap() {
            output.extend(&block[0]);
        }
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
