//! The spectral peaks by which a recording is known (Wang, ISMIR 2003). A fingerprint holds two
//! bytes for each.

use std::collections::VecDeque;

use trisect_analysis::spectrogram::HOP_S;
use trisect_dsp::fast_math::larger;

/// The STFT: a 64 ms window every 20 ms. Only the bins up to 4 kHz are used.
pub const FRAMES: (usize, usize) = (1024, 2);
pub const FRAME_S: f64 = FRAMES.1 as f64 * HOP_S;
pub const BINS: usize = 256;
const LOWEST_BIN: usize = 3;
/// A peak is the largest within `REACH` frames and bins, and louder than `SILENCE` (-100 dB).
const REACH: (usize, usize) = (4, 5);
const SILENCE: f32 = 1e-5;
/// The strongest peaks kept in each half second, for a recording and for a clip. A clip keeps more,
/// since noise may have changed their ranking.
pub const KEPT: [usize; 2] = [15, 32];
pub const STRETCH: u32 = 25;

#[derive(Clone, Copy)]
pub struct Landmark {
    pub frame: u32,
    pub bin: u8,
    pub strength: f32,
}

/// A frame and a bin.
pub type Peak = (u32, u8);

/// Picks the peaks of a stream of spectra.
#[derive(Default)]
pub struct Picker {
    /// The latest frames: each one's magnitudes, and their sliding maximum along frequency.
    recent: VecDeque<[[f32; BINS]; 2]>,
    frames: u32,
    landmarks: Vec<Landmark>,
}

impl Picker {
    pub fn push(&mut self, magnitudes: &[f32]) {
        let mut rows = [[0.0; BINS]; 2];
        rows[0].copy_from_slice(&magnitudes[..BINS]);
        for offset in 0..=2 * REACH.1 {
            let tops = rows[1][REACH.1.saturating_sub(offset)..].iter_mut();
            tops.zip(&magnitudes[offset.saturating_sub(REACH.1)..])
                .for_each(|(top, &other)| *top = larger(*top, other));
        }
        self.recent.push_back(rows);
        self.frames += 1;
        self.recent.drain(..self.recent.len().saturating_sub(2 * REACH.0 + 1));
        let Some(middle) = self.recent.len().checked_sub(REACH.0 + 1) else { return };
        let mut tops = [SILENCE; BINS];
        for [_, row] in &self.recent {
            tops.iter_mut().zip(row).for_each(|(top, &other)| *top = larger(*top, other));
        }
        let (own, frame) = (&self.recent[middle][0], self.frames - 1 - REACH.0 as u32);
        // Music's spectrum falls with frequency. Untilted, the bass would have all the top peaks.
        let landmark = |bin: usize| Landmark {
            frame,
            bin: bin as u8,
            strength: own[bin] * (bin as f32).sqrt(),
        };
        self.landmarks
            .extend((LOWEST_BIN..BINS).filter(|&bin| own[bin] >= tops[bin]).map(landmark));
    }

    /// Also returns the number of frames.
    pub fn finish(mut self) -> (Vec<Landmark>, u32) {
        let frames = self.frames;
        (0..REACH.0).for_each(|_| self.push(&[0.0; BINS + REACH.1]));
        (self.landmarks, frames)
    }
}

/// The frame and bin of the strongest `count` in each stretch, in order.
pub fn strongest(landmarks: &[Landmark], count: usize) -> Vec<Peak> {
    let mut kept = Vec::new();
    for stretch in landmarks.chunk_by(|a, b| a.frame / STRETCH == b.frame / STRETCH) {
        let mut ranked = stretch.to_vec();
        ranked.sort_by(|a, b| b.strength.total_cmp(&a.strength));
        kept.extend(ranked.iter().take(count).map(|landmark| (landmark.frame, landmark.bin)));
    }
    kept.sort_unstable();
    kept
}

/// Two bytes a peak: frames since the previous peak, and bin. Bin zero is filler for long gaps.
pub fn packed(landmarks: &[Landmark]) -> Vec<u8> {
    let (mut bytes, mut now) = (Vec::new(), 0);
    for (frame, bin) in strongest(landmarks, KEPT[0]) {
        let gap = frame - std::mem::replace(&mut now, frame);
        bytes.extend((0..gap / 255).flat_map(|_| [255, 0]).chain([(gap % 255) as u8, bin]));
    }
    bytes
}

pub fn unpacked(bytes: &[u8]) -> Vec<Peak> {
    let mut now = 0u32;
    let peak = |&[gap, bin]: &[u8; 2]| {
        now = now.saturating_add(gap.into());
        (bin > 0).then_some((now, bin))
    };
    bytes.as_chunks().0.iter().filter_map(peak).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn peaks_keep_their_times_across_long_gaps() {
        let peaks = [(0, 3), (0, 255), (255, 9), (1000, 40)];
        assert_eq!(
            unpacked(&packed(&peaks.map(|(frame, bin)| Landmark { frame, bin, strength: 1.0 }))),
            peaks
        );
    }
}
