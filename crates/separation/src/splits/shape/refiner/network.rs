//! The layers, and the shares that their outputs stand for.

use std::ops::Range;

use pulp::Simd;
use trisect_dsp::lanes::{Lanes, places};
use trisect_dsp::simd::{Aligned, MAX_LANES};
use trisect_nn::{CHANNELS, Cells, Layer, Pointwise, Recurrent, Weights};

use super::bins::{self, BinFeatures};
use super::decision::Decision;
use super::features::{self, Features};
use super::model::{BANDS, Model};

/// The logits of Percussive and of Residual against Harmonic, and of the share of the notes that
/// they apply to.
const OUTPUTS: usize = 3;
/// The layers' outputs are of about unit size, and this scales them to logits.
const LOGIT_SCALE: f32 = 2.0;
/// A network is never quite sure, and would leave a little of each hit in every part. So once the
/// others' shares are under this, they fall with their cube.
const SMALL_SHARE: f32 = 0.15;
/// The inputs of a cell beside its band's features.
const CELL_EXTRAS: usize = 5;
/// The low bins are decided in runs of this many.
pub(super) const RUN: usize = MAX_LANES;

pub(super) struct Network {
    /// Follows the whole spectrum, a frame behind, so that its work is not urgent.
    pub overview: Recurrent,
    /// What that has made of the past: a context for all the cells, then two inputs for each.
    pub past: Aligned,
    /// Adds what is new in this frame to that context.
    pub prompt: Layer,
    /// A cell for each band, and a row of inputs for each cell.
    pub cells: Cells,
    pub cell_inputs: Vec<f32>,
    pub detail: Pointwise<OUTPUTS>,
    /// For each run of low bins, the bands that it lies in, with their weights.
    triangles: Vec<Vec<(usize, [f32; RUN])>>,
}

impl Network {
    pub fn new(model: &Model, features: &Features) -> Self {
        let weights = &mut Weights::new(model.weights);
        let overview = Recurrent::new(weights);
        let runs = features.bins.bins / RUN;
        Self {
            past: Aligned::zeros(overview.outputs().len()),
            overview,
            prompt: weights.dense().over(1),
            cells: Cells::new(weights, BANDS),
            cell_inputs: vec![0.0; BANDS * (features.rows.len() + CELL_EXTRAS)],
            detail: Pointwise::new(weights),
            triangles: (0..runs).map(|run| features.bands.within(run * RUN).collect()).collect(),
        }
    }

    pub fn reset(&mut self) {
        self.overview.gru.reset();
        self.past.fill(0.0);
        self.cells.reset();
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.overview.gru.set_state(other.overview.gru.state());
        self.past.copy_from_slice(&other.past);
        self.cells.copy_from(&other.cells);
    }

    /// Gives each cell its band's features, its place, the filters and its share of the past.
    #[inline(always)]
    pub fn write_cell_inputs(&mut self, features: &Features, [time, frequency]: [f32; 2]) {
        let (count, past) = (features.rows.len(), self.past[CHANNELS..].as_chunks().0);
        for (band, (inputs, &[a, b])) in
            self.cell_inputs.chunks_exact_mut(count + CELL_EXTRAS).zip(past).enumerate()
        {
            inputs.iter_mut().zip(&features.rows).for_each(|(input, row)| *input = row[band]);
            inputs[count..].copy_from_slice(&[band as f32 / 8.0 - 1.5, time, frequency, a, b]);
        }
        self.prompt.iter_mut().zip(&*self.past).for_each(|(context, past)| *context += past);
    }

    /// Gives each high bin the shares of its bands.
    #[inline(always)]
    pub fn decide_bands<S: Simd>(&self, simd: S, features: &Features, decision: &mut Decision) {
        let [mut logits, mut found] = [[[0.0; BANDS]; OUTPUTS]; 2];
        for (band, outputs) in self.cells.outputs().iter().enumerate() {
            logits.iter_mut().zip(outputs).for_each(|(row, &logit)| row[band] = logit);
        }
        for at in places(simd, BANDS) {
            let logits = [at.load(&logits[0]), at.load(&logits[1]), at.load(&logits[2])];
            let shares = shares(logits, at.load(&features.rows[features::STEADY]));
            for (row, share) in found.iter_mut().zip(shares) {
                at.store(row, share);
            }
        }
        // The held notes all lie among the low bins, so no other bin is opened.
        for (bins, bands) in decision.rows_mut().into_iter().zip(&found[..2]) {
            features.bands.spread_from(features.bins.bins, bands, bins);
        }
    }

    /// Gives each bin of some runs its own.
    #[inline(always)]
    pub fn decide_bins<S: Simd>(
        &self,
        simd: S,
        runs: Range<usize>,
        BinFeatures { rows: inputs, bins, .. }: &BinFeatures,
        decision: &mut Decision,
    ) {
        let (cells, mut rows) = (self.cells.outputs(), decision.rows_mut());
        for run in runs {
            for at in places(simd, RUN) {
                let at = at.after(run * RUN);
                let contexts =
                    self.triangles[run].iter().map(|(band, row)| (&cells[*band][..], &row[..]));
                let logits = self.detail.run(at, (inputs, *bins), contexts);
                let shares = shares(logits, at.after(bins::STEADY * bins).load(inputs));
                for (row, share) in rows.iter_mut().zip(shares) {
                    at.store(row, share);
                }
            }
        }
    }
}

/// A softmax of the parts' logits, and a sigmoid of the third. All the odds start from the square of
/// the sound's unsteadiness, as the medians' do.
#[inline(always)]
fn shares<S: Simd>(mut odds: [Lanes<S>; OUTPUTS], steady: Lanes<S>) -> [Lanes<S>; OUTPUTS] {
    for logit in &mut odds {
        *logit = (*logit * LOGIT_SCALE + steady.at_most(0.0) * 2.0).clamp(-20.0, 20.0).exp();
    }
    let [percussive, residual, opened] = odds;
    let others = residual + 1.0;
    let doubt = (others / ((percussive + others) * SMALL_SHARE)).at_most(1.0);
    let (left, sum) = (doubt * doubt, (doubt * doubt).mul_add(others, percussive));
    [percussive / sum, left * residual / sum, opened / (opened + 1.0)]
}
