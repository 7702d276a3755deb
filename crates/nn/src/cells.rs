//! A row of small recurrent cells along the spectrum, which share their weights.
//!
//! Each cell embeds its inputs. A convolution over its own embedding and its two neighbours' feeds
//! a gated memory. Its output comes from the embedding and that memory.

use std::ops::Range;

use pulp::Simd;
use trisect_dsp::fast_math::{sigmoid_on, tanh_on};
use trisect_dsp::schedule::Work;
use trisect_dsp::simd::Aligned;
use trisect_dsp::vectorize;

use crate::gru::ACTIVATION_COST;
use crate::table::{Padded, add_and_rectify};
use crate::{Input, Layer, Weights};

/// The values in a cell's embedding, in its memory and in its output.
pub const CHANNELS: usize = 32;

/// A table with a row for each cell.
pub struct Cells {
    embed: Layer<Padded>,
    gate: Layer,
    memories: Aligned,
    /// Of the embedding and the memory.
    blend: Layer,
    output: Layer,
}

impl Cells {
    /// Takes four layers of the weights, for a row of `count` cells.
    pub fn new(weights: &mut Weights, count: usize) -> Self {
        Self {
            embed: weights.dense().over_padded(count, 1),
            gate: weights.dense().over(count),
            memories: Aligned::zeros(count * CHANNELS),
            blend: weights.dense().rectified().over(count),
            output: weights.dense().over(count),
        }
    }

    /// Forgets the past.
    pub fn reset(&mut self) {
        self.memories.fill(0.0);
    }

    /// Takes over the memories of as many cells.
    pub fn copy_from(&mut self, other: &Self) {
        self.memories.copy_from_slice(&other.memories);
    }

    /// Takes one frame. `context` is added to the embeddings: it has a row for each cell, or one
    /// for them all.
    pub fn step(&mut self, work: &mut Work, inputs: &[Input], context: &[f32]) {
        self.embed.run(work, inputs);
        work.step(self.embed.len(), || add_and_rectify(&mut self.embed, context));
        self.gate.run(work, &[self.embed.table.window(-1..=1)]);
        work.step(ACTIVATION_COST * self.gate.len(), || {
            vectorize!(|simd| remember(simd, &mut self.memories, &self.gate))
        });
        self.blend.run(work, &[self.embed.output(), Input::rows(&self.memories, CHANNELS)]);
        self.output.run(work, &[self.blend.output()]);
    }

    /// The last hidden layer, from which the outputs were made.
    pub fn blends(&self) -> Input<'_> {
        self.blend.output()
    }

    /// The outputs for the last frame.
    #[inline]
    pub fn outputs(&self) -> &[[f32; CHANNELS]] {
        self.output.as_chunks().0
    }

    /// Lays the same outputs of every cell end to end, as the inputs of a layer over the whole row.
    #[inline]
    pub fn gather(&self, outputs: Range<usize>, row: &mut [f32]) {
        for (place, cell) in row.chunks_exact_mut(outputs.len()).zip(self.outputs()) {
            place.copy_from_slice(&cell[outputs.clone()]);
        }
    }
}

#[inline(always)]
fn remember<S: Simd>(_: S, memories: &mut [f32], gates: &[f32]) {
    let gates = gates.as_chunks::<CHANNELS>().0.as_chunks().0;
    for (memory, &[keep, candidate]) in memories.as_chunks_mut::<CHANNELS>().0.iter_mut().zip(gates)
    {
        for i in 0..CHANNELS {
            let candidate = tanh_on::<S>(candidate[i]);
            memory[i] = candidate + sigmoid_on::<S>(keep[i]) * (memory[i] - candidate);
        }
    }
}
