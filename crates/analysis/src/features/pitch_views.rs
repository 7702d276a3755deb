//! Melody and keyboard network input: five log-frequency spectra (views), three bins a semitone.

use std::ops::Range;

use trisect_dsp::fast_math::{larger, ln};
use trisect_dsp::hann::HannSpectrum;
use trisect_dsp::numbers::largest_of;
use trisect_dsp::vectorize;

use crate::features::front_end::{RATE, middle};
use crate::features::peaks::Peak;
use crate::theory::midi_to_hz;

/// The pitch of the first bin, a third of a semitone under A0. The last is near 8 kHz.
pub const LOWEST: f32 = 21.0 - 1.0 / 3.0;
pub const BINS: usize = 296;
/// STFTs of 32, 64 and 128 ms; peaks at their exact frequencies; a running mean of the 128 ms view.
pub const VIEWS: usize = 5;
/// The long window ends with the frame, so that it adds no delay.
pub const LONG_WINDOW: usize = 2048;
const WINDOWS: [usize; 3] = [512, 1024, LONG_WINDOW];

/// The corner of a low-cut weighting, since the ear is less sensitive to bass.
const LOW_CUT_HZ: f32 = 250.0;
/// Magnitudes are compressed as ln(1 + this × magnitude / the running peak), and scaled to one.
const LOG_GAIN: f32 = 300.0;
/// The running peak's decay factor per frame (1.7 dB a second), and its floor.
const PEAK_KEEP: f32 = 0.996;
const LEAST_PEAK: f32 = 1e-5;
/// The smoothing coefficient of the running-mean view: a time constant of 0.3 s.
const STEADY_RATE: f32 = 0.07;

/// Roughly the mean value of a view. The networks subtract it to centre their input.
pub const CENTRE: f32 = 0.4;

/// The rough cost of a pass over the views or over a network's table, in
/// [`Work`](trisect_dsp::schedule::Work) units.
pub const PASS_COST: usize = 20_000;

pub type Views = [[f32; VIEWS]; BINS];

pub struct Features {
    spectra: [LogSpectrum; 3],
    peak: f32,
    steady: [f32; BINS],
}

impl Features {
    pub fn new() -> Self {
        Self { spectra: WINDOWS.map(LogSpectrum::new), peak: 0.0, steady: [0.0; BINS] }
    }

    pub fn reset(&mut self) {
        (self.peak, self.steady) = (0.0, [0.0; BINS]);
    }

    /// `frame` is centred on the time being analysed, and `long` ends on the same sample.
    pub fn update(&mut self, frame: &[f32], long: &[f32], peaks: &[Peak], views: &mut Views) {
        let samples = [middle(frame, WINDOWS[0]), middle(frame, WINDOWS[1]), long];
        let mut rows = [[0.0; BINS]; VIEWS - 1];
        for ((spectrum, samples), row) in self.spectra.iter_mut().zip(samples).zip(&mut rows) {
            spectrum.measure(samples, row);
        }
        for peak in peaks.iter().filter(|peak| peak.midi >= LOWEST) {
            let place = 3.0 * (peak.midi - LOWEST);
            let fraction = place - (place as usize) as f32;
            for (bin, share) in
                rows[3].iter_mut().skip(place as usize).zip([1.0 - fraction, fraction])
            {
                *bin += share * share * peak.amplitude * loudness(peak.hz);
            }
        }
        self.peak = largest_of(&rows[1]).max(PEAK_KEEP * self.peak).max(LEAST_PEAK);
        let (gain, scale) = (LOG_GAIN / self.peak, 1.0 / LOG_GAIN.ln_1p());
        vectorize!(|_| for value in rows.as_flattened_mut() {
            *value = (scale * ln(1.0 + gain * *value)).min(1.25);
        });
        for (bin, (view, steady)) in views.iter_mut().zip(&mut self.steady).enumerate() {
            // The offset keeps a long silence from decaying into denormals.
            *steady += STEADY_RATE * (rows[2][bin] + 1e-12 - *steady);
            *view = [rows[0][bin], rows[1][bin], rows[2][bin], rows[3][bin], *steady];
        }
    }
}

/// A log-frequency spectrum. It interpolates where FFT bins are wider than pitch bins, and
/// elsewhere takes the largest FFT bin within each pitch bin.
struct LogSpectrum {
    spectrum: HannSpectrum,
    readers: Vec<Reader>,
}

/// How one pitch reads the FFT's bins.
struct Reader {
    below: usize,
    fraction: f32,
    inside: Range<usize>,
    gain: f32,
}

impl LogSpectrum {
    fn new(window: usize) -> Self {
        /// Half of a third of a semitone, as a share of the frequency.
        const HALF_BIN: f32 = 0.009_67;
        let reader = |bin: usize| {
            let hz = midi_to_hz(LOWEST + bin as f32 / 3.0);
            let place = hz * window as f32 / RATE;
            let [low, high] = [-HALF_BIN, HALF_BIN].map(|side| (place * (1.0 + side)) as usize + 1);
            Reader {
                below: place as usize,
                fraction: place.fract(),
                inside: low..high,
                gain: loudness(hz),
            }
        };
        Self { spectrum: HannSpectrum::new(window), readers: (0..BINS).map(reader).collect() }
    }

    fn measure(&mut self, samples: &[f32], row: &mut [f32; BINS]) {
        let magnitudes = self.spectrum.transform(samples);
        for (value, &Reader { below, fraction, ref inside, gain }) in
            row.iter_mut().zip(&self.readers)
        {
            let mut top =
                magnitudes[below] + fraction * (magnitudes[below + 1] - magnitudes[below]);
            for bin in inside.clone() {
                top = larger(magnitudes[bin], top);
            }
            *value = gain * top;
        }
    }
}

fn loudness(hz: f32) -> f32 {
    hz / (hz + LOW_CUT_HZ)
}

/// A positional encoding of each row's pitch: a ramp from -1 to 1, and its square.
pub fn heights(rows: usize) -> Vec<f32> {
    let ramp = (0..rows).map(|row| 2.0 * row as f32 / (rows - 1) as f32 - 1.0);
    ramp.flat_map(|height| [height, height * height]).collect()
}
