//! The Shape split: harmonic, percussive and residual, in one pass of medians or in two.

use trisect_dsp::ring::Ring;

use crate::engine::{Engine, Outlets};
use crate::geometry::Geometry;
use crate::pre_echo::Ceiling;
use crate::stage::{Send, Stage};
use crate::{Settings, SoundVersion};

/// What Studio has before its short pass.
struct Coarse {
    stage: Stage,
    /// Carries what that leaves to the short pass.
    rest: Vec<Ring>,
    ceiling: Ceiling,
}

pub(crate) struct Shape {
    coarse: Option<Coarse>,
    fine: Stage,
    /// Of the percussive and the residual part.
    outlets: Outlets,
}

impl Shape {
    pub fn new(coarse: Option<Geometry>, fine: Geometry, latency: usize, channels: usize) -> Self {
        let outlets = Outlets::new(&fine, latency, channels);
        Self {
            outlets: if coarse.is_some() { outlets } else { outlets.unlimited() },
            coarse: coarse.map(|geometry| Coarse {
                stage: Stage::new(geometry, channels),
                rest: vec![Ring::new(latency + fine.hop); channels],
                ceiling: Ceiling::new(&fine, latency, channels),
            }),
            fine: Stage::new(fine, channels),
        }
    }
}

impl Engine for Shape {
    fn start(&mut self, position: i64) {
        if let Some(Coarse { stage, rest, ceiling }) = &mut self.coarse {
            stage.start(position);
            rest.iter_mut().for_each(Ring::reset);
            ceiling.reset();
            ceiling.stft.align(position);
        }
        self.fine.start(position);
        self.outlets.reset();
    }

    /// Studio stops at every half of a fine hop. The coarse hop is a multiple of that.
    fn reach(&self) -> usize {
        let missing = self.fine.stft.missing();
        let half = if self.coarse.is_some() { self.fine.geometry.hop / 2 } else { 0 };
        if missing > half { missing - half } else { missing }
    }

    fn pass(
        &mut self,
        channel: usize,
        input: &[f32],
        _: &[f32],
        parts: [&mut [f32]; 2],
        settings: &Settings,
    ) {
        let first = self.coarse.as_mut().map_or(&mut self.fine, |coarse| &mut coarse.stage);
        first.stft.inlet(channel, input.len()).copy_from_slice(input);
        self.coarse.iter_mut().for_each(|coarse| coarse.ceiling.feed(channel, input));
        self.outlets.take(channel, input, parts, settings.version() > SoundVersion::V1);
    }

    fn advance(&mut self, len: usize, settings: &Settings) {
        let (hop, missing) = (self.fine.geometry.hop, self.fine.stft.missing() - len);
        if let Some(Coarse { stage, rest, ceiling }) = &mut self.coarse {
            stage.advance(len);
            ceiling.stft.advance(len);
            // The coarse pass works half-way between fine frames, so no short block has both.
            if missing == hop / 2 && stage.estimate(settings, None) {
                // The fine pass would undo the learned mask's choices, so they go around it.
                let (direct, refined) = (settings.drum_focus, 1.0 - settings.drum_focus);
                let delay = self.fine.geometry.latency() - hop / 2;
                stage.send(Send { percussive: refined, residual: refined }, rest.iter_mut(), 0);
                stage.send(Send { percussive: direct, residual: 0.0 }, self.outlets.part(0), delay);
                stage.send(Send { percussive: 0.0, residual: direct }, self.outlets.part(1), delay);
            }
            for (channel, rest) in rest.iter_mut().enumerate().filter(|_| missing == 0) {
                rest.take(self.fine.stft.last_hop(channel));
            }
        }
        self.fine.advance(len);
        let coarse = self.coarse.as_ref().filter(|_| settings.version() > SoundVersion::V1);
        if self.fine.estimate(settings, coarse.map(|coarse| &coarse.ceiling.stft)) {
            self.fine.send(Send { percussive: 1.0, residual: 0.0 }, self.outlets.part(0), 0);
            self.fine.send(Send { percussive: 0.0, residual: 1.0 }, self.outlets.part(1), 0);
        }
    }
}
