//! One pass of separation at one resolution: transform, estimate, mask, resynthesise.

use std::ops::Range;

use trisect_dsp::ring::Ring;
use trisect_dsp::simd::Isa;
use trisect_dsp::stft::Stft;

use crate::Settings;
use crate::estimator::{Estimate, Estimator};
use crate::geometry::Geometry;

/// How much of the percussive and residual shares goes to one destination.
#[derive(Clone, Copy)]
pub(crate) struct Send {
    pub percussive: f32,
    pub residual: f32,
}

pub(crate) struct Stage {
    pub geometry: Geometry,
    pub stft: Stft,
    /// One for linked channels, and for stereo a second that works while they are unlinked.
    pub estimators: Vec<Estimator>,
    channels: usize,
    linked: bool,
    has_frame: bool,
    has_residual: bool,
    low_limit_hz: f32,
    isa: Isa,
}

impl Stage {
    pub fn new(geometry: Geometry, channels: usize) -> Self {
        let estimators = if channels == 2 { 2 } else { 1 };
        Self {
            stft: geometry.stft(channels),
            estimators: (0..estimators).map(|_| Estimator::new(&geometry)).collect(),
            geometry,
            channels,
            linked: true,
            has_frame: false,
            has_residual: false,
            low_limit_hz: 0.0,
            isa: Isa::best(),
        }
    }

    pub fn reset(&mut self) {
        self.stft.reset();
        self.estimators.iter_mut().for_each(Estimator::reset);
        (self.linked, self.has_frame) = (false, false);
    }

    /// Steps past `len` new samples.
    pub fn advance(&mut self, len: usize) {
        self.has_frame |= self.stft.advance(len);
    }

    /// Works out the shares of a frame that has been completed. Returns whether there was one.
    /// With a `ceiling`, no bin of the parts is louder than in its newest frame.
    pub fn estimate(&mut self, settings: &Settings, ceiling: Option<&Stft>) -> bool {
        if !std::mem::take(&mut self.has_frame) {
            return false;
        }
        let estimate =
            |estimator: &mut Estimator, inherit: Option<&Estimator>, channels: Range<usize>| {
                let ceiling = ceiling.map(|stft| stft.spectra(channels.clone()));
                let (geometry, spectra) = (&self.geometry, self.stft.spectra(channels));
                self.isa.run(Estimate { estimator, inherit, spectra, ceiling, geometry, settings });
            };
        match &mut self.estimators[..] {
            [left, right] if !settings.stereo_link => {
                estimate(right, self.linked.then_some(left), 1..2);
                estimate(left, None, 0..1);
                self.linked = false;
            }
            estimators => {
                estimate(&mut estimators[0], None, 0..self.channels);
                self.linked = true;
            }
        }
        self.has_residual = settings.beta > 1.0 || settings.tilt != 0.0;
        self.low_limit_hz = settings.low_limit_hz;
        true
    }

    /// Adds some of the frame's shares to one ring a channel, `delay` samples ahead.
    pub fn send(&mut self, send: Send, rings: &mut [Ring], delay: usize) {
        if send.percussive == 0.0 && (send.residual == 0.0 || !self.has_residual) {
            return;
        }
        for (channel, ring) in rings.iter_mut().enumerate() {
            let Estimator { shares, focus, steering, .. } =
                &self.estimators[if self.linked { 0 } else { channel }];
            let spectra = self.stft.spectra(0..self.channels);
            let mut correction =
                focus.as_ref().and_then(|f| f.correction(&spectra, channel, send.percussive));
            let openings = steering.openings(self.low_limit_hz);
            correction
                .iter_mut()
                .flatten()
                .zip(openings)
                .for_each(|(bin, opening)| *bin *= opening);
            let correction = correction.as_ref().map_or(&[][..], |bins| bins);
            let mask = shares.percussive.iter().zip(&*shares.residual);
            let mask = mask.map(|(p, r)| send.percussive * p + send.residual * r);
            self.isa.run(
                #[inline(always)]
                || ring.add(delay, self.stft.synthesise(channel, mask, correction)),
            );
        }
    }
}
