//! One pass of HPSS at one resolution, from samples to masks.

use std::ops::Range;

use trisect_dsp::median::MedianMemory;
use trisect_dsp::schedule::Work;
use trisect_dsp::stft::Stft;
use trisect_dsp::vectorize;

use super::estimator::Estimator;
use crate::Settings;
use crate::front_end::{Lengths, Source};
use crate::geometry::Geometry;
use crate::output::{CORRECTED_BINS, Masks};
use crate::schedule::BIN_COST;

/// The cost for each bin of copying an estimator, at the default Time Filter.
const UNLINK_COST: usize = 24 * BIN_COST;

/// How a frame's two channels are judged.
#[derive(Clone, Copy, PartialEq)]
enum Link {
    Together,
    /// Still together, while the second estimator copies the first in the quiet part of the hop.
    Parting,
    Apart,
}

pub(crate) struct Stage {
    pub geometry: Geometry,
    pub stft: Stft,
    /// One for linked channels, and for stereo a second that works while they are unlinked.
    pub estimators: Vec<Estimator>,
    /// Of the percussive and the residual part.
    pub masks: Masks,
    /// The settings of the current frame.
    pub settings: Settings,
    /// `None` before the first frame.
    link: Option<Link>,
}

impl Stage {
    /// `hears_input` marks the first pass, which also runs Drum Focus and predicts held notes.
    pub fn new(
        geometry: &Geometry,
        channels: usize,
        hears_input: bool,
        memory: &mut MedianMemory,
    ) -> Self {
        let followed = [channels].into_iter().chain((channels == 2).then_some(1));
        let estimators: Vec<_> = followed
            .map(|channels| Estimator::new(geometry, channels, hears_input, memory))
            .collect();
        Self {
            geometry: geometry.clone(),
            stft: geometry.stft(channels),
            masks: Masks::new(geometry, channels, estimators.len()),
            estimators,
            settings: Settings::default(),
            link: None,
        }
    }

    /// Forgets all audio.
    pub fn reset(&mut self) {
        self.stft.reset();
        self.estimators.iter_mut().for_each(Estimator::reset);
        self.masks.reset();
        self.link = None;
    }

    /// Takes the settings for a new frame.
    pub fn begin(&mut self, settings: &Settings) {
        let mut link = if settings.stereo_link { Link::Together } else { Link::Apart };
        match (&mut self.estimators[..], self.link, link) {
            ([_], ..) => link = Link::Together,
            (_, Some(Link::Together), Link::Apart) => link = Link::Parting,
            ([left, right], Some(Link::Apart), Link::Together) => left.link_with(right),
            _ => {}
        }
        (self.link, self.settings) = (Some(link), *settings);
        self.masks.begin(link != Link::Apart, [true, settings.beta > 1.0 || settings.tilt != 0.0]);
        let lengths = Lengths::new(&self.geometry, settings);
        for (index, _) in self.groups() {
            self.estimators[index].begin(settings, lengths);
        }
    }

    /// Works out the masks of the frame that is due. With a `ceiling`, no bin of the parts is louder
    /// than in its newest frame.
    pub fn estimate(
        &mut self,
        work: &mut Work,
        source: Source,
        ceiling: Option<&Stft>,
        memory: &mut MedianMemory,
    ) {
        source.transform(work, &mut self.stft);
        for (index, channels) in self.groups() {
            let (estimator, spectra) =
                (&mut self.estimators[index], self.stft.spectra(channels.clone()));
            let (shares, settings) = (&mut self.masks.due.shares[index], &self.settings);
            estimator.judge(work, &spectra, settings, memory);
            let ceiling = ceiling.map(|stft| stft.spectra(channels.clone()));
            estimator.share_out(work, settings, ceiling, shares);
            if estimator.focus.is_some()
                && work.step(32 * BIN_COST * CORRECTED_BINS * channels.len())
            {
                for (channel, corrections) in
                    self.masks.due.corrections[channels].iter_mut().enumerate()
                {
                    vectorize!(|_| estimator.correct(channel, settings, shares, corrections));
                }
            }
        }
    }

    /// Does what can be done for the next frame.
    pub fn prepare(&mut self, work: &mut Work, memory: &mut MedianMemory) {
        for (index, _) in self.groups() {
            self.estimators[index].prepare(work, &self.settings, memory);
        }
        if let ([left, right], Some(Link::Parting)) = (&mut self.estimators[..], self.link)
            && work.step(UNLINK_COST * self.geometry.audible_bins())
        {
            right.unlink_from(left, memory);
        }
    }

    /// The index of each estimator that is at work, with its channels.
    fn groups(&self) -> impl Iterator<Item = (usize, Range<usize>)> + use<> {
        let (count, size) =
            if self.masks.due.is_linked { (1, self.stft.channels()) } else { (2, 1) };
        (0..count).map(move |index| (index, index * size..(index + 1) * size))
    }
}
