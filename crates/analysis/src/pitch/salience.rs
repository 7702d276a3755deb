//! How strongly each pitch is suggested by a frame's peaks, by harmonic summation
//! (Müller, Fundamentals of Music Processing, section 8.2).

use crate::peaks::{Peak, strongest_near};
use crate::theory::harmonic_semitones;

/// The lowest and highest pitch: a semitone past 27.5 Hz and 2093 Hz.
pub const LOWEST: f32 = 20.0;
pub const HIGHEST: f32 = 97.0;
const BINS_PER_SEMITONE: f32 = 5.0;
const BINS: usize = ((HIGHEST - LOWEST) * BINS_PER_SEMITONE) as usize + 1;
/// Enough bins for every peak.
const PEAK_BINS: usize = 500;

const HARMONICS: usize = 14;
/// Each harmonic counts this much less than the one below, which favours the higher octave.
const HARMONIC_DECAY: f32 = 0.835;
/// How a harmonic's vote spreads over the bins around it, out to 60 cents.
const SPREAD: [f32; 7] = [0.04, 0.45, 0.88, 1.03, 0.88, 0.45, 0.04];
const MARGIN: usize = SPREAD.len() / 2;
/// Peaks under this frequency count less, as they do to the ear. It keeps the bass out of a mix.
const LOW_CUT_HZ: f32 = 400.0;
/// Amplitudes are raised to this power, so that one loud partial does not decide.
const COMPRESSION: f32 = 0.7;
/// A melody moves and its accompaniment holds, so this share of what has held is taken away.
const BACKGROUND_SHARE: f32 = 0.8;
/// How far the background moves towards each frame.
const BACKGROUND_RATE: f32 = 0.01;
/// The least share of a peak that is left after that.
const FOREGROUND_FLOOR: f32 = 0.3;

pub struct Salience {
    background: [f32; PEAK_BINS],
    bins: [f32; BINS],
    /// The sum of the peaks' weights.
    pub total: f32,
}

fn bin_of(midi: f32) -> f32 {
    (midi - LOWEST) * BINS_PER_SEMITONE
}

impl Salience {
    pub fn new() -> Self {
        Self { background: [0.0; PEAK_BINS], bins: [0.0; BINS], total: 0.0 }
    }

    pub fn update(&mut self, peaks: &[Peak]) {
        let shifts: [f32; HARMONICS] =
            std::array::from_fn(|index| harmonic_semitones(index + 1) * BINS_PER_SEMITONE);
        let mut votes = [0.0f32; BINS + 2 * MARGIN];
        let mut present = [0.0f32; PEAK_BINS];
        (self.bins, self.total) = ([0.0; BINS], 0.0);
        for peak in peaks {
            let loudness = peak.hz.powi(2) / (peak.hz.powi(2) + LOW_CUT_HZ.powi(2));
            let heard = (peak.amplitude * loudness).powf(COMPRESSION);
            let bin = (bin_of(peak.midi).round() as usize).clamp(1, PEAK_BINS - 2);
            present[bin - 1..=bin + 1].iter_mut().for_each(|level| *level = level.max(heard));
            let mut weight =
                (heard - BACKGROUND_SHARE * self.background[bin]).max(FOREGROUND_FLOOR * heard);
            self.total += weight;
            for shift in shifts {
                let place = bin_of(peak.midi) - shift + MARGIN as f32;
                let bin = place as i32 as usize;
                if let Some([below, above]) =
                    votes.get_mut(bin..bin.saturating_add(2)).filter(|_| place >= 0.0)
                {
                    *above += weight * (place - bin as f32);
                    *below += weight * (1.0 - place + bin as f32);
                }
                weight *= HARMONIC_DECAY;
            }
        }
        for (offset, spread) in SPREAD.into_iter().enumerate() {
            self.bins
                .iter_mut()
                .zip(&votes[offset..])
                .for_each(|(bin, vote)| *bin += spread * vote);
        }
        for (background, level) in self.background.iter_mut().zip(present) {
            // The offset keeps a long silence from decaying into denormals.
            *background += BACKGROUND_RATE * (level + 1e-20 - *background);
        }
    }

    /// The strongest local maxima, as pitch and salience.
    pub fn maxima(&self, count: usize) -> Vec<(f32, f32)> {
        let is_top =
            |(_, around): &(usize, &[f32])| around[1] > around[0] && around[1] >= around[2];
        let tops = self.bins.windows(3).enumerate().filter(is_top);
        let mut maxima: Vec<(f32, f32)> = tops
            .map(|(below, around)| (LOWEST + (below + 1) as f32 / BINS_PER_SEMITONE, around[1]))
            .collect();
        let stronger = |a: &(f32, f32), b: &(f32, f32)| b.1.total_cmp(&a.1);
        if maxima.len() > count {
            maxima.select_nth_unstable_by(count, stronger);
            maxima.truncate(count);
        }
        maxima.sort_by(stronger);
        maxima
    }
}

/// The pitch near `midi` that best explains the peaks at its harmonics.
pub fn refine(peaks: &[Peak], midi: f32) -> f32 {
    let (mut sum, mut total) = (0.0, 0.0);
    for number in 1..=8 {
        let shift = harmonic_semitones(number);
        if let Some(peak) = strongest_near(peaks, midi + shift, 0.4) {
            // A higher harmonic measures the pitch more finely.
            let weight = peak.amplitude * number as f32;
            sum += weight * (peak.midi - shift - midi);
            total += weight;
        }
    }
    if total > 0.0 { midi + sum / total } else { midi }
}
