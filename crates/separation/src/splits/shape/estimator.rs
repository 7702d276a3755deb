//! From the spectra of a frame to the shares of its bins.

use trisect_dsp::median::MedianMemory;
use trisect_dsp::simd::Aligned;
use trisect_dsp::spectrum::Spectrum;
use trisect_dsp::stft::{Framing, Spectra};

use super::mask::{Shares, WIENER_WIDTH, median_ratio};
use super::partials;
use super::steering::Steering;
use super::sustain::Sustain;
use crate::splits::drums::Focus;
use crate::splits::masks::extend_upwards;
use crate::stft::{Lengths, MAGNITUDE_FLOOR, Medians};
use crate::{Layout, Settings};

/// Drum Focus fades in over this time: started mid-note, it needs that to tell bass from kick.
const FADE_IN_S: f32 = 0.2;

/// Follows one channel, or several linked ones, and decides how each bin is shared out.
pub(super) struct Estimator {
    pub medians: Medians,
    pub sustain: Option<Sustain>,
    pub focus: Option<Focus>,
    /// How far Drum Focus has faded in since it was raised from zero, from 0 to 1.
    fade_in: f32,
    steering: Steering,
    /// Each bin's ln(H/P). Earlier in the frame it serves as a second `scratch`.
    ratios: Aligned,
    scratch: Aligned,
}

impl Estimator {
    pub fn new(
        layout: Layout,
        framing: &Framing,
        channels: usize,
        has_predictors: bool,
        memory: &mut MedianMemory,
    ) -> Self {
        Self {
            medians: Medians::new(layout, framing, Lengths::longest(layout, framing), memory),
            sustain: has_predictors.then(|| Sustain::new(framing, channels)),
            focus: has_predictors.then(|| Focus::new(framing, channels)),
            fade_in: 1.0,
            steering: Steering::new(framing.bins(), framing.bin_hz()),
            ratios: Aligned::zeros(framing.bins()),
            scratch: Aligned::zeros(framing.bins()),
        }
    }

    pub fn reset(&mut self) {
        self.medians.reset();
        self.sustain.iter_mut().for_each(Sustain::reset);
        self.focus.iter_mut().for_each(Focus::reset);
        self.fade_in = 1.0;
    }

    /// Takes the second channel back from the estimator that has followed it alone.
    pub fn link_with(&mut self, second: &Self) {
        if let (Some(ours), Some(theirs)) = (&mut self.sustain, &second.sustain) {
            ours.link_with(theirs);
        }
    }

    /// Starts from the memory of `linked`, to follow its second channel alone.
    pub fn unlink_from(&mut self, linked: &Self, memory: &mut MedianMemory) {
        self.medians.fork_from(&linked.medians, memory);
        if let (Some(ours), Some(theirs)) = (&mut self.sustain, &linked.sustain) {
            ours.unlink_from(theirs);
        }
        if let (Some(ours), Some(theirs)) = (&mut self.focus, &linked.focus) {
            ours.copy_from(theirs);
        }
        self.fade_in = linked.fade_in;
    }

    /// Takes the settings for a new frame.
    pub fn begin(&mut self, settings: &Settings, lengths: Lengths, hop_s: f32) {
        self.medians.begin(lengths);
        if let Some(focus) = &mut self.focus {
            if settings.drum_focus == 0.0 {
                focus.reset();
                self.fade_in = 0.0;
            } else {
                self.fade_in = (self.fade_in + hop_s / FADE_IN_S).min(1.0);
            }
        }
    }

    /// Corrects the median along time for the partials that it misses.
    #[inline(always)]
    pub fn raise_partials(&mut self, framing: &Framing) {
        let Self { medians, ratios, scratch, .. } = self;
        let scratch = [&mut ratios[..medians.width()], &mut scratch[..medians.width()]];
        match framing.is_live {
            true => partials::correct_causal_median(medians, scratch[1]),
            false => partials::follow_glides(medians, framing.bin_hz(), scratch),
        }
    }

    /// Turns the medians into shares. With a `ceiling`, no bin of a part is louder than in that.
    #[inline(always)]
    pub fn write_shares(
        &mut self,
        settings: &Settings,
        ceiling: Option<Spectra>,
        parts: &mut [Aligned; 2],
    ) {
        let width = self.medians.width();
        let [percussive, residual] = parts.each_mut().map(|shares| &mut shares[..width]);
        let mut shares = Shares { percussive, residual };
        let ([harmonic, percussive], learned) = (self.medians.both(), self.learned(settings));
        if is_wiener(settings) {
            shares.write_wiener(harmonic, percussive, settings.beta);
        } else {
            let ratios = &mut self.ratios[..harmonic.len()];
            median_ratio(harmonic, percussive, ratios);
            if let Some(focus) = self.focus.as_ref().filter(|_| learned > 0.0) {
                // Towards the ratio whose Wiener mask is the learned one.
                for (ratio, logit) in ratios.iter_mut().zip(&*focus.logits) {
                    *ratio += learned * (-WIENER_WIDTH * logit - *ratio);
                }
            }
            self.steering.steer(settings, ratios);
            shares.write(ratios, &self.steering.margins, settings.hardness);
        }
        shares.scale(self.steering.openings(settings.low_limit_hz));
        if let Some(ceiling) = ceiling {
            let inputs = &mut self.scratch[..harmonic.len()];
            Medians::measure(ceiling.newest(), inputs);
            let bins = inputs.iter().zip(self.medians.around_due(0));
            shares.scale(bins.map(|(input, own)| (input / (own + MAGNITUDE_FLOOR)).min(1.0)));
        }
        parts.iter_mut().for_each(|shares| extend_upwards(shares, width));
    }

    /// Writes what is added to the lowest bins of each part of a channel, after its mask.
    #[inline(always)]
    pub fn write_corrections(
        &self,
        channel: usize,
        settings: &Settings,
        shares: &[Aligned; 2],
        corrections: &mut [Spectrum; 2],
    ) {
        corrections.iter_mut().for_each(Spectrum::clear);
        let learned = self.learned(settings);
        if let Some(focus) = self.focus.as_ref().filter(|_| learned > 0.0) {
            // The filter corrects the learned mask, so it fades as the other controls move away.
            let steered = (-settings.balance_db.abs() / 6.0 - settings.tilt.abs()).exp2();
            let (gain, percussive) = (
                learned * (1.0 - settings.hardness) / settings.beta * steered,
                &mut corrections[0],
            );
            focus.add_filtered(channel, gain, percussive);
            for ((re, im), opening) in percussive
                .re
                .iter_mut()
                .zip(&mut *percussive.im)
                .zip(self.steering.openings(settings.low_limit_hz))
            {
                (*re, *im) = (opening * *re, opening * *im);
            }
        }
        // The medians' mask applies to the input less the held notes, and the learned one to all.
        let Some(sustain) = &self.sustain else { return };
        for (Spectrum { re, im }, shares) in corrections.iter_mut().zip(shares) {
            for ((re, im), (note, share)) in
                re.iter_mut().zip(&mut **im).zip(sustain.held(channel).zip(&**shares))
            {
                (*re, *im) = (
                    *re - note.re * (share * (1.0 - learned)),
                    *im - note.im * (share * (1.0 - learned)),
                );
            }
        }
    }

    /// How much of the frame's shares the learned mask decides, from 0 to 1.
    #[inline(always)]
    fn learned(&self, settings: &Settings) -> f32 {
        settings.drum_focus * self.fade_in
    }
}

/// Whether the shares follow from the medians and β alone.
#[inline(always)]
pub(super) fn is_wiener(
    &Settings { hardness, drum_focus, balance_db, tilt, .. }: &Settings,
) -> bool {
    [hardness, drum_focus, balance_db, tilt] == [0.0; 4]
}
