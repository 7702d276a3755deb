//! Measures the K-weighted input and parts, in a form that gives the loudness of any mix of them.

use std::array::from_fn;
use std::f32::consts::FRAC_1_SQRT_2;

use trisect_dsp::vectorize;
use trisect_separation::{Part, Stems};

use crate::CHUNK;
use crate::strips::Strips;
use crate::strips::effect::{LANES, Lanes};
use crate::strips::filter_design::design;
use crate::strips::section::{Section, Shape};
use crate::strips::svf::{coefficients, tick};

/// The three parts after their strips, and then the input.
const SIGNALS: usize = 4;
const INPUT: usize = 3;
/// The analogue filters that the K-weighting of ITU-R BS.1770 samples.
const K_WEIGHTING: [Section; 2] = [
    Section {
        shape: Shape::HighShelf,
        hz: 1500.0,
        gain_db: 4.0,
        q: FRAC_1_SQRT_2,
        is_bypassed: false,
    },
    Section { shape: Shape::LowCut, hz: 38.0, gain_db: 0.0, q: 0.5, is_bypassed: false },
];

/// The mean product of each signal with each, summed over the channels.
#[derive(Clone, Copy, Default)]
pub(super) struct Covariance([[f64; SIGNALS]; SIGNALS]);

impl Covariance {
    pub fn input_power(&self) -> f64 {
        self.0[INPUT][INPUT]
    }

    /// The power of the sum of the parts and the input, at these gains.
    pub fn power(&self, gains: [f64; SIGNALS]) -> f64 {
        let dot = |row: [f64; SIGNALS]| row.iter().zip(gains).map(|(a, b)| a * b).sum();
        dot(self.0.map(dot))
    }

    /// Keeps a share of itself, and adds `new`.
    pub fn accumulate(&mut self, kept: f64, new: &Self) {
        for (old, new) in self.0.as_flattened_mut().iter_mut().zip(new.0.as_flattened()) {
            *old = kept * *old + new;
        }
    }
}

/// Two channels' signals, one to a lane.
#[derive(Clone, Copy, Default, PartialEq)]
struct Pair {
    memory: [[Lanes; 2]; K_WEIGHTING.len()],
    /// For each signal, the sum of its products with every lane of its channel.
    sums: [Lanes; SIGNALS],
}

impl Pair {
    #[inline(always)]
    fn add(&mut self, filters: &[[Lanes; 6]; K_WEIGHTING.len()], frames: &[Lanes]) {
        for mut frame in frames.iter().copied() {
            for (filter, memory) in filters.iter().zip(&mut self.memory) {
                tick(filter, memory, &mut frame);
            }
            for (signal, sums) in self.sums.iter_mut().enumerate() {
                for lane in 0..LANES {
                    sums[lane] += frame[lane] * frame[lane / SIGNALS * SIGNALS + signal];
                }
            }
        }
    }
}

pub(super) struct Meter {
    channels: usize,
    filters: [[Lanes; 6]; K_WEIGHTING.len()],
    pairs: Vec<Pair>,
}

impl Meter {
    pub fn new(sample_rate: f32, channels: usize) -> Self {
        let designs = K_WEIGHTING.map(|band| design(band, sample_rate));
        let filters = designs.map(|design| coefficients(&from_fn(|index| design[index / LANES])));
        Self { channels, filters, pairs: vec![Pair::default(); channels.div_ceil(2)] }
    }

    pub fn reset(&mut self) {
        self.pairs.fill(Pair::default());
    }

    /// Whether silence would leave it as it is.
    pub fn is_at_rest(&self) -> bool {
        self.pairs.iter().all(|pair| *pair == Pair::default())
    }

    /// Adds the last chunk to the sums.
    pub fn add(&mut self, stems: &Stems, strips: &Strips) {
        for (index, pair) in self.pairs.iter_mut().enumerate() {
            let frames = &mut [[0.0; LANES]; CHUNK][..stems.dry(0).len()];
            for (side, channel) in (2 * index..self.channels).take(2).enumerate() {
                let mut add = |signal: usize, samples: &[f32]| {
                    for (frame, sample) in frames.iter_mut().zip(samples) {
                        frame[SIGNALS * side + signal] += sample;
                    }
                };
                add(INPUT, stems.dry(channel));
                for part in Part::ALL {
                    add(part as usize, stems.part(part, channel));
                    add(part as usize, strips.change(part, channel));
                }
            }
            vectorize!(|_| pair.add(&self.filters, frames));
        }
    }

    /// Empties the sums, which are of `len` samples. Returns `None` if a bad sample spoilt them.
    pub fn take(&mut self, len: usize) -> Option<Covariance> {
        let mut total = Covariance::default();
        for pair in &mut self.pairs {
            for (row, sums) in total.0.iter_mut().zip(std::mem::take(&mut pair.sums)) {
                for (lane, sum) in sums.into_iter().enumerate() {
                    row[lane % SIGNALS] += f64::from(sum) / len as f64;
                }
            }
        }
        let is_finite = total.0.as_flattened().iter().all(|mean| mean.is_finite());
        if !is_finite {
            self.reset();
        }
        is_finite.then_some(total)
    }
}
