//! The Shape split: harmonic-percussive source separation (HPSS) by median filters, with a residual.

mod estimator;
mod mask;
mod partials;
mod pass;
mod refiner;
mod say;
mod steering;
mod sustain;

use std::ops::Range;

use trisect_dsp::median::MedianMemory;
use trisect_dsp::schedule::{BIN_COST, Work};
use trisect_dsp::stft::{Framing, Spectra};
use trisect_dsp::vectorize;

use self::estimator::Estimator;
use self::pass::Pass;
use self::refiner::Frame;
use super::masker::Masker;
use super::masks::{CORRECTED_BINS, Masks};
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
    pass: Pass,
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
    /// A layout's first pass.
    pub fn new(
        layout: Layout,
        framing: &Framing,
        channels: usize,
        memory: &mut MedianMemory,
    ) -> Self {
        let pass = match layout {
            Layout::Live => Pass::Live,
            Layout::Studio => Pass::Coarse,
            Layout::Plain { .. } => Pass::Plain,
        };
        Self::of_pass(layout, pass, framing, channels, memory)
    }

    /// Studio's second.
    pub fn fine(framing: &Framing, channels: usize, memory: &mut MedianMemory) -> Self {
        Self::of_pass(Layout::Studio, Pass::Fine, framing, channels, memory)
    }

    fn of_pass(
        layout: Layout,
        pass: Pass,
        framing: &Framing,
        channels: usize,
        memory: &mut MedianMemory,
    ) -> Self {
        let followed = [channels].into_iter().chain((channels == 2).then_some(1));
        let estimator = |channels| Estimator::new(layout, pass, framing, channels, memory);
        let estimators: Vec<_> = followed.map(estimator).collect();
        Self {
            pass,
            framing: framing.clone(),
            channels,
            masks: Masks::new(framing, channels, estimators.len(), CORRECTED_BINS),
            estimators,
            settings: Settings::default(),
            link: None,
        }
    }

    /// [`Masker::estimate`]. The fine pass splits a remainder, and is given the whole `input` too.
    pub fn estimate_within(
        &mut self,
        work: &mut Work,
        spectra: &Spectra,
        input: Option<&Spectra>,
        memory: &mut MedianMemory,
    ) -> &Masks {
        for (index, channels) in self.groups() {
            let (estimator, settings) = (&mut self.estimators[index], &self.settings);
            let (spectra, shares) =
                (&spectra.only(channels.clone()), &mut self.masks.shares[index]);
            let (say, pass_cost) = (estimator.say, BIN_COST * estimator.medians.width());

            if let (Some(magnitudes), Some(all)) = (&mut estimator.input, input) {
                let newest = all.only(channels.clone());
                work.step(2 * pass_cost, || vectorize!(|_| magnitudes.push(newest.newest())));
            }
            estimator.medians.update(work, spectra.newest(), memory);
            if let Some(focus) = estimator.focus.as_mut().filter(|_| say.drums > 0.0) {
                focus.estimate(work, spectra, &estimator.medians);
            }
            if let Some(refiner) = estimator.refiner.as_mut().filter(|_| say.is_refining()) {
                let input = estimator.input.as_ref();
                refiner.observe(work, Frame { spectra, medians: &estimator.medians, input });
            }
            if self.pass != Pass::Plain {
                work.step(
                    4 * pass_cost,
                    || vectorize!(|_| estimator.raise_partials(&self.framing)),
                );
            }
            // It runs at full Drum Focus too, so that held notes are whole as soon as that is lowered.
            if let Some(sustain) = &mut estimator.sustain {
                sustain.update(work, spectra.newest(), &mut estimator.medians);
            }
            if let Some(refiner) = estimator.refiner.as_mut().filter(|_| say.is_refining()) {
                let input = estimator.input.as_ref();
                let frame = Frame { spectra, medians: &estimator.medians, input };
                refiner.decide(work, frame, estimator.sustain.as_ref());
            }
            let passes = estimator.passes_to_share(settings) + usize::from(input.is_some());
            work.step(passes * pass_cost, || {
                vectorize!(|_| estimator.write_shares(settings, shares))
            });
            if self.pass.has_predictors() {
                work.step(32 * BIN_COST * CORRECTED_BINS * channels.len(), || {
                    for (channel, pair) in self.masks.corrections[channels].iter_mut().enumerate() {
                        vectorize!(|_| estimator.write_corrections(channel, settings, shares, pair));
                    }
                });
            }
        }
        &self.masks
    }

    /// What training needs of the last frame: the network's inputs, and the first channel's notes.
    #[cfg(feature = "training")]
    pub fn training_row(&self) -> impl Iterator<Item = f32> {
        let Estimator { refiner, sustain, .. } = &self.estimators[0];
        let held = sustain.iter().flat_map(|sustain| {
            let notes = &sustain.held()[0];
            [&notes.re[..], &notes.im]
        });
        refiner.iter().flat_map(refiner::Refiner::inputs).chain(held).flatten().copied()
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
        for (index, _) in self.groups() {
            self.estimators[index].begin(settings, &self.framing);
        }
        let may_have_residual =
            self.pass.learns_residual() || self.estimators[0].say.network() < 1.0;
        self.masks.is_used[1] = may_have_residual && (settings.beta > 1.0 || settings.tilt != 0.0);
    }

    fn estimate(
        &mut self,
        work: &mut Work,
        spectra: &Spectra,
        memory: &mut MedianMemory,
    ) -> &Masks {
        self.estimate_within(work, spectra, None, memory)
    }

    fn prepare(&mut self, work: &mut Work, memory: &mut MedianMemory) {
        for (index, _) in self.groups() {
            let Estimator { medians, sustain, focus, refiner, say, .. } =
                &mut self.estimators[index];
            medians.prepare(work, memory);
            sustain.iter_mut().for_each(|sustain| sustain.learn(work));
            if say.is_refining() {
                refiner.iter_mut().for_each(|refiner| refiner.prepare(work));
            }
            if say.drums > 0.0 && self.framing.is_live {
                focus.iter_mut().for_each(|focus| focus.prepare(work));
            }
        }
        if let ([left, right], Some(Link::Parting)) = (&mut self.estimators[..], self.link) {
            work.step(UNLINK_COST * left.medians.width(), || right.unlink_from(left, memory));
        }
    }
}
