//! Tells the centre of a stereo mix from what lies off it.
//!
//! An instrument that is panned, or recorded with two microphones, sounds in the side signal as well
//! as in the mid. So the side predicts part of each bin of the mid, and what it cannot predict is the
//! centre. This is the generalised sidelobe canceller (Griffiths and Jim, 1982). Unlike a mask, it
//! can part two sounds in one bin. `training/lead/centre.py` is its twin.

use trisect_dsp::complex::Complex32;
use trisect_dsp::simd::Aligned;
use trisect_dsp::spectrum::Spectrum;
use trisect_dsp::stft::Framing;

/// The time constant of its averages.
const MEMORY_S: f32 = 0.8;
/// A side with less than this share of the mid's power is too faint to predict much from.
const FAINT_SIDE: f32 = 0.05;
/// Keeps the averages of silence from zero, and from denormals.
const TINY: f32 = 1e-15;

pub(crate) struct Canceller {
    /// For each bin, the running means of the mid times the side's conjugate, and of the side's power.
    cross: Spectrum,
    powers: Aligned,
    /// Their ratio: the side times this is the part of the mid that lies off centre. It is zero
    /// above the bins that are followed.
    pub leaks: Spectrum,
    bins: usize,
    decay: f32,
}

#[inline(always)]
pub(super) fn mid_and_side(left: Complex32, right: Complex32) -> [Complex32; 2] {
    [(left + right) * 0.5, (left - right) * 0.5]
}

impl Canceller {
    /// It follows the lowest `bins`.
    pub fn new(framing: &Framing, bins: usize) -> Self {
        let bins = bins.min(framing.bins());
        Self {
            cross: Spectrum::zeros(bins),
            powers: Aligned::zeros(bins),
            leaks: Spectrum::zeros(framing.bins()),
            bins,
            decay: (-framing.hop_s() / MEMORY_S).exp(),
        }
    }

    pub fn reset(&mut self) {
        self.cross.clear();
        self.powers.fill(0.0);
        self.leaks.clear();
    }

    /// Takes the newest frame, so in Studio it knows a note before that is due. With any other
    /// number of channels than two, everything is centre.
    #[inline(always)]
    pub fn update(&mut self, channels: &[Spectrum]) {
        let [left, right] = channels else { return };
        let (bins, decay) = (self.bins, self.decay);
        let [a, b, c, d] = [&left.re, &left.im, &right.re, &right.im].map(|row| &row[..bins]);
        let Self { cross, powers, leaks, .. } = self;
        let [cross_re, cross_im, powers, leak_re, leak_im] =
            [&mut cross.re, &mut cross.im, powers, &mut leaks.re, &mut leaks.im]
                .map(|row| &mut row[..bins]);
        for bin in 0..bins {
            let [mid, side] =
                mid_and_side(Complex32::new(a[bin], b[bin]), Complex32::new(c[bin], d[bin]));
            // A frame counts by its amplitude and not its power, so that a loud one is soon forgotten.
            let weight = 1.0 / ((mid.norm_sqr() + side.norm_sqr()).sqrt() + TINY);
            let cross = mid * side.conj() * weight;
            let power = (side.norm_sqr() + FAINT_SIDE * mid.norm_sqr()) * weight;
            cross_re[bin] = decay * cross_re[bin] + cross.re + TINY * TINY;
            cross_im[bin] = decay * cross_im[bin] + cross.im + TINY * TINY;
            powers[bin] = decay * powers[bin] + power + TINY;
            leak_re[bin] = cross_re[bin] / powers[bin];
            leak_im[bin] = cross_im[bin] / powers[bin];
        }
    }
}
