//! The melody network. It mirrors `training/melody/model.py`.
//!
//! Every pitch is judged with the same weights, from the spectrum at its harmonics. Each key of
//! the piano has a GRU state that its neighbours feed, so a melody is tracked as it moves.

use trisect_dsp::fast_math::sigmoid;
use trisect_dsp::history::History;
use trisect_dsp::numbers::log_softmax;
use trisect_dsp::schedule::Work;
use trisect_dsp::simd::Aligned;
use trisect_nn::table::{Padded, add, add_and_rectify, column_maxima};
use trisect_nn::{CHANNELS, Gru, Input, Layer, PANEL, Weights, weight_file};

use super::salience::Salience;
use crate::features::pitch_views::{BINS, CENTRE, PASS_COST, VIEWS, Views, heights};

const KEYS: usize = 88;
/// The pitches scored are the lowest bins of the views: from A0 to C8.
pub const PITCHES: usize = 3 * KEYS;
/// The offsets in bins from a pitch to its harmonics ½, 1, 1½, 2, 2½, 3 to 10, and 12.
const HARMONICS: [isize; 14] = [-36, 0, 21, 36, 48, 57, 72, 84, 93, 101, 108, 114, 120, 129];
/// The keys that a key is compared with: those that it is most often mistaken for.
const RELATIVES: [isize; 4] = [0, -12, 12, -19];
const BANDS: usize = 37;
/// The network's output lags its input by this many frames.
pub const DELAY: usize = 2;

pub struct Network {
    views: Padded,
    heights: Vec<f32>,
    /// `fine` has a row for each pitch, and `own` a row for each key.
    fine: Layer,
    own: Layer<Padded>,
    compare: Layer,
    keys: Gru,
    /// The sum of the GRU states of each key's two neighbours.
    beside: Aligned,
    /// The states of `keys` in the newest frames.
    history: History<Aligned>,
    /// One GRU for the whole spectrum, and the layer whose output is added to every key.
    context: Gru,
    advise: Layer,
    judge: Layer,
    pitches: Layer,
    sum_up: Layer,
    whole: Layer,
}

impl Network {
    pub fn new() -> Self {
        let weights = &mut Weights::new(weight_file!("melody"));
        Self {
            views: Padded::new(BINS, VIEWS, BINS / 2).filled(-CENTRE),
            heights: heights(PITCHES),
            fine: weights.dense().rectified().over(PITCHES),
            own: weights.dense().rectified().over_padded(KEYS, 19),
            compare: weights.dense().rectified().over(KEYS),
            keys: Gru::new(weights, KEYS),
            beside: Aligned::zeros(KEYS * CHANNELS),
            history: History::new(DELAY + 1, Aligned::zeros(KEYS * CHANNELS)),
            context: Gru::new(weights, 1),
            advise: weights.dense().over(1),
            judge: weights.dense().over(KEYS),
            pitches: weights.dense().over(KEYS),
            sum_up: weights.dense().rectified().over(1),
            whole: weights.dense().over(1),
        }
    }

    /// Forgets the past.
    pub fn reset(&mut self) {
        self.keys.reset();
        self.context.reset();
        self.beside.fill(0.0);
        self.history.reset();
    }

    /// Takes a frame. The last step returns the salience of the frame `DELAY` earlier, or if it
    /// `is_prompt` a less certain one of this frame.
    pub fn step(&mut self, work: &mut Work, views: &Views, is_prompt: bool) -> Option<Salience> {
        self.embed(work, views);
        let beside = Input::rows(&self.beside, CHANNELS);
        self.keys.step_beside(work, &[self.compare.output()], beside);
        work.step(2 * PASS_COST, || {
            sum_neighbours(self.keys.state(), &mut self.beside);
            self.history.advance().copy_from_slice(self.keys.state());
            let tops = [self.keys.state(), &self.compare].map(column_maxima);
            let inputs = [tops.as_flattened(), &bands(views)];
            self.context.step(&mut Work::all(), &inputs.map(Input::row));
        });
        let (context, due) = (self.context.output(), if is_prompt { 0 } else { DELAY });
        let memories = [self.history.get(due), self.keys.state(), &self.beside];
        self.judge.run(work, &memories.map(|table| Input::rows(table, CHANNELS)));
        work.step(3 * PASS_COST, || {
            let work = &mut Work::all();
            self.advise.run(work, &[context]);
            add_and_rectify(&mut self.judge, &self.advise);
            self.sum_up.run(work, &[Input::row(&column_maxima(&self.judge)), context]);
            self.whole.run(work, &[self.sum_up.output()]);
            self.pitches.run(work, &[self.judge.output()]);
            let scores = &*self.pitches;
            let mut logs = std::array::from_fn(|pitch| 3.0 * scores[pitch / 3 * PANEL + pitch % 3]);
            let voicing = log_softmax(&mut logs) - 3.0 * self.whole[0];
            Salience { logs, voicing, sung: sigmoid(self.whole[1]) }
        })
    }

    /// Writes each key's embedding to `compare`, from its own harmonics and from its `RELATIVES`.
    fn embed(&mut self, work: &mut Work, views: &Views) {
        work.step(PASS_COST, || {
            for (centred, view) in self.views.iter_mut().zip(views.as_flattened()) {
                *centred = view - CENTRE;
            }
        });
        let mut inputs = [Input::rows(&self.heights, 2); HARMONICS.len() + 1];
        inputs[..HARMONICS.len()].copy_from_slice(&HARMONICS.map(|bins| self.views.shifted(bins)));
        self.fine.run(work, &inputs);
        self.own.run(work, &[Input::rows(&self.fine, 3 * CHANNELS)]);
        self.compare.run(work, &RELATIVES.map(|keys| self.own.table.shifted(keys)));
        work.step(PASS_COST, || add(&mut self.compare, &self.own));
    }
}

/// The mean of the second view in each band.
fn bands(views: &Views) -> [f32; BANDS] {
    const WIDTH: usize = BINS / BANDS;
    let bands = views.as_chunks::<WIDTH>().0;
    std::array::from_fn(|band| bands[band].iter().map(|bin| bin[1]).sum::<f32>() / WIDTH as f32)
}

fn sum_neighbours(keys: &[f32], sums: &mut [f32]) {
    let last = keys.len() - CHANNELS;
    sums[..last].copy_from_slice(&keys[CHANNELS..]);
    sums[last..].fill(0.0);
    add(&mut sums[CHANNELS..], &keys[..last]);
}
