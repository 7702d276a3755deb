//! Keeps held notes cleaner than the network does.
//!
//! A network leaves a little of any sound in every part, which on a held note is distortion. It also
//! doubts a note while a hit covers it. But the predictors know which bins have long been steady.

use trisect_dsp::fast_math::{exp, larger, smaller};
use trisect_dsp::simd::Aligned;

use crate::splits::masks::CORRECTED_BINS;

/// The guard acts under this unsteadiness. At more, it would keep audible noise in Harmonic.
const THRESHOLD: f32 = 0.25;
/// It comes in by this many nepers in each Time Filter, so that a kick that booms stays a hit.
const FALL: f32 = 4.0;
/// It remembers a note under a hit, and forgets by this many nepers a second: for up to 0.3 s.
const RISE_PER_S: f32 = 12.0;
/// No sound counts as steadier than this, and no odds fall by more than that (60 dB).
const LEAST_UNSTEADINESS: f32 = 0.005;
const LEAST_GAIN: f32 = 1e-3;

pub(crate) struct Guard {
    hop_s: f32,
    /// Each bin's unsteadiness, which rises at once and falls slowly.
    lasting: Aligned,
    /// The same in the lowest bins, but rising slowly too.
    remembered: Aligned,
}

impl Guard {
    pub fn new(bins: usize, hop_s: f32) -> Self {
        Self { hop_s, lasting: Aligned::zeros(bins), remembered: Aligned::zeros(CORRECTED_BINS) }
    }

    pub fn reset(&mut self) {
        self.lasting.fill(1.0);
        self.remembered.fill(1.0);
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.lasting.copy_from_slice(&other.lasting);
        self.remembered.copy_from_slice(&other.remembered);
    }

    /// Takes a frame's unsteadiness, and closes the notes that have been held to the shares.
    #[inline(always)]
    pub fn update(&mut self, unsteadiness: &[f32], time_s: f32, opened: &mut [f32]) {
        let (fall, rise) = (exp(-FALL * self.hop_s / time_s), exp(RISE_PER_S * self.hop_s));
        for (lasting, &now) in self.lasting.iter_mut().zip(unsteadiness) {
            *lasting = larger(smaller(now, 1.0), larger(*lasting * fall, LEAST_UNSTEADINESS));
        }
        for ((remembered, &lasting), opened) in
            self.remembered.iter_mut().zip(&*self.lasting).zip(opened)
        {
            *remembered = smaller(*remembered * rise, lasting);
            *opened *= smaller(*remembered / THRESHOLD, 1.0).powi(2);
        }
    }

    /// Lowers the odds of both shares in the steady bins, as far as the network has its `say`. A
    /// drum machine's roll is steady too, but there the odds are high enough to bear it.
    #[inline(always)]
    pub fn lower(&self, say: f32, percussive: &mut [f32], residual: &mut [f32]) {
        let unit = 1.0 / larger(say * THRESHOLD, LEAST_UNSTEADINESS);
        for ((p, r), lasting) in percussive.iter_mut().zip(residual).zip(&*self.lasting) {
            let gain = larger(smaller(lasting * unit, 1.0).powi(4), LEAST_GAIN);
            let scale = gain / (gain + (1.0 - gain) * larger(1.0 - *p - *r, 0.0));
            (*p, *r) = (scale * *p, scale * *r);
        }
    }
}
