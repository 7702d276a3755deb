//! How likely each pitch is to be the melody's, hop by hop: the network's output, interpolated.

use arrayvec::ArrayVec;
use trisect_dsp::numbers::log_softmax;
use trisect_dsp::schedule::Work;

use super::network::{self, Network, Salience};
use crate::features::pitch_frames::EVERY_HOPS;
use crate::features::pitch_views::{LOWEST, Views};

/// A frame's salience is known this many hops after the frame.
pub const LAG: usize = EVERY_HOPS * network::DELAY + 1;
/// The most pitches that the network offers for a frame.
pub const MAXIMA: usize = 5;

/// Pitches with their probabilities. There is room for one more than the network offers.
pub type Maxima = ArrayVec<(f32, f32), { MAXIMA + 1 }>;

pub struct SalienceTracker {
    network: Network,
    /// The network's last two outputs.
    newest: Option<Salience>,
    before: Option<Salience>,
}

impl SalienceTracker {
    pub fn new() -> Self {
        Self { network: Network::new(), newest: None, before: None }
    }

    /// Forgets all audio.
    pub fn reset(&mut self) {
        self.network.reset();
        (self.newest, self.before) = (None, None);
    }

    /// Runs the network on a frame. Returns its output, in the call that finishes that.
    pub fn listen(&mut self, work: &mut Work, views: &Views, is_prompt: bool) -> Option<&Salience> {
        self.before = self.newest.replace(self.network.step(work, views, is_prompt)?);
        self.newest.as_ref()
    }

    /// The salience of the frame `LAG` hops before this one, on which the network `has_run` or not.
    pub fn due(&self, has_run: bool) -> Option<Salience> {
        let newest = self.newest.as_ref()?;
        if has_run { Some(self.before.clone()?.towards(newest)) } else { Some(newest.clone()) }
    }
}

impl Salience {
    /// Interpolates half-way to `other`, in the log domain.
    fn towards(mut self, other: &Self) -> Self {
        self.logs.iter_mut().zip(&other.logs).for_each(|(own, other)| *own = 0.5 * (*own + other));
        self.voicing = 0.5 * (self.voicing + other.voicing) + log_softmax(&mut self.logs);
        self
    }

    /// The likeliest pitches, each with its probability, from the likeliest down.
    pub fn maxima(&self) -> Maxima {
        /// A pitch whose log probability is under this is no candidate.
        const LEAST_LOG: f32 = -9.0;
        let logs = &self.logs;
        let log = |bin: usize, offset: isize| {
            logs.get(bin.wrapping_add_signed(offset)).copied().unwrap_or(f32::NEG_INFINITY)
        };
        let is_top = |&bin: &usize| {
            logs[bin] > LEAST_LOG && logs[bin] > log(bin, -1) && logs[bin] >= log(bin, 1)
        };
        let measured = |bin: usize| {
            let [below, own, above] = [-1, 0, 1].map(|offset| log(bin, offset).exp());
            let chance = below + own + above;
            (LOWEST + (bin as f32 + (above - below) / chance) / 3.0, chance)
        };
        let mut maxima = Maxima::new();
        for maximum in (0..logs.len()).filter(is_top).map(measured) {
            maxima.insert(maxima.partition_point(|other| other.1 >= maximum.1), maximum);
            maxima.truncate(MAXIMA);
        }
        maxima
    }
}
