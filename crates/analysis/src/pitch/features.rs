//! What the melody network hears: five views of a frame's spectrum, in thirds of a semitone.

use trisect_dsp::fast_math::ln;
use trisect_dsp::numbers::{interpolate, largest};

use crate::front_end::{RATE, middle};
use crate::peaks::{Peak, Spectrum};
use crate::theory::midi_to_hz;

/// The pitch of the first bin, a third of a semitone under A0. The last is near 8 kHz.
pub const LOWEST: f32 = 21.0 - 1.0 / 3.0;
pub const BINS: usize = 296;
/// Windows of 32, 64 and 128 ms; the peaks at their exact frequencies; and what has held steady.
pub const VIEWS: usize = 5;
/// The long window ends with the frame, so that it adds no delay.
pub const LONG_WINDOW: usize = 2048;
const WINDOWS: [usize; 3] = [512, 1024, LONG_WINDOW];

/// What lies under this frequency counts less, as it does to the ear.
const LOW_CUT_HZ: f32 = 250.0;
/// Magnitudes are compressed as ln(1 + this × magnitude / the running peak), and scaled to one.
const LOG_GAIN: f32 = 300.0;
/// How much the running peak falls in each frame, which is 1.7 dB a second, and its least.
const PEAK_KEEP: f32 = 0.996;
const LEAST_PEAK: f32 = 1e-5;
/// How far the steady view moves towards each frame: a memory of 0.3 s.
const STEADY_RATE: f32 = 0.07;

/// About the mean of a view, which the networks take away.
pub const CENTRE: f32 = 0.4;

pub type Views = [[f32; VIEWS]; BINS];

pub struct Features {
    spectra: [Spectrum; 3],
    hz: [f32; BINS],
    peak: f32,
    pub views: Views,
}

impl Features {
    pub fn new() -> Self {
        Self {
            spectra: WINDOWS.map(Spectrum::new),
            hz: std::array::from_fn(|bin| midi_to_hz(LOWEST + bin as f32 / 3.0)),
            peak: 0.0,
            views: [[0.0; VIEWS]; BINS],
        }
    }

    /// `frame` is centred on the present, and `long` ends where it ends.
    pub fn update(&mut self, frame: &[f32], long: &[f32], peaks: &[Peak]) {
        let samples = [middle(frame, WINDOWS[0]), middle(frame, WINDOWS[1]), long];
        let [short, usual, long] = [0, 1, 2].map(|index| self.resampled(index, samples[index]));
        let mut sharp = [0.0; BINS];
        for peak in peaks.iter().filter(|peak| peak.midi >= LOWEST) {
            let place = 3.0 * (peak.midi - LOWEST);
            let shares = [1.0 - place.fract(), place.fract()];
            for (bin, share) in sharp.iter_mut().skip(place as usize).zip(shares) {
                *bin += share * share * peak.amplitude * loudness(peak.hz);
            }
        }
        self.peak = largest(usual).max(PEAK_KEEP * self.peak).max(LEAST_PEAK);
        let (gain, scale) = (LOG_GAIN / self.peak, 1.0 / LOG_GAIN.ln_1p());
        for (view, magnitudes) in [short, usual, long, sharp].into_iter().enumerate() {
            let logs = magnitudes.map(|magnitude| (scale * ln(1.0 + gain * magnitude)).min(1.25));
            self.views.iter_mut().zip(logs).for_each(|(views, log)| views[view] = log);
        }
        for [.., long, _, steady] in &mut self.views {
            // The offset keeps a long silence from decaying into denormals.
            *steady += STEADY_RATE * (*long + 1e-12 - *steady);
        }
    }

    /// Reads between the linear bins where they are the wider, and takes their largest elsewhere.
    fn resampled(&mut self, index: usize, samples: &[f32]) -> [f32; BINS] {
        const HALF_BIN: f32 = 0.009_67;
        self.spectra[index].transform(samples);
        let magnitudes = self.spectra[index].magnitudes();
        self.hz.map(|hz| {
            let place = hz * WINDOWS[index] as f32 / RATE;
            let [first, last] = [-HALF_BIN, HALF_BIN].map(|side| (place * (1.0 + side)) as usize);
            let inside = magnitudes[first + 1..=last].iter().copied();
            largest(inside).max(interpolate(&magnitudes, place)) * loudness(hz)
        })
    }
}

fn loudness(hz: f32) -> f32 {
    hz / (hz + LOW_CUT_HZ)
}

/// What tells a network how high each of its rows lies: a ramp from -1 to 1, and its square.
pub fn heights(rows: usize) -> Vec<f32> {
    let ramp = (0..rows).map(|row| 2.0 * row as f32 / (rows - 1) as f32 - 1.0);
    ramp.flat_map(|height| [height, height * height]).collect()
}
