//! From the spectra of a frame to the shares of its bins.

use trisect_dsp::median::MedianMemory;
use trisect_dsp::simd::Aligned;
use trisect_dsp::spectrum::Spectrum;
use trisect_dsp::stft::Framing;

use super::mask::{Shares, TRAINED_BETA, WIENER_WIDTH, lean_towards, median_ratio};
use super::partials;
use super::pass::Pass;
use super::refiner::{Decision, Refiner};
use super::say::Say;
use super::steering::Steering;
use super::sustain::Sustain;
use crate::splits::drums::Focus;
use crate::splits::masks::extend_upwards;
use crate::stft::{Lengths, MAGNITUDE_FLOOR, Magnitudes, Medians};
use crate::{Layout, Settings};

/// How the shares are found. The first two are shortcuts.
enum Route {
    /// From the medians and β alone.
    Medians,
    /// Just as the network gives them.
    Network,
    Steered,
}

/// Follows one channel, or several linked ones, and decides how each bin is shared out.
pub(super) struct Estimator {
    pass: Pass,
    pub medians: Medians,
    /// In the fine pass, the same frames of the whole input.
    pub input: Option<Magnitudes>,
    pub sustain: Option<Sustain>,
    pub focus: Option<Focus>,
    pub refiner: Option<Refiner>,
    pub say: Say,
    steering: Steering,
    /// Each bin's ln(H/P). Earlier in the frame it serves as a second `scratch`.
    ratios: Aligned,
    scratch: Aligned,
}

impl Estimator {
    pub fn new(
        layout: Layout,
        pass: Pass,
        framing: &Framing,
        channels: usize,
        memory: &mut MedianMemory,
    ) -> Self {
        let medians = Medians::new(layout, framing, Lengths::longest(layout, framing), memory);
        Self {
            pass,
            input: (pass == Pass::Fine).then(|| medians.magnitudes.clone()),
            sustain: pass.has_predictors().then(|| Sustain::new(framing, channels)),
            focus: pass.has_predictors().then(|| Focus::new(framing, channels)),
            refiner: Refiner::new(pass, framing, medians.width()),
            say: Say::default(),
            medians,
            steering: Steering::new(framing.bins(), framing.bin_hz()),
            ratios: Aligned::zeros(framing.bins()),
            scratch: Aligned::zeros(framing.bins()),
        }
    }

    pub fn reset(&mut self) {
        self.medians.reset();
        self.input.iter_mut().for_each(Magnitudes::reset);
        self.sustain.iter_mut().for_each(Sustain::reset);
        self.focus.iter_mut().for_each(Focus::reset);
        self.refiner.iter_mut().for_each(Refiner::reset);
        self.say = Say::default();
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
        self.input.iter_mut().zip(&linked.input).for_each(|(a, b)| a.copy_from(b));
        self.sustain.iter_mut().zip(&linked.sustain).for_each(|(a, b)| a.unlink_from(b));
        self.focus.iter_mut().zip(&linked.focus).for_each(|(a, b)| a.copy_from(b));
        self.refiner.iter_mut().zip(&linked.refiner).for_each(|(a, b)| a.copy_from(b));
        self.say = linked.say;
    }

    /// Takes the settings for a new frame.
    pub fn begin(&mut self, settings: &Settings, framing: &Framing) {
        let Some(refiner) = &mut self.refiner else {
            return self.medians.begin(Lengths::new(framing, settings), None);
        };
        self.say.follow(settings, framing.hop_s());
        let settings = &Steering::for_medians(settings, self.say.network());
        let lengths = Lengths::new(framing, settings);
        // The network reads only the low bins' medians.
        self.medians.begin(lengths, (self.say.network() == 1.0).then(|| refiner.low_bins()));
        match self.say.is_refining() {
            true => refiner.begin(settings),
            false => refiner.reset(),
        }
        if self.say.drums == 0.0 {
            self.focus.iter_mut().for_each(Focus::reset);
        }
    }

    /// Corrects the median along time for the partials that it misses.
    #[inline(always)]
    pub fn raise_partials(&mut self, framing: &Framing) {
        let Self { medians, ratios, scratch, .. } = self;
        let scratch = [ratios, scratch].map(|row| &mut row[..medians.both()[0].len()]);
        match framing.is_live {
            true => partials::correct_causal_median(medians, scratch[1]),
            false => partials::follow_glides(medians, framing.bin_hz(), scratch),
        }
    }

    /// The cost of [`Self::write_shares`], in simple passes over the bins.
    pub fn passes_to_share(&self, settings: &Settings) -> usize {
        match self.route(settings) {
            Route::Medians => 2,
            Route::Network => 4,
            Route::Steered if self.say.is_refining() => 16,
            Route::Steered => 8,
        }
    }

    #[inline(always)]
    fn route(&self, settings: &Settings) -> Route {
        let &Settings { beta, hardness, balance_db, tilt, .. } = settings;
        let is_as_trained = (beta - TRAINED_BETA).abs() < 1e-4 && Steering::is_slack(settings);
        match self.say {
            Say { drums, .. } if [hardness, drums, balance_db, tilt] != [0.0; 4] => Route::Steered,
            Say { refined: 0.0, .. } => Route::Medians,
            Say { refined: 1.0, .. } if is_as_trained => Route::Network,
            _ => Route::Steered,
        }
    }

    /// The network, if it has any say.
    #[inline(always)]
    fn running_refiner(&self) -> Option<&Refiner> {
        self.refiner.as_ref().filter(|_| self.say.is_refining())
    }

    /// Writes the shares of the frame that is due. No bin of a part is louder than in the input.
    #[inline(always)]
    pub fn write_shares(&mut self, settings: &Settings, parts: &mut [Aligned; 2]) {
        let width = self.medians.width();
        let [percussive, residual] = parts.each_mut().map(|shares| &mut shares[..width]);
        let mut shares = Shares { percussive, residual };
        match (self.route(settings), self.running_refiner()) {
            (Route::Network, Some(Refiner { decision, .. })) => {
                shares.percussive.copy_from_slice(&decision.percussive[..width]);
                shares.residual.copy_from_slice(&decision.residual[..width]);
            }
            (Route::Medians, _) => {
                let [harmonic, percussive] = self.medians.both();
                shares.write_wiener(harmonic, percussive, settings.beta);
            }
            _ => {
                self.write_ratios(settings);
                shares.write(&self.ratios, &self.steering.margins, settings.hardness);
            }
        }
        if let Some(Refiner { guard: Some(guard), .. }) = self.running_refiner() {
            guard.lower(self.say.network(), shares.percussive, shares.residual);
        }
        shares.scale(self.steering.openings(settings.low_limit_hz));
        if let Some(input) = &self.input {
            let bins = input.around_due(0).iter().zip(self.medians.around_due(0));
            shares.scale(bins.map(|(input, own)| (input / (own + MAGNITUDE_FLOOR)).min(1.0)));
        }
        parts.iter_mut().for_each(|shares| extend_upwards(shares, width));
    }

    /// Finds each bin's ratio and margin: from the medians, then the networks, then the controls.
    #[inline(always)]
    fn write_ratios(&mut self, settings: &Settings) {
        let ([harmonic, percussive], say) = (self.medians.both(), self.say);
        let ratios = &mut self.ratios[..self.medians.width()];
        median_ratio(harmonic, percussive, ratios);
        ratios[harmonic.len()..].fill(0.0);
        self.steering.write_margins(settings);
        if let Some(refiner) = self.refiner.as_ref().filter(|_| say.is_refining()) {
            let Decision { percussive, residual, .. } = &refiner.decision;
            let weights = [say.refined, say.network()];
            lean_towards([percussive, residual], weights, ratios, &mut self.steering.margins);
            if !self.pass.learns_residual() {
                self.steering.margins.iter_mut().for_each(|margin| *margin *= 1.0 - say.network());
            }
            self.steering.pull(settings, say.refined, ratios);
        }
        if let Some(focus) = self.focus.as_ref().filter(|_| say.drums > 0.0) {
            // Towards the ratio whose Wiener mask is the learned one.
            for (ratio, logit) in ratios.iter_mut().zip(&*focus.logits) {
                *ratio += say.drums * (-WIENER_WIDTH * logit - *ratio);
            }
        }
        Steering::balance(settings, say.network(), ratios);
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
        let say = self.say;
        if let Some(focus) = self.focus.as_ref().filter(|_| say.drums > 0.0) {
            // The filter corrects the learned mask, so it fades as the other controls move away.
            let steered = (-settings.balance_db.abs() / 6.0 - settings.tilt.abs()).exp2();
            let (gain, percussive) = (
                say.drums * (1.0 - settings.hardness) / settings.beta * steered,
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
        // The shares leave the held notes alone, as far as neither network opens those to them.
        let (Some(sustain), Some(refiner)) = (&self.sustain, &self.refiner) else { return };
        let notes = &sustain.held()[channel];
        for (Spectrum { re, im }, shares) in corrections.iter_mut().zip(shares) {
            let bins = notes.iter().zip(&**shares).zip(&*refiner.decision.opened);
            for ((re, im), ((note, share), opened)) in re.iter_mut().zip(&mut **im).zip(bins) {
                let kept = share * (1.0 - say.drums - say.network() * opened);
                (*re, *im) = (*re - note.re * kept, *im - note.im * kept);
            }
        }
    }
}
