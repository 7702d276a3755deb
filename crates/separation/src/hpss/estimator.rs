//! From the spectra of a frame to the shares of its bins.

use trisect_dsp::median::MedianMemory;
use trisect_dsp::schedule::Work;
use trisect_dsp::simd::Aligned;
use trisect_dsp::spectrum::Spectrum;
use trisect_dsp::stft::Spectra;
use trisect_dsp::vectorize;

use super::mask::{Shares, WIENER_WIDTH, median_ratio};
use super::partials;
use super::steering::Steering;
use super::sustain::Sustain;
use crate::Settings;
use crate::drums::Focus;
use crate::front_end::{Lengths, MAGNITUDE_FLOOR, Medians};
use crate::geometry::Geometry;
use crate::output::extend_upwards;
use crate::schedule::BIN_COST;

/// Drum Focus fades in over this time: started mid-note, it needs that to tell bass from kick.
const WAKING_S: f32 = 0.2;

/// Follows one channel, or several linked ones, and decides how each bin is shared out.
pub(crate) struct Estimator {
    medians: Medians,
    sustain: Option<Sustain>,
    pub focus: Option<Focus>,
    /// How far Drum Focus has faded in since it was woken, from 0 to 1.
    awake: f32,
    steering: Steering,
    /// Each bin's ln(H/P). Earlier in the frame it serves as a second `scratch`.
    ratios: Aligned,
    scratch: Aligned,
    hop_s: f32,
    bin_hz: f32,
    is_causal: bool,
    is_textbook: bool,
}

impl Estimator {
    pub fn new(
        geometry: &Geometry,
        channels: usize,
        hears_input: bool,
        memory: &mut MedianMemory,
    ) -> Self {
        let (time_s, frequency_hz) = (geometry.max_time_s, *Settings::FREQUENCY_HZ.end());
        let longest =
            Lengths::new(geometry, &Settings { time_s, frequency_hz, ..Settings::default() });
        Self {
            medians: Medians::new(geometry, longest, memory),
            sustain: hears_input.then(|| Sustain::new(geometry, channels)),
            focus: hears_input.then(|| Focus::new(geometry, channels)),
            awake: 1.0,
            steering: Steering::new(geometry.bins(), geometry.bin_hz()),
            ratios: Aligned::zeros(geometry.bins()),
            scratch: Aligned::zeros(geometry.bins()),
            hop_s: geometry.hop_s(),
            bin_hz: geometry.bin_hz(),
            is_causal: geometry.causal,
            is_textbook: geometry.is_textbook,
        }
    }

    pub fn reset(&mut self) {
        self.medians.reset();
        self.sustain.iter_mut().for_each(Sustain::reset);
        self.focus.iter_mut().for_each(Focus::reset);
        self.awake = 1.0;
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
        self.awake = linked.awake;
    }

    /// Takes the settings for a new frame.
    pub fn begin(&mut self, settings: &Settings, lengths: Lengths) {
        self.medians.begin(lengths);
        if let Some(focus) = &mut self.focus {
            if settings.drum_focus == 0.0 {
                focus.reset();
                self.awake = 0.0;
            } else {
                self.awake = (self.awake + self.hop_s / WAKING_S).min(1.0);
            }
        }
    }

    /// Finds the medians of the frame that is due, and corrects them.
    pub fn judge(
        &mut self,
        work: &mut Work,
        spectra: &Spectra,
        settings: &Settings,
        memory: &mut MedianMemory,
    ) {
        let Self { medians, ratios, scratch, .. } = self;
        medians.update(work, spectra.newest(), memory);
        if let Some(focus) = self.focus.as_mut().filter(|_| settings.drum_focus > 0.0) {
            focus.observe(work, spectra, medians);
        }
        let width = medians.width();
        if !self.is_textbook && work.step(4 * BIN_COST * width) {
            let scratch = [&mut ratios[..width], &mut scratch[..width]];
            vectorize!(|_| match self.is_causal {
                true => partials::correct_causal_median(medians, scratch[1]),
                false => partials::follow_glides(medians, self.bin_hz, scratch),
            });
        }
        // It runs at full Drum Focus too, so that held notes are whole as soon as that is lowered.
        if let Some(sustain) = &mut self.sustain {
            sustain.update(work, spectra.newest(), medians);
        }
    }

    /// Turns the medians into shares. With a `ceiling`, no bin of a part is louder than in that.
    pub fn share_out(
        &mut self,
        work: &mut Work,
        settings: &Settings,
        ceiling: Option<Spectra>,
        shares: &mut [Aligned; 2],
    ) {
        let width = self.medians.width();
        let passes =
            if is_wiener(settings) { 2 } else { 8 } + if ceiling.is_some() { 3 } else { 0 };
        if work.step(passes * BIN_COST * width) {
            let [percussive, residual] = shares.each_mut().map(|shares| &mut shares[..width]);
            vectorize!(|_| self.write_shares(settings, ceiling, Shares { percussive, residual }));
            shares.iter_mut().for_each(|shares| extend_upwards(shares, width));
        }
    }

    #[inline(always)]
    fn write_shares(&mut self, settings: &Settings, ceiling: Option<Spectra>, mut shares: Shares) {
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
    }

    /// Writes what is added to the lowest bins of each part of a channel, after its mask.
    #[inline(always)]
    pub fn correct(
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
        // The median mask applies to the input less the held notes. The learned mask applies to
        // all.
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

    /// Does what can be done for the next frame.
    pub fn prepare(&mut self, work: &mut Work, settings: &Settings, memory: &mut MedianMemory) {
        self.medians.prepare(work, memory);
        if let Some(sustain) = &mut self.sustain {
            sustain.learn(work);
        }
        if let Some(focus) =
            self.focus.as_mut().filter(|_| settings.drum_focus > 0.0 && self.is_causal)
        {
            focus.prepare(work);
        }
    }

    /// How much of the frame's shares the learned mask decides, from 0 to 1.
    #[inline(always)]
    fn learned(&self, settings: &Settings) -> f32 {
        settings.drum_focus * self.awake
    }
}

/// Whether the shares follow from the medians and β alone.
#[inline(always)]
fn is_wiener(&Settings { hardness, drum_focus, balance_db, tilt, .. }: &Settings) -> bool {
    [hardness, drum_focus, balance_db, tilt] == [0.0; 4]
}
