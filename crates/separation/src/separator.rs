//! The streaming separator: blocks of any length in, three delayed parts out.

use std::ops::{Range, RangeInclusive};

use trisect_dsp::ring::Ring;

use crate::changeover::Changeover;
use crate::engine::Engine;
use crate::geometry::Geometry;
use crate::kit::Kit;
use crate::kit::ears::learned_templates;
use crate::lead::Lead;
use crate::rest::Rest;
use crate::shape::Shape;
use crate::{Error, Layout, Settings, Stems};

/// Samples outside these sizes count as silence: ±200 dB from full scale. That keeps NaN out of
/// the medians, and overflow and denormals out of every square and product.
const AUDIBLE: RangeInclusive<f32> = 1e-10..=1e10;

fn is_audible(sample: &f32) -> bool {
    AUDIBLE.contains(&sample.abs())
}

/// Fills `clean` from the start of `samples`.
pub(crate) fn cleaned(samples: &[f32], clean: &mut [f32]) {
    for (clean, &sample) in clean.iter_mut().zip(samples) {
        *clean = if is_audible(&sample) { sample } else { 0.0 };
    }
}

pub(crate) fn check_format(sample_rate: f32, channels: usize) -> Result<(), Error> {
    if !Separator::SAMPLE_RATES.contains(&sample_rate) {
        return Err(Error::SampleRate(sample_rate));
    }
    if !Separator::CHANNELS.contains(&channels) {
        return Err(Error::Channels(channels));
    }
    Ok(())
}

/// Splits a stream into three parts that sum to the delayed input.
///
/// It allocates only when built, and its output does not depend on how the input is cut up.
/// In a long silence it forgets the past and rests, at next to no cost.
pub struct Separator {
    settings: Settings,
    splits: Changeover,
    dry: Vec<Ring>,
    /// One channel of the input, fit to be worked on.
    clean: Vec<f32>,
    latency: usize,
    rest: Rest,
}

impl Separator {
    /// The sample rates that a separator takes, in Hz.
    pub const SAMPLE_RATES: RangeInclusive<f32> = 1000.0..=768_000.0;
    /// The channel counts that a separator takes.
    pub const CHANNELS: RangeInclusive<usize> = 1..=32;

    /// Builds a separator, or says which limit the request passes.
    pub fn new(
        layout: Layout,
        sample_rate: f32,
        channels: usize,
        settings: Settings,
    ) -> Result<Self, Error> {
        check_format(sample_rate, channels)?;
        let settings = settings.clamped();
        let (coarse, fine) = match layout {
            Layout::Live => (None, Geometry::live(sample_rate)),
            Layout::Studio => (Some(Geometry::coarse(sample_rate)), Geometry::fine(sample_rate)),
            Layout::Plain { window, hop } => {
                (None, Geometry::plain(sample_rate, window, hop, settings.time_s)?)
            }
        };
        let latency = coarse.as_ref().map_or(0, Geometry::latency) + fine.latency();
        let windows: usize =
            coarse.iter().chain([&fine]).map(|geometry| geometry.analysis.len()).sum();
        let longest = coarse.as_ref().unwrap_or(&fine).hop;
        let learned = match layout {
            Layout::Live => Some([fine.clone(), fine.clone()]),
            _ => coarse.clone().map(|coarse| [coarse, Geometry::kit(sample_rate)]),
        };
        let mut engines: Vec<Box<dyn Engine>> =
            vec![Box::new(Shape::new(coarse, fine, latency, channels))];
        if let Some([lead, kit]) = learned {
            engines.push(Box::new(Lead::new(&lead, latency, channels)));
            engines.push(Box::new(Kit::new(&kit, learned_templates(), latency, channels)));
        }
        Ok(Self {
            settings,
            splits: Changeover::new(engines, sample_rate, latency, longest),
            dry: vec![Ring::new(latency + longest); channels],
            clean: vec![0.0; longest],
            latency,
            rest: Rest::new(sample_rate, latency + windows),
        })
    }

    /// The samples by which the parts trail the input.
    pub fn latency(&self) -> usize {
        self.latency
    }

    /// Applies from the next frame on. Values out of range are clamped.
    pub fn set(&mut self, settings: Settings) {
        self.settings = settings.clamped();
    }

    /// Forgets all audio.
    pub fn reset(&mut self) {
        self.reset_at(0);
    }

    /// Forgets all audio, and takes the next sample to be at `position` on a timeline. The frames
    /// then fall where they would if the stream had run from zero, so the parts come out the same.
    pub fn reset_at(&mut self, position: i64) {
        self.clear();
        self.rest.restart(position);
    }

    /// Whether it holds no sound, so that more silence would give only silence.
    pub fn is_resting(&self) -> bool {
        self.rest.is_resting(&self.settings)
    }

    /// While [it rests](Self::is_resting), the same as processing this many samples of silence.
    /// At any other time it does nothing.
    pub fn skip(&mut self, samples: usize) {
        if self.is_resting() {
            self.rest.pass(samples, samples);
        }
    }

    fn clear(&mut self) {
        if !std::mem::replace(&mut self.rest.is_clear, true) {
            self.splits.stop();
            self.dry.iter_mut().for_each(Ring::reset);
        }
    }

    /// Takes a block, one slice a channel, and fills `stems` with as many samples.
    ///
    /// NaN, infinities and samples beyond ±200 dB from full scale are taken as zero.
    ///
    /// # Panics
    /// If `input` or `stems` has too few channels, a later channel is shorter than the first, or
    /// the block is longer than `stems` holds.
    pub fn process(&mut self, input: &[impl AsRef<[f32]>], stems: &mut Stems) {
        stems.len = input[0].as_ref().len();
        let (input, mut start) = (&input[..self.dry.len()], 0);
        while start < stems.len {
            if self.is_resting() {
                start = self.doze(input, stems, start);
            }
            if start < stems.len {
                start = self.step(input, stems, start);
            }
        }
    }

    /// Passes over the silence from `start` on. Returns where it ends.
    fn doze(&mut self, input: &[impl AsRef<[f32]>], stems: &mut Stems, start: usize) -> usize {
        let silence =
            |samples: &[f32]| samples.iter().take_while(|sample| !is_audible(sample)).count();
        let len = input
            .iter()
            .map(|channel| silence(&channel.as_ref()[start..stems.len]))
            .min()
            .unwrap_or(0);
        for channel in &mut stems.channels[..input.len()] {
            channel
                .parts
                .iter_mut()
                .chain([&mut channel.dry])
                .for_each(|part| part[start..][..len].fill(0.0));
        }
        self.skip(len);
        start + len
    }

    /// Works from `start` up to the next frame at most. Returns where it stopped.
    fn step(&mut self, input: &[impl AsRef<[f32]>], stems: &mut Stems, start: usize) -> usize {
        let is_clear = std::mem::take(&mut self.rest.is_clear);
        self.splits.follow(&self.settings, self.rest.position, is_clear);
        let reach = self.splits.reach();
        let len = reach.min(stems.len - start);
        let mut silent = len;
        for (channel, samples) in input.iter().enumerate() {
            let clean = &mut self.clean[..len];
            cleaned(&samples.as_ref()[start..start + len], clean);
            silent = silent.min(clean.iter().rev().take_while(|&&sample| sample == 0.0).count());
            self.pass(channel, stems, start..start + len);
        }
        self.splits.advance(len, &self.settings);
        self.rest.pass(len, silent);
        if len == reach && self.rest.is_due(&self.settings) {
            self.clear();
        }
        start + len
    }

    /// Takes the clean input of a channel to a span of its stems.
    fn pass(&mut self, channel: usize, stems: &mut Stems, span: Range<usize>) {
        let (stems, clean) = (&mut stems.channels[channel], &self.clean[..span.len()]);
        let dry = &mut stems.dry[span.clone()];
        let [first, second, third] = stems.parts.each_mut().map(|part| &mut part[span.clone()]);
        self.dry[channel].add(self.latency, clean);
        self.dry[channel].take(dry);
        self.splits.pass(channel, clean, dry, [second, third], &self.settings);
        for (((first, dry), second), third) in first.iter_mut().zip(dry).zip(second).zip(third) {
            *first = *dry - *second - *third;
        }
    }
}
