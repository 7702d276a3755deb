//! The Shape split: harmonic-percussive source separation (HPSS) by median filters, with a residual.

mod estimator;
mod mask;
mod partials;
mod steering;
mod sustain;

use std::ops::Range;

use trisect_dsp::median::MedianMemory;
use trisect_dsp::schedule::{BIN_COST, Work};
use trisect_dsp::stft::{Framing, Spectra};
use trisect_dsp::vectorize;

use self::estimator::{Estimator, is_wiener};
use super::masker::Masker;
use super::masks::{CORRECTED_BINS, Masks};
use crate::stft::Lengths;
use crate::{Layout, Settings};

/// The cost for each bin of copying an estimator, at the default Time Filter.
const UNLINK_COST: usize = 24 * BIN_COST;

/// How a frame's two channels are masked.
#[derive(Clone, Copy, PartialEq)]
enum Link {
    Together,
    /// Still together, while the second estimator copies the first in the quiet part of the hop.
    Parting,
    Apart,
}

/// One pass of HPSS, at one resolution.
pub(crate) struct Shape {
    layout: Layout,
    framing: Framing,
    channels: usize,
    /// One for linked channels, and for stereo a second that works while they are unlinked.
    estimators: Vec<Estimator>,
    masks: Masks,
    /// The settings of the current frame.
    pub settings: Settings,
    /// `None` before the first frame.
    link: Option<Link>,
}

impl Shape {
    /// The first pass of Live and of Studio `has_predictors`: Drum Focus, and those of held notes.
    pub fn new(
        layout: Layout,
        framing: &Framing,
        channels: usize,
        has_predictors: bool,
        memory: &mut MedianMemory,
    ) -> Self {
        let followed = [channels].into_iter().chain((channels == 2).then_some(1));
        let estimator =
            |channels| Estimator::new(layout, framing, channels, has_predictors, memory);
        let estimators: Vec<_> = followed.map(estimator).collect();
        Self {
            layout,
            framing: framing.clone(),
            channels,
            masks: Masks::new(framing, channels, estimators.len(), CORRECTED_BINS),
            estimators,
            settings: Settings::default(),
            link: None,
        }
    }

    /// [`Masker::estimate`]. With a `ceiling`, no bin of the parts is louder than in its newest frame.
    pub fn estimate_under(
        &mut self,
        work: &mut Work,
        spectra: &Spectra,
        ceiling: Option<&Spectra>,
        memory: &mut MedianMemory,
    ) -> &Masks {
        for (index, channels) in self.groups() {
            let (estimator, settings) = (&mut self.estimators[index], &self.settings);
            let (spectra, shares) = (spectra.only(channels.clone()), &mut self.masks.shares[index]);
            let ceiling = ceiling.map(|all| all.only(channels.clone()));
            let pass_cost = BIN_COST * estimator.medians.width();

            estimator.medians.update(work, spectra.newest(), memory);
            if let Some(focus) = estimator.focus.as_mut().filter(|_| settings.drum_focus > 0.0) {
                focus.estimate(work, &spectra, &estimator.medians);
            }
            if !self.layout.is_textbook() {
                work.step(
                    4 * pass_cost,
                    || vectorize!(|_| estimator.raise_partials(&self.framing)),
                );
            }
            // It runs at full Drum Focus too, so that held notes are whole as soon as that is lowered.
            if let Some(sustain) = &mut estimator.sustain {
                sustain.update(work, spectra.newest(), &mut estimator.medians);
            }
            let passes =
                if is_wiener(settings) { 2 } else { 8 } + if ceiling.is_some() { 3 } else { 0 };
            work.step(passes * pass_cost, || {
                vectorize!(|_| estimator.write_shares(settings, ceiling, shares))
            });
            if estimator.focus.is_some() {
                work.step(32 * BIN_COST * CORRECTED_BINS * channels.len(), || {
                    for (channel, pair) in self.masks.corrections[channels].iter_mut().enumerate() {
                        vectorize!(|_| estimator.write_corrections(channel, settings, shares, pair));
                    }
                });
            }
        }
        &self.masks
    }

    /// The index of each estimator that is at work, with its channels.
    fn groups(&self) -> impl Iterator<Item = (usize, Range<usize>)> + use<> {
        let (count, size) = if self.masks.is_linked { (1, self.channels) } else { (2, 1) };
        (0..count).map(move |index| (index, index * size..(index + 1) * size))
    }
}

impl Masker for Shape {
    fn reset(&mut self) {
        self.estimators.iter_mut().for_each(Estimator::reset);
        self.link = None;
    }

    fn begin(&mut self, _: i64, settings: &Settings) {
        let mut link = if settings.stereo_link { Link::Together } else { Link::Apart };
        match (&mut self.estimators[..], self.link, link) {
            ([_], ..) => link = Link::Together,
            (_, Some(Link::Together), Link::Apart) => link = Link::Parting,
            ([left, right], Some(Link::Apart), Link::Together) => left.link_with(right),
            _ => {}
        }
        (self.link, self.settings) = (Some(link), *settings);
        self.masks.is_linked = link != Link::Apart;
        self.masks.is_used[1] = settings.beta > 1.0 || settings.tilt != 0.0;
        let lengths = Lengths::new(&self.framing, settings);
        for (index, _) in self.groups() {
            self.estimators[index].begin(settings, lengths, self.framing.hop_s());
        }
    }

    fn estimate(
        &mut self,
        work: &mut Work,
        spectra: &Spectra,
        memory: &mut MedianMemory,
    ) -> &Masks {
        self.estimate_under(work, spectra, None, memory)
    }

    fn prepare(&mut self, work: &mut Work, memory: &mut MedianMemory) {
        for (index, _) in self.groups() {
            let Estimator { medians, sustain, focus, .. } = &mut self.estimators[index];
            medians.prepare(work, memory);
            sustain.iter_mut().for_each(|sustain| sustain.learn(work));
            if self.settings.drum_focus > 0.0 && self.framing.is_live {
                focus.iter_mut().for_each(|focus| focus.prepare(work));
            }
        }
        if let ([left, right], Some(Link::Parting)) = (&mut self.estimators[..], self.link) {
            work.step(UNLINK_COST * left.medians.width(), || right.unlink_from(left, memory));
        }
    }
}
