//! What the separator asks of each split, and the rings that their parts come out through.

use trisect_dsp::ring::Ring;

use crate::Settings;
use crate::geometry::Geometry;
use crate::pre_echo::Limiter;

/// One way to split a sound. It makes the second and third parts, and the first is what is left.
pub(crate) trait Engine: Send + Sync {
    /// Forgets all audio, and takes the next sample to be at `position` on the timeline.
    fn start(&mut self, position: i64);

    /// The most samples that it can take before it has work to do.
    fn reach(&self) -> usize;

    /// Takes a channel's input and writes as much of its parts. `dry` is the delayed input.
    fn pass(
        &mut self,
        channel: usize,
        input: &[f32],
        dry: &[f32],
        parts: [&mut [f32]; 2],
        settings: &Settings,
    );

    /// Steps past the samples that every channel has been given.
    fn advance(&mut self, len: usize, settings: &Settings);
}

/// Where frames of two parts are overlapped, and held to the input if they can come early.
pub(crate) struct Outlets {
    rings: Vec<[Ring; 2]>,
    limiter: Option<Limiter>,
}

impl Outlets {
    pub fn new(geometry: &Geometry, latency: usize, channels: usize) -> Self {
        let reach = latency + geometry.hop;
        Self {
            rings: vec![[Ring::new(reach), Ring::new(reach)]; channels],
            limiter: (!geometry.causal).then(|| Limiter::new(geometry, latency, channels)),
        }
    }

    /// For the textbook algorithm, which keeps its pre-echo.
    pub fn unlimited(self) -> Self {
        Self { limiter: None, ..self }
    }

    pub fn reset(&mut self) {
        self.rings.iter_mut().flatten().for_each(Ring::reset);
        self.limiter.iter_mut().for_each(Limiter::reset);
    }

    #[inline(always)]
    pub fn channels(&self) -> usize {
        self.rings.len()
    }

    #[inline(always)]
    pub fn rings(&mut self, channel: usize) -> &mut [Ring; 2] {
        &mut self.rings[channel]
    }

    /// Each channel's ring for one of the parts.
    pub fn part(&mut self, part: usize) -> impl Iterator<Item = &mut Ring> {
        self.rings.iter_mut().map(move |rings| &mut rings[part])
    }

    /// The same as [`Self::take`], where the rings hold the first part and one other. `rest` gets
    /// what those two leave of `dry`.
    pub fn take_with_rest(
        &mut self,
        channel: usize,
        input: &[f32],
        dry: &[f32],
        other: &mut [f32],
        rest: &mut [f32],
    ) {
        self.take(channel, input, [rest, other], true);
        for ((rest, dry), other) in rest.iter_mut().zip(dry).zip(other) {
            *rest = dry - *rest - *other;
        }
    }

    /// Writes as much of a channel's parts as there is `input`.
    pub fn take(&mut self, channel: usize, input: &[f32], parts: [&mut [f32]; 2], is_held: bool) {
        let [first, second] = parts;
        self.rings[channel][0].take(first);
        self.rings[channel][1].take(second);
        if let Some(limiter) = &mut self.limiter {
            limiter.limit(channel, input, [first, second], is_held);
        }
    }
}
