//! How likely each pitch is to be the melody's, hop by hop, as the network hears it.

use std::collections::VecDeque;

use trisect_dsp::numbers::log_softmax;

use super::HALF_HOPS;
use super::features::{Features, LONG_WINDOW, LOWEST, Views};
use super::network::{self, Network, Salience};
use crate::front_end::{Framer, HOP};
use crate::peaks::{Peak, PeakFinder};

/// The network hears every other hop.
pub const EVERY_HOPS: usize = 2;
/// A frame's salience is known this many hops after the frame.
pub const LAG: usize = EVERY_HOPS * network::DELAY + 1;

/// The newest frame's peaks, and its features if the networks are to hear it.
pub type Heard<'a> = (Vec<Peak>, Option<&'a Views>);

/// Cuts the frames that the melody's and the keyboard's networks hear.
pub struct Ear {
    framer: Framer,
    long: Vec<f32>,
    finder: PeakFinder,
    features: Features,
    frames: usize,
}

impl Ear {
    pub fn new() -> Self {
        Self {
            framer: Framer::new(HALF_HOPS),
            long: vec![0.0; LONG_WINDOW],
            finder: PeakFinder::new(1024, 5000.0).without_floor(),
            features: Features::new(),
            frames: 0,
        }
    }

    pub fn push(&mut self, hop: &[f32; HOP]) -> Option<Heard<'_>> {
        self.long.drain(..HOP);
        self.long.extend(hop);
        let peaks = self.framer.push(hop, 1).then(|| self.finder.find(&self.framer.samples))?;
        let is_heard = self.frames.is_multiple_of(EVERY_HOPS);
        self.frames += 1;
        if is_heard {
            self.features.update(&self.framer.samples, &self.long, &peaks);
        }
        Some((peaks, is_heard.then_some(&self.features.views)))
    }
}

pub struct Listener {
    network: Network,
    /// The frames that wait for their salience.
    peaks: VecDeque<Vec<Peak>>,
    newest: Option<Salience>,
}

impl Listener {
    pub fn new() -> Self {
        Self { network: Network::new(), peaks: VecDeque::new(), newest: None }
    }

    /// The peaks and the salience of the frame `LAG` hops ago.
    pub fn push(&mut self, (peaks, views): Heard) -> Option<(Vec<Peak>, Salience)> {
        self.peaks.push_back(peaks);
        let salience = match views.map(|views| self.network.step(views)) {
            Some(new) => self.newest.replace(new.clone()).map(|old| old.towards(&new)),
            None => self.newest.clone(),
        };
        self.peaks.len().checked_sub(LAG + 1)?;
        self.peaks.pop_front().zip(salience)
    }
}

impl Salience {
    /// Half-way to another.
    fn towards(mut self, other: &Self) -> Self {
        self.logs.iter_mut().zip(&other.logs).for_each(|(own, other)| *own = 0.5 * (*own + other));
        self.voicing = 0.5 * (self.voicing + other.voicing) + log_softmax(&mut self.logs);
        self
    }

    /// The likeliest pitches, each with its chance, from the likeliest down.
    pub fn maxima(&self, count: usize) -> Vec<(f32, f32)> {
        /// A pitch less likely than e to this power is no candidate.
        const LEAST_LOG: f32 = -9.0;
        let logs = &self.logs;
        let log = |bin: usize, offset: isize| {
            logs.get(bin.wrapping_add_signed(offset)).copied().unwrap_or(f32::NEG_INFINITY)
        };
        let is_top =
            |&bin: &usize| logs[bin] > log(bin, -1).max(LEAST_LOG) && logs[bin] >= log(bin, 1);
        let measured = |bin: usize| {
            let [below, own, above] = [-1, 0, 1].map(|offset| log(bin, offset).exp());
            let chance = below + own + above;
            (LOWEST + (bin as f32 + (above - below) / chance) / 3.0, chance)
        };
        let mut maxima: Vec<(f32, f32)> = (0..logs.len()).filter(is_top).map(measured).collect();
        maxima.sort_by(|a, b| b.1.total_cmp(&a.1));
        maxima.truncate(count);
        maxima
    }
}
