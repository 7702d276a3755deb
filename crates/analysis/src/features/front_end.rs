//! Downmixes and resamples any input to one channel at 16 kHz, a hop at a time.

use std::ops::Range;

use trisect_dsp::format::SAMPLE_RATES;
use trisect_dsp::numbers::{dot, refill};
use trisect_dsp::resampler::Resampler;

use crate::Error;

/// The rate that all analysis runs at, which makes it the same at every input rate.
pub const RATE: f32 = 16_000.0;
pub(crate) const HOP: usize = 160;
/// The step from one frame to the next.
pub const HOP_S: f64 = HOP as f64 / RATE as f64;

pub(crate) type Hop = [f32; HOP];
/// A sample of the left channel and one of the right.
pub(crate) type Pair = [f32; 2];

/// Two all-pass chains whose outputs are 90° apart from 8 Hz up (Olli Niemitalo's design).
const QUADRATURE: [[f32; 4]; 2] = [
    [0.692_387_8, 0.936_065_4, 0.988_229_5, 0.998_748_8],
    [0.402_192_1, 0.856_171_1, 0.972_290_9, 0.995_288_5],
];

/// The side signal fades in over this range of side-to-mid energy ratio. Below the range, the side
/// is mostly reverb, which blurs onsets; above it, the mid alone would lose out-of-phase sounds.
const SIDE_RATIO: Range<f32> = 0.6..1.2;
/// The time constant of the running mid and side energies.
const ENERGY_S: f32 = 2.0;

/// It hands out `LEN` samples at a time.
pub(crate) struct FrontEnd<const LEN: usize = HOP> {
    pub resampler: Resampler<LEN>,
    /// For each all-pass section, its last two stereo frames of input and of output.
    memory: [[[f32; 4]; 2]; 4],
    delayed: f32,
    /// The running energies of mid and side.
    energies: [f32; 2],
    /// Where the side signal fades in. It starts as [`SIDE_RATIO`].
    pub side_ratio: Range<f32>,
}

impl<const LEN: usize> FrontEnd<LEN> {
    pub fn new(rate: f32) -> Result<Self, Error> {
        if !SAMPLE_RATES.contains(&rate) {
            return Err(Error::SampleRate(rate));
        }
        Ok(Self {
            resampler: Resampler::new(rate, RATE),
            memory: Default::default(),
            delayed: 0.0,
            energies: [0.0; 2],
            side_ratio: SIDE_RATIO,
        })
    }

    /// Forgets all audio, and takes the next sample to be at `position` on a timeline.
    pub fn reset_at(&mut self, position: i64) {
        self.resampler.reset_at(position);
        (self.memory, self.delayed, self.energies) = Default::default();
    }

    /// Calls `take` with each hop that the input completes.
    pub fn push(&mut self, mut input: &[Pair], mut take: impl FnMut([f32; LEN])) {
        while !input.is_empty() {
            let next;
            (next, input) = input.split_at(self.resampler.missing().min(input.len()));
            if let Some(channels) = self.resampler.push(next) {
                take(self.downmix(channels));
            }
        }
    }

    fn downmix(&mut self, [left, right]: [[f32; LEN]; 2]) -> [f32; LEN] {
        let keep = 1.0 - LEN as f32 / (ENERGY_S * RATE);
        let [mid, side]: [[f32; LEN]; 2] =
            [1.0, -1.0].map(|sign| std::array::from_fn(|n| 0.5 * (left[n] + sign * right[n])));
        for (energy, signal) in self.energies.iter_mut().zip([&mid, &side]) {
            *energy = keep * *energy + dot(signal, signal) + 1e-20;
        }
        let (ratio, Range { start, end }) = (self.energies[1] / self.energies[0], &self.side_ratio);
        let gain = ((ratio - start) / (end - start)).clamp(0.0, 1.0);
        self.fold(std::array::from_fn(|n| [mid[n], gain * side[n]]))
    }

    /// Sums mid and side with a 90° phase shift between them, so that neither cancels the other
    /// wherever a sound is panned.
    fn fold(&mut self, mut pairs: [Pair; LEN]) -> [f32; LEN] {
        // Each all-pass looks back two samples, so two frames of both chains fill four SIMD lanes.
        let gains: [[f32; 4]; 4] = std::array::from_fn(|section| {
            std::array::from_fn(|lane| QUADRATURE[lane % 2][section].powi(2))
        });
        let mut memory = self.memory;
        for lanes in pairs.as_flattened_mut().as_chunks_mut::<4>().0 {
            for ([inputs, outputs], gains) in memory.iter_mut().zip(&gains) {
                *outputs = std::array::from_fn(|lane| {
                    let output = gains[lane] * (lanes[lane] + outputs[lane]) - inputs[lane];
                    if output.abs() < 1e-12 { 0.0 } else { output }
                });
                *inputs = std::mem::replace(lanes, *outputs);
            }
        }
        self.memory = memory;
        pairs.map(|[mid, side]| std::mem::replace(&mut self.delayed, mid) + side)
    }
}

/// Zeroes tiny values (denormal risk), huge values and NaN.
#[inline]
pub(crate) fn sane(sample: f32) -> f32 {
    if (1e-10..1e6).contains(&sample.abs()) { sample } else { 0.0 }
}

/// Appends a span of a block as stereo. Even channels count as left and odd ones as right, and a
/// lone channel is both.
pub(crate) fn append_stereo(
    channels: &[impl AsRef<[f32]>],
    span: Range<usize>,
    pairs: &mut Vec<Pair>,
) {
    let start = pairs.len();
    pairs.resize(start + span.len(), [0.0; 2]);
    for index in 0..channels.len().max(2) {
        let samples = channels[index % channels.len()].as_ref().get(span.start..).unwrap_or(&[]);
        for (pair, &sample) in pairs[start..].iter_mut().zip(samples) {
            pair[index % 2] += sane(sample);
        }
    }
}

/// The newest samples of a stream, as a frame that is centred on a multiple of the hop.
pub(crate) struct Framer {
    /// The frame is the last `len` samples. Older ones are dropped only when the buffer is full.
    samples: Vec<f32>,
    len: usize,
    /// The centre of the frame, in hops. It is negative until the stream reaches the centre.
    pub centre: i64,
}

impl Framer {
    /// The frame reaches `half_hops` hops to each side of its centre.
    pub fn new(half_hops: usize) -> Self {
        let len = 2 * half_hops * HOP;
        let mut samples = Vec::with_capacity(2 * len);
        samples.resize(len, 0.0);
        Self { samples, len, centre: -(half_hops as i64) }
    }

    /// Forgets all audio.
    pub fn reset(&mut self) {
        refill(&mut self.samples, std::iter::repeat_n(0.0, self.len));
        self.centre = -((self.len / (2 * HOP)) as i64);
    }

    pub fn frame(&self) -> &[f32] {
        self.newest(self.len)
    }

    /// The end of the frame.
    pub fn newest(&self, len: usize) -> &[f32] {
        &self.samples[self.samples.len() - len..]
    }

    /// Returns whether the frame is now centred on a multiple of `every` hops.
    pub fn push(&mut self, hop: &[f32], every: i64) -> bool {
        if self.samples.len() >= 2 * self.len {
            self.samples.drain(..self.len);
        }
        self.samples.extend(hop);
        self.centre += 1;
        self.centre >= 0 && self.centre % every == 0
    }
}

/// The `len` samples around the middle of a frame.
pub(crate) fn middle(samples: &[f32], len: usize) -> &[f32] {
    &samples[(samples.len() - len) / 2..][..len]
}
