//! One pass of separation at one resolution: transform, estimate, mask, resynthesise.

use std::ops::Range;

use pulp::{Simd, WithSimd};
use realfft::num_complex::Complex32;
use trisect_dsp::ring::Ring;
use trisect_dsp::simd::{Aligned, Isa};
use trisect_dsp::stft::Stft;

use crate::Settings;
use crate::estimator::{Estimate, Estimator};
use crate::geometry::Geometry;

/// The bins that Drum Focus's filter and the held notes can reach.
const CORRECTED_BINS: usize = 96;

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
    mask: Aligned,
    /// What is added to the lowest bins after the mask.
    correction: [Complex32; CORRECTED_BINS],
    isa: Isa,
}

impl Stage {
    pub fn new(geometry: Geometry, channels: usize) -> Self {
        let followed = [channels].into_iter().chain((channels == 2).then_some(1));
        Self {
            stft: geometry.stft(channels),
            estimators: followed.map(|channels| Estimator::new(&geometry, channels)).collect(),
            mask: Aligned::zeros(geometry.bins()),
            correction: [Complex32::ZERO; CORRECTED_BINS],
            geometry,
            channels,
            linked: true,
            has_frame: false,
            has_residual: false,
            low_limit_hz: 0.0,
            isa: Isa::best(),
        }
    }

    /// Forgets all audio, and takes the next sample to be at `position`.
    pub fn start(&mut self, position: i64) {
        self.stft.reset();
        self.stft.align(position);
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
                if let ([left, right], false) = (&mut *estimators, self.linked) {
                    left.link_with(right);
                }
                estimate(&mut estimators[0], None, 0..self.channels);
                self.linked = true;
            }
        }
        self.has_residual = settings.beta > 1.0 || settings.tilt != 0.0;
        self.low_limit_hz = settings.low_limit_hz;
        true
    }

    /// Adds some of the frame's shares to one ring a channel, `delay` samples ahead.
    pub fn send<'a>(
        &mut self,
        send: Send,
        rings: impl Iterator<Item = &'a mut Ring>,
        delay: usize,
    ) {
        if send.percussive > 0.0 || (send.residual > 0.0 && self.has_residual) {
            for (channel, ring) in rings.enumerate() {
                self.isa.run(Synthesise { stage: self, send, channel, ring, delay });
            }
        }
    }
}

/// The kernel that masks one channel of a frame.
struct Synthesise<'a> {
    stage: &'a mut Stage,
    send: Send,
    channel: usize,
    ring: &'a mut Ring,
    delay: usize,
}

impl WithSimd for Synthesise<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let Self { stage, send, channel, ring, delay } = self;
        let (index, own_channel) = if stage.linked { (0, channel) } else { (channel, 0) };
        let Estimator { shares, sustain, focus, steering, learned, .. } = &stage.estimators[index];
        let mask: &[f32] = match send {
            Send { percussive: 1.0, residual: 0.0 } => &shares.percussive,
            Send { percussive: 0.0, residual: 1.0 } => &shares.residual,
            _ => {
                let shares = shares.percussive.iter().zip(&*shares.residual);
                for (share, (p, r)) in stage.mask.iter_mut().zip(shares) {
                    *share = send.percussive * p + send.residual * r;
                }
                &stage.mask
            }
        };

        let correction = &mut stage.correction;
        correction.fill(Complex32::ZERO);
        if let Some(focus) = focus {
            let spectra = stage.stft.spectra(0..stage.channels);
            if let Some(filtered) = focus.correction(&spectra, channel, send.percussive) {
                correction[..filtered.len()].copy_from_slice(&filtered);
            }
        }
        for (bin, opening) in correction.iter_mut().zip(steering.openings(stage.low_limit_hz)) {
            *bin *= opening;
        }
        if let Some(sustain) = sustain {
            // The mask is for what the held notes leave. The learned one was trained on the whole.
            let held = sustain.held(own_channel).zip(mask);
            for (bin, (note, share)) in correction.iter_mut().zip(held) {
                *bin -= note * (share * (1.0 - learned));
            }
        }
        ring.add(delay, stage.stft.synthesise(channel, mask, correction));
    }
}
