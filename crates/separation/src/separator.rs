//! The streaming separator: blocks of any length in, three delayed parts out.

use std::ops::{Range, RangeInclusive};

use trisect_dsp::ring::Ring;

use crate::geometry::Geometry;
use crate::pre_echo::PreEcho;
use crate::rest::Rest;
use crate::stage::{Send, Stage};
use crate::{Error, Layout, Settings, Stems};

/// Samples outside these sizes count as silence: ±200 dB from full scale. That keeps NaN out of
/// the medians, and overflow and denormals out of every square and product.
const AUDIBLE: RangeInclusive<f32> = 1e-10..=1e10;

fn is_audible(sample: &f32) -> bool {
    AUDIBLE.contains(&sample.abs())
}

/// Splits a stream into three parts that sum to the delayed input.
///
/// It allocates only when built, and its output does not depend on how the input is cut up.
/// In a long silence it forgets the past and rests, at next to no cost.
pub struct Separator {
    settings: Settings,
    /// Studio's first pass, and the rings that carry what it leaves to `fine`.
    coarse: Option<(Stage, Vec<Ring>)>,
    fine: Stage,
    /// Studio's alone: Live has none to remove, and the textbook algorithm keeps its own.
    pre_echo: Option<PreEcho>,
    dry: Vec<Ring>,
    percussive: Vec<Ring>,
    residual: Vec<Ring>,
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
        if !Self::SAMPLE_RATES.contains(&sample_rate) {
            return Err(Error::SampleRate(sample_rate));
        }
        if !Self::CHANNELS.contains(&channels) {
            return Err(Error::Channels(channels));
        }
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
        let rings = || vec![Ring::new(latency + fine.hop); channels];
        Ok(Self {
            settings,
            pre_echo: coarse.is_some().then(|| PreEcho::new(&fine, latency, channels)),
            coarse: coarse.map(|geometry| (Stage::new(geometry, channels), rings())),
            dry: rings(),
            percussive: rings(),
            residual: rings(),
            fine: Stage::new(fine, channels),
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
        if std::mem::replace(&mut self.rest.is_clear, true) {
            return;
        }
        if let Some((stage, rest)) = &mut self.coarse {
            stage.reset();
            rest.iter_mut().for_each(Ring::reset);
        }
        self.fine.reset();
        self.pre_echo.iter_mut().for_each(PreEcho::reset);
        for rings in [&mut self.dry, &mut self.percussive, &mut self.residual] {
            rings.iter_mut().for_each(Ring::reset);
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
        if std::mem::take(&mut self.rest.is_clear) {
            let stages = self.coarse.iter_mut().map(|(stage, _)| stage).chain([&mut self.fine]);
            stages.for_each(|stage| stage.stft.align(self.rest.position));
            self.pre_echo.iter_mut().for_each(|guard| guard.stft.align(self.rest.position));
        }
        // Steps end at every half of a fine hop. The coarse hop is a multiple of that.
        let missing = self.fine.stft.missing();
        let half = if self.coarse.is_some() { self.fine.geometry.hop / 2 } else { 0 };
        let len = (if missing > half { missing - half } else { missing }).min(stems.len - start);
        let mut silent = len;
        for (channel, samples) in input.iter().enumerate() {
            let samples = &samples.as_ref()[start..start + len];
            silent =
                silent.min(samples.iter().rev().take_while(|sample| !is_audible(sample)).count());
            self.feed(channel, samples);
            self.drain(channel, stems, start..start + len);
        }
        self.advance(len);
        self.rest.pass(len, silent);
        if len == missing && self.rest.is_due(&self.settings) {
            self.clear();
        }
        start + len
    }

    fn feed(&mut self, channel: usize, samples: &[f32]) {
        let first = self.coarse.as_mut().map_or(&mut self.fine, |(stage, _)| stage);
        let inlet = first.stft.inlet(channel, samples.len());
        for (clean, &sample) in inlet.iter_mut().zip(samples) {
            *clean = if is_audible(&sample) { sample } else { 0.0 };
        }
        self.dry[channel].add(self.latency, inlet);
        self.pre_echo.iter_mut().for_each(|guard| guard.feed(channel, inlet));
    }

    fn drain(&mut self, channel: usize, stems: &mut Stems, span: Range<usize>) {
        let stems = &mut stems.channels[channel];
        let dry = &mut stems.dry[span.clone()];
        let [harmonic, percussive, residual] =
            stems.parts.each_mut().map(|part| &mut part[span.clone()]);
        self.dry[channel].take(dry);
        self.percussive[channel].take(percussive);
        self.residual[channel].take(residual);
        if let Some(guard) = &mut self.pre_echo {
            guard.limit(channel, [percussive, residual], !self.settings.original_sound);
        }
        for (((h, dry), p), r) in harmonic.iter_mut().zip(dry).zip(percussive).zip(residual) {
            *h = *dry - *p - *r;
        }
    }

    fn advance(&mut self, len: usize) {
        let (hop, missing) = (self.fine.geometry.hop, self.fine.stft.missing() - len);
        if let Some((coarse, rest)) = &mut self.coarse {
            coarse.advance(len);
            // The coarse pass works half-way between fine frames, so no short block has both.
            if missing == hop / 2 && coarse.estimate(&self.settings, None) {
                // The fine pass would undo the learned mask's choices, so they go around it.
                let (direct, refined) = (self.settings.drum_focus, 1.0 - self.settings.drum_focus);
                let delay = self.fine.geometry.latency() - hop / 2;
                coarse.send(Send { percussive: refined, residual: refined }, rest, 0);
                coarse.send(
                    Send { percussive: direct, residual: 0.0 },
                    &mut self.percussive,
                    delay,
                );
                coarse.send(Send { percussive: 0.0, residual: direct }, &mut self.residual, delay);
            }
            for (channel, rest) in rest.iter_mut().enumerate().filter(|_| missing == 0) {
                rest.take(self.fine.stft.last_hop(channel));
            }
        }
        self.fine.advance(len);
        self.pre_echo.iter_mut().for_each(|guard| _ = guard.stft.advance(len));
        let ceiling = self.pre_echo.as_ref().filter(|_| !self.settings.original_sound);
        if self.fine.estimate(&self.settings, ceiling.map(|guard| &guard.stft)) {
            self.fine.send(Send { percussive: 1.0, residual: 0.0 }, &mut self.percussive, 0);
            self.fine.send(Send { percussive: 0.0, residual: 1.0 }, &mut self.residual, 0);
        }
    }
}
