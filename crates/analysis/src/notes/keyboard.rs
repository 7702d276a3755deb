//! The network that hears which keys are struck and held. `training/keyboard/model.py` is its twin.
//!
//! Every key is judged with the same weights, from the spectrum at its harmonics and around it.

use std::collections::VecDeque;

use trisect_dsp::dense::{Embedded, Weights, rectify};
use trisect_dsp::fast_math::{larger, sigmoid};
use trisect_dsp::rows::{Layer, Memory, PANEL, add, gathered, side_by_side};

use crate::pitch::{BINS, Views};

static WEIGHTS: &Embedded<[u8]> = &Embedded(*include_bytes!("../../weights/keyboard.bf16"));

/// From A0 up.
pub const KEYS: usize = 88;
pub const LOWEST_KEY: usize = 21;
/// The bins from a key to where it listens: a third, a half and two thirds of its frequency, the
/// keys around it, and its harmonics.
const PLACES: [isize; 16] = [-57, -36, -21, -6, -3, 0, 3, 6, 36, 57, 72, 84, 93, 101, 108, 120];
/// The keys that a key is compared with.
const RELATIVES: [isize; 6] = [0, -1, 1, -12, 12, -19];
/// Four of the melody's views, and the rise of the first two.
const VIEWS: usize = 6;
const STACK: usize = VIEWS * PLACES.len() + 2;
const CHANNELS: usize = 32;
/// Its answer is for the frame this many before the newest.
pub const DELAY: usize = 4;

#[derive(Clone, Copy, Default)]
pub struct Chances {
    pub struck: f32,
    pub sounding: f32,
}

pub struct Keyboard {
    hear: [Layer; 2],
    compare: Layer,
    sum_up: Layer,
    keys: Memory,
    judge: [Layer; 2],
    last: Box<[[f32; 2]; BINS]>,
    /// The keys' memories after each of the last `DELAY` frames.
    history: VecDeque<Vec<f32>>,
}

impl Keyboard {
    pub fn new() -> Self {
        let weights = &mut Weights::new(WEIGHTS);
        Self {
            hear: [
                Layer::new(weights, STACK, 2 * CHANNELS),
                Layer::new(weights, 2 * CHANNELS, CHANNELS),
            ],
            compare: Layer::new(weights, RELATIVES.len() * CHANNELS, CHANNELS),
            sum_up: Layer::new(weights, CHANNELS, CHANNELS),
            keys: Memory::new(weights, KEYS, [CHANNELS; 3]),
            judge: [Layer::new(weights, 3 * CHANNELS, CHANNELS), Layer::new(weights, CHANNELS, 2)],
            last: Box::new([[0.0; 2]; BINS]),
            history: vec![vec![0.0; KEYS * CHANNELS]; DELAY].into(),
        }
    }

    /// The keys lie `sharp` bins above where they would with A4 at 440 Hz.
    pub fn step(&mut self, views: &Views, sharp: isize) -> [Chances; KEYS] {
        let stacked = self.stacked(views, sharp);
        let mut own = self.hear[1].rectified(&self.hear[0].rectified(&stacked));
        let mut mean = [0.0; CHANNELS];
        own.chunks(CHANNELS).for_each(|key| add(&mut mean, key));
        let mut compared = self.compare.linear(&gathered::<CHANNELS>(&own, &RELATIVES));
        add(&mut compared, &self.sum_up.linear(&mean.map(|sum| sum / KEYS as f32)));
        rectify(&mut compared);
        add(&mut own, &compared);

        let keys = self.keys.step(&own);
        let heard = side_by_side(KEYS, &[&self.history[0], &self.history[DELAY / 2], keys]);
        self.history.rotate_left(1);
        self.history[DELAY - 1].copy_from_slice(keys);
        let logits = self.judge[1].linear(&self.judge[0].rectified(&heard));
        std::array::from_fn(|key| Chances {
            struck: sigmoid(logits[key * PANEL]),
            sounding: sigmoid(logits[key * PANEL + 1]),
        })
    }

    /// For each key: the views at each of its places, and two measures of its height.
    fn stacked(&mut self, views: &Views, sharp: isize) -> Vec<f32> {
        const CENTRE: f32 = 0.4;
        let mut bins = [[0.0; VIEWS]; BINS];
        for (bin, (row, last)) in bins.iter_mut().zip(&mut *self.last).enumerate() {
            let around = &views[bin.saturating_sub(1)..BINS.min(bin + 2)];
            let [a, b, c, d] =
                [0, 1, 2, 3].map(|view| around.iter().map(|bin| bin[view]).fold(0.0, larger));
            *row = [
                a - CENTRE,
                b - CENTRE,
                c - CENTRE,
                d - CENTRE,
                2.0 * (a - last[0]),
                2.0 * (b - last[1]),
            ];
            *last = [a, b];
        }
        let mut rows = vec![[0.0; STACK]; KEYS];
        for (key, row) in rows.iter_mut().enumerate() {
            let (places, heights) = row.as_chunks_mut::<VIEWS>();
            for (place, offset) in places.iter_mut().zip(PLACES) {
                *place =
                    *bins.get((3 * key + 1).wrapping_add_signed(offset + sharp)).unwrap_or(place);
            }
            let height = 2.0 * key as f32 / (KEYS - 1) as f32 - 1.0;
            heights.copy_from_slice(&[height, height * height]);
        }
        rows.into_flattened()
    }
}
