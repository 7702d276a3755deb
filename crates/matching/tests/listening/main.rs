//! Aligning, finding and choosing, through the crate's interface.

mod align;
mod find;
mod thumbnail;

use trisect_signals::{BRIGHT, add, hz, pluck};

const RATE: f32 = 22_050.0;

/// The onset and key of each note of a two-part piece of half a minute.
fn piece(seed: u64) -> Vec<(f64, u8)> {
    let (mut rng, mut time_s, mut notes) = (fastrand::Rng::with_seed(seed), 0.3, Vec::new());
    while time_s < 30.0 {
        notes.extend([(time_s, rng.u8(43..55)), (time_s, rng.u8(60..80))]);
        time_s += rng.choice([0.25, 0.25, 0.5]).unwrap();
    }
    notes
}

fn played(notes: &[(f64, u8)], moved: impl Fn(f64) -> f64, semitones: f32) -> Vec<f32> {
    let mut samples = Vec::new();
    for &(time_s, key) in notes {
        let note = pluck(RATE, 0.5, hz(f32::from(key) + semitones), &BRIGHT, 0.2);
        add(&mut samples, (moved(time_s) * f64::from(RATE)) as usize, &note, 0.5);
    }
    samples
}
