//! A row of small recurrent cells along the spectrum, which share their weights.
//!
//! Each embeds its inputs, feeds a gated memory from its own embedding and its two neighbours', and
//! answers from the embedding and the memory.

use pulp::Simd;
use trisect_dsp::dense::{Dense, Weights, rectify};
use trisect_dsp::fast_math::{sigmoid, tanh};
use trisect_dsp::simd::Aligned;

pub(crate) const CHANNELS: usize = 32;

type Row = [f32; CHANNELS];

pub(crate) struct Cells {
    /// For the embedding, the gates, the blend of embedding and memory, and the output.
    layers: [Dense<CHANNELS>; 4],
    /// A row of channels a cell, with a row of zeros at each end.
    embeddings: Aligned,
    /// For each cell, its embedding and then its memory.
    states: Aligned,
    gates: Aligned,
    blends: Aligned,
    outputs: Aligned,
}

impl Cells {
    pub fn new(weights: &mut Weights, count: usize, inputs: usize) -> Self {
        let shapes = [(inputs, 1), (3 * CHANNELS, 2), (2 * CHANNELS, 1), (CHANNELS, 1)];
        let rows = |count: usize| Aligned::zeros(count * CHANNELS);
        Self {
            layers: shapes.map(|(inputs, rows)| weights.take((inputs, rows * CHANNELS))),
            embeddings: rows(count + 2),
            states: rows(2 * count),
            gates: rows(2 * count),
            blends: rows(count),
            outputs: rows(count),
        }
    }

    pub fn reset(&mut self) {
        self.states.fill(0.0);
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.states.copy_from_slice(&other.states);
    }

    /// `inputs` has a row for each cell. `context` is added to the embeddings: it has a row for
    /// each cell, one for them all, or none.
    #[inline(always)]
    pub fn step<S: Simd>(&mut self, simd: S, inputs: &[f32], context: &[f32]) {
        let [embed, gate, blend, output] = &self.layers;
        let own = &mut self.embeddings[CHANNELS..][..self.blends.len()];
        embed.apply_rows(simd, inputs, own);
        let contexts = context.as_chunks::<CHANNELS>().0.iter().cycle();
        for (row, context) in own.as_chunks_mut::<CHANNELS>().0.iter_mut().zip(contexts) {
            row.iter_mut().zip(context).for_each(|(value, context)| *value += context);
        }
        rectify(own);
        gate.apply_spaced(simd, &self.embeddings, CHANNELS, &mut self.gates);

        let states = self.states.as_chunks_mut::<CHANNELS>().0.as_chunks_mut().0;
        let gates = self.gates.as_chunks::<CHANNELS>().0.as_chunks().0;
        let embeddings = &self.embeddings.as_chunks().0[1..];
        for (([copy, memory], [keep, candidate]), embedding) in
            states.iter_mut().zip(gates).zip(embeddings)
        {
            *copy = *embedding;
            for i in 0..CHANNELS {
                let candidate = tanh(candidate[i]);
                memory[i] = candidate + sigmoid(keep[i]) * (memory[i] - candidate);
            }
        }
        blend.apply_rows(simd, &self.states, &mut self.blends);
        rectify(&mut self.blends);
        output.apply_rows(simd, &self.blends, &mut self.outputs);
    }

    /// What each cell's outputs were made from.
    #[inline(always)]
    pub fn blends(&self) -> &[Row] {
        self.blends.as_chunks().0
    }

    #[inline(always)]
    pub fn outputs(&self) -> &[Row] {
        self.outputs.as_chunks().0
    }
}
