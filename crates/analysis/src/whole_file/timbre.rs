//! Band magnitudes and singing probability over time: the timbre features for finding sections.

use crate::pitch::Decided;
use crate::rhythm::{BANDS, Frame};

/// How many frames of 10 ms are summed into each stored frame.
pub const POOL: usize = 10;

/// Sums over each pool.
#[derive(Default)]
pub struct Timbre {
    /// Band magnitudes, and then the percussive magnitude.
    pub bands: Vec<[f32; BANDS + 1]>,
    /// The probability that someone sings.
    pub voice: Vec<[f32; 1]>,
    frames: [usize; 2],
}

impl Timbre {
    pub fn push_bands(&mut self, frame: &Frame) {
        let values = frame.bands.into_iter().chain([frame.percussive.iter().sum()]);
        pool(&mut self.bands, &mut self.frames[0], values);
    }

    pub fn push_melody(&mut self, decided: &Decided) {
        pool(&mut self.voice, &mut self.frames[1], decided.midi.map(|_| decided.frame.sung));
    }
}

fn pool<const N: usize>(
    pools: &mut Vec<[f32; N]>,
    frames: &mut usize,
    values: impl IntoIterator<Item = f32>,
) {
    pools.resize(*frames / POOL + 1, [0.0; N]);
    pools[*frames / POOL].iter_mut().zip(values).for_each(|(sum, value)| *sum += value);
    *frames += 1;
}
