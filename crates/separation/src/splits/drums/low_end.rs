//! The network that reads phase. One small recurrent cell runs on each low bin.
//!
//! A kick and a bass note share bins, so no mask can part them. But a held note's phase advances
//! steadily from frame to frame, and a complex filter over a bin's neighbours can subtract it. The
//! cell chooses that filter's taps, which is known as deep filtering.

use pulp::Simd;
use trisect_dsp::fast_math::tanh_on;
use trisect_nn::{Cells, Weights};

use super::neighbours::{INPUTS, LOGIT, Points, RUN, SILENCE};

/// The network's inputs and outputs are of about unit size. These scale a logit to an input, and
/// the outputs to a logit and to taps.
const LOGIT_SCALE: f32 = 0.4;
const NUDGE_SCALE: f32 = 3.0;
const TAP_SCALE: f32 = 0.3;

pub(super) struct LowEnd {
    pub cells: Cells,
    /// For each run of bins.
    pub taps: Vec<Points>,
}

impl LowEnd {
    /// It filters one bin for each cell, from 0 Hz up.
    pub fn new(weights: &mut Weights, count: usize) -> Self {
        Self { cells: Cells::new(weights, count), taps: vec![SILENCE; count.div_ceil(RUN)] }
    }

    /// A cell's first output adjusts its bin's logit, and the others are its taps.
    #[inline(always)]
    pub fn read_outputs<S: Simd>(&mut self, _: S, logits: &mut [f32]) {
        for ((rows, taps), logits) in
            self.cells.outputs().chunks(RUN).zip(&mut self.taps).zip(logits.chunks_mut(RUN))
        {
            let taps = taps.as_flattened_mut();
            for ((outputs, logit), bin) in rows.iter().zip(logits).zip(0..RUN) {
                *logit += NUDGE_SCALE * outputs[0];
                taps.iter_mut().zip(&outputs[1..]).for_each(|(tap, &output)| tap[bin] = output);
            }
            for tap in taps.as_flattened_mut() {
                *tap = tanh_on::<S>(TAP_SCALE * *tap);
            }
        }
    }
}

/// Gives each cell the band network's logit for its bin.
pub(super) fn add_logits(inputs: &mut [[f32; INPUTS]], logits: &[f32]) {
    inputs.iter_mut().zip(logits).for_each(|(row, logit)| row[LOGIT] = LOGIT_SCALE * logit);
}
