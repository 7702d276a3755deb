//! Generated audio for Trisect's tests, benchmarks and demo. It is not a promised interface.

mod drums;
mod song;

use std::f64::consts::TAU;

pub use drums::drums;
pub use song::Song;

/// Partials stop here, so that a sound is the same at every common sample rate.
const HIGHEST_PARTIAL_HZ: f32 = 7000.0;

/// The levels of a bright tone's first harmonics.
pub const BRIGHT: [f32; 8] = [0.2, 0.12, 0.08, 0.05, 0.04, 0.03, 0.02, 0.015];

/// The frequency of a MIDI note with A4 at 440 Hz.
pub fn hz(midi: f32) -> f32 {
    440.0 * ((midi - 69.0) / 12.0).exp2()
}

/// A sine at half of full scale.
pub fn sine(rate: f32, seconds: f32, hz: f32) -> Vec<f32> {
    tone(rate, seconds, |_| hz, &[0.5])
}

/// Harmonics at the given levels, over a fundamental that is a function of time.
pub fn tone(rate: f32, seconds: f32, hz: impl Fn(f32) -> f32, levels: &[f32]) -> Vec<f32> {
    let mut phase = 0.0;
    let sample = |n: usize| {
        let hz = hz(n as f32 / rate);
        let harmonics = (HIGHEST_PARTIAL_HZ.min(0.45 * rate) / hz) as usize;
        // sin((k + 1)x) = 2 cos(x) sin(kx) - sin((k - 1)x)
        let (sin, cos) = (TAU * phase).sin_cos();
        let (mut previous, mut present, mut sum) = (0.0, sin, 0.0);
        for &level in levels.iter().take(harmonics) {
            sum += f64::from(level) * present;
            (previous, present) = (present, 2.0 * cos * present - previous);
        }
        phase = (phase + f64::from(hz) / f64::from(rate)).fract();
        sum as f32
    };
    (0..(seconds * rate) as usize).map(sample).collect()
}

/// Bright tones at these MIDI notes, held together.
pub fn chord(rate: f32, seconds: f32, notes: &[u8]) -> Vec<f32> {
    let mut sum = Vec::new();
    for &note in notes {
        add(&mut sum, 0, &tone(rate, seconds, |_| hz(note.into()), &BRIGHT), 0.5);
    }
    sum
}

/// One note that fades in over 5 ms, decays with the time constant `ring_s`, and fades out.
pub fn pluck(rate: f32, seconds: f32, hz: f32, levels: &[f32], ring_s: f32) -> Vec<f32> {
    let mut samples = tone(rate, seconds, |_| hz, levels);
    for (n, sample) in samples.iter_mut().enumerate() {
        let time = n as f32 / rate;
        *sample *= (time / 0.005).min((seconds - time) / 0.02).min(1.0) * (-time / ring_s).exp();
    }
    samples
}

/// Noise whose level falls by 3 dB an octave for each step of `tilt`: 0 is white, 1 pink, 2 brown,
/// and -1 blue. Its RMS is 0.1.
pub fn noise(seed: u64, len: usize, tilt: i32) -> Vec<f32> {
    let mut rng = fastrand::Rng::with_seed(seed);
    let mut samples: Vec<f32> = (0..len).map(|_| rng.f32() + rng.f32() - 1.0).collect();
    // A shelf in every other octave tilts by 6 dB in two octaves.
    for shelf in 0..6 * tilt.abs() {
        let low = 0.0005 * 4f32.powi(shelf % 6);
        let [pole, zero] = if tilt > 0 { [low, 2.0 * low] } else { [2.0 * low, low] };
        let (pole, zero) = ((-pole).exp(), (-zero).exp());
        let (mut input, mut output) = (0.0, 0.0);
        for sample in &mut samples {
            output = *sample - zero * input + pole * output;
            input = std::mem::replace(sample, output);
        }
    }
    let gain = 0.1 / 10f32.powf(level_db(&samples) / 20.0);
    samples.iter().map(|sample| sample * gain).collect()
}

/// Adds `samples` to `track` from `start` on, lengthening it if need be.
pub fn add(track: &mut Vec<f32>, start: usize, samples: &[f32], gain: f32) {
    track.resize(track.len().max(start + samples.len()), 0.0);
    for (sum, sample) in track[start..].iter_mut().zip(samples) {
        *sum += gain * sample;
    }
}

/// The RMS level in dB from full scale.
pub fn level_db(samples: &[f32]) -> f32 {
    let energy: f64 = samples.iter().map(|&sample| f64::from(sample).powi(2)).sum();
    10.0 * (energy / samples.len() as f64).log10() as f32
}

/// The largest difference between two signals of one length, in dB from full scale.
pub fn difference_db(a: &[f32], b: &[f32]) -> f32 {
    assert_eq!(a.len(), b.len());
    let differences = a.iter().zip(b).map(|(a, b)| (a - b).abs());
    20.0 * differences.max_by(f32::total_cmp).expect("the signals are not empty").log10()
}
