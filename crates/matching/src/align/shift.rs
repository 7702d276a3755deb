//! Moves a second recording of one performance onto the first, with its waveform intact.
//!
//! If the two recorders' clocks agree, that is a shift by whole samples. If not, it is resampled.

use anyhow::Result;
use trisect_dsp::numbers::dot;
use trisect_dsp::resampler::windowed_sinc;

use super::buffer::SlidingBuffer;
use super::{Alignment, Retimer};

/// The interpolating filter's length, and the places between two samples at which it can read.
const TAPS: usize = 64;
const PHASES: usize = 1024;
const BLOCK: usize = 4096;

pub struct Shifter {
    /// The take's sample at the output's start, and the take's samples to each of the output's.
    origin: f64,
    pace: f64,
    filters: Vec<[f32; TAPS]>,
    buffers: Vec<SlidingBuffer>,
    has_ended: bool,
    /// The frames that have gone out.
    given: usize,
}

impl Shifter {
    pub fn new(alignment: &Alignment, sample_rate: f32, channels: usize) -> Self {
        let Alignment { reference, take, .. } = alignment;
        let [ours, theirs] = [take, reference].map(|times| times[times.len() - 1] - times[0]);
        let is_steady = ((ours - theirs) * f64::from(sample_rate)).abs() < 0.01;
        let pace = if is_steady { 1.0 } else { ours / theirs };
        let origin = (take[0] - pace * reference[0]) * f64::from(sample_rate);
        let filter = |phase: usize| {
            let centre = (TAPS / 2) as f64 + phase as f64 / PHASES as f64;
            std::array::from_fn(|tap| windowed_sinc(tap as f64 - centre, 1.0, TAPS) as f32)
        };
        Self {
            origin: if is_steady { origin.round() } else { origin },
            pace,
            filters: (0..PHASES).map(filter).collect(),
            buffers: vec![SlidingBuffer::default(); channels],
            has_ended: false,
            given: 0,
        }
    }

    /// The take's sample at a frame of the output, and the phase after it.
    fn place(&self, frame: usize) -> (i64, usize) {
        let place = self.origin + self.pace * frame as f64;
        (place.floor() as i64, ((place - place.floor()) * PHASES as f64) as usize % PHASES)
    }
}

impl Retimer for Shifter {
    fn push(&mut self, block: &[Vec<f32>]) {
        let oldest = self.place(self.given).0 - TAPS as i64;
        for (buffer, samples) in self.buffers.iter_mut().zip(block) {
            buffer.samples.extend(samples);
            buffer.forget_before(oldest);
        }
    }

    fn finish(&mut self) {
        self.has_ended = true;
    }

    fn next_block(&mut self) -> Result<Option<Vec<Vec<f32>>>> {
        let taken = self.buffers[0].first + self.buffers[0].samples.len() as i64;
        let end = taken - if self.has_ended { 0 } else { TAPS as i64 };
        let places = (self.given..).map(|frame| self.place(frame));
        let places: Vec<_> = places.take_while(|place| place.0 < end).take(BLOCK).collect();
        let Some((&(first, _), &(last, _))) = places.first().zip(places.last()) else {
            return Ok(None);
        };
        self.given += places.len();
        let play = |buffer: &SlidingBuffer| {
            let half = TAPS as i64 / 2;
            let samples: Vec<f32> = (first - half..last + half).map(|n| buffer.at(n)).collect();
            let read = |&(index, phase): &(i64, usize)| {
                let around = &samples[(index - first) as usize..][..TAPS];
                if phase == 0 { around[TAPS / 2] } else { dot(around, &self.filters[phase]) }
            };
            places.iter().map(read).collect()
        };
        Ok(Some(self.buffers.iter().map(play).collect()))
    }
}
