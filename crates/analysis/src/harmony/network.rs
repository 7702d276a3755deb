//! The harmony network. It mirrors `training/harmony/model.py`.
//!
//! All twelve pitch classes share its weights, and each sees the others by their interval from
//! itself. It runs twice on every frame: on the NNLS chroma alone, as it was trained on real
//! records, and on the full features, as it was trained on generated songs.

use strum::VariantArray;
use trisect_dsp::fast_math::sigmoid;
use trisect_dsp::numbers::log_softmax;
use trisect_dsp::schedule::Work;
use trisect_dsp::simd::Aligned;
use trisect_nn::{Dense, Gru, Input, Layer, PANEL, Weights, weight_file};

use super::features::{Inputs, PLAIN_INPUTS};
use crate::Quality;

/// Twelve pitch classes with the chroma alone, then twelve with the full features.
const ROWS: usize = 2 * 12;
pub const QUALITIES: usize = Quality::VARIANTS.len();
/// The weight of the full-feature output when blended with the chroma-only output: for a mix's
/// chords, and for keys. For a solo instrument's chords, the weight rises to one.
const FULL_SHARE: f32 = 0.4;
const FULL_KEY_SHARE: f32 = 0.6;
/// The live output lags the input by this many chroma frames of 50 ms.
pub const DELAY: usize = 5;

/// The network's outputs for one frame. The arrays hold log probabilities.
pub struct Prediction {
    /// Every quality on C, then on C#, and so on. The last is no chord.
    pub chords: [f32; 12 * QUALITIES + 1],
    pub bass: [f32; 12],
    /// The major keys from C, the minor ones, and none.
    pub keys: [f32; 25],
    /// Plain probabilities: that there is a key, that anything pitched is sounding, and that one
    /// instrument plays alone. Records have no such labels, so these come from the full frame.
    pub keyed: f32,
    pub pitched: f32,
    pub solo: f32,
}

impl Prediction {
    fn new(classes: &[[f32; PANEL]]) -> Self {
        let column = |index: usize| classes.iter().map(move |row| 2.0 * row[QUALITIES + index]);
        let mean = |index: usize| column(index).sum::<f32>() / 12.0;
        let chords = classes.iter().flat_map(|row| &row[..QUALITIES]).map(|score| 2.0 * score);
        let keys: [f32; 25] = normalised(column(1).chain(column(2)).chain([mean(4)]));
        Self {
            chords: normalised(chords.chain([mean(3)])),
            bass: normalised(column(0)),
            keyed: 1.0 - keys[24].exp(),
            keys,
            pitched: sigmoid(mean(5)),
            solo: sigmoid(mean(6)),
        }
    }

    /// From the outputs for the chroma alone, and for the full frame.
    fn joined(outputs: &[f32]) -> Self {
        fn blend<const N: usize>(plain: [f32; N], full: [f32; N], share: f32) -> [f32; N] {
            std::array::from_fn(|index| plain[index] + share * (full[index] - plain[index]))
        }
        let [plain, full] = [0, 12].map(|first| Self::new(&outputs.as_chunks().0[first..][..12]));
        let share = FULL_SHARE + full.solo * (1.0 - FULL_SHARE);
        Self {
            chords: blend(plain.chords, full.chords, share),
            bass: blend(plain.bass, full.bass, share),
            keys: blend(plain.keys, full.keys, FULL_KEY_SHARE),
            ..full
        }
    }
}

fn normalised<const N: usize>(mut scores: impl Iterator<Item = f32>) -> [f32; N] {
    let mut logs = std::array::from_fn(|_| scores.next().unwrap_or(0.0));
    log_softmax(&mut logs);
    logs
}

pub struct Network {
    own: Circular,
    recent: Gru,
    relate: Circular,
    lasting: Gru,
    sum_up: Layer,
    live: Layer,
    future: Gru,
    review: Layer,
    whole: Layer,
}

impl Network {
    pub fn new() -> Self {
        let weights = &mut Weights::new(weight_file!("harmony"));
        Self {
            own: Circular::new(weights),
            recent: Gru::new(weights, ROWS),
            relate: Circular::new(weights),
            lasting: Gru::new(weights, ROWS),
            sum_up: weights.dense().rectified().over(ROWS),
            live: weights.dense().over(ROWS),
            future: Gru::new(weights, ROWS),
            review: weights.dense().rectified().over(ROWS),
            whole: weights.dense().over(ROWS),
        }
    }

    /// Forgets all frames.
    pub fn reset(&mut self) {
        [&mut self.recent, &mut self.lasting, &mut self.future].into_iter().for_each(Gru::reset);
    }

    /// Clears the long-term memory, which holds the key.
    pub fn forget(&mut self) {
        self.lasting.reset();
    }

    /// The forward pass. Returns a feature vector that summarises this frame and the earlier ones.
    pub fn step(&mut self, inputs: &Inputs) -> &[f32] {
        let (work, mut plain) = (&mut Work::all(), *inputs);
        plain.iter_mut().for_each(|class| class[PLAIN_INPUTS..].fill(0.0));
        let own = self.own.run(work, [plain, *inputs].as_flattened().as_flattened());
        self.recent.step(work, &[own]);
        let related = self.relate.run(work, self.recent.state());
        self.lasting.step(work, &[related]);
        self.sum_up.run(work, &[own, self.recent.output(), related, self.lasting.output()]);
        &self.sum_up
    }

    /// The causal output, after the last [`Self::step`].
    pub fn live(&mut self) -> Prediction {
        self.live.run(&mut Work::all(), &[self.sum_up.output()]);
        Prediction::joined(&self.live)
    }

    /// The backward pass, which sees later frames. Give it the summaries from last to first.
    pub fn backward(&mut self, summary: &[f32]) -> Prediction {
        let (work, summary) = (&mut Work::all(), Input::rows(summary, self.sum_up.width()));
        self.future.step(work, &[summary]);
        self.review.run(work, &[summary, self.future.output()]);
        self.whole.run(work, &[self.review.output()]);
        Prediction::joined(&self.whole)
    }
}

/// A circular convolution: each class reads all twelve, from itself up.
struct Circular {
    dense: Dense,
    /// Twelve rows of inputs, and then the same again.
    twice: Vec<f32>,
    outputs: Aligned,
}

impl Circular {
    fn new(weights: &mut Weights) -> Self {
        let dense = weights.dense().rectified();
        Self { dense, twice: vec![0.0; 2 * dense.inputs()], outputs: dense.table(ROWS) }
    }

    fn run(&mut self, work: &mut Work, table: &[f32]) -> Input<'_> {
        let (len, width) = (self.dense.inputs(), self.dense.outputs());
        for (classes, outputs) in table.chunks(len).zip(self.outputs.chunks_mut(12 * width)) {
            self.twice.chunks_mut(len).for_each(|half| half.copy_from_slice(classes));
            self.dense.apply(work, &[Input::rows(&self.twice, len).every(len / 12)], outputs);
        }
        Input::rows(&self.outputs, width)
    }
}
