//! A synthesised drum kit playing a rock beat.

use std::f32::consts::TAU;

use crate::{add, noise};

/// Kick and snare in turn on `beats`, given in seconds, and a hi-hat on and between them.
pub fn drums(rate: f32, beats: &[f32]) -> Vec<f32> {
    let hit = |seconds: f32, sample: &dyn Fn(f32, usize) -> f32| -> Vec<f32> {
        (0..(seconds * rate) as usize).map(|n| sample(n as f32 / rate, n)).collect()
    };
    let decay = |time: f32, ring_s: f32| (-time / ring_s).exp();
    let kick = hit(0.35, &|t, _| {
        0.6 * (TAU * (48.0 * t + 2.2 * (1.0 - decay(t, 0.02)))).sin() * decay(t, 0.06)
    });
    let mut track = Vec::new();
    for (index, &beat) in beats.iter().enumerate() {
        let [wires, metal] = [1, -1].map(|tilt| noise(index as u64, rate as usize / 3, tilt));
        let snare = hit(0.3, &|t, n| {
            0.25 * (TAU * 187.0 * t).sin() * decay(t, 0.03) + 1.6 * wires[n] * decay(t, 0.05)
        });
        let hat = hit(0.12, &|t, n| 0.6 * metal[n] * decay(t, 0.018));
        let start = (beat * rate) as usize;
        add(&mut track, start, if index % 2 == 0 { &kick } else { &snare }, 1.0);
        add(&mut track, start, &hat, 1.0);
        if let Some(next) = beats.get(index + 1) {
            add(&mut track, (0.5 * (beat + next) * rate) as usize, &hat, 0.7);
        }
    }
    track
}
