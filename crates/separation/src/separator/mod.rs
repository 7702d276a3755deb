//! The streaming separator: blocks of any length in, three delayed parts out.

mod changeover;
mod silence;
mod switcher;

use std::ops::RangeInclusive;

use trisect_dsp::delay::DelayLine;
use trisect_dsp::format;
use trisect_dsp::median::MedianMemory;
use trisect_dsp::stft::{is_audible, record};

use self::switcher::Switcher;
use crate::{Error, Layout, Settings, Stems};

/// Splits a stream into three parts that sum to the delayed input.
///
/// It allocates only when built, and its output does not depend on how the input is cut up.
/// In a long silence it forgets the past and rests, at next to no cost.
pub struct Separator {
    settings: Settings,
    /// The input, a line for each channel. Every split reads its frames from here.
    inputs: Vec<DelayLine>,
    memory: MedianMemory,
    switcher: Switcher,
    /// The layout that it can switch to. It shares the input and the memory.
    other: Option<Box<Switcher>>,
}

impl Separator {
    /// The sample rates that a separator takes, in Hz.
    pub const SAMPLE_RATES: RangeInclusive<f32> = format::SAMPLE_RATES;
    /// The channel counts that a separator takes.
    pub const CHANNELS: RangeInclusive<usize> = format::CHANNELS;

    /// Builds a separator, or says which limit the request passes.
    pub fn new(
        layout: Layout,
        sample_rate: f32,
        channels: usize,
        settings: Settings,
    ) -> Result<Self, Error> {
        Self::with_layouts(layout, None, sample_rate, channels, settings)
    }

    fn with_layouts(
        layout: Layout,
        other: Option<Layout>,
        sample_rate: f32,
        channels: usize,
        settings: Settings,
    ) -> Result<Self, Error> {
        format::check(sample_rate, channels)?;
        let (settings, mut memory) = (settings.clamped(), MedianMemory::default());
        let mut build = |layout| {
            memory.reuse();
            Switcher::new(layout, sample_rate, channels, &settings, &mut memory)
        };
        let (switcher, other) = (build(layout)?, other.map(build).transpose()?.map(Box::new));
        memory.allocate();
        let history = switcher.history.max(other.as_ref().map_or(0, |other| other.history));
        let inputs = vec![DelayLine::new(history); channels];
        Ok(Self { settings, inputs, memory, switcher, other })
    }

    /// The samples by which the parts trail the input.
    pub fn latency(&self) -> usize {
        self.switcher.latency
    }

    /// Applies from the next frame on. Values out of range are clamped.
    pub fn set(&mut self, settings: Settings) {
        self.settings = settings.clamped();
    }

    /// Forgets all audio.
    pub fn reset(&mut self) {
        self.switch_at(self.switcher.layout, 0);
    }

    /// Whether it holds no sound, so that more silence would give only silence.
    pub fn is_resting(&self) -> bool {
        self.switcher.silence.is_resting(&self.settings)
    }

    /// While [it rests](Self::is_resting), the same as processing this many samples of silence.
    /// At any other time it does nothing.
    pub fn skip(&mut self, samples: usize) {
        if self.is_resting() {
            self.switcher.silence.pass(samples, samples);
        }
    }

    fn clear(&mut self) {
        if !std::mem::replace(&mut self.switcher.silence.is_clear, true) {
            self.switcher.stop();
            self.inputs.iter_mut().for_each(DelayLine::reset);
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
        self.run(input, stems, false);
    }

    fn run(&mut self, input: &[impl AsRef<[f32]>], stems: &mut Stems, is_paused: bool) {
        stems.len = input[0].as_ref().len();
        let (input, mut start) = (&input[..self.inputs.len()], 0);
        while start < stems.len {
            if self.is_resting() {
                start = self.pass_silence(input, stems, start);
            }
            if start < stems.len {
                start = self.step(input, stems, start, is_paused);
            }
        }
    }

    /// Passes over the silence from `start` on. Returns where it ends.
    fn pass_silence(
        &mut self,
        input: &[impl AsRef<[f32]>],
        stems: &mut Stems,
        start: usize,
    ) -> usize {
        let silence =
            |samples: &[f32]| samples.iter().take_while(|sample| !is_audible(sample)).count();
        let len = input
            .iter()
            .map(|channel| silence(&channel.as_ref()[start..stems.len]))
            .min()
            .unwrap_or(0);
        for channel in &mut stems.channels[..input.len()] {
            let signals = channel.parts.iter_mut().chain([&mut channel.dry]);
            signals.for_each(|signal| signal[start..][..len].fill(0.0));
        }
        self.skip(len);
        start + len
    }

    /// Works from `start` up to the next frame at most. Returns where it stopped.
    fn step(
        &mut self,
        input: &[impl AsRef<[f32]>],
        stems: &mut Stems,
        start: usize,
        is_paused: bool,
    ) -> usize {
        let Self { settings, inputs, memory, switcher, .. } = self;
        let reach = if is_paused { switcher.idle() } else { switcher.follow(settings) };
        let span = start..stems.len.min(start + reach);
        let mut silent = span.len();
        for (channel, line) in inputs.iter_mut().enumerate() {
            let samples = &input[channel].as_ref()[span.clone()];
            silent =
                silent.min(samples.iter().rev().take_while(|sample| !is_audible(sample)).count());
            record(samples, line);
            switcher.write(channel, line, &mut stems.channels[channel], span.clone());
        }
        switcher.advance(span.len(), inputs, settings, memory);
        switcher.silence.is_clear = false;
        switcher.silence.pass(span.len(), silent);
        if span.len() == reach && switcher.silence.is_due(settings) {
            self.clear();
        }
        span.end
    }
}

/// What Trisect's own engine needs. None of it is part of the promised interface.
#[doc(hidden)]
impl Separator {
    /// Builds one in Live that can switch to Studio without allocating.
    pub fn switchable(
        sample_rate: f32,
        channels: usize,
        settings: Settings,
    ) -> Result<Self, Error> {
        Self::with_layouts(Layout::Live, Some(Layout::Studio), sample_rate, channels, settings)
    }

    /// Forgets all audio, and goes on in this layout if it was built for it. The next sample is at
    /// `position` on a timeline, and the frames fall where they would in a stream from zero.
    pub fn switch_at(&mut self, layout: Layout, position: i64) {
        self.clear();
        if let Some(other) = self.other.as_mut().filter(|other| other.layout == layout) {
            std::mem::swap(&mut self.switcher, other);
        }
        self.switcher.silence.restart(position);
    }

    /// [`Self::process`] with the split paused. It only delays the input, which is all in the first part.
    pub fn delay(&mut self, input: &[impl AsRef<[f32]>], stems: &mut Stems) {
        self.pause();
        self.run(input, stems, true);
    }

    /// Stops the split, which starts afresh with the next block that needs it.
    pub fn pause(&mut self) {
        self.switcher.stop();
        // Otherwise the end of a silence's count would depend on which split ran last.
        if self.switcher.silence.is_due(&self.settings) {
            self.clear();
        }
    }

    /// The samples after a pause until the parts are fit to play.
    pub fn warm_up(&self) -> usize {
        if self.switcher.silence.is_clear { 0 } else { self.switcher.warm_up(&self.settings) }
    }
}
