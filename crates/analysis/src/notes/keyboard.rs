//! The network for each piano key's onset and sustain. It mirrors `training/keyboard/model.py`.
//!
//! Every key is judged with the same weights, from the spectrum at its harmonics and around it.

use trisect_dsp::fast_math::{larger, sigmoid};
use trisect_dsp::history::History;
use trisect_dsp::schedule::Work;
use trisect_dsp::simd::Aligned;
use trisect_nn::table::{Padded, add, add_and_rectify};
use trisect_nn::{CHANNELS, Gru, Input, Layer, PANEL, Weights, weight_file};

use crate::features::pitch_views::{BINS, CENTRE, PASS_COST, Views, heights};

/// From A0 up.
pub const KEYS: usize = 88;
pub const LOWEST_KEY: usize = 21;
/// The offsets in bins at which a key reads the spectrum: a third, a half and two thirds of its
/// frequency, the keys around it, and its harmonics.
const PLACES: [isize; 16] = [-57, -36, -21, -6, -3, 0, 3, 6, 36, 57, 72, 84, 93, 101, 108, 120];
/// The keys that a key is compared with.
const RELATIVES: [isize; 6] = [0, -1, 1, -12, 12, -19];
/// Four of the melody's views, and the rise of the first two.
const VIEWS: usize = 6;
/// The network's output lags its input by this many frames.
pub const DELAY: usize = 4;

#[derive(Clone, Copy, Default)]
pub struct Activations {
    pub struck: f32,
    pub sounding: f32,
}

pub struct Keyboard {
    views: Padded,
    /// The first two views of the last frame.
    last: Box<[[f32; 2]; BINS]>,
    heights: Vec<f32>,
    wide: Layer,
    own: Layer<Padded>,
    compare: Layer,
    /// Turns the mean over all keys into a context vector, which is added to every key.
    sum_up: Layer,
    keys: Gru,
    /// The states of `keys` in earlier frames.
    history: History<Aligned>,
    judge: Layer,
    logits: Layer,
}

impl Keyboard {
    pub fn new() -> Self {
        let weights = &mut Weights::new(weight_file!("keyboard"));
        Self {
            views: Padded::new(BINS, VIEWS, BINS / 2),
            last: Box::new([[0.0; 2]; BINS]),
            heights: heights(KEYS),
            wide: weights.dense().rectified().over(KEYS),
            own: weights.dense().rectified().over_padded(KEYS, 19),
            compare: weights.dense().over(KEYS),
            sum_up: weights.dense().over(1),
            keys: Gru::new(weights, KEYS),
            history: History::new(DELAY, Aligned::zeros(KEYS * CHANNELS)),
            judge: weights.dense().rectified().over(KEYS),
            logits: weights.dense().over(KEYS),
        }
    }

    /// Forgets the past.
    pub fn reset(&mut self) {
        self.last.fill([0.0; 2]);
        self.keys.reset();
        self.history.reset();
    }

    /// The keys lie `sharp` bins above where they would with A4 at 440 Hz. The last step returns the
    /// answer.
    pub fn step(
        &mut self,
        work: &mut Work,
        views: &Views,
        sharp: isize,
    ) -> Option<[Activations; KEYS]> {
        work.step(2 * PASS_COST, || self.describe(views));
        // A key is the middle one of three bins.
        let places = PLACES.map(|bins| self.views.shifted(1 + sharp + bins).every(3 * VIEWS));
        let mut inputs = [Input::rows(&self.heights, 2); PLACES.len() + 1];
        inputs[..PLACES.len()].copy_from_slice(&places);
        self.wide.run(work, &inputs);
        self.own.run(work, &[self.wide.output()]);

        self.compare.run(work, &RELATIVES.map(|keys| self.own.table.shifted(keys)));
        work.step(PASS_COST, || {
            self.sum_up.run(&mut Work::all(), &[Input::row(&column_means(&self.own))]);
            add_and_rectify(&mut self.compare, &self.sum_up);
            add(&mut self.compare, &self.own);
        });
        self.keys.step(work, &[self.compare.output()]);

        let ago = |frames: usize| &**self.history.get(frames - 1);
        let memories = [ago(DELAY), ago(DELAY / 2), self.keys.state()];
        self.judge.run(work, &memories.map(|table| Input::rows(table, CHANNELS)));
        self.logits.run(work, &[self.judge.output()]);
        work.step(4 * PASS_COST, || {
            self.history.advance().copy_from_slice(self.keys.state());
            std::array::from_fn(|key| Activations {
                struck: sigmoid(self.logits[key * PANEL]),
                sounding: sigmoid(self.logits[key * PANEL + 1]),
            })
        })
    }

    /// Builds the input: each view max-pooled over three bins, then the rises since the last frame.
    fn describe(&mut self, views: &Views) {
        let rows = self.views.as_chunks_mut::<VIEWS>().0.iter_mut().zip(&mut *self.last);
        for (bin, (row, last)) in rows.enumerate() {
            let [below, own, above] =
                [&views[bin.saturating_sub(1)], &views[bin], &views[(bin + 1).min(BINS - 1)]];
            let [a, b, c, d] =
                std::array::from_fn(|view| larger(larger(below[view], own[view]), above[view]));
            let rises = [2.0 * (a - last[0]), 2.0 * (b - last[1])];
            *row = [a - CENTRE, b - CENTRE, c - CENTRE, d - CENTRE, rises[0], rises[1]];
            *last = [a, b];
        }
    }
}

fn column_means(keys: &[f32]) -> [f32; CHANNELS] {
    let mut sums = [0.0; CHANNELS];
    for key in keys.as_chunks::<CHANNELS>().0 {
        sums.iter_mut().zip(key).for_each(|(sum, value)| *sum += value);
    }
    sums.map(|sum| sum / KEYS as f32)
}
