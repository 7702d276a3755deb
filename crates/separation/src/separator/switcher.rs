//! A layout's chains, one for each split, and the switch between them.

use std::ops::Range;

use trisect_dsp::delay::DelayLine;
use trisect_dsp::median::MedianMemory;
use trisect_dsp::stft::Framing;

use super::changeover::{Changeover, SETTLING_S};
use super::silence::Silence;
use crate::chain::Chain;
use crate::stems::ChannelStems;
use crate::{Error, Layout, Settings, Split, stft};

/// Started during a held note, Live's drum networks can take it for a drum for this long.
const DRUMS_SETTLING_S: f32 = 0.5;

pub(crate) struct Switcher {
    pub layout: Layout,
    pub latency: usize,
    /// How many samples of past input it reads.
    pub history: usize,
    sample_rate: f32,
    /// In the order of `Split::ALL`. The plain layout has only the first.
    chains: Vec<Chain>,
    changeover: Changeover,
    pub silence: Silence,
    /// For the parts of a split that is not the one playing.
    scratch: [Vec<f32>; 3],
}

impl Switcher {
    pub fn new(
        layout: Layout,
        sample_rate: f32,
        channels: usize,
        settings: &Settings,
        memory: &mut MedianMemory,
    ) -> Result<Self, Error> {
        let framings = match layout {
            Layout::Live => vec![stft::live(sample_rate)],
            Layout::Studio => vec![stft::coarse(sample_rate), stft::fine(sample_rate)],
            Layout::Plain { window, hop } => {
                vec![stft::plain(sample_rate, window, hop, settings)?]
            }
        };
        let latency = framings.iter().map(Framing::latency).sum();
        let windows: usize = framings.iter().map(|framing| framing.analysis.len()).sum();
        let splits = if layout.is_textbook() { &[Split::Shape] } else { Split::ALL };
        let chain = |&split| Chain::new(split, layout, &framings, channels, memory);
        Ok(Self {
            layout,
            latency,
            history: latency + windows,
            sample_rate,
            chains: splits.iter().map(chain).collect(),
            changeover: Changeover::new(sample_rate, latency),
            silence: Silence::new(sample_rate, latency + windows),
            scratch: [(); 3].map(|()| vec![0.0; framings[0].hop]),
        })
    }

    /// Stops every split. The next to start forgets all audio.
    pub fn stop(&mut self) {
        self.changeover.stop();
    }

    /// The samples after which a split that starts in the middle of a sound is fit to play: its
    /// networks have settled, or half of its time filter has filled, up to the default length.
    pub fn warm_up(&self, settings: &Settings) -> usize {
        let samples = |seconds: f32| (seconds * self.sample_rate) as usize;
        let time_s = settings.time_s.min(Settings::default().time_s);
        let filling = match settings.split {
            Split::Lead => samples(DRUMS_SETTLING_S),
            Split::Shape if settings.drum_focus > 0.0 => samples(DRUMS_SETTLING_S),
            // Refine may take the start for a hit, all of which must pass.
            Split::Shape if settings.refine > 0.0 => self.latency + samples(time_s),
            _ => samples(0.5 * time_s),
        };
        self.latency.max(filling) + samples(SETTLING_S)
    }

    /// Starts the split that the settings ask for, if need be. Returns the most samples that the
    /// next step may take.
    pub fn follow(&mut self, settings: &Settings) -> usize {
        let split =
            Some(settings.split as usize).filter(|&split| split < self.chains.len()).unwrap_or(0);
        if self.changeover.follow(split) {
            self.chains[split].start(self.silence.position);
        }
        let chains = running(&mut self.chains, &self.changeover);
        chains.map(|(_, chain)| chain.clock.missing()).fold(self.changeover.reach(), usize::min)
    }

    /// The most samples that the next step may take while no split runs.
    pub fn idle(&self) -> usize {
        let hop = self.scratch[0].len();
        hop - self.silence.position.rem_euclid(hop as i64) as usize
    }

    /// Fills a span of a channel's stems. `input` already holds the new samples.
    pub fn write(
        &mut self,
        channel: usize,
        input: &DelayLine,
        stems: &mut ChannelStems,
        span: Range<usize>,
    ) {
        let Self { chains, changeover, scratch, .. } = self;
        let dry = &mut stems.dry[span.clone()];
        let [first, second, third] = stems.parts.each_mut().map(|part| &mut part[span.clone()]);
        input.copy(self.latency, dry);
        if !changeover.is_running(changeover.playing) {
            first.copy_from_slice(dry);
            second.fill(0.0);
            return third.fill(0.0);
        }
        chains[changeover.playing].synthesis.take(channel, input, dry, [first, second, third]);
        for (split, chain) in
            running(chains, changeover).filter(|&(split, _)| split != changeover.playing)
        {
            let own = scratch.each_mut().map(|part| &mut part[..span.len()]);
            chain.synthesis.take(channel, input, dry, own);
            for (own, playing) in scratch.iter().zip([&mut *first, second, third]) {
                changeover.mix(split, own, playing);
            }
        }
    }

    /// Steps past the newest `len` samples of `inputs`, and does the work that falls to them.
    pub fn advance(
        &mut self,
        len: usize,
        inputs: &[DelayLine],
        settings: &Settings,
        memory: &mut MedianMemory,
    ) {
        for (_, chain) in running(&mut self.chains, &self.changeover) {
            chain.advance(len, inputs, settings, memory);
        }
        self.changeover.advance(len);
    }
}

fn running<'a>(
    chains: &'a mut [Chain],
    changeover: &'a Changeover,
) -> impl Iterator<Item = (usize, &'a mut Chain)> {
    chains.iter_mut().enumerate().filter(|&(split, _)| changeover.is_running(split))
}
